//! Folds a single core onto itself. Its pieces share the same depths, and a cube whose pieces
//! conflict needs bypass.

use std::ops::Range;

use itertools::Itertools;

use super::layout::{Piece, TreeLayout};
use crate::base::{Random, RngExt, seeded};
use crate::schemes::task::Task;

/// The sample has at most 64 times this many cubes, so that a set of them is a small array.
const WORDS: usize = 4;
/// The positions tried in one move of a piece. In the sweep, it moved stimulus by at most 0.2%.
const PLACES: usize = 48;
/// The cells that all moves together may visit. This bound on the work did not bind in the sweep.
const WORK: usize = 1 << 23;
/// The moves of each piece. In the sweep, one cost 5% more stimulus; six saved 0.7%, within noise.
const SWEEPS: usize = 3;

/// A set of the sampled cubes.
type CubeSet = [u64; WORDS];

/// The cubes that need a 0 and the cubes that need a 1, in one cell or at one depth.
#[derive(Clone, Copy, Default)]
struct DepthColumn([CubeSet; 2]);

pub struct Folder {
    columns: Vec<DepthColumn>,
    cubes: usize,
    seed: u64,
}

impl Folder {
    pub fn new(task: &Task) -> Self {
        let sample = task.sample(64 * WORDS);
        let mut columns = vec![DepthColumn::default(); task.cells];
        for (index, cube) in sample.iter().enumerate() {
            for (cell, value) in cube.care_bits() {
                columns[cell].0[usize::from(value)][index / 64] |= 1 << (index % 64);
            }
        }
        Self { columns, cubes: sample.len(), seed: task.seed }
    }

    /// Places `count` equal pieces in a tree that is `slack` percent deeper than a piece is long.
    /// Returns the stimulus bits for the sample, and the layout.
    pub fn fold(&self, channels: usize, count: usize, slack: usize) -> (usize, TreeLayout) {
        let cells = self.columns.len();
        let depth = cells.div_ceil(count) * (100 + slack) / 100;
        let piece = |i: usize| {
            let cells = i * cells / count..(i + 1) * cells / count;
            Piece { core: 0, cells, channel: i % channels, depth: 0 }
        };
        let mut pieces = (0..count).map(piece).collect_vec();
        let random = &mut seeded(self.seed, count as u64);
        let moves = if count > channels { (WORK / cells).min(SWEEPS * count) } else { 0 };
        let blank = vec![DepthColumn::default(); channels * depth];
        let moves = (0..count).rev().cycle().take(moves).collect_vec();
        // A few pieces move at a time, so that the stack of all the others serves for several moves.
        for moving in moves.chunks(count.isqrt()) {
            let resting = (0..count).filter(|index| !moving.contains(index));
            let resting = self.stack(blank.clone(), resting.map(|index| &pieces[index]), depth);
            for &index in moving {
                let others = moving.iter().filter(|&&other| other != index).map(|&at| &pieces[at]);
                let others = self.stack(resting.clone(), others, depth);
                pieces[index] = self.moved(&pieces[index], &others, depth, random);
            }
        }
        let stacked = self.stack(blank, pieces.iter(), depth);
        let bypassed = size(conflicts(stacked.iter().map(|column| (column, column)), [0; WORDS]).0);
        let layout = TreeLayout::new(channels, pieces);
        ((self.cubes - bypassed) * layout.width() + bypassed * cells.max(layout.width()), layout)
    }

    /// `piece` at the best of its own place and some random ones, given the stack of the others.
    fn moved(
        &self,
        piece: &Piece,
        others: &[DepthColumn],
        depth: usize,
        random: &mut Random,
    ) -> Piece {
        let bypassed = conflicts(others.iter().map(|column| (column, column)), [0; WORDS]).0;
        let cost = |&(channel, at): &(usize, usize)| {
            let pairs = self.run(&piece.cells).iter().zip(&others[channel * depth + at..]);
            let (bypassed, bits) = conflicts(pairs, bypassed);
            (size(bypassed), bits)
        };
        let (channels, room) = (others.len() / depth, depth - piece.cells.len());
        let place = |_| (random.random_range(0..channels), random.random_range(0..=room));
        let tried = (0..PLACES.min(2 * channels * (room + 1))).map(place);
        let here = (piece.channel, piece.depth);
        let (channel, depth) = [here].into_iter().chain(tried).min_by_key(cost).unwrap_or(here);
        Piece { channel, depth, ..piece.clone() }
    }

    fn run(&self, cells: &Range<usize>) -> &[DepthColumn] {
        &self.columns[cells.clone()]
    }

    /// Adds the pieces' care bits to those at each position of `stacked`.
    fn stack<'a>(
        &self,
        mut stacked: Vec<DepthColumn>,
        pieces: impl Iterator<Item = &'a Piece>,
        depth: usize,
    ) -> Vec<DepthColumn> {
        for piece in pieces {
            let sums = &mut stacked[piece.channel * depth + piece.depth..];
            for (sum, column) in sums.iter_mut().zip(self.run(&piece.cells)) {
                let words = sum.0.as_flattened_mut().iter_mut().zip(column.0.as_flattened());
                words.for_each(|(sum, word)| *sum |= word);
            }
        }
        stacked
    }
}

/// Adds the cubes in which some pair conflicts to `bypassed`, and counts the conflicting words.
fn conflicts<'a>(
    pairs: impl Iterator<Item = (&'a DepthColumn, &'a DepthColumn)>,
    mut bypassed: CubeSet,
) -> (CubeSet, usize) {
    let mut count = 0;
    for (DepthColumn([a0, a1]), DepthColumn([b0, b1])) in pairs {
        for word in 0..WORDS {
            let differ = a0[word] & b1[word] | a1[word] & b0[word];
            bypassed[word] |= differ;
            count += usize::from(differ != 0);
        }
    }
    (bypassed, count)
}

fn size(set: CubeSet) -> usize {
    set.iter().map(|word| word.count_ones() as usize).sum()
}
