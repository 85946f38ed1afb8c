//! Chooses the chains, the channels, the ring and the pacing, by encoding a sample of the cubes.

use std::cmp::Reverse;

use itertools::Itertools;

use super::design::{Linear, Shape};
use super::keys::{LinearKeys, MAX_STEP};
use super::pace::PARTS;
use super::ring::Ring;
use super::{broadcast, encode};
use crate::base::{Error, Result};
use crate::cube::Cube;
use crate::dft::Order;
use crate::formats::settings::Given;
use crate::gf2::Polynomial;
use crate::schemes::descent::{Excess, descend_with_trade, descending, variants};
use crate::schemes::fill::Fill;
use crate::schemes::task::{Candidate, Solver, Task};
use crate::schemes::traits::Decompressor;

/// The ring lengths to try, from the longest supported down to one byte.
const LENGTHS: [usize; 9] = [128, 96, 64, 48, 32, 24, 16, 12, 8];

/// The strides to try: about how many bits one unit of pace adds to a load. 0 means no header.
const STRIDES: [usize; 4] = [32, 64, 0, 16];

/// Each design is rated on about this many care bits, or tester bits if those are more. In the
/// sweep, half and twice both gave the same stimulus, with 15% more shift toggles.
const SAMPLE_BITS: usize = 30_000;

/// The zone header may add one cycle per this many shifts. In the sweep, half saved 18% of the
/// shift toggles for 10% more stimulus; twice saved 4% of the stimulus for 22% more toggles.
const SHIFTS_PER_HEADER_CYCLE: usize = 6;
/// The solver adds 4 to 10 zones, or none. In the sweep, half of `MOST_ZONES` saved 4% of the
/// stimulus but cost 22% more shift toggles, and twice changed nothing.
const FEWEST_ZONES: usize = 4;
const MOST_ZONES: usize = 10;

/// At a fixed rate, hardware for ATPG is sized for the densest of this many single-fault cubes. In
/// the sweep, half cost 2% more stimulus and saved 8% of the area; twice cost 10% and saved 36%.
const SINGLE_FAULT_CUBES: usize = 1000;
/// How many of those are kept. In the sweep, half changed nothing and twice cost 13% more stimulus.
const DENSEST_CUBES: usize = 200;
/// Warm-up is at least one cycle for this many shifts. In the sweep, half cost 2.2% more stimulus
/// and twice saved 1.4%, both about the size of the noise.
const SHIFTS_PER_SPARE_CYCLE: usize = 16;

/// The long loads of a large netlist take about as many bits on any number of channels, but one
/// channel would make a test of millions of cycles. A tester period therefore counts as one bit for
/// this many cells.
const CELLS_PER_PERIOD_BIT: usize = 100_000;

/// A ring of `n` stages costs ATPG about this many `n`ths more bits than sample cubes show. On a
/// processor, 32 stages took 5% fewer stimulus bits and 3% fewer patterns than 16.
const SHORT_RING_STAGES: usize = 2;

/// The cell order, chains, stride, carry (0 or 1), ring length and channels.
type LinearParameters = [usize; 6];

const CHAINS: usize = 1;
const LENGTH: usize = 4;
const CHANNELS: usize = 5;

struct LinearSearch<'a> {
    keys: &'a LinearKeys,
    task: &'a Task<'a>,
    orders: Vec<Order>,
    /// One polynomial for each ring length that may be tried.
    polynomials: Vec<Polynomial>,
    sample: Vec<&'a Cube>,
}

impl Solver for LinearKeys {
    /// At a fixed rate ATPG fills loads of any length, so each single-fault cube only has to fit.
    fn single_fault_cubes(&self, task: &Task) -> usize {
        match (self.fixed, task.copies) {
            (true, _) => SINGLE_FAULT_CUBES,
            (false, []) => 0,
            (false, _) => broadcast::CHECKED_CUBES,
        }
    }

    fn solve(&self, task: &Task) -> Result<Vec<Candidate>> {
        let broadcasts = match &self.broadcast {
            Some(given) if given.value && task.follows_placement() => {
                let rule = "`broadcast` needs the same order of cells in every instance, so its \
                    chains cannot follow the placement";
                let remedy = "leave it out, or set `order = \"contiguous\"` in [scan]";
                return Err(given.refuse(rule, remedy).into());
            }
            None if task.follows_placement() => false,
            Some(given) if given.value && task.copies.is_empty() && self.taps.is_none() => {
                let rule = "`broadcast` needs a netlist that is largely instances of one module";
                return Err(given
                    .refuse(rule, "leave it out, or keep the hierarchy in synthesis")
                    .into());
            }
            Some(given) => given.value,
            None => task.format >= 3 && self.taps.is_none() && broadcast::suits(task),
        };
        let mut densest = if self.fixed { task.single_fault_cubes.to_vec() } else { Vec::new() };
        densest.sort_by_key(|cube| Reverse(cube.care_count()));
        densest.truncate(DENSEST_CUBES);
        let task =
            &Task { cubes: if densest.is_empty() { task.cubes } else { &densest }, ..task.clone() };
        let search = LinearSearch::new(self, task);
        let value_lists = search.value_lists()?;
        let trade = task.area_limit.map(|_| [LENGTH, CHAINS]);
        let best = descend_with_trade(&value_lists, trade, |choice| search.rank(choice));
        let rated = |choice| -> Result<Candidate> {
            let (design, bits) = search.with_bits(search.build(choice, None)?);
            // Samples merge faults of all instances, so they are rated without broadcast.
            let design = match broadcasts && design.groups == 1 {
                true => {
                    Linear { warmup: design.warmup, ..search.build(choice, Some(task.copies))? }
                }
                false => design,
            };
            if let Some(key) =
                self.broadcast.as_ref().filter(|it| it.value && !design.ring.broadcasts())
            {
                let rule = format!(
                    "`broadcast` needs a whole chain from each of the {} instances",
                    task.copies.len()
                );
                return Err(key.refuse(rule, "ask for more `chains`, or leave it out").into());
            }
            Ok(Candidate { decompressor: Box::new(design), bits })
        };
        let mut candidates = vec![rated(best)?];
        if task.wants_choice {
            // More channels shorten the test; a shorter ring and fewer chains save area.
            let others = variants(&value_lists, best, &[CHANNELS, LENGTH, CHAINS]);
            candidates.extend(others.into_iter().flat_map(rated));
        }
        Ok(candidates)
    }
}

impl<'a> LinearSearch<'a> {
    fn new(keys: &'a LinearKeys, task: &'a Task) -> Self {
        let lengths = keys.length.as_ref().map_or(LENGTHS.to_vec(), |given| vec![given.value]);
        let polynomial = |length| keys.polynomial.unwrap_or_else(|| Polynomial::primitive(length));
        let care = task.cubes.iter().map(Cube::care_count).sum::<usize>() / task.cubes.len();
        let each = care.max(task.cells / task.chain_range().end()).max(1);
        // Start with contiguous chains, which spread neighbouring care bits over many slices.
        let orders = task.orders().into_iter().rev().collect();
        let polynomials = lengths.into_iter().map(polynomial).collect();
        Self { keys, task, orders, polynomials, sample: task.sample((SAMPLE_BITS / each).max(8)) }
    }

    fn value_lists(&self) -> Result<[Vec<usize>; 6]> {
        let (keys, task) = (self.keys, self.task);
        let channels = match &keys.injectors {
            Some(given) => vec![task.check_channels(given.len(), given)?],
            None => task.channel_range().collect(),
        };
        let strides = match (keys.fixed, keys.step, keys.carry) {
            (true, ..) | (_, Some(_), _) => vec![0],
            (.., carry) => STRIDES.into_iter().filter(|&s| s > 0 || carry != Some(true)).collect(),
        };
        // Loads that ATPG generates never depend on one another, so they cannot use carry.
        let carries = match keys.carry {
            None if !keys.fixed && !task.samples => vec![1, 0],
            carry => vec![usize::from(carry == Some(true))],
        };
        let lengths = self.polynomials.iter().map(Polynomial::degree).collect();
        let orders = (0..self.orders.len()).collect();
        Ok([orders, self.chain_counts()?, strides, carries, lengths, channels])
    }

    fn chain_counts(&self) -> Result<Vec<usize>> {
        let (keys, task) = (self.keys, self.task);
        let groups = keys.groups.as_ref().map_or(1, |groups| groups.value);
        if let Some(chains) = &task.chains {
            return Ok(vec![chains.min(task.cells)]);
        }
        if let Some(taps) = &keys.taps {
            task.check_chains(taps.len() * groups, taps)?;
            return Ok(vec![(taps.len() * groups).min(task.cells)]);
        }
        keys.groups.iter().try_for_each(|given| task.check_chains(groups, given))?;
        // Of the chain counts that give the same depth, the smallest needs the fewest gates.
        let least = |chains: usize| task.cells.div_ceil(task.cells.div_ceil(chains));
        let counts = descending(*task.chain_range().end(), 1).into_iter().map(least);
        Ok(counts.map(|chains| chains.max(groups).min(task.cells)).dedup().collect())
    }

    fn rank(&self, choice: LinearParameters) -> Option<impl Ord + Copy + use<>> {
        let (task, design) = (self.task, self.build(choice, None).ok()?);
        let shifting = largest_group(task.cells, design.wiring.segments.len(), design.groups);
        let excess = Excess::of(task, &design, shifting);
        if excess.of_area() {
            return Some((excess, None, 0, 0));
        }
        let (design, mut bits) = self.with_bits(design);
        // ATPG makes use of any ring length, and may meet a denser cube than the samples have.
        let (length, likes_room) = (design.ring.length(), task.samples && !self.keys.fixed);
        let room = (likes_room && task.area_limit.is_none()).then_some(Reverse(length));
        bits += if likes_room { bits * SHORT_RING_STAGES / length } else { 0 };
        let periods = if task.samples { bits / design.wiring.channels } else { 0 };
        let price = task.price(&design, bits + periods * task.cells / CELLS_PER_PERIOD_BIT);
        Some((excess, room, price, design.gates().ge() as usize))
    }

    /// Gives a design its warm-up, and estimates its stimulus bits for all cubes.
    fn with_bits(&self, mut design: Linear) -> (Linear, usize) {
        let mut costs = encode::costs(&design, &self.sample);
        let bypass = self.task.cells.next_multiple_of(design.wiring.channels);
        if self.keys.fixed && self.keys.warmup.is_none() {
            let (schedule, channels) = (design.schedule(0), design.wiring.channels);
            let length = cheapest_length(&costs, bypass).unwrap_or(0);
            let cycles = (length / channels).saturating_sub(schedule.header_cycles);
            // The sample may miss faults at the deepest cells, which only warm-up can reach.
            let margin = if self.task.samples { design.slices / SHIFTS_PER_SPARE_CYCLE } else { 0 };
            design.warmup = Some(schedule.rounds_for(cycles.max(schedule.cycles(0) + margin)));
            costs.iter_mut().for_each(|cost| *cost = cost.filter(|&c| c <= length).map(|_| length));
        }
        // A merged sample cube that does not fit needs no bypass, since ATPG would split it in two.
        let prices = self.task.prices.filter(|_| self.task.samples && !self.keys.fixed);
        let load = design.wiring.longest_segment() * design.wiring.channels;
        let unfit = |cube: &Cube| {
            prices.map_or(bypass, |it| bypass.min(cube.care_count() + load + it.pattern_bits))
        };
        let each = costs.iter().zip(&self.sample);
        let bits: usize = each.map(|(cost, cube)| cost.unwrap_or_else(|| unfit(cube))).sum();
        (design, bits * self.task.cubes.len() / self.sample.len())
    }

    /// The chains of `copies` share their outputs.
    fn build(
        &self,
        [order, chains, stride, carry, length, channels]: LinearParameters,
        copies: Option<&[Vec<usize>]>,
    ) -> Result<Linear> {
        let (keys, cells) = (self.keys, self.task.cells);
        let keeps_limit = |&groups: &usize| {
            largest_group(cells, chains, groups) <= self.task.max_shifting_cells()
        };
        let groups = match (&keys.groups, &keys.taps) {
            (Some(groups), _) if groups.value > chains => {
                let rule = format!("{chains} chains cannot make {} groups", groups.value);
                return Err(groups.refuse(rule, "lower `groups`, or leave it out").into());
            }
            (Some(groups), _) => groups.value,
            (None, Some(_)) => 1,
            (None, None) if keys.has_zones() || keys.broadcasts() => 1,
            (None, None) => (1..chains).find(keeps_limit).unwrap_or(chains),
        };
        let (plan, warmup) = (self.task.chain_plan(self.orders[order], chains), keys.warmup);
        let copies = copies.unwrap_or_default();
        let (plan, shared) = match plan.aligning(copies, self.task.cell_clocks) {
            Some((aligned, sets)) => (aligned, vec![copies.len(); sets]),
            None => (plan, Vec::new()),
        };
        let slices = plan.depth() * groups;
        let mut shape = Shape { chains, groups, step: 0, carry: false, warmup, zones: 0 };
        shape.zones = self.zones(shape, slices, channels)?;
        if stride > 0 {
            let parts = stride * PARTS / (slices * channels);
            shape.step = 1 << parts.clamp(1, MAX_STEP * PARTS).ilog2();
        }
        shape.step = keys.step.unwrap_or(shape.step);
        shape.carry = carry == 1 && shape.step > 0;
        let mut design = Linear::new(
            plan,
            shape,
            self.ring((shape.outputs(), &shared), slices, length, channels)?,
        );
        design.wiring.rests_at_zero = self.task.format >= 3 && !shape.carry;
        Ok(design)
    }

    fn zones(&self, shape: Shape, slices: usize, channels: usize) -> Result<usize> {
        let (keys, task) = (self.keys, self.task);
        if let Some(zones) = &keys.zones {
            if zones.value <= shape.chains && zones.is_multiple_of(channels) {
                return Ok(zones.value);
            }
            let rule = format!(
                "`zones` must be a multiple of the {channels} channels, and at most the {} chains",
                shape.chains
            );
            return Err(zones.refuse(rule, "correct `zones`, or leave it out").into());
        }
        // Finished cubes have 1s in nearly every zone, but ATPG can confine them to a few.
        let saves_power = task.samples && matches!(task.fill, Fill::Aware | Fill::Capture);
        let wanted = saves_power && keys.fixed && keys.taps.is_none() && shape.groups == 1;
        let cycles = slices / SHIFTS_PER_HEADER_CYCLE;
        let zones = cycles.min(shape.chains.min(MOST_ZONES) / channels) * channels;
        Ok(if wanted && zones >= FEWEST_ZONES { zones } else { 0 })
    }

    /// The first outputs each feed several chains, as many as `shared` says.
    fn ring(
        &self,
        (outputs, shared): (usize, &[usize]),
        slices: usize,
        length: usize,
        channels: usize,
    ) -> Result<Ring> {
        let most = Ring::max_outputs(length);
        if channels > length || outputs > most {
            let rule = format!(
                "a ring of {length} stages takes at most {length} channels and drives at most \
                 {most} chains at once"
            );
            let ring = self.keys.length.clone().unwrap_or(Given::unplaced(length));
            return Err(ring.refuse(rule, "make the ring longer, or leave it out").into());
        }
        let polynomial = self.polynomials.iter().find(|each| each.degree() == length);
        let mut ring = Ring::new(*polynomial.expect("the lengths are those of the polynomials"));
        match &self.keys.injectors {
            Some(given) => ring.injectors.clone_from(given),
            None => ring.choose_injectors(channels),
        }
        let Some(taps) = &self.keys.taps else {
            // Two taps save an XOR gate for each chain. Beyond two outputs for each stage, too many
            // small sets of outputs would be linearly dependent.
            let distinct = outputs + shared.len() - shared.iter().sum::<usize>();
            let saves_area = self.task.prices.is_some() && distinct <= 2 * length;
            ring.choose_taps(distinct, slices, if saves_area { 2 } else { 3 });
            let counts = shared.iter().copied().chain(std::iter::repeat(1));
            let repeated = |(&taps, count)| std::iter::repeat_n(taps, count);
            ring.taps = ring.taps.iter().zip(counts).flat_map(repeated).collect();
            return Ok(ring);
        };
        ring.taps.clone_from(taps);
        let rule = if taps.len() != outputs {
            format!("`taps` has {} lists, but {outputs} chains shift at once", taps.len())
        } else if let Some((a, b)) = ring.too_near(slices, self.keys.broadcasts()) {
            let apart = ring.separation(outputs, slices);
            format!(
                "the phase shifter's outputs must be at least {apart} cycles apart in the ring's \
                 sequence, and outputs {a} and {b} are not"
            )
        } else {
            return Ok(ring);
        };
        Err(Error::from(taps.refuse(rule, "correct `taps`, or leave it out")))
    }
}

/// The cells of the first group, which has the most chains and the longest.
fn largest_group(cells: usize, chains: usize, groups: usize) -> usize {
    cells / chains * chains.div_ceil(groups) + (cells % chains).div_ceil(groups)
}

/// The fixed load length with the least volume, if cubes that need longer loads use bypass.
fn cheapest_length(costs: &[Option<usize>], bypass: usize) -> Option<usize> {
    let lengths = costs.iter().flatten().copied().sorted().zip(1..);
    let total = |&(length, fit): &(usize, usize)| length * fit + bypass * (costs.len() - fit);
    lengths.min_by_key(total).map(|best| best.0)
}
