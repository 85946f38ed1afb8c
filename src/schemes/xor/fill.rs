//! Solves the word for each hop of a path, and fills the bits that the care bits leave free.

use super::design::{Hop, Xor};
use super::equations::ChainBlock;
use crate::base::{Random, RngExt};
use crate::cube::{ones, pack};
use crate::gf2::Word;
use crate::schemes::fill::{Fill, FreeVariables, Slice, ToggleWeights};

/// Larger designs skip the X-bit sets, because finding them takes about 100 ns for each cell.
const THOROUGH_CELLS: usize = 1 << 14;

/// The word for each hop. `weights` holds a toggle weight for each cell, or is empty.
pub fn words(
    design: &Xor,
    wanted: &[ChainBlock],
    path: &[Hop],
    (fill, weights): (Fill, &[i32]),
    random: &mut Random,
) -> Vec<u64> {
    let (channels, codes) = (design.network.channels, design.network.codes());
    let (mut chains, mut basis) = (Chains::new(design), codes.clone());
    let (mut variables, mut flips) = (FreeVariables::default(), Vec::new());
    let thorough = design.places.len() <= THOROUGH_CELLS;
    let hop_of = |position: u32| path.partition_point(|hop| hop.start <= position as usize) - 1;
    let places = design.places.iter().map(|place| (hop_of(place.position), place.chain.into()));
    let (weights, no_weights) = (
        ToggleWeights::by_row(path.len(), design.network.rows.len(), places, weights),
        ToggleWeights::default(),
    );
    let word = |(index, &hop): (usize, &Hop)| {
        basis.clone_from(&codes);
        design.take_equations(wanted, hop, &mut basis);
        if fill == Fill::Random {
            return basis.solve(random.random::<u64>() >> (64 - channels), 1 << hop.code);
        }
        let word = basis.solve(0, 1 << hop.code);
        chains.select(design.equations.block_at(wanted, hop.start), design.end(hop) - hop.start);
        flips.clear();
        flips.extend(basis.flips(u64::MAX >> (64 - channels)));
        variables.restart(chains.last.len());
        flips.iter().for_each(|&flip| chains.outputs(flip, variables.add()));
        chains.compare(word, fill);
        let slice = Slice {
            mismatches: &chains.mismatches,
            // A transition toggles every cell that it shifts through.
            weight: (design.positions - hop.start).div_ceil(design.equations.blocks),
            values: &chains.values,
            weights: weights.get(index).unwrap_or(&no_weights),
        };
        let chosen = variables.choose_flips(slice, thorough);
        let word = ones(chosen).fold(word, |word, variable| word ^ flips[variable]);
        chains.shift(word);
        word
    };
    path.iter().enumerate().map(word).collect()
}

/// The scan inputs of all chains, as bit vectors with one bit for each chain.
struct Chains<'a> {
    design: &'a Xor,
    /// For each channel, the chains that it flips.
    columns: Vec<Vec<u64>>,
    shifting: Vec<u64>,
    /// The bit that each chain took at its last shift.
    last: Vec<u64>,
    /// The bits that a word gives the shifting chains, and those that differ from the fill's goal.
    values: Vec<u64>,
    mismatches: Vec<u64>,
}

impl<'a> Chains<'a> {
    fn new(design: &'a Xor) -> Self {
        let rows = &design.network.rows;
        let column = |channel: usize| pack(rows, |row| row >> channel & 1 == 1);
        let [shifting, last, values, mismatches] =
            [(); 4].map(|()| vec![0; rows.len().div_ceil(64)]);
        Self {
            design,
            columns: (0..design.network.channels).map(column).collect(),
            shifting,
            last,
            values,
            mismatches,
        }
    }

    /// Marks `count` blocks as shifting, from `first` down. The highest block follows block 0.
    fn select(&mut self, first: usize, count: usize) {
        let (width, blocks) = (self.design.equations.block_width, self.design.equations.blocks);
        let (top, over) = (first + 1, count.saturating_sub(first + 1));
        for (at, shifting) in self.shifting.iter_mut().enumerate() {
            let below = |block: usize| {
                let chain = (block * width).min(self.design.network.rows.len());
                !u64::MAX.unbounded_shl(chain.saturating_sub(64 * at) as u32)
            };
            *shifting =
                below(top) & !below(top + over - count) | below(blocks) & !below(blocks - over);
        }
    }

    /// The bits that a word gives the shifting chains.
    fn outputs(&self, word: u64, outputs: &mut [u64]) {
        for (at, output) in outputs.iter_mut().enumerate() {
            *output = self.output(word, at);
        }
    }

    fn output(&self, word: u64, at: usize) -> u64 {
        ones(word).fold(0, |sum, channel| sum ^ self.columns[channel][at]) & self.shifting[at]
    }

    fn compare(&mut self, word: u64, fill: Fill) {
        for at in 0..self.mismatches.len() {
            let wanted = match fill {
                Fill::Zero | Fill::One => u64::MAX.when(fill == Fill::One),
                _ => self.last[at],
            };
            self.values[at] = self.output(word, at);
            self.mismatches[at] = self.values[at] ^ wanted & self.shifting[at];
        }
    }

    fn shift(&mut self, word: u64) {
        for at in 0..self.last.len() {
            self.last[at] = self.output(word, at) | self.last[at] & !self.shifting[at];
        }
    }
}
