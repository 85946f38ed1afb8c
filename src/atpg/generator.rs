//! Runs passes, each starting from the tests of the one before.

use std::iter::repeat_n;

use rayon::prelude::*;

use crate::base::seeded;
use crate::cube::Cube;
use crate::fault::{FaultId, Model, Patterns, first_detections, first_detections_each, values};
use super::appetite::Appetite;
use super::pass::{Pass, Seed};
use super::survey::Survey;
use super::tester::{Direct, Test, Tester};

/// Multiples of the usual share, in the order in which more effort tries them.
const SHARES: [f32; 4] = [1.0, 2.0, 0.5, 4.0];

const PASSES_AN_EFFORT: usize = 2;

#[derive(Clone, Copy)]
pub struct Generator<'a> {
    model: &'a Model,
    survey: &'a Survey,
    effort: usize,
    seed: u64,
}

/// The outcome of a pass.
pub struct Attempt {
    pub tests: Vec<Test>,
    appetite: Appetite,
}

impl<'a> Generator<'a> {
    pub fn new(model: &'a Model, survey: &'a Survey, effort: usize, seed: u64) -> Self {
        Self { model, survey, effort, seed }
    }

    pub fn reseeded(self, by: usize) -> Self {
        Self { seed: self.seed.wrapping_add(1 + by as u64), effort: 0, ..self }
    }

    /// Few cubes with few care bits, for a tester that reaches every column.
    pub fn cubes(&self, faults: &[FaultId]) -> Vec<Cube> {
        let tester = Direct::default();
        let tests = self.tests(&tester, faults);
        let tester = Direct { keeps_x: true, ..tester };
        let relaxed =
            self.rework(&tester, faults, tests, Appetite { sweeps: 0, ..Appetite::GREEDY }, 0);
        relaxed.into_iter().map(|test| test.columns).collect()
    }

    pub fn tests(&self, tester: &dyn Tester, faults: &[FaultId]) -> Vec<Test> {
        self.improve(tester, faults, self.first_draft(tester, faults))
    }

    /// The cheapest of a few first passes, each with its own appetite.
    pub fn first_draft(&self, tester: &dyn Tester, faults: &[FaultId]) -> Attempt {
        let usual = Appetite::of(tester, self.model.logic.columns());
        let count = if usual.is_greedy() { 1 } else { (1 + self.effort).min(SHARES.len()) };
        let attempt = |share: &f32| {
            let appetite = Appetite { share: usual.share * share, ..usual };
            Attempt { tests: self.pass(tester, faults.to_vec(), appetite, 0).finish(), appetite }
        };
        let attempts = SHARES[..count].par_iter().map(attempt);
        attempts.min_by_key(|attempt| bits(&attempt.tests)).expect("there is an attempt")
    }

    pub fn improve(&self, tester: &dyn Tester, faults: &[FaultId], attempt: Attempt) -> Vec<Test> {
        let Attempt { mut tests, appetite } = attempt;
        // The last passes add no fault: they give back to the fill the bits that none needs.
        let calming = if self.effort > 0 { tester.calming_passes() } else { 0 };
        let appetites = repeat_n(appetite, PASSES_AN_EFFORT * self.effort)
            .chain(repeat_n(Appetite { sweeps: 0, ..appetite }, calming));
        for (appetite, round) in appetites.zip(1..) {
            if !tests.is_empty() {
                tests.reverse();
                tests = self.rework(tester, faults, tests, appetite, round);
            }
        }
        tests
    }

    /// For each fault of the model, the first of `tests` that shows it. Only `faults` are tried.
    pub fn first_detections(
        &self,
        tester: &dyn Tester,
        faults: &[FaultId],
        tests: &[Test],
    ) -> Vec<Option<usize>> {
        let columns: Vec<Cube> = tests.iter().map(|test| test.columns.clone()).collect();
        if !tester.meets_unknowns() {
            return first_detections(self.model, faults, Patterns::Given(&columns), tester.sight());
        }
        let responses = values(self.model, self.model.captured(), &columns);
        let sight =
            |index: usize| tester.sight_past_unknowns(&responses[index], &tests[index].mask);
        first_detections_each(self.model, faults, &columns, sight)
    }

    fn pass<'b>(
        &'b self,
        tester: &'b dyn Tester,
        faults: Vec<FaultId>,
        appetite: Appetite,
        stream: u64,
    ) -> Pass<'b> {
        Pass::new((self.model, self.survey), tester, faults, appetite, seeded(self.seed, stream))
    }

    /// Remakes the tests in order. Each keeps the faults that no later one shows, and takes over
    /// what it can from the last ones, which may then have nothing left to do.
    fn rework(
        &self,
        tester: &dyn Tester,
        faults: &[FaultId],
        mut tests: Vec<Test>,
        appetite: Appetite,
        round: u64,
    ) -> Vec<Test> {
        tests.reverse();
        let from_end = self.first_detections(tester, faults, &tests);
        let mut seeds: Vec<Seed> =
            tests.into_iter().map(|test| Seed { test, duties: Vec::new() }).collect();
        let mut shown = Vec::new();
        for (id, place) in faults.iter().filter_map(|&id| Some((id, from_end[id as usize]?))) {
            seeds[place].duties.push(id);
            shown.push(id);
        }
        seeds.reverse();
        shown.sort_by_key(|&id| from_end[id as usize]);
        let mut pass = self.pass(tester, shown, appetite, round);
        pass.rework(seeds);
        pass.finish()
    }
}

fn bits(tests: &[Test]) -> usize {
    tests.iter().map(|test| test.load.bits()).sum()
}
