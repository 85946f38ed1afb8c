//! The incremental encoder of `linear`.
//!
//! Its variables are the tester bits, counted back from the end of the load. Zeros keep a cleared
//! ring at 0, so more warm-up only adds variables, and one elimination gives the exact cost.

use super::design::Linear;
use super::encode;
use super::fill::fill;
use super::plan::LoadPlan;
use super::rows::Rows;
use super::zones::ZoneMask;
use crate::base::Random;
use crate::cube::Cube;
use crate::gf2::{Echelon, Unsolvable};
use crate::schemes::fill::Fill;
use crate::schemes::load::Filled;
use crate::schemes::traits::{ImpliedValue, IncrementalEncoder};

#[derive(Clone)]
pub struct LinearEncoder<'a> {
    design: &'a Linear,
    rows: &'a Rows,
    echelon: Echelon,
    cube: Cube,
    rounds: usize,
    open: ZoneMask,
    /// The most zones that may be enabled.
    most_open: u32,
}

impl<'a> LinearEncoder<'a> {
    pub fn new(design: &'a Linear, pace: usize) -> Self {
        let (rows, cube) = (design.rows(pace), Cube::open(design.places.len()));
        let rounds = design.warmup.unwrap_or(0);
        let (echelon, open, most_open) = (Echelon::new(rows.words), ZoneMask::MAX, ZoneMask::BITS);
        Self { design, rows, echelon, cube, rounds, open, most_open }
    }

    /// An encoder that enables a zone only when a cell in it needs a 1, and at most `most` zones.
    pub fn with_zones(design: &'a Linear, most: usize) -> Self {
        Self { open: 0, most_open: most as u32, ..Self::new(design, 0) }
    }

    /// The number of variables in a load with this many rounds of warm-up.
    fn variables(&self, rounds: usize) -> usize {
        self.rows.variables().min(self.rows.schedule.cycles(rounds) * self.design.wiring.channels)
    }

    /// Like [`IncrementalEncoder::add`], at the current pace. `budget` must cover the load so far.
    fn add_here(&mut self, care: &[(usize, bool)], budget: usize) -> Result<(), Unsolvable> {
        let (rows, channels) = (self.rows, self.design.wiring.channels);
        let spare = (budget - self.bits()).min(rows.variables());
        let affordable = self.rounds + spare / (channels * rows.schedule.round_cycles());
        let limit = self.variables(self.design.warmup.unwrap_or(affordable));
        let zone = |cell| self.design.zone_of(cell);
        let open = care.iter().filter(|bit| bit.1).fold(self.open, |open, bit| open | zone(bit.0));
        if open.count_ones() > self.most_open {
            return Err(Unsolvable::TooLong);
        }
        // The 0s in a zone that is now enabled need equations too.
        let old = (open != self.open).then(|| self.cube.care_bits()).into_iter().flatten();
        let old = old.filter(|&(cell, _)| zone(cell) & self.open == 0);
        let new = care.iter().copied().filter(|&(cell, _)| self.cube.get(cell).is_none());
        let to_solve = new.chain(old).filter(|&(cell, _)| zone(cell) & open != 0);
        self.echelon.extend(to_solve.map(|pair| rows.row(pair)), limit)?;
        self.open = open;
        care.iter().for_each(|&(cell, value)| self.cube.set(cell, Some(value)));
        let rounds = rows.schedule.rounds_for(self.echelon.span().div_ceil(channels));
        self.rounds = self.rounds.max(rounds);
        Ok(())
    }

    /// A new encoder that also holds `care`, at a slower pace, if one fits within `budget`.
    fn slower(&self, care: &[(usize, bool)], budget: usize) -> Option<Self> {
        let (design, pace) = (self.design, self.rows.schedule.pace);
        let has_room = design.clearing_paces().contains(&(pace + 1))
            && design.bits(&design.schedule(pace + 1), 0) <= budget;
        has_room.then_some(())?;
        let all: Vec<_> = self.cube.care_bits().chain(care.iter().copied()).collect();
        let plan = encode::shortest_plan(design, &design.sorted_care(all.iter().copied()))?;
        (design.bits(&plan.schedule, plan.rounds) <= budget).then_some(())?;
        let mut encoder = Self::new(design, plan.schedule.pace);
        encoder.add_here(&all, budget).ok().map(|()| encoder)
    }
}

impl IncrementalEncoder for LinearEncoder<'_> {
    fn bits(&self) -> usize {
        self.design.bits(&self.rows.schedule, self.rounds)
    }

    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let conflicts = |&(cell, value): &(usize, bool)| self.cube.get(cell) == Some(!value);
        if self.bits() > budget || care.iter().any(conflicts) {
            return false;
        }
        match self.add_here(care, budget) {
            Ok(()) => true,
            Err(Unsolvable::TooLong) => false,
            Err(Unsolvable::Contradiction) => {
                self.slower(care, budget).map(|encoder| *self = encoder).is_some()
            }
        }
    }

    fn implied_value(&self, cell: usize) -> ImpliedValue {
        if let Some(value) = self.cube.get(cell) {
            return ImpliedValue::Forced(value);
        }
        if self.design.zone_of(cell) & self.open == 0 {
            let may_open = self.open.count_ones() < self.most_open;
            return if may_open {
                ImpliedValue::Cheaper(false)
            } else {
                ImpliedValue::Forced(false)
            };
        }
        match self.echelon.peek(self.rows.row((cell, false))) {
            (Some(pivot), _) if pivot < self.variables(self.rounds) => ImpliedValue::Either,
            (None, value) if self.design.header.is_none() => ImpliedValue::Forced(value),
            (_, value) if self.design.warmup.is_some() => ImpliedValue::Forced(value),
            (_, value) => ImpliedValue::Cheaper(value),
        }
    }

    fn finish(&self, kind: Fill, random: &mut Random) -> Filled {
        self.finish_towards(kind, &[], random)
    }

    fn finish_towards(&self, kind: Fill, weights: &[i32], random: &mut Random) -> Filled {
        let (design, care) = (self.design, self.design.sorted_care(self.cube.care_bits()));
        let mut plan = LoadPlan::from_empty(design, self.rows.schedule.opening(self.open), &care)
            .expect("the encoder solved these equations");
        plan.warm_up_while(&design.ring, |plan| plan.rounds < self.rounds);
        let (load, states) = fill(design, &plan, 0, (kind, weights), random);
        Filled { load, cells: design.cells(&states, self.open) }
    }

    fn weighs_cells(&self) -> bool {
        true
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.clone())
    }
}
