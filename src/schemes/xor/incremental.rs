//! A load that grows a few care bits at a time.
//!
//! More care bits only take hops away. So the cycles that each position needed to the end bound
//! what it needs now, and a trial looks only at hops that could still keep to its budget.

use super::demand::Demand;
use super::design::{Hop, Xor};
use super::encode::search;
use super::fill::words;
use crate::base::Random;
use crate::cube::ones;
use crate::gf2::Basis;
use crate::schemes::fill::Fill;
use crate::schemes::load::{Filled, Load};
use crate::schemes::traits::{ImpliedValue, IncrementalEncoder};

/// More cycles than any load has.
const NEVER: usize = usize::MAX / 2;

#[derive(Clone)]
pub struct XorEncoder<'a> {
    design: &'a Xor,
    demand: Demand,
    /// For each position, the codes that can load from it.
    fitting: Vec<u64>,
    /// For each position and the end, the fewest cycles from it to the end.
    to_go: Vec<usize>,
    /// A shortest path, with the equations of each hop.
    path: Vec<Hop>,
    bases: Vec<Basis<u64>>,
    /// The positions of the care bits on trial, rising, each with its bit in the block.
    trial: Vec<(usize, u64)>,
    scratch: Basis<u64>,
}

impl<'a> XorEncoder<'a> {
    pub fn new(design: &'a Xor) -> Self {
        let (path, bases, trial, scratch) = Default::default();
        let mut encoder = Self {
            design,
            demand: vec![Default::default(); design.positions],
            fitting: vec![design.factors.all_codes(); design.positions],
            to_go: vec![0; design.positions + 1],
            path,
            bases,
            trial,
            scratch,
        };
        encoder.route();
        encoder
    }

    fn value(&self, cell: usize) -> Option<bool> {
        let (position, bit) = self.design.place(cell);
        (self.demand[position].care & bit != 0).then(|| self.demand[position].value & bit != 0)
    }

    /// Puts care bits on trial, and tells whether they agree with all before them.
    fn try_out(&mut self, care: &[(usize, bool)]) -> bool {
        self.trial.clear();
        for &(cell, value) in care {
            let (position, bit) = self.design.place(cell);
            match self.value(cell) {
                Some(taken) if taken != value => return false,
                Some(_) => continue,
                None => self.trial.push((position, bit)),
            }
            self.demand[position].care |= bit;
            self.demand[position].value |= if value { bit } else { 0 };
        }
        self.trial.sort_unstable();
        true
    }

    /// Which of `codes` can load from a position, with the care bits on trial.
    fn still_fitting(&self, start: usize, codes: u64, scratch: &mut Basis<u64>) -> u64 {
        let (Xor { equations, factors, .. }, codes) = (self.design, codes & self.fitting[start]);
        let next = self.trial.get(self.trial.partition_point(|&(position, _)| position < start));
        let touched = next.map_or(0, |&(position, _)| codes & factors.covering(position - start));
        codes & !touched | equations.fitting(&self.demand, start, factors, touched, scratch)
    }

    /// Finds the distances and a shortest path anew. Of equal hops it takes the longest.
    fn route(&mut self) {
        let design = self.design;
        let best = |encoder: &Self, start: usize| {
            let hops = ones(encoder.fitting[start]).map(|code| Hop { start, code });
            hops.min_by_key(|&hop| {
                (encoder.to_go[design.end(hop)], design.positions - design.end(hop))
            })
        };
        for start in (0..design.positions).rev() {
            self.to_go[start] =
                best(self, start).map_or(NEVER, |hop| 1 + self.to_go[design.end(hop)]);
        }
        let next = |&hop: &Hop| {
            Some(design.end(hop))
                .filter(|&end| end < design.positions)
                .and_then(|end| best(self, end))
        };
        self.path = std::iter::successors(best(self, 0), next).collect();
        self.bases.resize_with(self.path.len(), Basis::default);
        for (&hop, basis) in self.path.iter().zip(&mut self.bases) {
            basis.clear();
            design.take_equations(&self.demand, hop, basis);
        }
    }
}

impl IncrementalEncoder for XorEncoder<'_> {
    fn bits(&self) -> usize {
        self.path.len() * self.design.network.channels
    }

    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let allowed = (budget / self.design.network.channels).min(self.design.positions);
        let mut scratch = std::mem::take(&mut self.scratch);
        let fits = self.try_out(care) && self.path.len() <= allowed && {
            let hopeful = |position: usize, cycles: usize| cycles + self.to_go[position] <= allowed;
            let fitting = |start, codes| self.still_fitting(start, codes, &mut scratch);
            self.trial.is_empty() || search(self.design, usize::MAX, hopeful, fitting).is_some()
        };
        if !fits {
            for &(position, bit) in &self.trial {
                self.demand[position].care &= !bit;
                self.demand[position].value &= !bit;
            }
        } else if let Some(&(last, _)) = self.trial.last() {
            for start in self.trial[0].0.saturating_sub(self.design.factors.longest())..=last {
                self.fitting[start] = self.still_fitting(start, u64::MAX, &mut scratch);
            }
            self.route();
        }
        self.scratch = scratch;
        fits
    }

    fn implied_value(&self, cell: usize) -> ImpliedValue {
        if let Some(value) = self.value(cell) {
            return ImpliedValue::Forced(value);
        }
        let spot = self.design.spots[cell];
        let hop = self.path.partition_point(|hop| hop.start <= spot.position as usize) - 1;
        match self.bases[hop].reduce(self.design.equations.rows[spot.chain as usize]) {
            rest if rest.terms == 0 => {
                ImpliedValue::Cheaper(rest.sums >> self.path[hop].code & 1 == 1)
            }
            _ => ImpliedValue::Either,
        }
    }

    fn finish(&self, fill: Fill, random: &mut Random) -> Filled {
        self.finish_towards(fill, &[], random)
    }

    fn finish_towards(&self, fill: Fill, weights: &[i32], random: &mut Random) -> Filled {
        let words = words(self.design, &self.demand, &self.path, (fill, weights), random);
        let cells = self.design.cells(&self.path, &words);
        Filled { load: Load::new(self.design.network.channels, words), cells }
    }

    fn weighs_cells(&self) -> bool {
        true
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.clone())
    }
}
