//! Solves each hop of a path for its word, and spends the channels that are left free.

use super::Xor;
use super::demand::Block;
use super::encode::Hop;
use crate::base::{Random, RngExt};
use crate::cube::{ones, pack};
use crate::gf2::Word;
use crate::power::{Fill, Freedom};

/// Finding the X-bit sets costs some 100 ns a cell, which the largest designs cannot spare.
const THOROUGH_CELLS: usize = 1 << 14;

pub fn words(
    design: &Xor,
    demand: &[Block],
    path: &[Hop],
    fill: Fill,
    random: &mut Random,
) -> Vec<u64> {
    let (channels, codes) = (design.network.channels, design.network.codes());
    let (mut chains, mut basis) = (Chains::new(design), codes.clone());
    let (mut freedom, mut flips) = (Freedom::default(), Vec::new());
    let thorough = design.spots.len() <= THOROUGH_CELLS;
    let word = |&hop: &Hop| {
        basis.clone_from(&codes);
        design.take_equations(demand, hop, &mut basis);
        if fill == Fill::Random {
            return basis.solve(random.random::<u64>() >> (64 - channels), 1 << hop.code);
        }
        let word = basis.solve(0, 1 << hop.code);
        chains.select(design.equations.block_at(demand, hop.start), design.end(hop) - hop.start);
        flips.clear();
        flips.extend(basis.flips(u64::MAX >> (64 - channels)));
        freedom.restart(chains.last.len());
        flips.iter().for_each(|&flip| chains.outputs(flip, freedom.add()));
        let chosen = freedom.settle(chains.wrong(word, fill), thorough);
        let word = ones(chosen).fold(word, |word, variable| word ^ flips[variable]);
        chains.shift(word);
        word
    };
    path.iter().map(word).collect()
}

/// The inputs of all chains, a bit each.
struct Chains<'a> {
    design: &'a Xor,
    /// For each channel, the chains that it flips.
    columns: Vec<Vec<u64>>,
    moving: Vec<u64>,
    /// What each took at its last shift.
    last: Vec<u64>,
    wrong: Vec<u64>,
}

impl<'a> Chains<'a> {
    fn new(design: &'a Xor) -> Self {
        let rows = &design.network.rows;
        let column = |channel: usize| pack(rows, |row| row >> channel & 1 == 1);
        let [moving, last, wrong] = [(); 3].map(|()| vec![0; rows.len().div_ceil(64)]);
        Self {
            design,
            columns: (0..design.network.channels).map(column).collect(),
            moving,
            last,
            wrong,
        }
    }

    /// Picks `count` blocks from `first` down, going on from the highest after block 0.
    fn select(&mut self, first: usize, count: usize) {
        let (width, blocks) = (self.design.equations.block_width, self.design.equations.blocks);
        let (top, over) = (first + 1, count.saturating_sub(first + 1));
        for (at, moving) in self.moving.iter_mut().enumerate() {
            let below = |block: usize| {
                let chain = (block * width).min(self.design.network.rows.len());
                !u64::MAX.unbounded_shl(chain.saturating_sub(64 * at) as u32)
            };
            *moving =
                below(top) & !below(top + over - count) | below(blocks) & !below(blocks - over);
        }
    }

    /// What a word gives the moving chains.
    fn outputs(&self, word: u64, outputs: &mut [u64]) {
        for (at, output) in outputs.iter_mut().enumerate() {
            *output = self.output(word, at);
        }
    }

    fn output(&self, word: u64, at: usize) -> u64 {
        ones(word).fold(0, |sum, channel| sum ^ self.columns[channel][at]) & self.moving[at]
    }

    /// The moving chains to which a word gives what the fill does not want.
    fn wrong(&mut self, word: u64, fill: Fill) -> &[u64] {
        for at in 0..self.wrong.len() {
            let wanted = match fill {
                Fill::Zero | Fill::One => u64::MAX.when(fill == Fill::One),
                _ => self.last[at],
            };
            self.wrong[at] = self.output(word, at) ^ wanted & self.moving[at];
        }
        &self.wrong
    }

    fn shift(&mut self, word: u64) {
        for at in 0..self.last.len() {
            self.last[at] = self.output(word, at) | self.last[at] & !self.moving[at];
        }
    }
}
