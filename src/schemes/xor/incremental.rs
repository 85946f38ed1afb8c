//! The incremental encoder of `xor`.
//!
//! A new care bit can only rule hops out. The known distance from each position to the end is thus
//! a lower bound, and `add` searches only the hops that could still stay within its budget.

use super::design::{Hop, Xor};
use super::encode::search;
use super::equations::BlockCube;
use super::fill::words;
use crate::base::Random;
use crate::cube::ones;
use crate::gf2::Basis;
use crate::schemes::fill::Fill;
use crate::schemes::load::{Filled, Load};
use crate::schemes::traits::{ImpliedValue, IncrementalEncoder};

/// More cycles than any load has.
const UNREACHABLE: usize = usize::MAX / 2;

#[derive(Clone)]
pub struct XorEncoder<'a> {
    design: &'a Xor,
    wanted: BlockCube,
    /// For each position, a mask of the codes that can load from it.
    fitting: Vec<u64>,
    /// For each position, the fewest cycles from it to the end of the load.
    to_end: Vec<usize>,
    /// A shortest path, with the equations of each hop.
    path: Vec<Hop>,
    bases: Vec<Basis<u64>>,
    /// The care bits that `add` is trying, as sorted pairs of a position and a bit of its block.
    trial: Vec<(usize, u64)>,
    scratch: Basis<u64>,
}

impl<'a> XorEncoder<'a> {
    pub fn new(design: &'a Xor) -> Self {
        let (path, bases, trial, scratch) = Default::default();
        let mut encoder = Self {
            design,
            wanted: vec![Default::default(); design.positions],
            fitting: vec![design.factors.all_codes(); design.positions],
            to_end: vec![0; design.positions + 1],
            path,
            bases,
            trial,
            scratch,
        };
        encoder.find_path();
        encoder
    }

    fn value(&self, cell: usize) -> Option<bool> {
        let (position, bit) = self.design.place(cell);
        (self.wanted[position].care & bit != 0).then(|| self.wanted[position].value & bit != 0)
    }

    /// Adds care bits on trial. Returns false if one contradicts an earlier care bit.
    fn add_on_trial(&mut self, care: &[(usize, bool)]) -> bool {
        self.trial.clear();
        for &(cell, value) in care {
            let (position, bit) = self.design.place(cell);
            match self.value(cell) {
                Some(taken) if taken != value => return false,
                Some(_) => continue,
                None => self.trial.push((position, bit)),
            }
            self.wanted[position].care |= bit;
            self.wanted[position].value |= if value { bit } else { 0 };
        }
        self.trial.sort_unstable();
        true
    }

    /// Which of `codes` can still load from `start` when the care bits on trial are included.
    fn still_fitting(&self, start: usize, codes: u64, scratch: &mut Basis<u64>) -> u64 {
        let (Xor { equations, factors, .. }, codes) = (self.design, codes & self.fitting[start]);
        let next = self.trial.get(self.trial.partition_point(|&(position, _)| position < start));
        let touched = next.map_or(0, |&(position, _)| codes & factors.covering(position - start));
        codes & !touched | equations.fitting(&self.wanted, start, factors, touched, scratch)
    }

    /// Recomputes the distances and a shortest path. On a tie it takes the longest hop.
    fn find_path(&mut self) {
        let design = self.design;
        let best = |encoder: &Self, start: usize| {
            let hops = ones(encoder.fitting[start]).map(|code| Hop { start, code });
            hops.min_by_key(|&hop| {
                (encoder.to_end[design.end(hop)], design.positions - design.end(hop))
            })
        };
        for start in (0..design.positions).rev() {
            self.to_end[start] =
                best(self, start).map_or(UNREACHABLE, |hop| 1 + self.to_end[design.end(hop)]);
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
            design.take_equations(&self.wanted, hop, basis);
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
        let fits = self.add_on_trial(care) && self.path.len() <= allowed && {
            let in_budget =
                |position: usize, cycles: usize| cycles + self.to_end[position] <= allowed;
            let fitting = |start, codes| self.still_fitting(start, codes, &mut scratch);
            self.trial.is_empty() || search(self.design, usize::MAX, in_budget, fitting).is_some()
        };
        if !fits {
            for &(position, bit) in &self.trial {
                self.wanted[position].care &= !bit;
                self.wanted[position].value &= !bit;
            }
        } else if let Some(&(last, _)) = self.trial.last() {
            for start in self.trial[0].0.saturating_sub(self.design.factors.longest())..=last {
                self.fitting[start] = self.still_fitting(start, u64::MAX, &mut scratch);
            }
            self.find_path();
        }
        self.scratch = scratch;
        fits
    }

    fn implied_value(&self, cell: usize) -> ImpliedValue {
        if let Some(value) = self.value(cell) {
            return ImpliedValue::Forced(value);
        }
        let place = self.design.places[cell];
        let hop = self.path.partition_point(|hop| hop.start <= place.position as usize) - 1;
        match self.bases[hop].reduce(self.design.equations.rows[place.chain as usize]) {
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
        let words = words(self.design, &self.wanted, &self.path, (fill, weights), random);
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
