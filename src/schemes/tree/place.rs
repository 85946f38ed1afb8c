//! Finds splice points for several cores.
//!
//! A core is placed where its care bits are least likely to meet opposite ones of the others,
//! by a shortest path over its cuts and offsets. That is only a guess at the merge, so guesses
//! under other weights are tried in turn, and kept if the cubes then really merge better.

use itertools::Itertools;
use rayon::prelude::*;

use super::code::Code;
use super::layout::{Piece, TreeLayout};
use super::merge::{Batch, HASTY, by_density, deal};
use super::rematch::rematch;
use crate::base::{Random, RngExt, seeded};
use crate::schemes::core::Core;

/// A core is cut only between this many equal parts, and at most so often.
const PARTS: usize = 96;
const MAX_CUTS: usize = 12;
/// Cells times offsets for one placement.
const PLACING_WORK: usize = 1 << 22;
/// Rough steps for all guesses, and the most guesses.
const SEARCH_WORK: usize = 1 << 32;
const GUESSES: usize = 64;
const GUESSES_AT_ONCE: usize = 4;
const BARRED: u64 = 1 << 56;

/// The room that the cores have.
#[derive(Clone, Copy, Debug)]
pub struct PlacementFrame {
    pub channels: usize,
    pub depth: usize,
    /// Cuts in all, those at the end of a channel aside.
    pub cuts: usize,
    /// Whether a core may run over from one channel into the next.
    pub spanning: bool,
}

/// From each of these cells of a core on, cell `i` has position `i + offset`.
type Runs = Vec<(usize, usize)>;

#[derive(Clone)]
pub struct Placement<'a> {
    cores: &'a [Core],
    pub frame: PlacementFrame,
    runs: Vec<Runs>,
    /// The cubes that stand for all.
    hand: Vec<Vec<usize>>,
}

impl<'a> Placement<'a> {
    /// Places the longest core first, and then each once more.
    pub fn new(cores: &'a [Core], frame: PlacementFrame) -> Self {
        let hand = deal(&by_density(cores)).swap_remove(0);
        let mut placed = Self { cores, frame, runs: vec![Vec::new(); cores.len()], hand };
        let order = (0..cores.len()).sorted_by_key(|&core| cores[core].cells.len()).rev();
        let profiles = placed.profiles(|care| 1.0 / care.sqrt());
        let share = frame.cuts.div_ceil(cores.len() - 1);
        for core in order.clone().chain(order) {
            placed.runs[core] = placed.path(core, &profiles, share.min(placed.allowance(core)));
        }
        placed
    }

    /// Seeks the fewest vectors or, under a code, the fewest code bits.
    pub fn refine(mut self, code: Option<&Code>, seed: u64) -> Self {
        let cubes: usize = self.hand.iter().map(Vec::len).sum();
        let bound = self.hand.iter().map(Vec::len).max().unwrap_or(0);
        let work = cubes * (HASTY * cubes + self.frame.channels * self.frame.depth * 4);
        let mut best = self.rate(code);
        for round in 0..(SEARCH_WORK / work).min(GUESSES) / GUESSES_AT_ONCE {
            if code.is_none() && best.0 == bound {
                break;
            }
            let rated = |number| {
                let stream = (round * GUESSES_AT_ONCE + number) as u64;
                let guess = self.guess(&mut seeded(seed, stream));
                (guess.runs != self.runs).then(|| (guess.rate(code), guess))
            };
            let guesses: Vec<_> = (0..GUESSES_AT_ONCE).into_par_iter().filter_map(rated).collect();
            for (rating, guess) in guesses {
                if rating <= best {
                    (best, self) = (rating, guess);
                }
            }
        }
        self
    }

    pub fn layout(&self) -> TreeLayout {
        let depth = self.frame.depth;
        let mut pieces = Vec::new();
        for (core, runs) in self.runs.iter().enumerate() {
            let first = self.cores[core].cells.start;
            for (mut cells, offset) in self.spans(core, runs) {
                while !cells.is_empty() {
                    let (channel, at) =
                        ((cells.start + offset) / depth, (cells.start + offset) % depth);
                    let end = cells.end.min(cells.start + depth - at);
                    pieces.push(Piece {
                        core,
                        cells: first + cells.start..first + end,
                        channel,
                        depth: at,
                    });
                    cells.start = end;
                }
            }
        }
        TreeLayout::new(self.frame.channels, pieces)
    }

    fn spans(&self, core: usize, runs: &Runs) -> Vec<(std::ops::Range<usize>, usize)> {
        let ends = runs.iter().skip(1).map(|run| run.0).chain([self.cores[core].cells.len()]);
        runs.iter().zip(ends).map(|(&(start, offset), end)| (start..end, offset)).collect()
    }

    /// Vectors, and how near one fewer came; or code bits.
    fn rate(&self, code: Option<&Code>) -> (usize, usize) {
        let batch = Batch::new(&self.layout(), self.cores, &self.hand);
        let mut merged = batch.colour(HASTY);
        match code {
            Some(code) => (rematch(&batch, code, &mut merged, HASTY), 0),
            None => (merged.rows, merged.near_miss),
        }
    }

    /// One core placed anew, with the cubes weighed at random.
    fn guess(&self, random: &mut Random) -> Self {
        let core = random.random_range(0..self.cores.len());
        let cuts = self.allowance(core).saturating_sub(random.random_range(0..3usize) / 2);
        let (lean, share) = (random.random_range(0..3), random.random_range(0.1..1.0));
        let profiles = self.profiles(|care| {
            let weight = [1.0, 1.0 / care.sqrt(), 1.0 / care][lean];
            if random.random_bool(share) { weight } else { weight / 16.0 }
        });
        let mut guess = self.clone();
        guess.runs[core] = self.path(core, &profiles, cuts);
        guess
    }

    /// The cuts that the other cores leave for this one.
    fn allowance(&self, core: usize) -> usize {
        let cuts = |runs: &Runs| runs.len().saturating_sub(1);
        let others = self.runs.iter().map(cuts).sum::<usize>() - cuts(&self.runs[core]);
        if self.cores[core].protected { 0 } else { (self.frame.cuts - others).min(MAX_CUTS) }
    }

    /// For each cell, the weighted share of its core's cubes that want 0 and that want 1.
    fn profiles(&self, mut weigh: impl FnMut(f64) -> f64) -> Vec<Vec<[u32; 2]>> {
        let profile = |(core, hand): (&Core, &Vec<usize>)| {
            let (mut wants, mut total) = (vec![[0.0; 2]; core.cells.len()], 0.0);
            for cube in hand.iter().map(|&cube| &core.cubes[cube]) {
                let weight = weigh(cube.care_count() as f64 + 8.0);
                cube.care_bits()
                    .for_each(|(cell, value)| wants[cell][usize::from(value)] += weight);
                total += weight;
            }
            wants.iter().map(|pair| pair.map(|sum| (1024.0 * sum / total).ceil() as u32)).collect()
        };
        self.cores.iter().zip(&self.hand).map(profile).collect()
    }

    /// For each position, how much the other cores object to a 0 and to a 1.
    fn objections(&self, core: usize, profiles: &[Vec<[u32; 2]>]) -> Vec<[u32; 2]> {
        let mut against = vec![[0; 2]; self.frame.channels * self.frame.depth];
        for (other, runs) in self.runs.iter().enumerate().filter(|&(other, _)| other != core) {
            for (cells, offset) in self.spans(other, runs) {
                for cell in cells {
                    let ([zero, one], sum) = (profiles[other][cell], &mut against[cell + offset]);
                    *sum = [sum[0] + one, sum[1] + zero];
                }
            }
        }
        against
    }

    /// The runs with the fewest expected conflicts. Offsets only grow, so none overlap.
    fn path(&self, core: usize, profiles: &[Vec<[u32; 2]>], cuts: usize) -> Runs {
        let PlacementFrame { channels, depth, spanning, .. } = self.frame;
        let (wants, against) = (&profiles[core], self.objections(core, profiles));
        let slack = channels * depth - wants.len();
        let stride = (slack * wants.len()).div_ceil(PLACING_WORK).max(1);
        let offsets =
            (0..=slack).step_by(stride).merge((0..=slack).step_by(depth)).dedup().collect_vec();
        let part = wants.len().div_ceil(PARTS);
        let spanning = spanning && !self.cores[core].protected;
        let conflicts = |(number, wants): (usize, &[[u32; 2]])| {
            let at_offset = |&offset: &usize| {
                let start = number * part + offset;
                let spans = (start - number.min(1)) / depth != (start + wants.len() - 1) / depth;
                let pairs = wants.as_flattened().iter().zip(against[start..].as_flattened());
                let sum = pairs.map(|(&a, &b)| u64::from(a) * u64::from(b)).sum();
                if spans && !spanning { BARRED } else { sum }
            };
            offsets.iter().map(at_offset).collect_vec()
        };
        let costs = wants.chunks(part).enumerate().map(conflicts).collect_vec();
        let runs = shortest(&costs, cuts).into_iter().enumerate().dedup_by(|a, b| a.1 == b.1);
        runs.map(|(number, offset)| (number * part, offsets[offset])).collect()
    }
}

/// A column for each row of `costs`, never falling and rising at most `rises` times, at the least
/// sum. Of equal sums, the one with the fewest rises.
fn shortest(costs: &[Vec<u64>], rises: usize) -> Vec<usize> {
    // `sums[rises][row][column]` is the least sum that ends there.
    let mut sums: Vec<Vec<Vec<u64>>> = Vec::new();
    for _ in 0..=rises {
        let mut layer = vec![costs[0].clone()];
        for (before, costs) in costs[1..].iter().enumerate() {
            let (fewer, mut risen) = (sums.last().map(|layer| &layer[before]), u64::MAX);
            let step = |(column, cost): (usize, &u64)| {
                let sum = cost + layer[before][column].min(risen);
                risen = fewer.map_or(risen, |fewer| risen.min(fewer[column]));
                sum
            };
            let row = costs.iter().enumerate().map(step).collect();
            layer.push(row);
        }
        sums.push(layer);
    }
    let last = costs.len() - 1;
    let ends = (0..=rises).cartesian_product(0..costs[0].len());
    let (mut layer, mut column) = ends.min_by_key(|&(l, c)| sums[l][last][c]).unwrap_or_default();
    let mut path = vec![column; costs.len()];
    for row in (0..last).rev() {
        if sums[layer][row][column] + costs[row + 1][column] != sums[layer][row + 1][column] {
            layer -= 1;
            column = sums[layer][row][..column].iter().position_min().unwrap_or(0);
        }
        path[row] = column;
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_path_equals_exhaustive_search() {
        for seed in 0..100 {
            let random = &mut seeded(seed, 0);
            let row = |_| (0..4).map(|_| random.random_range(0..9)).collect_vec();
            let (costs, rises) = ((0..5).map(row).collect_vec(), seed as usize % 3);
            let sum = |path: Vec<usize>| costs.iter().zip(path).map(|(row, c)| row[c]).sum::<u64>();
            let allowed =
                |path: &Vec<usize>| path.is_sorted() && path.iter().dedup().count() <= rises + 1;
            let all = (0..5).map(|_| 0..4).multi_cartesian_product().filter(allowed);
            let found = shortest(&costs, rises);
            assert!(allowed(&found));
            assert_eq!(Some(sum(found)), all.map(sum).min());
        }
    }
}
