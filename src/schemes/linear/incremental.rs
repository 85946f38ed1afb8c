//! A load that grows a few care bits at a time.
//!
//! Its variables are the tester bits, counted back from the end of the load. Zeros leave an empty
//! ring empty, so a longer warm-up only adds variables, and one elimination gives the exact cost.

use super::design::Linear;
use super::encode;
use super::fill::fill;
use super::plan::LoadPlan;
use super::rows::Rows;
use super::zones::Open;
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
    open: Open,
    /// How many zones may be open.
    most_open: u32,
}

impl<'a> LinearEncoder<'a> {
    pub fn new(design: &'a Linear, pace: usize) -> Self {
        let (rows, cube) = (design.rows(pace), Cube::open(design.spots.len()));
        let rounds = design.warmup.unwrap_or(0);
        let (echelon, open, most_open) = (Echelon::new(rows.words), Open::MAX, Open::BITS);
        Self { design, rows, echelon, cube, rounds, open, most_open }
    }

    /// A load that opens a zone only for a 1 there, and at most `most` of them.
    pub fn with_zones(design: &'a Linear, most: usize) -> Self {
        Self { open: 0, most_open: most as u32, ..Self::new(design, 0) }
    }

    /// The variables in a load with this many rounds of warm-up.
    fn variables(&self, rounds: usize) -> usize {
        self.rows.variables().min(self.rows.schedule.cycles(rounds) * self.design.wiring.channels)
    }

    /// As [`IncrementalEncoder::add`], at this pace alone and within a budget that covers the load so far.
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
        // The zeros of a zone that now opens are no longer free.
        let old = (open != self.open).then(|| self.cube.care_bits()).into_iter().flatten();
        let old = old.filter(|&(cell, _)| zone(cell) & self.open == 0);
        let new = care.iter().copied().filter(|&(cell, _)| self.cube.get(cell).is_none());
        let owed = new.chain(old).filter(|&(cell, _)| zone(cell) & open != 0);
        self.echelon.extend(owed.map(|pair| rows.row(pair)), limit)?;
        self.open = open;
        care.iter().for_each(|&(cell, value)| self.cube.set(cell, Some(value)));
        let rounds = rows.schedule.rounds_for(self.echelon.span().div_ceil(channels));
        self.rounds = self.rounds.max(rounds);
        Ok(())
    }

    /// The draft with more care bits, at whichever slower pace holds them.
    fn slower(&self, care: &[(usize, bool)], budget: usize) -> Option<Self> {
        let (design, pace) = (self.design, self.rows.schedule.pace);
        let has_room = design.clearing_paces().contains(&(pace + 1))
            && design.bits(&design.schedule(pace + 1), 0) <= budget;
        has_room.then_some(())?;
        let all: Vec<_> = self.cube.care_bits().chain(care.iter().copied()).collect();
        let plan = encode::alone(design, &design.needs(all.iter().copied()))?;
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
        let clashes = |&(cell, value): &(usize, bool)| self.cube.get(cell) == Some(!value);
        if self.bits() > budget || care.iter().any(clashes) {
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

    fn finish(&self, how: Fill, random: &mut Random) -> Filled {
        self.finish_towards(how, &[], random)
    }

    fn finish_towards(&self, how: Fill, weights: &[i32], random: &mut Random) -> Filled {
        let (design, needs) = (self.design, self.design.needs(self.cube.care_bits()));
        let mut plan = LoadPlan::from_empty(design, self.rows.schedule.opening(self.open), &needs)
            .expect("the draft solved these equations");
        plan.warm_up_while(&design.ring, |plan| plan.rounds < self.rounds);
        let (load, states) = fill(design, &plan, 0, (how, weights), random);
        Filled { load, cells: design.cells(&states, self.open) }
    }

    fn weighs_cells(&self) -> bool {
        true
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.clone())
    }
}
