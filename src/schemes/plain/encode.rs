//! Loads for chains that the channels drive directly, as in plain scan and in bypass mode.

use crate::base::Random;
use crate::cube::Cube;
use crate::schemes::fill::Fill;
use crate::schemes::load::{Filled, Load};
use crate::schemes::traits::{ImpliedValue, IncrementalEncoder};

/// Loads chain `c` from channel `c`. A short chain is padded at the start.
pub fn plain_load(
    chains: &[Vec<usize>],
    channels: usize,
    cube: &Cube,
    fill: Fill,
    random: &mut Random,
) -> Filled {
    let depth = depth(chains);
    let (mut words, mut cells) = (vec![0; depth], cube.clone());
    for (channel, chain) in chains.iter().enumerate() {
        let wanted: Vec<_> = (0..depth).rev().map(|at| cube.get(*chain.get(at)?)).collect();
        for (period, bit) in fill.chain(&wanted, random).into_iter().enumerate() {
            words[period] |= u64::from(bit) << channel;
            if let Some(&cell) = chain.get(depth - 1 - period) {
                cells.set(cell, Some(bit));
            }
        }
    }
    Filled { load: Load::new(channels, words), cells }
}

fn depth(chains: &[Vec<usize>]) -> usize {
    chains.iter().map(Vec::len).max().unwrap_or(0)
}

/// Every cube fits, and all loads have the same length.
#[derive(Clone)]
pub struct PlainEncoder<'a> {
    chains: &'a [Vec<usize>],
    channels: usize,
    cube: Cube,
}

impl<'a> PlainEncoder<'a> {
    pub fn new(chains: &'a [Vec<usize>], channels: usize) -> Self {
        Self { chains, channels, cube: Cube::open(chains.iter().map(Vec::len).sum()) }
    }
}

impl IncrementalEncoder for PlainEncoder<'_> {
    fn bits(&self) -> usize {
        self.channels * depth(self.chains)
    }

    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let fits = self.bits() <= budget
            && care.iter().all(|&(cell, value)| self.cube.get(cell) != Some(!value));
        if fits {
            care.iter().for_each(|&(cell, value)| self.cube.set(cell, Some(value)));
        }
        fits
    }

    fn implied_value(&self, cell: usize) -> ImpliedValue {
        self.cube.get(cell).map_or(ImpliedValue::Either, ImpliedValue::Forced)
    }

    fn finish(&self, fill: Fill, random: &mut Random) -> Filled {
        plain_load(self.chains, self.channels, &self.cube, fill, random)
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.clone())
    }
}
