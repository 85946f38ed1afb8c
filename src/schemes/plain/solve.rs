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
        // The counts differ in volume only by padding. On a tie, more channels give a shorter test.
        counts.sort_by_key(|&count| (task.cells.next_multiple_of(count), Reverse(count)));
        // Neighbouring cells often have equal values, so keeping them in one chain saves toggles.
        let order = task.order.as_ref().map_or(Order::Contiguous, |order| order.value);
        let candidate = |&count: &usize| {
            let plain = Plain::new(task.chain_plan(order, count), count);
            Candidate { bits: plain.load_bits() * task.cubes.len(), decompressor: Box::new(plain) }
        };
        Ok(counts.iter().map(candidate).collect())
    }
}
