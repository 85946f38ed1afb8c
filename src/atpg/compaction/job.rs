//! One job of a round: makes a few cubes for the frozen fault list, and picks a fill of each.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::budget::CompactionBudget;
use super::chooser::{CubeFills, FillChooser};
use super::dynamic::DynamicCompaction;
use super::share::FaultShare;
use super::undetected::{TargetFault, UndetectedFaults};
use crate::atpg::access::{Test, TestAccess};
use crate::atpg::classification::{Classification, KeptCube};
use crate::atpg::search::{SearchConstraints, SearchResult};
use crate::base::{Random, seeded};
use crate::fault::{FaultId, FaultList, Observability};

/// How many other tests for a primary fault are tried if its first exceeds a power limit.
const POWER_RETRIES: usize = 2;

/// The conflicts after which a secondary fault counts as not fitting the cube. In the sweep, half
/// this was within the noise, and twice this changed nothing.
const CONFLICTS: usize = 10;

/// After a failed merge, skip the fault for one pattern per this many search steps spent on it. In
/// the sweep, half and twice this kept stimulus and toggles within the noise.
const STEPS_PER_SKIP: u64 = 40;

/// A load of fixed length also tries skipped faults while it has taken fewer steps per node than
/// this. On a design of 780,000 nodes, that saved 12% of the patterns for a fifth more time.
const RETRY_STEPS: u64 = 3;

/// A load counts as full once its encoder has refused this many secondary faults in a row. Half and
/// twice this were within the noise of the sweep.
const REFUSALS_WHEN_FULL: usize = 200;

/// Recompaction keeps a test unchanged if relaxing it takes more steps per node than this. It only
/// bounds the work, and did not bind in the sweep.
const RELAXATION_STEPS: u64 = 100;

/// A short load tries this many cubes from classification for each bit that it should have.
const MERGE_TRIES_PER_BIT: usize = 8;

/// How far dynamic compaction is restricted to save power, from least to most.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PowerRestraint {
    Free,
    /// The cube first takes the care bits that save the most capture toggles.
    LowCapture,
    /// The same, and the load may toggle fewer cells.
    FewerCells,
    /// The cube takes no secondary faults.
    PrimaryOnly,
}

impl PowerRestraint {
    /// The fraction of the cells that the load may toggle. Each 0.1 less adds about 10% more loads.
    fn toggling_share(self) -> f64 {
        match self {
            Self::Free => 0.8,
            Self::LowCapture => 0.7,
            Self::FewerCells | Self::PrimaryOnly => 0.5,
        }
    }
}

/// A test of an earlier pass, and the faults that it detects but no later test does.
pub struct EarlierTest {
    pub test: Test,
    pub essential_faults: Vec<FaultId>,
}

/// One cube to make.
pub struct CubeRequest {
    /// Its own share of the faults. A new cube has the first of them as its primary fault.
    pub share: FaultShare,
    pub earlier: Option<EarlierTest>,
}

/// A place is an index into [`UndetectedFaults::targets`].
#[derive(Default, Serialize, Deserialize)]
pub struct CubeResult {
    /// The test, and the faults that it detects but no earlier test of the job does.
    pub test: Option<(Test, Vec<FaultId>)>,
    /// Whether the codec can load no test for the primary fault.
    pub is_unloadable: bool,
    /// The care bits of the cube, with the values that the encoder forces.
    pub care_bits: usize,
    /// The places of the faults that it was made for, each with the care bits that it added.
    pub targeted: Vec<(usize, usize)>,
    /// Those of them that it does not detect.
    pub missed: Vec<usize>,
    /// The places of the faults that did not fit, each with the patterns that should skip it.
    pub skipped: Vec<(usize, u32)>,
}

/// What all the jobs of a round share.
#[derive(Clone, Copy)]
pub struct FrozenFaults<'a> {
    pub undetected: &'a UndetectedFaults,
    /// The number of tests that the pass has made.
    pub tests: u32,
    pub fills_per_cube: usize,
}

pub struct CubeMaker<'a> {
    list: &'a FaultList,
    classification: &'a Classification,
    access: &'a dyn TestAccess,
    budget: CompactionBudget,
    random: Random,
    compaction: DynamicCompaction<'a>,
    chooser: FillChooser<'a>,
    result: CubeResult,
}

impl<'a> CubeMaker<'a> {
    pub fn new(
        (list, classification): (&'a FaultList, &'a Classification),
        access: &'a dyn TestAccess,
        budget: CompactionBudget,
    ) -> Self {
        Self {
            list,
            classification,
            access,
            budget,
            random: seeded(0, 0),
            compaction: DynamicCompaction::new(list, access, budget.discount()),
            chooser: FillChooser::new(list, access, budget.bit_cost),
            result: CubeResult::default(),
        }
    }

    pub fn run(
        &mut self,
        requests: &[CubeRequest],
        faults: FrozenFaults,
        random: Random,
    ) -> Vec<CubeResult> {
        self.random = random;
        self.chooser.load(requests.iter().filter_map(|it| Some(&it.earlier.as_ref()?.test)));
        let make = |(lane, request): (usize, &CubeRequest)| {
            let cube = match &request.earlier {
                Some(earlier) => self.regenerate(earlier, lane, request.share, faults),
                None => self.generate(request.share, faults),
            };
            self.result.care_bits = self.compaction.cube.care_count();
            let observed_at = self.compaction.observed_at.clone();
            (CubeFills { observed_at, ..cube }, std::mem::take(&mut self.result))
        };
        let (cubes, mut results): (_, Vec<CubeResult>) =
            requests.iter().enumerate().map(make).unzip();
        for (result, test) in results.iter_mut().zip(self.chooser.choose(cubes, faults.undetected))
        {
            let places = result.targeted.iter().map(|&(place, _)| place).filter(|_| test.is_some());
            let is_missed =
                |&place: &usize| !self.chooser.detected.has(faults.undetected.targets[place].id);
            result.missed = places.filter(is_missed).collect();
            result.test = test;
        }
        results
    }

    /// Makes a cube for the essential faults of the test in `lane`, without lengthening its load.
    fn regenerate(
        &mut self,
        earlier: &EarlierTest,
        lane: usize,
        share: FaultShare,
        faults: FrozenFaults,
    ) -> CubeFills {
        let (EarlierTest { test, essential_faults }, restraint) = (earlier, self.usual_restraint());
        self.compaction.restart(&mut self.random);
        let (most, limit) =
            (test.load.bits(), self.work_limit(RELAXATION_STEPS * self.list.logic.size() as u64));
        let (holds, compaction) = (self.chooser.values(lane), &mut self.compaction);
        let keep = |&id: &FaultId| {
            compaction.search.work() < limit && compaction.add_essential(self.list.fault(id), holds)
        };
        let mut fills = Vec::new();
        if essential_faults.iter().all(keep)
            && self.compaction.encode_low_power(most, restraint.toggling_share())
        {
            self.add_secondary_faults(share, faults, most, restraint);
            fills = self.fills(faults.fills_per_cube - 1);
            fills.retain(|fill| fill.load.bits() <= most && fill.excess() <= test.excess());
        }
        let (essential_faults, fallback) = (essential_faults.clone(), Some(test.clone()));
        CubeFills { fills, essential_faults, fallback, ..CubeFills::default() }
    }

    /// Makes a cube for the first fault of `share`.
    fn generate(&mut self, share: FaultShare, faults: FrozenFaults) -> CubeFills {
        let (primary, mut restraint) =
            (&faults.undetected.targets[share.first()], self.usual_restraint());
        let (mut retries, mut kept) = (0, self.classification.cube(primary.id));
        loop {
            self.compaction.restart(&mut self.random);
            // A search would suit the encoder better, so it is saved only where that counts.
            let is_costly = |kept: &&KeptCube| {
                kept.steps > self.list.logic.size() as u64 || kept.care.len() < self.budget.min_bits
            };
            let kept = kept.take().filter(|kept| !primary.is_aliased && is_costly(kept));
            let observability = self.observability_for(primary);
            let known_test = || self.classification.known_test(self.list, primary.id);
            if !kept.is_some_and(|kept| self.compaction.try_merge(kept, usize::MAX))
                && !self.compaction.start_with_primary(&primary.fault, observability, known_test)
            {
                self.result.is_unloadable = true;
                return CubeFills::default();
            }
            self.result = CubeResult::default();
            self.result.targeted.push((share.first(), self.compaction.cube.care_count()));
            self.compaction.encode_low_power(usize::MAX, restraint.toggling_share());
            self.add_secondary_faults(share, faults, usize::MAX, restraint);
            let mut fills = self.fills(faults.fills_per_cube);
            let least = fills.iter().map(Test::excess).min().unwrap_or(0);
            fills.retain(|fill| fill.excess() == least);
            match restraint {
                PowerRestraint::Free if least > 0 => restraint = PowerRestraint::LowCapture,
                PowerRestraint::LowCapture if least > 0 => restraint = PowerRestraint::FewerCells,
                PowerRestraint::FewerCells if least > 0 => restraint = PowerRestraint::PrimaryOnly,
                // Another test for the same fault may toggle fewer cells.
                PowerRestraint::PrimaryOnly if least > 0 && retries < POWER_RETRIES => retries += 1,
                _ => {
                    return CubeFills {
                        fills,
                        essential_faults: vec![primary.id],
                        ..CubeFills::default()
                    };
                }
            }
        }
    }

    fn usual_restraint(&self) -> PowerRestraint {
        match self.access.favours_capture_power() {
            true => PowerRestraint::LowCapture,
            false => PowerRestraint::Free,
        }
    }

    /// Adds the faults that justify their tester bits, up to a load of `most` bits.
    fn add_secondary_faults(
        &mut self,
        share: FaultShare,
        faults: FrozenFaults,
        most: usize,
        restraint: PowerRestraint,
    ) {
        match restraint {
            PowerRestraint::Free => {}
            PowerRestraint::LowCapture | PowerRestraint::FewerCells => {
                self.compaction.reduce_capture_power(&mut self.random)
            }
            PowerRestraint::PrimaryOnly => return,
        }
        if self.budget.steps == 0 {
            return;
        }
        let (targets, limit) = (&faults.undetected.targets, self.work_limit(self.budget.steps));
        let start = self.compaction.search.work();
        let is_due = |place: &usize| targets[*place].skip_until <= faults.tests;
        let least = self.budget.min_bits.min(most);
        // Other cubes of the round would take the same faults, unless each keeps to its own share.
        for place in share.places().filter(is_due).take(MERGE_TRIES_PER_BIT * least) {
            if self.compaction.care_bits >= least {
                break;
            }
            let kept =
                self.classification.cube(targets[place].id).filter(|_| !targets[place].is_aliased);
            let before = self.compaction.care_bits;
            if kept.is_some_and(|kept| self.compaction.try_merge(kept, most)) {
                self.result.targeted.push((place, self.compaction.care_bits - before));
            }
        }
        self.compaction.update_scoap();
        if self.compaction.care_bits < least {
            let places = share.places().filter(is_due);
            self.add_faults(places, targets, least..=most, limit, |it| it.care_bits >= least);
            self.compaction.update_scoap();
        }
        self.add_faults(share.all_places().filter(is_due), targets, 0..=most, limit, |_| false);
        // A fault that is skipped now may need a pattern of its own, so a quick cube tries it.
        let limit = limit.min(start + RETRY_STEPS * self.list.logic.size() as u64);
        if self.budget.is_greedy() && self.compaction.search.work() < limit {
            let mut skipped: Vec<_> = share.all_places().filter(|place| !is_due(place)).collect();
            skipped.sort_by_key(|&place| targets[place].skip_until);
            self.add_faults(skipped.into_iter(), targets, 0..=most, limit, |_| false);
        }
    }

    /// Searches for a test of each fault that seems to justify its bits, until the cube `is_full`
    /// or the search reaches `limit`. Any fault justifies a load of the fewest `bits`.
    fn add_faults(
        &mut self,
        places: impl Iterator<Item = usize>,
        targets: &[TargetFault],
        bits: RangeInclusive<usize>,
        limit: u64,
        is_full: impl Fn(&DynamicCompaction) -> bool,
    ) {
        let mut refusals = 0;
        for place in places {
            let Some(max_bits) = self.max_bits_for(&targets[place], &bits) else { continue };
            self.add_by_search(place, &targets[place], max_bits, &mut refusals);
            if self.compaction.search.work() >= limit
                || refusals == REFUSALS_WHEN_FULL
                || is_full(&self.compaction)
            {
                break;
            }
            self.compaction.refresh_scoap(limit);
        }
    }

    /// `refusals` counts the tests in a row that the encoder has refused.
    fn add_by_search(
        &mut self,
        place: usize,
        target: &TargetFault,
        max_bits: usize,
        refusals: &mut usize,
    ) {
        let (work, observability) = (self.compaction.search.work(), self.observability_for(target));
        let constraints = SearchConstraints { forbidden: &[], observability };
        match self.compaction.search.find(&target.fault, constraints, CONFLICTS) {
            SearchResult::Test(care) if self.compaction.try_add(&care, max_bits) => {
                self.result.targeted.push((place, care.len()));
                *refusals *= usize::from(care.is_empty());
            }
            result => {
                *refusals += usize::from(matches!(result, SearchResult::Test(_)));
                let patterns = (self.compaction.search.work() - work) / STEPS_PER_SKIP;
                self.result.skipped.extend((patterns > 1).then_some((place, patterns as u32)));
            }
        }
    }

    /// The most bits that the load may have with this fault, or `None` to skip the fault for now.
    #[inline]
    fn max_bits_for(&self, target: &TargetFault, bits: &RangeInclusive<usize>) -> Option<usize> {
        let compaction = &self.compaction;
        let cost = compaction.search.scoap.detection_cost(&target.fault);
        if cost == 0.0 || cost.is_infinite() {
            return None;
        }
        if self.budget.is_greedy() {
            return Some(*bits.end());
        }
        let max_bits = self
            .budget
            .max_bits(compaction.bits, target.fault_cost)
            .clamp(*bits.start(), *bits.end());
        let room = max_bits.saturating_sub(compaction.bits)
            + compaction.bits.saturating_sub(compaction.care_bits);
        (cost * target.care_bits_per_cost * self.budget.bit_cost <= room as f32).then_some(max_bits)
    }

    fn observability_for(&self, target: &TargetFault) -> Option<&'a Observability> {
        target.is_aliased.then(|| self.access.observability())
    }

    fn work_limit(&self, steps: u64) -> u64 {
        self.compaction.search.work() + steps
    }

    fn fills(&mut self, most: usize) -> Vec<Test> {
        self.compaction.fills(most, self.budget.bit_cost, &mut self.random)
    }
}
