//! One pass of the test generator, which turns a list of faults into tests in rounds.
//!
//! A round freezes the list of undetected faults, makes its cubes in parallel, and commits their
//! tests in order. Its size follows from the work so far, never from the threads or workers.

use super::budget::CompactionBudget;
use super::job::{CubeMaker, CubeRequest, CubeResult, EarlierTest, FrozenFaults};
use super::round_size::RoundSize;
use super::share::FaultShare;
use super::undetected::UndetectedFaults;
use crate::atpg::access::{MAX_FILLS, Test, TestAccess};
use crate::atpg::classification::Classification;
use crate::base::{Random, RngExt, seeded};
use crate::fault::{FaultId, FaultList};
use crate::workers::{WorkerPool, Workspaces};

/// A primary fault is given up after this many tests that were made for it but do not detect it.
/// Half and twice this changed nothing in the sweep.
const MAX_TRIES: u8 = 5;

/// A new test is made again if more than this share of its care bits serve faults that the round
/// has detected already.
const MAX_WASTED_SHARE: f64 = 0.5;

/// Simulation takes time in proportion to the circuit, so a job shares one word of lanes among one
/// cube for this many nodes, up to `MAX_CUBES_PER_JOB`.
const NODES_PER_CUBE: usize = 10_000;
const MAX_CUBES_PER_JOB: usize = 8;

/// A round is divided into at least this many jobs if it can be, to keep threads equally busy.
const MIN_JOBS: usize = 6;

/// With more than one undetected fault for this many nodes, simulating them is most of a job's
/// work, and a round is divided into only two.
const NODES_PER_FAULT: usize = 8;

/// Reports the tests so far, the estimated tests to come, and the faults detected.
pub type PassProgress<'a> = &'a (dyn Fn(usize, usize, usize) + Sync);

pub struct Pass<'a> {
    faults: (&'a FaultList, &'a Classification),
    access: &'a dyn TestAccess,
    budget: CompactionBudget,
    random: Random,
    makers: Workspaces<CubeMaker<'a>>,
    undetected: UndetectedFaults,
    tests: Vec<Test>,
    given_up: Vec<FaultId>,
    size: RoundSize,
}

impl<'a> Pass<'a> {
    pub fn new(
        (list, classification): (&'a FaultList, &'a Classification),
        access: &'a dyn TestAccess,
        faults: Vec<FaultId>,
        budget: CompactionBudget,
        random: Random,
    ) -> Self {
        let (undetected, makers) =
            (UndetectedFaults::new(list, classification, faults), Workspaces::default());
        Self {
            faults: (list, classification),
            access,
            budget,
            random,
            makers,
            undetected,
            tests: Vec::new(),
            given_up: Vec::new(),
            size: RoundSize::new(list, budget.is_greedy()),
        }
    }

    /// Regenerates each of the `earlier` tests that still has essential faults, and then generates
    /// tests for the remaining faults. Also returns those for which it found no test.
    pub fn run(
        mut self,
        earlier: Vec<EarlierTest>,
        pool: &WorkerPool,
        progress: PassProgress,
    ) -> (Vec<Test>, Vec<FaultId>) {
        let (mut earlier, all) = (earlier.into_iter(), self.undetected.ids.len());
        let mut faults_per_test = all;
        while let left @ 1.. = self.undetected.ids.len() {
            let to_come =
                if earlier.len() > 0 { earlier.len() } else { left.div_ceil(faults_per_test) };
            progress(self.tests.len(), to_come, all - left - self.given_up.len());
            let requests = self.requests(&mut earlier, to_come);
            let results = self.round(&requests, pool);
            requests.iter().zip(results).for_each(|(request, result)| self.commit(request, result));
            self.undetected.tidy();
            faults_per_test = ((left - self.undetected.ids.len()) / requests.len()).max(1);
        }
        (self.tests, self.given_up)
    }

    /// The cubes of the next round.
    fn requests(
        &mut self,
        earlier: &mut impl Iterator<Item = EarlierTest>,
        to_come: usize,
    ) -> Vec<CubeRequest> {
        let left = self.undetected.ids.len();
        let size = self.size.next(self.tests.len(), to_come).min(left);
        let still_needed = |mut test: EarlierTest| {
            test.essential_faults.retain(|&id| self.undetected.has(id));
            (!test.essential_faults.is_empty()).then_some(Some(test))
        };
        let mut tests: Vec<_> = earlier.filter_map(still_needed).take(size).collect();
        if tests.is_empty() {
            tests.resize_with(size, || None);
        }
        let request =
            |(index, earlier)| CubeRequest { share: FaultShare::new(index, size, left), earlier };
        tests.into_iter().enumerate().map(request).collect()
    }

    fn round(&mut self, requests: &[CubeRequest], pool: &WorkerPool) -> Vec<CubeResult> {
        let nodes = self.faults.0.logic.size();
        let most = (nodes / NODES_PER_CUBE).clamp(1, MAX_CUBES_PER_JOB);
        let least = if self.undetected.ids.len() > nodes / NODES_PER_FAULT { 2 } else { MIN_JOBS };
        let jobs: Vec<_> = requests.chunks((requests.len() / least).clamp(1, most)).collect();
        let (tests, seed) = (self.tests.len() as u32, self.random.random());
        let faults =
            FrozenFaults { undetected: &self.undetected, tests, fills_per_cube: MAX_FILLS / most };
        let new = || CubeMaker::new(self.faults, self.access, self.budget);
        let job = |job: usize| {
            self.makers.with(new, |it| it.run(jobs[job], faults, seeded(seed, job as u64)))
        };
        pool.round(jobs.len(), job).into_iter().flatten().collect()
    }

    fn commit(&mut self, request: &CubeRequest, result: CubeResult) {
        let targets = &mut self.undetected.targets;
        for (place, patterns) in result.skipped {
            targets[place].skip_until = patterns.saturating_add(self.tests.len() as u32);
        }
        result.missed.into_iter().for_each(|place| targets[place].is_aliased = true);
        if let Some((test, detected)) = result.test {
            let is_detected =
                |place: usize| self.undetected.fault_costs[targets[place].id].is_none();
            let wasted = result.targeted.iter().filter(|it| is_detected(it.0)).map(|it| it.1).sum();
            let care_bits = result.care_bits;
            self.size.record(care_bits, wasted);
            if request.earlier.is_none() && wasted as f64 > MAX_WASTED_SHARE * care_bits as f64 {
                return;
            }
            if detected.into_iter().filter(|&id| self.undetected.remove(id)).count() > 0 {
                self.tests.push(test);
            }
        } else if request.earlier.is_none() {
            let primary = &mut targets[request.share.first()];
            (primary.is_aliased, primary.tries) = (true, primary.tries + 1);
            if result.is_unloadable || primary.tries == MAX_TRIES {
                let id = primary.id;
                self.given_up.extend(self.undetected.remove(id).then_some(id));
            }
        }
    }
}
