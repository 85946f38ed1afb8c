//! Chooses the number of channels for plain scan.

use std::cmp::Reverse;

use crate::base::Result;
use crate::formats::settings::Section;
use crate::scan::Order;
use crate::schemes::task::{Candidate, Task};
use crate::schemes::traits::Solver;
use super::Plain;

pub fn read(_: &mut Section) -> Box<dyn Solver> {
    Box::new(Keys)
}

struct Keys;

impl Solver for Keys {
    fn solve(&self, task: &Task) -> Result<Vec<Candidate>> {
        let mut counts: Vec<usize> = match (&task.channels, &task.chains) {
            (Some(channels), _) => {
                task.check_chains(channels.value, channels)?;
                vec![channels.value]
            }
            (None, Some(chains)) => vec![task.check_channels(chains.value, chains)?],
            (None, None) => task.channel_range().take(*task.chain_range().end()).collect(),
        };
        // Only padding tells the counts apart by volume; of equals, the most are the quickest.
        counts.sort_by_key(|&count| (task.cells.next_multiple_of(count), Reverse(count)));
        // Neighbours in a design tend to agree, which saves toggles when they share a chain.
        let order = task.order.as_ref().map_or(Order::Contiguous, |order| order.value);
        let candidate = |&count: &usize| {
            let plain = Plain::new(task.cells, count, order);
            Candidate { bits: plain.load_bits() * task.cubes.len(), decompressor: Box::new(plain) }
        };
        Ok(counts.iter().map(candidate).collect())
    }
}
