//! The keys and the solver of `mdc`, which chooses the layers and the cell order.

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
use crate::schemes::task::{Candidate, PEAK_CHECK_CELLS, Solver, Task};

// These five bound the work. Halving or doubling any of them changed nothing in the sweep.
/// The care bits in the sample that ranks all widths, and in the one that ranks the finalists.
const FIRST_SAMPLE: usize = 10_000;
const FINAL_SAMPLE: usize = 60_000;
/// Limits a sample of sparse cubes to this many cells for each of those care bits.
const CELLS_PER_CARE_BIT: usize = 100;
const FINALISTS: usize = 24;
const BUFFERS_PER_WIDTH: usize = 3;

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
                codec.refuse(layers.refuse(format!("layer {size} is given twice"), remedy));
            }
        }
    }
    Box::new(MdcKeys { layers })
}

struct MdcKeys {
    layers: Option<Given<Vec<usize>>>,
}

/// A design, and its volume for all cubes as estimated from a sample.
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

    /// Estimates the volume again, with the real encoder's cube order and lookahead.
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
        let designs = match &self.layers {
            Some(layers) => {
                task.check_chains(layers[0], layers)?;
                let design = |order| MdcCandidate { order, layers: layers.value.clone(), bits: 0 };
                task.orders().into_iter().map(design).collect()
            }
            None => rank(task),
        };
        let designs = match task.shift_limit {
            Some(_) => limit_peak(task, designs, task.max_shifting_cells()),
            None => designs,
        };
        let candidate = |design: MdcCandidate| Candidate {
            decompressor: Box::new(design.build(task)),
            bits: design.bits,
        };
        Ok(choose(task, designs).into_iter().map(candidate).collect())
    }
}

/// A sample of the cubes with about `care_bits` care bits in total.
fn sample<'a>(task: &'a Task, care_bits: usize) -> Vec<&'a Cube> {
    let some = task.sample(16);
    let each = some.iter().map(|cube| cube.care_count()).sum::<usize>() / some.len();
    task.sample((care_bits / each.max(task.cells / CELLS_PER_CARE_BIT).max(1)).min(512))
}

/// The chain counts to try. Large ones are multiples of a power of two, to allow many layers.
fn widths(task: &Task) -> Vec<usize> {
    let range = task.chain_range();
    let step = |chains: usize| (chains.next_power_of_two() / 64).max(1);
    let tried = |&chains: &usize| chains.is_multiple_of(step(chains)) || chains == *range.end();
    let mut widths = range.clone().filter(tried).collect_vec();
    let smallest = |chains| Mdc::new(task.chain_plan(task.orders()[0], chains), &[chains]);
    widths.truncate(widths.partition_point(|&chains| task.affords(&smallest(chains))).max(1));
    widths
}

/// A few buffers for each width and cell order, sorted by their greedy volume.
fn rank(task: &Task) -> Vec<MdcCandidate> {
    let cubes = sample(task, FIRST_SAMPLE);
    let designs = |(chains, order)| {
        let layout = SliceLayout::new(&task.chain_plan(order, chains), chains);
        let design = |(bits, layers)| MdcCandidate { order, layers, bits };
        let buffers = search::buffers(layout.stream(&cubes), layout.chains).into_iter();
        // Always keep the single-layer buffer, since it may be the only one within the area limit.
        let kept =
            buffers.enumerate().filter(|(at, each)| *at < BUFFERS_PER_WIDTH || each.1.len() == 1);
        kept.map(|(_, each)| design(each)).collect_vec()
    };
    let mut designs: Vec<_> = iproduct!(widths(task), task.orders())
        .collect_vec()
        .into_par_iter()
        .flat_map_iter(designs)
        .collect();
    designs.sort_by_key(|design| design.bits);
    designs
}

/// The best few designs that toggle at most `limit` cells in one shift, or else the lowest peak.
fn limit_peak(task: &Task, designs: Vec<MdcCandidate>, limit: usize) -> Vec<MdcCandidate> {
    let all = task.cubes.iter().collect_vec();
    let count = sample(task, FIRST_SAMPLE).len().min(8);
    let densest =
        all.iter().copied().k_largest_by_key(count, |cube| cube.care_count()).collect_vec();
    let peaks: Vec<_> = designs.par_iter().map(|design| design.peak(task, &densest)).collect();
    let likely = designs.iter().zip(&peaks).filter(|(_, peak)| **peak <= limit).map(|each| each.0);
    // Checking a design on all cubes takes as long as encoding them.
    let tries = (PEAK_CHECK_CELLS / (task.cells * all.len())).clamp(2, 64);
    let sure = likely.take(tries).filter(|design| design.peak(task, &all) <= limit);
    let kept = sure.take(4).cloned().collect_vec();
    if kept.is_empty() {
        return vec![designs[peaks.iter().position_min().unwrap_or(0)].clone()];
    }
    kept
}

/// The best design within the area limit. With `wants_choice`, also the best in each size class.
fn choose(task: &Task, designs: Vec<MdcCandidate>) -> Vec<MdcCandidate> {
    let affordable = |design: &&MdcCandidate| task.affords(&design.build(task));
    let mut finalists = designs.iter().filter(affordable).take(FINALISTS).collect_vec();
    if finalists.is_empty() {
        finalists
            .extend(designs.iter().min_by_key(|design| (design.layers[0], design.layers.len())));
    }
    let size_class = |design: &MdcCandidate| design.layers[0].next_power_of_two();
    if task.wants_choice {
        finalists.extend(designs.iter().unique_by(|design| size_class(design)));
    }
    let mut measured: Vec<_> = finalists.par_iter().map(|design| design.measured(task)).collect();
    measured.sort_by_key(|design| (design.bits, design.layers.len(), Reverse(design.layers[0])));
    let best = measured.iter().position(|design| affordable(&design)).unwrap_or(0);
    measured[..=best].rotate_right(1);
    let kept = if task.wants_choice { usize::MAX } else { 1 };
    measured.into_iter().unique_by(size_class).take(kept).collect()
}
