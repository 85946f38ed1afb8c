//! Finds splice points for several cores.
//!
//! Each core is placed where its care bits are least likely to conflict with those of the others,
//! by a shortest path over its cuts and offsets. That only estimates how well the cubes merge, so
//! placements with other cube weights are tried too, and kept if a real merge is no worse.

use itertools::Itertools;
use rayon::prelude::*;

use super::code::Code;
use super::layout::{Piece, TreeLayout};
use super::merge::{Batch, QUICK, by_density, split_into_batches};
use super::rematch::rematch;
use crate::base::{Random, RngExt, seeded};
use crate::schemes::core::Core;

/// A core is cut only between this many equal parts, and at most `MAX_CUTS` times. In the sweep,
/// neither changed the stimulus; half the cuts saved 12% of the area, which is within the noise.
const PARTS: usize = 96;
const MAX_CUTS: usize = 12;
/// Limits on the cells times offsets of one placement, and on the steps, number and batch size of
/// the trials. They only bound the work, and none of them changed a result in the sweep.
const PLACING_WORK: usize = 1 << 22;
const SEARCH_WORK: usize = 1 << 32;
const MAX_TRIALS: usize = 64;
const TRIALS_AT_ONCE: usize = 4;
const INFEASIBLE: u64 = 1 << 56;

/// The space in which the cores are placed.
#[derive(Clone, Copy, Debug)]
pub struct PlacementFrame {
    pub channels: usize,
    pub depth: usize,
    /// The total number of cuts allowed, not counting those where a core changes channel.
    pub cuts: usize,
    /// Whether a core may run over from one channel into the next.
    pub spanning: bool,
}

/// Pairs of a core's cell and an offset. From that cell on, cell `i` has position `i + offset`.
type Runs = Vec<(usize, usize)>;

#[derive(Clone)]
pub struct Placement<'a> {
    cores: &'a [Core],
    pub frame: PlacementFrame,
    runs: Vec<Runs>,
    /// The first batch of each core's cubes, which represents all of them.
    sample: Vec<Vec<usize>>,
}

impl<'a> Placement<'a> {
    /// Places the cores from the longest to the shortest, and then places each again.
    pub fn new(cores: &'a [Core], frame: PlacementFrame) -> Self {
        let sample = split_into_batches(&by_density(cores)).swap_remove(0);
        let mut placed = Self { cores, frame, runs: vec![Vec::new(); cores.len()], sample };
        let order = (0..cores.len()).sorted_by_key(|&core| cores[core].cells.len()).rev();
        let profiles = placed.profiles(|care| 1.0 / care.sqrt());
        let share = frame.cuts.div_ceil(cores.len() - 1);
        for core in order.clone().chain(order) {
            placed.runs[core] = placed.path(core, &profiles, share.min(placed.cuts_left(core)));
        }
        placed
    }

    /// Tries other placements to minimise the vectors or, with a Huffman code, the code bits.
    pub fn refine(mut self, code: Option<&Code>, seed: u64) -> Self {
        let cubes: usize = self.sample.iter().map(Vec::len).sum();
        let bound = self.sample.iter().map(Vec::len).max().unwrap_or(0);
        let work = cubes * (QUICK * cubes + self.frame.channels * self.frame.depth * 4);
        let mut best = self.rate(code);
        for round in 0..(SEARCH_WORK / work).min(MAX_TRIALS) / TRIALS_AT_ONCE {
            if code.is_none() && best.0 == bound {
                break;
            }
            let rated = |number| {
                let stream = (round * TRIALS_AT_ONCE + number) as u64;
                let trial = self.trial(&mut seeded(seed, stream));
                (trial.runs != self.runs).then(|| (trial.rate(code), trial))
            };
            let trials: Vec<_> = (0..TRIALS_AT_ONCE).into_par_iter().filter_map(rated).collect();
            for (rating, trial) in trials {
                if rating <= best {
                    (best, self) = (rating, trial);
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

    /// The vectors and their [`near_miss`](super::merge::Merged::near_miss), or else the code bits.
    fn rate(&self, code: Option<&Code>) -> (usize, usize) {
        let batch = Batch::new(&self.layout(), self.cores, &self.sample);
        let mut merged = batch.colour(QUICK);
        match code {
            Some(code) => (rematch(&batch, code, &mut merged, QUICK), 0),
            None => (merged.rows, merged.near_miss),
        }
    }

    /// Places one random core again, with random weights on the cubes.
    fn trial(&self, random: &mut Random) -> Self {
        let core = random.random_range(0..self.cores.len());
        let cuts = self.cuts_left(core).saturating_sub(random.random_range(0..3usize) / 2);
        let (weighting, share) = (random.random_range(0..3), random.random_range(0.1..1.0));
        let profiles = self.profiles(|care| {
            let weight = [1.0, 1.0 / care.sqrt(), 1.0 / care][weighting];
            if random.random_bool(share) { weight } else { weight / 16.0 }
        });
        let mut trial = self.clone();
        trial.runs[core] = self.path(core, &profiles, cuts);
        trial
    }

    /// The cuts that the other cores leave for this one.
    fn cuts_left(&self, core: usize) -> usize {
        let cuts = |runs: &Runs| runs.len().saturating_sub(1);
        let others = self.runs.iter().map(cuts).sum::<usize>() - cuts(&self.runs[core]);
        if self.cores[core].protected { 0 } else { (self.frame.cuts - others).min(MAX_CUTS) }
    }

    /// For each cell, the weighted share of its core's cubes that need a 0 and that need a 1.
    fn profiles(&self, mut weigh: impl FnMut(f64) -> f64) -> Vec<Vec<[u32; 2]>> {
        let profile = |(core, sample): (&Core, &Vec<usize>)| {
            let (mut cares, mut total) = (vec![[0.0; 2]; core.cells.len()], 0.0);
            for cube in sample.iter().map(|&cube| &core.cubes[cube]) {
                let weight = weigh(cube.care_count() as f64 + 8.0);
                cube.care_bits()
                    .for_each(|(cell, value)| cares[cell][usize::from(value)] += weight);
                total += weight;
            }
            cares.iter().map(|pair| pair.map(|sum| (1024.0 * sum / total).ceil() as u32)).collect()
        };
        self.cores.iter().zip(&self.sample).map(profile).collect()
    }

    /// For each position, the weight of the other cores' care bits that conflict with 0 and with 1.
    fn conflict_weights(&self, core: usize, profiles: &[Vec<[u32; 2]>]) -> Vec<[u32; 2]> {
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
        let (cares, against) = (&profiles[core], self.conflict_weights(core, profiles));
        let slack = channels * depth - cares.len();
        let stride = (slack * cares.len()).div_ceil(PLACING_WORK).max(1);
        let offsets =
            (0..=slack).step_by(stride).merge((0..=slack).step_by(depth)).dedup().collect_vec();
        let part = cares.len().div_ceil(PARTS);
        let spanning = spanning && !self.cores[core].protected;
        let conflicts = |(number, cares): (usize, &[[u32; 2]])| {
            let at_offset = |&offset: &usize| {
                let start = number * part + offset;
                let spans = (start - number.min(1)) / depth != (start + cares.len() - 1) / depth;
                let pairs = cares.as_flattened().iter().zip(against[start..].as_flattened());
                let sum = pairs.map(|(&a, &b)| u64::from(a) * u64::from(b)).sum();
                if spans && !spanning { INFEASIBLE } else { sum }
            };
            offsets.iter().map(at_offset).collect_vec()
        };
        let costs = cares.chunks(part).enumerate().map(conflicts).collect_vec();
        let runs = shortest(&costs, cuts).into_iter().enumerate().dedup_by(|a, b| a.1 == b.1);
        runs.map(|(number, offset)| (number * part, offsets[offset])).collect()
    }
}

/// Picks one column in each row of `costs` for the least sum. The column never decreases, and
/// increases at most `rises` times. A tie goes to the path with the fewest increases.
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
