//! Tunes the XOR network to the cubes, one gate at a time.
//!
//! Every path over a cube's blocks loads a given care bit in exactly one hop. Once the distances to
//! and from each position are known, the cost of a new gate for that bit's chain is that of the
//! cheapest such hop that stays solvable. All candidate gates are evaluated bit-parallel.

use itertools::Itertools;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::equations::{BlockCube, ChainBlock, Equations};
use super::network::{TAPS, XorNetwork};
use crate::base::Random;
use crate::cube::{ones, pack};
use crate::gf2::{Basis, Equation, Word};

/// The most candidate gates in a pass. In the sweep, half cost 1% more stimulus; twice gained none.
const CHOICES: usize = 1024;

/// The distances are recomputed after this many chains. In the sweep, half gained nothing and twice
/// cost 0.3% more stimulus, within the noise.
const BATCH: usize = 8;

/// A distance is a soft minimum over all paths, in which one more cycle weighs e^(-1/SOFTNESS).
/// This rewards a gate for opening a second path that a later gate can improve. In the sweep, half
/// saved 0.3% of the stimulus, within the noise, and twice cost 0.9% more.
const SOFTNESS: f32 = 0.3;

/// Hops whose path differs from the best by this many cycles are ignored. In the sweep, half cost
/// 3% more stimulus, and twice saved 0.3%, within the noise.
const HORIZON: f32 = 1.25;

/// Costs are integers in 1/256 of a cycle, so that their sum does not depend on the thread order.
const COST_SCALE: f32 = 256.0;

/// Gives each chain in turn the best gate that keeps the rows of its block independent.
pub fn pass(
    network: &mut XorNetwork,
    factors: &[usize],
    sample: &[BlockCube],
    random: &mut Random,
) {
    let gates = GateChoices::new(network, random);
    let mut chains: Vec<_> = (0..network.rows.len()).collect();
    chains.shuffle(random);
    for batch in chains.chunks(BATCH.max(chains.len() / 32)) {
        let mut equations = Equations::new(network);
        let distances: Vec<_> =
            sample.par_iter().map(|wanted| Distances::new(&equations, factors, wanted)).collect();
        for &chain in batch {
            let add = |costs, map: &Distances| map.cost(&equations, &gates, chain, costs);
            let sum = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
            let free = || vec![0; gates.rows.len().next_multiple_of(64)];
            let costs = distances.par_iter().with_min_len(32).fold(free, add).reduce(free, sum);
            network.rows[chain] = cheapest(network, chain, &gates, &costs);
            equations.rows[chain].terms = network.rows[chain];
        }
    }
}

fn cheapest(network: &XorNetwork, chain: usize, gates: &GateChoices, costs: &[u64]) -> u64 {
    let (width, mut others) = (network.block_width(), Basis::default());
    let block = (chain / width * width..network.rows.len()).take(width);
    for other in block.filter(|&other| other != chain) {
        others.insert(Equation::new(network.rows[other], false));
    }
    let allowed = gates.rows.iter().zip(costs).filter(|(row, _)| !others.spans(**row));
    let best = allowed.min_by_key(|&(&row, cost)| (cost, row != network.rows[chain]));
    best.map_or(network.rows[chain], |best| *best.0)
}

/// The candidate gates, including those that the network already has.
struct GateChoices {
    rows: Vec<u64>,
    /// The channels that do not carry the control code.
    data: u64,
    /// For each channel, the gates that read it.
    columns: Vec<Vec<u64>>,
}

impl GateChoices {
    fn new(network: &XorNetwork, random: &mut Random) -> Self {
        let data = network.control.len()..network.channels;
        let all = (1..=TAPS).flat_map(|taps| data.clone().combinations(taps));
        let mut all: Vec<_> = all.map(u64::of).collect();
        let some = all.partial_shuffle(random, CHOICES).0;
        let rows: Vec<_> = some.iter().chain(&network.rows).copied().unique().collect();
        let column = |channel: usize| pack(&rows, |row| row >> channel & 1 == 1);
        let columns = (0..network.channels).map(column).collect();
        Self { rows, data: u64::of(data), columns }
    }

    /// Narrows `failing` to the gates that cannot output `value` while these equations hold.
    fn keep_failing(&self, basis: &Basis<u64>, value: bool, failing: &mut [u64]) {
        let mut keep = |word: u64, wanted: bool| {
            for (at, failing) in failing.iter_mut().enumerate().filter(|each| *each.1 != 0) {
                let outputs = ones(word).fold(0, |sum, channel| sum ^ self.columns[channel][at]);
                *failing &= if wanted { outputs } else { !outputs };
            }
        };
        keep(basis.solve(0, 1), !value);
        basis.flips(self.data).for_each(|flip| keep(flip, false));
    }
}

/// The path lengths over one cube's blocks with the current network.
struct Distances<'a> {
    wanted: &'a [ChainBlock],
    factors: &'a [usize],
    reaches: Vec<usize>,
    /// For each position, the cycles from the start of the load and the cycles to its end.
    from_start: Vec<f32>,
    to_end: Vec<f32>,
}

impl<'a> Distances<'a> {
    fn new(equations: &Equations, factors: &'a [usize], wanted: &'a [ChainBlock]) -> Self {
        let (reaches, end) = (equations.reaches(wanted, factors[factors.len() - 1]), wanted.len());
        let [mut from_start, mut to_end] = [(); 2].map(|()| vec![f32::INFINITY; end + 1]);
        (from_start[0], to_end[end]) = (0.0, 0.0);
        let hops = |start: usize| {
            let fitting = &factors[..factors.partition_point(|&factor| factor <= reaches[start])];
            fitting.iter().map(move |factor| (start, end.min(start + factor))).dedup()
        };
        for (start, stop) in (0..end).flat_map(hops) {
            from_start[stop] = soft_min(from_start[stop], from_start[start] + 1.0);
        }
        for (start, stop) in (0..end).rev().flat_map(hops) {
            to_end[start] = soft_min(to_end[start], to_end[stop] + 1.0);
        }
        Self { wanted, factors, reaches, from_start, to_end }
    }

    /// Adds to each gate's cost the extra cycles that this cube takes if the gate drives `chain`.
    fn cost(
        &self,
        equations: &Equations,
        gates: &GateChoices,
        chain: usize,
        mut costs: Vec<u64>,
    ) -> Vec<u64> {
        let (block, bit) = (chain / equations.block_width, 1 << (chain % equations.block_width));
        let positions =
            (0..self.wanted.len().saturating_sub(block)).rev().step_by(equations.blocks);
        let mut basis = Basis::default();
        for position in positions.filter(|&position| self.wanted[position].care & bit != 0) {
            let mut failing = vec![u64::MAX; gates.columns[0].len()];
            let (mut last, mut unsolvable) = (None, Vec::new());
            let mut add_cost = |failing: &[u64], length: f32| {
                let cost =
                    last.replace(length).map_or(0, |last| ((length - last) * COST_SCALE) as u64);
                for (costs, &word) in costs.chunks_mut(64).zip(failing) {
                    ones(word.when(cost > 0)).for_each(|gate| costs[gate] += cost);
                }
            };
            for (length, start, stop) in self.hops_over(position) {
                if unsolvable.iter().any(|&(from, to)| start <= from && to < stop) {
                    continue;
                }
                basis.clear();
                let solvable = equations.each(self.wanted, start..stop, |at, other, equation| {
                    let holds = other == chain || basis.insert(equation) == 0;
                    unsolvable.extend((!holds).then_some((start, at)));
                    holds
                });
                if solvable {
                    add_cost(&failing, length);
                    gates.keep_failing(
                        &basis,
                        self.wanted[position].value & bit != 0,
                        &mut failing,
                    );
                }
                if failing.iter().all(|&word| word == 0) {
                    break;
                }
            }
            add_cost(&failing, HORIZON);
        }
        costs
    }

    /// The hops that could load a position, each with the cycles that it adds, the cheapest first.
    fn hops_over(&self, position: usize) -> Vec<(f32, usize, usize)> {
        let (end, mut hops) = (self.wanted.len(), Vec::new());
        for start in (position + 1).saturating_sub(self.factors[self.factors.len() - 1])..=position
        {
            // A word that is unsolvable before the position stays so with any gate.
            if start + self.reaches[start] < position {
                continue;
            }
            let before = self.from_start[start] + 1.0 - self.to_end[0];
            let stops = self.factors.iter().map(|factor| end.min(start + factor)).dedup();
            let stops = stops.filter(|&stop| stop > position);
            let each = stops.map(|stop| (before + self.to_end[stop], start, stop));
            hops.extend(each.filter(|hop| hop.0.abs() < HORIZON));
        }
        hops.sort_by(|a, b| a.0.total_cmp(&b.0));
        hops
    }
}

/// A smooth minimum, up to SOFTNESS * ln 2 below the true one when `a` and `b` are close. A
/// parabola replaces the logarithm, because it is faster and the same on every machine.
fn soft_min(a: f32, b: f32) -> f32 {
    let nearness = (1.0 - (a - b).abs() / (3.0 * SOFTNESS)).max(0.0);
    a.min(b) - 0.7 * SOFTNESS * nearness * nearness
}
