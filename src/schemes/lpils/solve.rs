//! Chooses the chains, their channels and the block size.

use std::cmp::Reverse;
use std::ops::RangeInclusive;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use rayon::prelude::*;

use super::colour::{Conflicts, Sample};
use super::decompressor::Lpils;
use super::grid::Grid;
use super::keys::LpilsKeys;
use crate::base::Result;
use crate::cube::Cube;
use crate::dft::Order;
use crate::schemes::fill::Fill;
use crate::schemes::task::{Candidate, PEAK_CHECK_CELLS, Solver, Task};

/// The cells in all sample cubes together. It only bounds the work, and did not bind in the sweep.
const SAMPLE_CELLS: usize = 1 << 21;
/// In the sweep, half as many saved 4% of the stimulus but cost 5% more shift toggles, and twice as
/// many changed nothing.
const SINGLE_FAULT_CUBES: usize = 8192;
/// Conflicting single-fault cubes per bypass pattern: most faults have another test, or share one.
/// In the sweep, half changed nothing; twice saved 2.4% stimulus and 10% area for 4% more toggles.
const CONFLICTS_PER_BYPASS: usize = 4;
/// The fewest cells in a chain, for a netlist. In the sweep, half saved 8% of the stimulus and 11%
/// of the toggles for 16% more area, and twice saved 28% of the area for 10% more stimulus.
const MIN_ATPG_DEPTH: usize = 20;
/// Under random fill, the most of its toggles that a shared chain should keep. On six circuits
/// besides the benchmark's, this saves up to 13% of all shift toggles for up to 2.7 times the area.
const KEPT: f64 = 0.25;
/// Bounds the sample's cells times the chain counts tried. It did not bind in the sweep.
const WORK: usize = 1 << 27;
/// With this many blocks a shared chain keeps a sixteenth of its toggles. In the sweep, half saved
/// 19% of the area for 5% more shift toggles, and twice changed nothing.
const MAX_BLOCKS: usize = 16;
/// The most designs checked against the shift limit, since each check encodes every cube.
const TRIES: usize = 64;

/// A design, and its volume for all cubes as estimated from the sample.
struct LpilsCandidate {
    grid: Grid,
    bits: usize,
}

impl Solver for LpilsKeys {
    fn single_fault_cubes(&self, task: &Task) -> usize {
        (8 * SAMPLE_CELLS / task.cells).clamp(64, SINGLE_FAULT_CUBES)
    }

    fn solve(&self, task: &Task) -> Result<Vec<Candidate>> {
        let [chains, channels] = self.ranges(task)?;
        let (sample, chains) =
            if task.samples { atpg_sample(task, chains) } else { (cube_sample(task), chains) };
        let tries = WORK / (task.cells * sample.cubes.next_multiple_of(64));
        let layouts = iproduct!(spread(chains, tries.clamp(8, 96)), task.orders()).collect_vec();
        let plans = |(chains, order)| self.plans(task, &sample, chains, order, channels.clone());
        let mut plans: Vec<_> = layouts.into_par_iter().flat_map_iter(plans).collect();
        plans.sort_by_key(|plan| (plan.bits, plan.grid.channels, Reverse(plan.grid.groups.len())));
        if task.shift_limit.is_some() {
            plans = self.limit_peak(task, plans, task.max_shifting_cells());
        }
        Ok(self.choose(task, &plans))
    }
}

fn cube_sample(task: &Task) -> Sample {
    Sample::new(task.cells, &task.sample((SAMPLE_CELLS / task.cells).max(64)))
}

/// ATPG avoids conflicts between faults, so only those within a single-fault cube count. Its volume
/// depends on the chains per channel, so chains are kept long enough for blocks to save power.
fn atpg_sample(task: &Task, chains: RangeInclusive<usize>) -> (Sample, RangeInclusive<usize>) {
    let mut tests = task.single_fault_cubes.to_vec();
    tests.resize(tests.len().max(1), Cube::open(task.cells));
    let (fewest, most) = chains.into_inner();
    let most = (task.cells / MIN_ATPG_DEPTH).clamp(fewest, most);
    (Sample::new(task.cells, &tests.iter().collect_vec()), fewest..=most)
}

/// About `count` geometrically spaced numbers from `range`, including both ends.
fn spread(range: RangeInclusive<usize>, count: usize) -> Vec<usize> {
    let (first, last) = range.clone().into_inner();
    if last - first < count {
        return range.collect();
    }
    let ratio = (last as f64 / first as f64).powf(1.0 / count as f64);
    (0..=count)
        .map(|step| (first as f64 * ratio.powi(step as i32)).round() as usize)
        .dedup()
        .collect()
}

impl LpilsKeys {
    /// The designs for one chain plan, with fewer and fewer channels until every cube conflicts.
    fn plans(
        &self,
        task: &Task,
        sample: &Sample,
        chains: usize,
        order: Order,
        channels: RangeInclusive<usize>,
    ) -> Vec<LpilsCandidate> {
        let chain_plan = Arc::new(task.chain_plan(order, chains));
        let conflicts = Conflicts::new(sample, chain_plan.chains());
        let plan = |channels: usize| {
            let mut groups =
                self.groups.as_deref().cloned().unwrap_or_else(|| conflicts.colour(channels));
            // Chains past the last cell are empty.
            groups.extend((groups.len()..chains).map(|chain| chain % channels));
            let failed = conflicts.count(&groups, channels);
            let grid = Grid { plan: chain_plan.clone(), channels, groups, block: None };
            (LpilsCandidate { bits: volume(task, &grid, failed, sample.cubes), grid }, failed)
        };
        let plans = channels.rev().filter(|&channels| channels <= chains).map(plan);
        plans
            .take_while_inclusive(|&(_, failed)| failed < sample.cubes)
            .map(|each| each.0)
            .collect()
    }

    /// The block sizes to try, from the best balance of toggles and muxes to the fewest muxes.
    fn blocks(&self, task: &Task, grid: &Grid) -> Vec<Option<usize>> {
        if !self.low_power || self.block.is_some() {
            return vec![self.block.as_deref().copied().filter(|_| self.low_power)];
        }
        let depth = grid.depth();
        let sizes = depth.div_ceil(MAX_BLOCKS)..=depth;
        // Under low-power fill the same muxes save only about half as many toggles.
        let goal = if task.fill == Fill::Random { KEPT } else { 1.0 };
        let rating = |block| rating(depth, block, goal);
        let best = sizes.min_by(|&a, &b| rating(a).partial_cmp(&rating(b)).expect("no NaN"));
        let fewer = |&blocks: &usize| (blocks > 1).then_some(blocks * 2 / 3);
        let counts = std::iter::successors(best.map(|block| depth / block), fewer);
        // Where area leaves only one block, plain Illinois scan does the same with one pin fewer.
        let is_useless = |blocks| blocks == 1 && best != Some(depth) && task.prices.is_some();
        counts.map(|blocks| (!is_useless(blocks)).then_some(depth / blocks)).collect()
    }

    /// The designs that toggle at most `limit` cells in one shift, or else the lowest peak.
    fn limit_peak(
        &self,
        task: &Task,
        plans: Vec<LpilsCandidate>,
        limit: usize,
    ) -> Vec<LpilsCandidate> {
        let tries = (PEAK_CHECK_CELLS / (task.cells * task.cubes.len())).clamp(4, TRIES);
        let peak = |plan: LpilsCandidate| {
            let grid = Grid { block: self.blocks(task, &plan.grid)[0], ..plan.grid.clone() };
            (Lpils::new(grid).peak(task.cubes, task.fill, task.seed), plan)
        };
        let step = plans.len().div_ceil(tries);
        let peaks: Vec<_> = plans.into_par_iter().step_by(step).map(peak).collect();
        let limit = limit.max(peaks.iter().map(|each| each.0).min().unwrap_or(0));
        peaks.into_iter().filter(|each| each.0 <= limit).map(|each| each.1).collect()
    }

    fn choose(&self, task: &Task, plans: &[LpilsCandidate]) -> Vec<Candidate> {
        let build = |plan: &LpilsCandidate, block| Candidate {
            decompressor: Box::new(Lpils::new(Grid { block, ..plan.grid.clone() })),
            bits: plan.bits,
        };
        let affordable = |plan: &LpilsCandidate| {
            let each = self.blocks(task, &plan.grid).into_iter().map(|block| build(plan, block));
            each.into_iter().find(|candidate| task.affords(&*candidate.decompressor))
        };
        // The area depends mainly on the chain count, so check only the best of similar counts.
        let class =
            |plan: &&LpilsCandidate| ((plan.grid.groups.len() as f64).log2() * 4.0) as usize;
        let best = plans.iter().unique_by(class).find_map(affordable);
        let smallest = plans.iter().min_by_key(|plan| plan.grid.groups.len()).expect("one fits");
        let mut chosen =
            vec![best.unwrap_or_else(|| {
                build(smallest, self.blocks(task, &smallest.grid).pop().flatten())
            })];
        if task.wants_choice {
            let size_class = |plan: &&LpilsCandidate| plan.grid.groups.len().next_power_of_two();
            for (rank, plan) in plans.iter().unique_by(size_class).enumerate() {
                let blocks = self.blocks(task, &plan.grid).into_iter().step_by(2);
                chosen.extend(
                    blocks.take(if rank == 0 { 3 } else { 1 }).map(|block| build(plan, block)),
                );
            }
        }
        chosen.into_iter().unique_by(|candidate| candidate.decompressor.summary()).collect()
    }
}

/// The stimulus bits for all cubes, if `failed` of `sampled` cubes need bypass.
fn volume(task: &Task, grid: &Grid, failed: usize, sampled: usize) -> usize {
    let serial = task.cells.next_multiple_of(grid.channels);
    if task.samples {
        // Shorter loads hold fewer care bits each, so ATPG needs more of them.
        let bypassed = failed.div_ceil(CONFLICTS_PER_BYPASS);
        let care_bits: usize = task.cubes.iter().map(Cube::care_count).sum();
        return task.cubes.len() * grid.load_bits() + care_bits / 2 + bypassed * serial;
    }
    let bits = (sampled - failed) * grid.load_bits() + failed * serial;
    // Before bypass starts, the last response is unloaded.
    bits * task.cubes.len() / sampled + if failed > 0 { grid.load_bits() } else { 0 }
}

/// Ranks a block size, first by how far a shared chain is from keeping only `goal` of its toggles
/// under random fill, and then by the share that it keeps plus its muxes per cell.
fn rating(depth: usize, block: usize, goal: f64) -> [f64; 2] {
    let (muxes, last) = (depth / block - 1, block + depth % block);
    let toggles = |cells: usize, shifts: usize| cells * shifts - cells * (cells - 1) / 2;
    let kept =
        (muxes * toggles(block, last) + toggles(last, last)) as f64 / toggles(depth, depth) as f64;
    [kept.max(goal), kept + muxes as f64 / depth as f64]
}
