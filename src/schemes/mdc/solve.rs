//! Chooses the layers and the cell order.

use std::cmp::Reverse;

use itertools::{Itertools, iproduct};
use rayon::prelude::*;

use super::decompressor::Mdc;
use super::encode::BatchEncoder;
use super::lookahead::Effort;
use super::order::order;
use super::parse::Parse;
use super::search;
use super::stream::SliceLayout;
use crate::base::Result;
use crate::cube::Cube;
use crate::dft::{MAX_CHAINS, Order};
use crate::formats::settings::{Given, ListOf, Section, Whole};
use crate::schemes::task::{Candidate, Solver, Task};

/// The care bits in the samples that rank all widths, and that rank the finalists.
const FIRST_SAMPLE: usize = 10_000;
const FINAL_SAMPLE: usize = 60_000;
/// A sample of sparse cubes ends at this many cells for each of those care bits.
const CELLS_A_CARE_BIT: usize = 100;
const FINALISTS: usize = 24;
const BUFFERS_A_WIDTH: usize = 3;

pub fn read(codec: &mut Section) -> Box<dyn Solver> {
    let help =
        "the group size of each layer, such as [32, 8, 4]; the first is the number of chains";
    let layers = codec.get("layers", help, ListOf(Whole(1..=MAX_CHAINS)));
    if let Some(layers) = &layers {
        let remedy = "make each layer smaller than the one before and a divisor of it: [32, 8, 4]";
        if layers.is_empty() {
            codec.refuse(layers.refuse("`layers` needs at least one layer", remedy));
        }
        for (&above, &size) in layers.iter().tuple_windows() {
            if !above.is_multiple_of(size) {
                codec
                    .refuse(layers.refuse(format!("layer {size} does not divide {above}"), remedy));
            } else if size == above {
                codec.refuse(layers.refuse(format!("layer {size} stands twice"), remedy));
            }
        }
    }
    Box::new(MdcKeys { layers })
}

struct MdcKeys {
    layers: Option<Given<Vec<usize>>>,
}

/// A design, and its volume for all cubes as a sample tells it.
#[derive(Clone)]
struct MdcCandidate {
    order: Order,
    layers: Vec<usize>,
    bits: usize,
}

impl MdcCandidate {
    fn build(&self, task: &Task) -> Mdc {
        Mdc::new(task.chain_plan(self.order, self.layers[0]), &self.layers)
    }

    /// With the volume that the real encoder's steps reach.
    fn measured(&self, task: &Task) -> Self {
        let (cubes, layout) = (sample(task, FINAL_SAMPLE), self.build(task).layout);
        let bits =
            |cubes: &[&Cube]| Parse::new(&layout.stream(cubes), &self.layers, Effort::QUICK).bits();
        let bits = if task.samples {
            cubes.chunks(1).map(bits).sum()
        } else {
            bits(&order(&layout, &cubes).into_iter().map(|cube| cubes[cube]).collect_vec())
        };
        Self { bits: bits * task.cubes.len() / cubes.len(), ..self.clone() }
    }

    fn peak(&self, task: &Task, cubes: &[&Cube]) -> usize {
        let Mdc { layout, layers, .. } = &self.build(task);
        BatchEncoder { layout, layers, fill: task.fill, seed: task.seed }.peak(cubes)
    }
}

impl Solver for MdcKeys {
    fn solve(&self, task: &Task) -> Result<Vec<Candidate>> {
        if let Some(channels) = task.channels.as_ref().filter(|channels| channels.value != 1) {
            let remedy = "leave `channels` out, or take the scheme \"xor\" or \"linear\"";
            return Err(channels.refuse("an mdc decoder has one channel", remedy).into());
        }
        let plans = match &self.layers {
            Some(layers) => {
                task.check_chains(layers[0], layers)?;
                let plan = |order| MdcCandidate { order, layers: layers.value.clone(), bits: 0 };
                task.orders().into_iter().map(plan).collect()
            }
            None => rank(task),
        };
        let plans = match task.shift_limit {
            Some(limit) => calm(task, plans, (limit * task.cells as f64) as usize),
            None => plans,
        };
        let candidate = |plan: MdcCandidate| Candidate {
            decompressor: Box::new(plan.build(task)),
            bits: plan.bits,
        };
        Ok(choose(task, plans).into_iter().map(candidate).collect())
    }
}

/// Cubes with about `care_bits` care bits in all.
fn sample<'a>(task: &'a Task, care_bits: usize) -> Vec<&'a Cube> {
    let some = task.sample(16);
    let each = some.iter().map(|cube| cube.care_count()).sum::<usize>() / some.len();
    task.sample((care_bits / each.max(task.cells / CELLS_A_CARE_BIT).max(1)).min(512))
}

/// The chain counts worth trying. Wide slices need many layers, and so many divisors.
fn widths(task: &Task) -> Vec<usize> {
    let range = task.chain_range();
    let step = |chains: usize| (chains.next_power_of_two() / 64).max(1);
    let tried = |&chains: &usize| chains.is_multiple_of(step(chains)) || chains == *range.end();
    let mut widths = range.clone().filter(tried).collect_vec();
    let smallest = |chains| Mdc::new(task.chain_plan(task.orders()[0], chains), &[chains]);
    widths.truncate(widths.partition_point(|&chains| task.affords(&smallest(chains))).max(1));
    widths
}

/// A few buffers of each width and order, the most promising first.
fn rank(task: &Task) -> Vec<MdcCandidate> {
    let cubes = sample(task, FIRST_SAMPLE);
    let plans = |(chains, order)| {
        let layout = SliceLayout::new(&task.chain_plan(order, chains), chains);
        let plan = |(bits, layers)| MdcCandidate { order, layers, bits };
        let buffers = search::buffers(layout.stream(&cubes), layout.chains).into_iter();
        // The single layer is the smallest, and may be all that is affordable.
        let kept =
            buffers.enumerate().filter(|(at, each)| *at < BUFFERS_A_WIDTH || each.1.len() == 1);
        kept.map(|(_, each)| plan(each)).collect_vec()
    };
    let mut plans: Vec<_> = iproduct!(widths(task), task.orders())
        .collect_vec()
        .into_par_iter()
        .flat_map_iter(plans)
        .collect();
    plans.sort_by_key(|plan| plan.bits);
    plans
}

/// The best few plans whose loads toggle at most `limit` cells in one shift, or else the calmest.
fn calm(task: &Task, plans: Vec<MdcCandidate>, limit: usize) -> Vec<MdcCandidate> {
    let all = task.cubes.iter().collect_vec();
    let count = sample(task, FIRST_SAMPLE).len().min(8);
    let densest =
        all.iter().copied().k_largest_by_key(count, |cube| cube.care_count()).collect_vec();
    let peaks: Vec<_> = plans.par_iter().map(|plan| plan.peak(task, &densest)).collect();
    let likely = plans.iter().zip(&peaks).filter(|(_, peak)| **peak <= limit).map(|each| each.0);
    // Trying a plan on all cubes takes as long as encoding them.
    let tries = ((1 << 26) / (task.cells * all.len())).clamp(2, 64);
    let sure = likely.take(tries).filter(|plan| plan.peak(task, &all) <= limit);
    let kept = sure.take(4).cloned().collect_vec();
    if kept.is_empty() {
        return vec![plans[peaks.iter().position_min().unwrap_or(0)].clone()];
    }
    kept
}

/// The best affordable plan, and if a choice is wanted the best of each doubling of the chains.
fn choose(task: &Task, plans: Vec<MdcCandidate>) -> Vec<MdcCandidate> {
    let affordable = |plan: &&MdcCandidate| task.affords(&plan.build(task));
    let mut finalists = plans.iter().filter(affordable).take(FINALISTS).collect_vec();
    if finalists.is_empty() {
        finalists.extend(plans.iter().min_by_key(|plan| (plan.layers[0], plan.layers.len())));
    }
    let octave = |plan: &MdcCandidate| plan.layers[0].next_power_of_two();
    if task.wants_choice {
        finalists.extend(plans.iter().unique_by(|plan| octave(plan)));
    }
    let mut measured: Vec<_> = finalists.par_iter().map(|plan| plan.measured(task)).collect();
    measured.sort_by_key(|plan| (plan.bits, plan.layers.len(), Reverse(plan.layers[0])));
    let best = measured.iter().position(|plan| affordable(&plan)).unwrap_or(0);
    measured[..=best].rotate_right(1);
    let kept = if task.wants_choice { usize::MAX } else { 1 };
    measured.into_iter().unique_by(octave).take(kept).collect()
}
