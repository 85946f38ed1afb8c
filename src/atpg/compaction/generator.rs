//! The test generator: a first pass of dynamic compaction, and then passes of recompaction.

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

/// Multiples of `USUAL_SHARE` for the first pass. Each level of effort tries one more of them.
const SHARES: [f32; 4] = [1.0, 2.0, 0.5, 4.0];

/// The recompaction passes that each level of effort adds. Each pass reverses the order of the
/// tests, so two work from both ends. In the sweep, half as many cost 1.5% more stimulus, and
/// twice as many saved 1.2%.
const PASSES_PER_EFFORT: usize = 2;

#[derive(Clone, Copy)]
pub struct TestGenerator<'a> {
    list: &'a FaultList,
    classification: &'a Classification,
    effort: usize,
    seed: u64,
}

/// The tests of a first pass, and the budget that they were generated with.
pub struct Attempt {
    pub tests: Vec<Test>,
    budget: CompactionBudget,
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

    /// Generates compacted and relaxed cubes for a tester that controls every column directly.
    pub fn cubes(&self, faults: &[FaultId]) -> Vec<Cube> {
        let access = DirectAccess::default();
        let tests = self.tests(&access, faults);
        let access = DirectAccess { keeps_x: true, ..access };
        let relaxed = self.recompact(
            &access,
            faults,
            tests,
            CompactionBudget { steps_per_node: 0, ..CompactionBudget::GREEDY },
            0,
        );
        relaxed.into_iter().map(|test| test.columns).collect()
    }

    pub fn tests(&self, access: &dyn TestAccess, faults: &[FaultId]) -> Vec<Test> {
        self.improve(access, faults, self.first_pass(access, faults))
    }

    /// Runs the first pass under a few budgets, and keeps the result with the fewest stimulus bits.
    pub fn first_pass(&self, access: &dyn TestAccess, faults: &[FaultId]) -> Attempt {
        let usual = CompactionBudget::of(access, self.list.logic.columns());
        let count = if usual.is_greedy() { 1 } else { (1 + self.effort).min(SHARES.len()) };
        let attempt = |share: &f32| {
            let budget = CompactionBudget { share: usual.share * share, ..usual };
            Attempt { tests: self.pass(access, faults.to_vec(), budget, 0).finish(), budget }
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
        let Attempt { mut tests, budget } = attempt;
        // The last passes add no faults. They free the bits that no fault needs for low-power fill.
        let power_passes = if self.effort > 0 { access.low_power_passes() } else { 0 };
        let budgets = repeat_n(budget, PASSES_PER_EFFORT * self.effort)
            .chain(repeat_n(CompactionBudget { steps_per_node: 0, ..budget }, power_passes));
        for (budget, round) in budgets.zip(1..) {
            if !tests.is_empty() {
                tests.reverse();
                tests = self.recompact(access, faults, tests, budget, round);
            }
        }
        tests
    }

    /// For each fault of the list, the first of `tests` that detects it. Only `faults` are tried.
    pub fn first_detections(
        &self,
        access: &dyn TestAccess,
        faults: &[FaultId],
        tests: &[Test],
    ) -> Vec<Option<usize>> {
        let columns: Vec<Cube> = tests.iter().map(|test| test.columns.clone()).collect();
        if !access.compacts_unknowns() {
            return first_detections(
                self.list,
                faults,
                Stimuli::Given(&columns),
                access.observability(),
            );
        }
        let responses = values(self.list, self.list.captured(), &columns);
        let observability = |index: usize| {
            access.observability_with_unknowns(&responses[index], &tests[index].mask)
        };
        first_detections_each(self.list, faults, &columns, observability)
    }

    fn pass<'b>(
        &'b self,
        access: &'b dyn TestAccess,
        faults: Vec<FaultId>,
        budget: CompactionBudget,
        stream: u64,
    ) -> Pass<'b> {
        Pass::new(
            (self.list, self.classification),
            access,
            faults,
            budget,
            seeded(self.seed, stream),
        )
    }

    /// Regenerates the tests in order. Each keeps the faults that no later test detects, and adds
    /// faults from the last tests. A test with no essential fault left is removed.
    fn recompact(
        &self,
        access: &dyn TestAccess,
        faults: &[FaultId],
        mut tests: Vec<Test>,
        budget: CompactionBudget,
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
        let mut pass = self.pass(access, detected, budget, round);
        pass.recompact(earlier);
        pass.finish()
    }
}
