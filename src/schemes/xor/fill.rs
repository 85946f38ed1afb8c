//! Solves each hop of a path for its word, and spends the channels that are left free.

use super::demand::ChainBlock;
use super::design::{Hop, Xor};
use crate::base::{Random, RngExt};
use crate::cube::{ones, pack};
use crate::gf2::Word;
use crate::schemes::fill::{Fill, Freedom, Slice, ToggleWeights};

/// Finding the X-bit sets costs some 100 ns a cell, which the largest designs cannot spare.
const THOROUGH_CELLS: usize = 1 << 14;

/// `weights` has one for each cell, or none.
pub fn words(
    design: &Xor,
    demand: &[ChainBlock],
    path: &[Hop],
    (fill, weights): (Fill, &[i32]),
    random: &mut Random,
) -> Vec<u64> {
    let (channels, codes) = (design.network.channels, design.network.codes());
    let (mut chains, mut basis) = (Chains::new(design), codes.clone());
    let (mut freedom, mut flips) = (Freedom::default(), Vec::new());
    let thorough = design.spots.len() <= THOROUGH_CELLS;
    let hop_of = |position: u32| path.partition_point(|hop| hop.start <= position as usize) - 1;
    let places = design.spots.iter().map(|spot| (hop_of(spot.position), spot.chain.into()));
    let (weights, slack) = (
        ToggleWeights::by_row(path.len(), design.network.rows.len(), places, weights),
        ToggleWeights::default(),
    );
    let word = |(index, &hop): (usize, &Hop)| {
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
        chains.compare(word, fill);
        let slice = Slice {
            wrong: &chains.wrong,
            // A transition toggles every cell that it passes on the way to its place.
            weight: (design.positions - hop.start).div_ceil(design.equations.blocks),
            values: &chains.values,
            weights: weights.get(index).unwrap_or(&slack),
        };
        let chosen = freedom.settle(slice, thorough);
        let word = ones(chosen).fold(word, |word, variable| word ^ flips[variable]);
        chains.shift(word);
        word
    };
    path.iter().enumerate().map(word).collect()
}

/// The inputs of all chains, a bit each.
struct Chains<'a> {
    design: &'a Xor,
    /// For each channel, the chains that it flips.
    columns: Vec<Vec<u64>>,
    moving: Vec<u64>,
    /// What each took at its last shift.
    last: Vec<u64>,
    /// What a word gives the moving ones, and where the fill wants otherwise.
    values: Vec<u64>,
    wrong: Vec<u64>,
}

impl<'a> Chains<'a> {
    fn new(design: &'a Xor) -> Self {
        let rows = &design.network.rows;
        let column = |channel: usize| pack(rows, |row| row >> channel & 1 == 1);
        let [moving, last, values, wrong] = [(); 4].map(|()| vec![0; rows.len().div_ceil(64)]);
        Self {
            design,
            columns: (0..design.network.channels).map(column).collect(),
            moving,
            last,
            values,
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

    fn compare(&mut self, word: u64, fill: Fill) {
        for at in 0..self.wrong.len() {
            let wanted = match fill {
                Fill::Zero | Fill::One => u64::MAX.when(fill == Fill::One),
                _ => self.last[at],
            };
            self.values[at] = self.output(word, at);
            self.wrong[at] = self.values[at] ^ wanted & self.moving[at];
        }
    }

    fn shift(&mut self, word: u64) {
        for at in 0..self.last.len() {
            self.last[at] = self.output(word, at) | self.last[at] & !self.moving[at];
        }
    }
}
