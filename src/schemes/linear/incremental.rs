//! The incremental encoder of `linear`.
//!
//! It keeps the rules of a [`LoadPlan`]: at most one equation on the ring's state for each tester
//! bit. A new equation moves back in time to the first free bit that it contains, and takes in the
//! rule of each other bit on its way. No other rule changes, so a care bit that is refused leaves
//! little to undo, and a finished load needs no solving.

use std::borrow::Cow;

use itertools::Itertools;

use super::design::{CareBit, Linear};
use super::encode;
use super::fill::fill;
use super::pace::Schedule;
use super::plan::{LoadPlan, Pending};
use super::ring::RingState;
use super::solutions::Solutions;
use super::zones::ZoneMask;
use crate::base::{Random, seeded};
use crate::cube::Cube;
use crate::gf2::{Equation, Word};
use crate::schemes::fill::Fill;
use crate::schemes::load::Filled;
use crate::schemes::traits::{ImpliedValue, IncrementalEncoder};

/// Why care bits were refused: they contradict the others, or exceed the budget.
enum Refusal {
    Contradiction,
    TooLong,
}

#[derive(Clone)]
pub struct LinearEncoder<'a> {
    design: &'a Linear,
    schedule: Schedule,
    /// Those beyond the load's first bit have a sum of 0, which a cleared ring satisfies.
    rules: Vec<Equation<RingState>>,
    cube: Cube,
    rounds: usize,
    /// The most zones that may be enabled.
    most_open: u32,
    /// The budget in which a slower pace last failed to fit. It is not tried again within that.
    refused_budget: usize,
}

impl<'a> LinearEncoder<'a> {
    pub fn new(design: &'a Linear, pace: usize) -> Self {
        let (schedule, cube) = (design.schedule(pace), Cube::open(design.places.len()));
        let rounds = design.warmup.unwrap_or(0);
        Self {
            design,
            schedule,
            rules: Vec::new(),
            cube,
            rounds,
            most_open: ZoneMask::BITS,
            refused_budget: 0,
        }
    }

    /// An encoder that enables a zone only when a cell in it needs a 1, and at most `most` zones.
    pub fn with_zones(design: &'a Linear, most: usize) -> Self {
        let all = Self::new(design, 0);
        Self { schedule: all.schedule.opening(0), most_open: most as u32, ..all }
    }

    /// The number of tester bits after the header, in a load with this many rounds of warm-up.
    fn variables(&self, rounds: usize) -> usize {
        self.schedule.cycles(rounds) * self.design.wiring.channels
    }

    /// The free bit that would solve a care bit, unless the rules decide it, and its equation.
    fn reduce(&self, (place, value): CareBit) -> (Option<usize>, Equation<RingState>) {
        let ring = &self.design.ring;
        let mut equation = Equation::new(ring.taps[place.output as usize], value);
        let mut bit = self.schedule.after(place.slice as usize) * ring.injectors.len();
        while equation.terms != 0 {
            for &injector in ring.injectors.iter().rev() {
                let rule = self.rules.get(bit).copied().unwrap_or_default();
                let has_bit = equation.terms.dot(injector);
                if has_bit & (rule.terms == 0) {
                    return (Some(bit), equation);
                }
                equation.add_when(rule, has_bit);
                bit += 1;
            }
            equation.terms = ring.step_back(equation.terms);
        }
        (None, equation)
    }

    /// Makes a rule of each care bit, or of none. Returns how many bits the new rules need.
    fn solve(&mut self, care: &[CareBit], most_bits: usize) -> Result<usize, Refusal> {
        let mut taken = Vec::with_capacity(care.len());
        let needed = care.iter().try_fold(0, |needed: usize, &care| match self.reduce(care) {
            (None, rest) if rest.sums == 0 => Ok(needed),
            (None, _) => Err(Refusal::Contradiction),
            (Some(bit), rule) if rule.sums != 0 && bit >= most_bits => Err(Refusal::TooLong),
            (Some(bit), rule) => {
                self.rules.resize(self.rules.len().max(bit + 1), Equation::default());
                self.rules[bit] = rule;
                taken.push(bit);
                Ok(if rule.sums == 0 { needed } else { needed.max(bit + 1) })
            }
        });
        needed.inspect_err(|_| taken.iter().for_each(|&bit| self.rules[bit] = Equation::default()))
    }

    /// Like [`IncrementalEncoder::add`], at the current pace. `budget` must cover the load so far.
    fn add_here(&mut self, care: &[(usize, bool)], budget: usize) -> Result<(), Refusal> {
        let (design, schedule, channels) =
            (self.design, self.schedule, self.design.wiring.channels);
        let round_bits = channels * schedule.round_cycles();
        let spare = if design.warmup.is_some() { 0 } else { budget - self.bits() };
        let most_bits = self.variables(self.rounds) + spare - spare % round_bits;
        let (zone, was_open) = (|cell| design.zone_of(cell), schedule.open);
        let open = care.iter().filter(|bit| bit.1).fold(was_open, |open, bit| open | zone(bit.0));
        if open.count_ones() > self.most_open {
            return Err(Refusal::TooLong);
        }
        // The 0s in a zone that is now enabled need equations too.
        let old = (open != was_open).then(|| self.cube.care_bits()).into_iter().flatten();
        let old = old.filter(|&(cell, _)| zone(cell) & was_open == 0);
        let new = care.iter().copied().filter(|&(cell, _)| self.cube.get(cell).is_none());
        let to_solve = new.chain(old).filter(|&(cell, _)| zone(cell) & open != 0);
        let to_solve: Vec<_> = to_solve.map(|(cell, value)| (design.places[cell], value)).collect();
        let needed = self.solve(&to_solve, most_bits)?;
        self.schedule.open = open;
        self.rounds = self.rounds.max(schedule.rounds_for(needed.div_ceil(channels)));
        care.iter().for_each(|&(cell, value)| self.cube.set(cell, Some(value)));
        Ok(())
    }

    /// Moves to a slower pace that also holds `care`, if there is one within `budget`.
    fn slow_down(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let (design, ring) = (self.design, &self.design.ring);
        let bits = |plan: &LoadPlan| design.bits(&plan.schedule, plan.rounds);
        let paces = self.schedule.pace + 1..design.clearing_paces().end;
        if paces.is_empty()
            || budget <= self.refused_budget
            || design.bits(&design.schedule(paces.start), 0) > budget
        {
            return false;
        }
        let all = design.sorted_care(self.cube.care_bits().chain(care.iter().copied()));
        let plan = encode::shortest_plan_from(design, &all, paces.start);
        let Some(mut plan) = plan.filter(|plan| bits(plan) <= budget) else {
            self.refused_budget = if budget < usize::MAX { budget } else { 0 };
            return false;
        };
        (self.schedule, self.rounds) = (plan.schedule, plan.rounds);
        plan.warm_up_while(ring, |plan| !plan.pending.is_empty());
        self.rules = plan.rules;
        care.iter().for_each(|&(cell, value)| self.cube.set(cell, Some(value)));
        true
    }

    /// `care` on the cells that stand for its own, or `None` if it needs both values in one of those.
    fn represented<'c>(&self, care: &'c [(usize, bool)]) -> Option<Cow<'c, [(usize, bool)]>> {
        if self.design.first_alike.is_empty() {
            return Some(care.into());
        }
        let care = care.iter().map(|&(cell, value)| (self.design.representative(cell), value));
        let care = care.sorted_unstable().dedup().collect_vec();
        care.windows(2).all(|pair| pair[0].0 != pair[1].0).then_some(care.into())
    }

    fn plan(&self, rounds: usize) -> LoadPlan {
        let mut rules = self.rules.clone();
        rules.resize(self.variables(rounds), Equation::default());
        LoadPlan { schedule: self.schedule, rounds, rules, pending: Pending::new() }
    }

    /// What follows for a cell that has `value` in every load of the present length.
    fn unless_longer(&self, cell: usize, value: bool) -> ImpliedValue {
        let can_change = match self.design.zone_of(cell) & self.schedule.open {
            0 => self.schedule.open.count_ones() < self.most_open,
            _ => self.design.warmup.is_none(),
        };
        match can_change && self.cube.get(self.design.representative(cell)).is_none() {
            true => ImpliedValue::Cheaper(value),
            false => ImpliedValue::Forced(value),
        }
    }
}

impl IncrementalEncoder for LinearEncoder<'_> {
    fn bits(&self) -> usize {
        self.design.bits(&self.schedule, self.rounds)
    }

    fn add(&mut self, care: &[(usize, bool)], budget: usize) -> bool {
        let Some(care) = &self.represented(care) else { return false };
        let conflicts = |&(cell, value): &(usize, bool)| self.cube.get(cell) == Some(!value);
        if self.bits() > budget || care.iter().any(conflicts) {
            return false;
        }
        match self.add_here(care, budget) {
            Ok(()) => true,
            Err(Refusal::TooLong) => false,
            Err(Refusal::Contradiction) => self.slow_down(care, budget),
        }
    }

    fn implied_value(&self, cell: usize) -> ImpliedValue {
        if self.design.zone_of(cell) & self.schedule.open == 0 {
            return self.unless_longer(cell, false);
        }
        match self.reduce((self.design.places[cell], false)) {
            (Some(bit), _) if bit < self.variables(self.rounds) => ImpliedValue::Either,
            (None, rest) if self.design.header.is_none() => ImpliedValue::Forced(rest.sums != 0),
            (_, rest) => self.unless_longer(cell, rest.sums != 0),
        }
    }

    /// A cell that can change keeps one value in 64 random loads with a probability of 2^-63.
    fn implied_values(&self, _: usize) -> Vec<ImpliedValue> {
        let plan = self.plan(self.rounds);
        let solutions = Solutions::new(self.design, &plan, &[self.rounds; 64], &mut seeded(0, 0));
        let implied = |(cell, &lanes): (usize, &u64)| match lanes {
            0 | u64::MAX => self.unless_longer(cell, lanes != 0),
            _ => ImpliedValue::Either,
        };
        solutions.cells.iter().enumerate().map(implied).collect()
    }

    fn finish(&self, kind: Fill, random: &mut Random) -> Filled {
        self.finish_towards(kind, &[], random)
    }

    fn finish_towards(&self, kind: Fill, weights: &[i32], random: &mut Random) -> Filled {
        let (load, states) = fill(self.design, &self.plan(self.rounds), 0, (kind, weights), random);
        Filled { load, cells: self.design.cells(&states, self.schedule.open) }
    }

    fn variants(&self, count: usize, extra_bits: usize, random: &mut Random) -> Vec<Filled> {
        if count == 0 {
            return Vec::new();
        }
        let round_bits = self.design.wiring.channels * self.schedule.round_cycles();
        let longest = if self.design.warmup.is_some() { 0 } else { extra_bits };
        let rounds =
            |lane: usize| self.rounds + ((lane + 1) * longest / count).div_ceil(round_bits);
        let rounds: Vec<usize> = (0..count).map(rounds).collect();
        let plan = self.plan(rounds[count - 1]);
        Solutions::new(self.design, &plan, &rounds, random).loads(self.design, &plan, &rounds)
    }

    fn weighs_cells(&self) -> bool {
        true
    }

    fn fork(&self) -> Box<dyn IncrementalEncoder + '_> {
        Box::new(self.clone())
    }
}
