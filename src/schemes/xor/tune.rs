//! Tunes the XOR network to the cubes, one gate at a time.
//!
//! Every path over a cube's blocks crosses a given care bit in exactly one hop. With the distances
//! to and from each position known, the cost of another gate for that bit's chain is that of the
//! cheapest such hop that the gate leaves solvable. All gates are priced at once, a bit each.

use itertools::Itertools;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::demand::{ChainBlock, Demand, Equations};
use super::network::{TAPS, XorNetwork};
use crate::base::Random;
use crate::cube::{ones, pack};
use crate::gf2::{Basis, Equation, Word};

/// The most gates that one pass chooses among.
const CHOICES: usize = 1024;

/// Distances are found anew after this many chains.
const BATCH: usize = 8;

/// Distances count every path, and one that is a cycle longer by e^(-1/SOFTNESS). A gate thus also
/// gains by opening a second way, on which a later gate can build.
const SOFTNESS: f32 = 0.3;

/// Hops that lead to a path this many cycles shorter or longer than the best are not priced.
const HORIZON: f32 = 1.25;

/// Prices are whole numbers of this part of a cycle, so that their sum is the same in any order.
const UNIT: f32 = 256.0;

/// Gives every chain in turn the best gate that keeps the rule.
pub fn pass(network: &mut XorNetwork, factors: &[usize], sample: &[Demand], random: &mut Random) {
    let gates = GateChoices::new(network, random);
    let mut chains: Vec<_> = (0..network.rows.len()).collect();
    chains.shuffle(random);
    for batch in chains.chunks(BATCH.max(chains.len() / 32)) {
        let mut equations = Equations::new(network);
        let maps: Vec<_> =
            sample.par_iter().map(|demand| Map::new(&equations, factors, demand)).collect();
        for &chain in batch {
            let add = |prices, map: &Map| map.price(&equations, &gates, chain, prices);
            let sum = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
            let free = || vec![0; gates.rows.len().next_multiple_of(64)];
            let prices = maps.par_iter().with_min_len(32).fold(free, add).reduce(free, sum);
            network.rows[chain] = cheapest(network, chain, &gates, &prices);
            equations.rows[chain].terms = network.rows[chain];
        }
    }
}

fn cheapest(network: &XorNetwork, chain: usize, gates: &GateChoices, prices: &[u64]) -> u64 {
    let (width, mut others) = (network.block_width(), Basis::default());
    let block = (chain / width * width..network.rows.len()).take(width);
    for other in block.filter(|&other| other != chain) {
        others.insert(Equation::new(network.rows[other], false));
    }
    let allowed = gates.rows.iter().zip(prices).filter(|(row, _)| !others.spans(**row));
    let best = allowed.min_by_key(|&(&row, price)| (price, row != network.rows[chain]));
    best.map_or(network.rows[chain], |best| *best.0)
}

/// The gates to choose among, those of the network included.
struct GateChoices {
    rows: Vec<u64>,
    /// The channels that are not the code.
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

    /// Keeps the `failing` gates that cannot give `value` when these equations hold.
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

/// One cube's distances under the present network.
struct Map<'a> {
    demand: &'a [ChainBlock],
    factors: &'a [usize],
    reaches: Vec<usize>,
    /// For each position and the end, the cycles from the start and those to the end.
    from_start: Vec<f32>,
    to_end: Vec<f32>,
}

impl<'a> Map<'a> {
    fn new(equations: &Equations, factors: &'a [usize], demand: &'a [ChainBlock]) -> Self {
        let (reaches, end) = (equations.reaches(demand, factors[factors.len() - 1]), demand.len());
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
        Self { demand, factors, reaches, from_start, to_end }
    }

    /// Adds to each gate's price what this cube loses if it drives `chain`.
    fn price(
        &self,
        equations: &Equations,
        gates: &GateChoices,
        chain: usize,
        mut prices: Vec<u64>,
    ) -> Vec<u64> {
        let (block, bit) = (chain / equations.block_width, 1 << (chain % equations.block_width));
        let positions =
            (0..self.demand.len().saturating_sub(block)).rev().step_by(equations.blocks);
        let mut basis = Basis::default();
        for position in positions.filter(|&position| self.demand[position].care & bit != 0) {
            let mut failing = vec![u64::MAX; gates.columns[0].len()];
            let (mut paid, mut unsolvable) = (None, Vec::new());
            let mut charge = |failing: &[u64], length: f32| {
                let price = paid.replace(length).map_or(0, |paid| ((length - paid) * UNIT) as u64);
                for (prices, &word) in prices.chunks_mut(64).zip(failing) {
                    ones(word.when(price > 0)).for_each(|gate| prices[gate] += price);
                }
            };
            for (length, start, stop) in self.hops_over(position) {
                if unsolvable.iter().any(|&(from, to)| start <= from && to < stop) {
                    continue;
                }
                basis.clear();
                let solvable = equations.each(self.demand, start..stop, |at, other, equation| {
                    let holds = other == chain || basis.insert(equation) == 0;
                    unsolvable.extend((!holds).then_some((start, at)));
                    holds
                });
                if solvable {
                    charge(&failing, length);
                    gates.keep_failing(
                        &basis,
                        self.demand[position].value & bit != 0,
                        &mut failing,
                    );
                }
                if failing.iter().all(|&word| word == 0) {
                    break;
                }
            }
            charge(&failing, HORIZON);
        }
        prices
    }

    /// The hops that could cross a position, each with the cycles that it adds, the best first.
    fn hops_over(&self, position: usize) -> Vec<(f32, usize, usize)> {
        let (end, mut hops) = (self.demand.len(), Vec::new());
        for start in (position + 1).saturating_sub(self.factors[self.factors.len() - 1])..=position
        {
            let before = self.from_start[start] + 1.0 - self.to_end[0];
            // A word that fails before the position fails whatever the gate is.
            let stops = self.factors.iter().map(|factor| end.min(start + factor)).dedup();
            let stops =
                stops.filter(|&stop| stop > position && start + self.reaches[start] >= position);
            let each = stops.map(|stop| (before + self.to_end[stop], start, stop));
            hops.extend(each.filter(|hop| hop.0.abs() < HORIZON));
        }
        hops.sort_by(|a, b| a.0.total_cmp(&b.0));
        hops
    }
}

/// Less than the smaller by up to SOFTNESS * ln 2, the more the nearer they are. A parabola stands
/// for the logarithm: it is quicker, and the same on every machine.
fn soft_min(a: f32, b: f32) -> f32 {
    let nearness = (1.0 - (a - b).abs() / (3.0 * SOFTNESS)).max(0.0);
    a.min(b) - 0.7 * SOFTNESS * nearness * nearness
}
