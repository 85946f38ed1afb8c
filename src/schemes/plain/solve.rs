//! Chooses the number of channels for plain scan.

use std::cmp::Reverse;

use super::decompressor::Plain;
use crate::base::Result;
use crate::dft::Order;
use crate::formats::settings::Section;
use crate::schemes::task::{Candidate, Solver, Task};

pub fn read(_: &mut Section) -> Box<dyn Solver> {
    Box::new(PlainKeys)
}

struct PlainKeys;

impl Solver for PlainKeys {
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
            let plain = Plain::new(task.chain_plan(order, count), count);
            Candidate { bits: plain.load_bits() * task.cubes.len(), decompressor: Box::new(plain) }
        };
        Ok(counts.iter().map(candidate).collect())
    }
}
