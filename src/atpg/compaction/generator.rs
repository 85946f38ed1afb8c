//! Runs passes, each starting from the tests of the one before.

use std::iter::repeat_n;

use rayon::prelude::*;

use super::budget::CompactionBudget;
use super::pass::{EarlierTest, Pass};
use crate::atpg::access::{DirectAccess, Test, TestAccess};
use crate::atpg::classification::Classification;
use crate::base::seeded;
use crate::cost::Volume;
use crate::cube::Cube;
use crate::fault::{FaultId, FaultList, Stimuli, first_detections, first_detections_each, values};

/// Multiples of the usual share, in the order in which more effort tries them.
const SHARES: [f32; 4] = [1.0, 2.0, 0.5, 4.0];

const PASSES_AN_EFFORT: usize = 2;

#[derive(Clone, Copy)]
pub struct TestGenerator<'a> {
    list: &'a FaultList,
    classification: &'a Classification,
    effort: usize,
    seed: u64,
}

/// The outcome of a pass.
pub struct Attempt {
    pub tests: Vec<Test>,
    allowance: CompactionBudget,
}

impl<'a> TestGenerator<'a> {
    pub fn new(
        list: &'a FaultList,
        classification: &'a Classification,
        effort: usize,
        seed: u64,
    ) -> Self {
        Self { list, classification, effort, seed }
    }

    pub fn reseeded(self, by: usize) -> Self {
        Self { seed: self.seed.wrapping_add(1 + by as u64), effort: 0, ..self }
    }

    /// Few cubes with few care bits, for a tester that reaches every column.
    pub fn cubes(&self, faults: &[FaultId]) -> Vec<Cube> {
        let access = DirectAccess::default();
        let tests = self.tests(&access, faults);
        let access = DirectAccess { keeps_x: true, ..access };
        let relaxed = self.recompact(
            &access,
            faults,
            tests,
            CompactionBudget { sweeps: 0, ..CompactionBudget::GREEDY },
            0,
        );
        relaxed.into_iter().map(|test| test.columns).collect()
    }

    pub fn tests(&self, access: &dyn TestAccess, faults: &[FaultId]) -> Vec<Test> {
        self.improve(access, faults, self.first_pass(access, faults))
    }

    /// The cheapest of a few first passes, each with its own appetite.
    pub fn first_pass(&self, access: &dyn TestAccess, faults: &[FaultId]) -> Attempt {
        let usual = CompactionBudget::of(access, self.list.logic.columns());
        let count = if usual.is_greedy() { 1 } else { (1 + self.effort).min(SHARES.len()) };
        let attempt = |share: &f32| {
            let allowance = CompactionBudget { share: usual.share * share, ..usual };
            Attempt { tests: self.pass(access, faults.to_vec(), allowance, 0).finish(), allowance }
        };
        let attempts = SHARES[..count].par_iter().map(attempt);
        attempts
            .min_by_key(|attempt| {
                Volume::of_loads(attempt.tests.iter().map(|test| &test.load)).stimulus_bits
            })
            .expect("there is an attempt")
    }

    pub fn improve(
        &self,
        access: &dyn TestAccess,
        faults: &[FaultId],
        attempt: Attempt,
    ) -> Vec<Test> {
        let Attempt { mut tests, allowance } = attempt;
        // The last passes add no fault: they give back to the fill the bits that none needs.
        let calming = if self.effort > 0 { access.low_power_passes() } else { 0 };
        let budgets = repeat_n(allowance, PASSES_AN_EFFORT * self.effort)
            .chain(repeat_n(CompactionBudget { sweeps: 0, ..allowance }, calming));
        for (allowance, round) in budgets.zip(1..) {
            if !tests.is_empty() {
                tests.reverse();
                tests = self.recompact(access, faults, tests, allowance, round);
            }
        }
        tests
    }

    /// For each fault of the model, the first of `tests` that shows it. Only `faults` are tried.
    pub fn first_detections(
        &self,
        access: &dyn TestAccess,
        faults: &[FaultId],
        tests: &[Test],
    ) -> Vec<Option<usize>> {
        let columns: Vec<Cube> = tests.iter().map(|test| test.columns.clone()).collect();
        if !access.meets_unknowns() {
            return first_detections(
                self.list,
                faults,
                Stimuli::Given(&columns),
                access.observability(),
            );
        }
        let responses = values(self.list, self.list.captured(), &columns);
        let observability = |index: usize| {
            access.observability_past_unknowns(&responses[index], &tests[index].mask)
        };
        first_detections_each(self.list, faults, &columns, observability)
    }

    fn pass<'b>(
        &'b self,
        access: &'b dyn TestAccess,
        faults: Vec<FaultId>,
        allowance: CompactionBudget,
        stream: u64,
    ) -> Pass<'b> {
        Pass::new(
            (self.list, self.classification),
            access,
            faults,
            allowance,
            seeded(self.seed, stream),
        )
    }

    /// Remakes the tests in order. Each keeps the faults that no later one shows, and takes over
    /// what it can from the last ones, which may then have nothing left to do.
    fn recompact(
        &self,
        access: &dyn TestAccess,
        faults: &[FaultId],
        mut tests: Vec<Test>,
        allowance: CompactionBudget,
        round: u64,
    ) -> Vec<Test> {
        tests.reverse();
        let from_end = self.first_detections(access, faults, &tests);
        let mut earlier: Vec<EarlierTest> = tests
            .into_iter()
            .map(|test| EarlierTest { test, essential_faults: Vec::new() })
            .collect();
        let mut detected = Vec::new();
        for (id, place) in faults.iter().filter_map(|&id| Some((id, from_end[id]?))) {
            earlier[place].essential_faults.push(id);
            detected.push(id);
        }
        earlier.reverse();
        detected.sort_by_key(|&id| from_end[id]);
        let mut pass = self.pass(access, detected, allowance, round);
        pass.recompact(earlier);
        pass.finish()
    }
}
