//! The test generator: a first pass of dynamic compaction, and then passes of recompaction.

use std::iter::repeat_n;

use super::budget::CompactionBudget;
use super::job::EarlierTest;
use super::pass::Pass;
use crate::atpg::access::{DirectAccess, Test, TestAccess};
use crate::atpg::classification::Classification;
use crate::base::{Progress, count, log, seeded};
use crate::cube::Cube;
use crate::fault::{FaultId, FaultList, Stimuli, first_detections, first_detections_each, values};
use crate::workers::WorkerPool;

/// Multiples of `USUAL_SHARE` for the first pass. Each level of effort tries one more of them.
const SHARES: [f32; 4] = [1.0, 2.0, 0.5, 4.0];

/// The recompaction passes that each level of effort adds. Each pass reverses the order of the
/// tests, so two work from both ends. In the sweep, half as many cost 1.5% more stimulus, and
/// twice as many saved 1.2%.
const PASSES_PER_EFFORT: usize = 2;

/// Beyond each of these sizes, a circuit gets one budget and one recompaction pass fewer. On a
/// processor of 41,000 nodes, the second pass saved 1.5% of the stimulus for a fifth of the time.
const LARGE_CIRCUIT_NODES: [usize; 2] = [30_000, 300_000];

#[derive(Clone, Copy)]
pub struct TestGenerator<'a> {
    list: &'a FaultList,
    classification: &'a Classification,
    effort: usize,
    seed: u64,
    pool: &'a WorkerPool,
    /// Where to report on the passes, if they are the main work of the run.
    progress: Option<&'a Progress>,
}

/// The tests of a first pass, and the budget that they were generated with.
pub struct Attempt {
    pub tests: Vec<Test>,
    /// The faults for which the codec has no test. Some may be detected by chance.
    pub given_up: Vec<FaultId>,
    budget: CompactionBudget,
}

impl<'a> TestGenerator<'a> {
    pub fn new(
        list: &'a FaultList,
        classification: &'a Classification,
        effort: usize,
        seed: u64,
    ) -> Self {
        Self { list, classification, effort, seed, pool: WorkerPool::alone(), progress: None }
    }

    pub fn on(self, pool: &'a WorkerPool) -> Self {
        Self { pool, ..self }
    }

    pub fn reporting(self, progress: Option<&'a Progress>) -> Self {
        Self { progress, ..self }
    }

    pub fn reseeded(self, by: usize) -> Self {
        Self { seed: self.seed.wrapping_add(1 + by as u64), effort: 0, ..self }
    }

    /// Generates compacted and relaxed cubes for a tester that controls every column directly.
    pub fn cubes(&self, faults: &[FaultId]) -> Vec<Cube> {
        let access = DirectAccess::default();
        let tests = self.tests(&access, faults);
        let access = DirectAccess { keeps_x: true, ..access };
        let relaxed = self.reporting(None).recompact(
            &access,
            faults,
            tests,
            CompactionBudget::greedy(self.list).without_secondary_faults(),
            0,
        );
        relaxed.into_iter().map(|test| test.columns).collect()
    }

    pub fn tests(&self, access: &dyn TestAccess, faults: &[FaultId]) -> Vec<Test> {
        self.improve(access, faults, self.first_pass(access, faults))
    }

    /// Runs the first pass under a few budgets, and keeps the result with the fewest bits.
    pub fn first_pass(&self, access: &dyn TestAccess, faults: &[FaultId]) -> Attempt {
        let usual = CompactionBudget::of(access, self.list);
        let count = if usual.is_greedy() {
            1
        } else {
            (1 + self.effort).saturating_sub(size_class(self.list)).clamp(1, SHARES.len())
        };
        let attempt = |share: &f32| {
            let budget = CompactionBudget { share: usual.share * share, ..usual };
            let (tests, given_up) = self.pass(access, faults.to_vec(), Vec::new(), budget, 0);
            Attempt { tests, given_up, budget }
        };
        let bits = |it: &Attempt| stimulus_bits(&it.tests) + it.tests.len() * access.pattern_bits();
        let best = SHARES[..count].iter().map(attempt).min_by_key(bits).expect("there is one");
        if self.progress.is_some() && count > 1 {
            log(format!(
                "Pass 1 ran under {count} budgets, and the one with the fewest bits is kept."
            ));
        }
        best
    }

    pub fn improve(
        &self,
        access: &dyn TestAccess,
        faults: &[FaultId],
        attempt: Attempt,
    ) -> Vec<Test> {
        let Attempt { mut tests, budget, .. } = attempt;
        // The last passes add no faults. They free the bits that no fault needs for low-power fill.
        let power_passes = self.power_passes(access);
        let budgets = repeat_n(budget, self.recompactions())
            .chain(repeat_n(budget.without_secondary_faults(), power_passes));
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
        if faults.is_empty() || tests.is_empty() {
            return vec![None; self.list.faults.len()];
        }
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

    fn recompactions(&self) -> usize {
        recompactions(self.list, self.effort)
    }

    fn power_passes(&self, access: &dyn TestAccess) -> usize {
        // Without recompaction, one such pass still removes tests and shortens loads.
        let least = usize::from(self.recompactions() == 0);
        if self.effort > 0 { access.low_power_passes().max(least) } else { 0 }
    }

    /// Runs the pass with this `index`. The first pass has 0.
    fn pass(
        &self,
        access: &dyn TestAccess,
        faults: Vec<FaultId>,
        earlier: Vec<EarlierTest>,
        budget: CompactionBudget,
        index: u64,
    ) -> (Vec<Test>, Vec<FaultId>) {
        let passes = 1 + self.recompactions() + self.power_passes(access);
        let name = format!("pass {} of {passes}", index + 1);
        let given = faults.len();
        let report = |made: usize, to_come: usize, detected: usize| {
            // Recompaction is given the faults that the first pass has detected.
            let detected = if index == 0 { detected } else { given };
            let coverage =
                (10_000 * detected / self.classification.targets.len().max(1)) as f64 / 100.0;
            let state = format!(
                "{name}, {} patterns, {coverage:.2}% of the target faults detected",
                count(made)
            );
            let (each, done) = (1000, 1000 * made / (made + to_come));
            self.progress
                .inspect(|it| it.report(index as usize * each + done, passes * each, &state));
        };
        let pass = Pass::new(
            (self.list, self.classification),
            access,
            faults,
            budget,
            seeded(self.seed, index),
        );
        let (tests, given_up) = pass.run(earlier, self.pool, &report);
        if self.progress.is_some() {
            log(format!(
                "After {name}: {} patterns, {} stimulus bits.",
                count(tests.len()),
                count(stimulus_bits(&tests))
            ));
        }
        (tests, given_up)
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
        self.pass(access, detected, earlier, budget, round).0
    }
}

/// How many of [`LARGE_CIRCUIT_NODES`] the circuit exceeds.
fn size_class(list: &FaultList) -> usize {
    LARGE_CIRCUIT_NODES.iter().filter(|&&nodes| list.logic.size() > nodes).count()
}

/// The number of passes after the first that add secondary faults.
pub fn recompactions(list: &FaultList, effort: usize) -> usize {
    (PASSES_PER_EFFORT * effort).saturating_sub(size_class(list))
}

fn stimulus_bits(tests: &[Test]) -> usize {
    tests.iter().map(|test| test.load.bits()).sum()
}
