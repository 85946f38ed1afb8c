//! One pass of the test generator, which turns a list of faults into tests that detect them.

use super::budget::CompactionBudget;
use super::chooser::FillChooser;
use super::dynamic::DynamicCompaction;
use super::undetected::UndetectedFaults;
use crate::atpg::access::{Test, TestAccess};
use crate::atpg::classification::Classification;
use crate::atpg::search::{SearchConstraints, SearchResult};
use crate::base::Random;
use crate::cube::Cube;
use crate::fault::{FaultId, FaultList, Observability};

/// A primary fault is given up after this many tests that were made for it but do not detect it.
/// Half and twice this changed nothing in the sweep.
const MAX_TRIES: usize = 5;

/// The conflicts after which a secondary fault counts as not fitting the cube. In the sweep, half
/// this was within the noise, and twice this changed nothing.
const CONFLICTS: usize = 10;

/// After a failed merge, skip the fault for one pattern per this many search steps spent on it. In
/// the sweep, half and twice this kept stimulus and toggles within the noise.
const STEPS_PER_SKIP: u64 = 40;

/// A load counts as full once its encoder has refused this many secondary faults in a row. Half and
/// twice this were within the noise of the sweep.
const REFUSALS_WHEN_FULL: usize = 200;

/// Recompaction keeps a test unchanged if relaxing it takes more steps per node than this. It only
/// bounds the work, and did not bind in the sweep.
const RELAXATION_STEPS: u64 = 100;

/// Limits in steps per node count at most this many nodes. A larger circuit also needs more tests,
/// so run time would otherwise grow with the square of its size. On s38417 and s38584, half or
/// twice as many changed nothing.
const MAX_COUNTED_NODES: usize = 30_000;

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

pub struct Pass<'a> {
    list: &'a FaultList,
    classification: &'a Classification,
    access: &'a dyn TestAccess,
    budget: CompactionBudget,
    random: Random,
    compaction: DynamicCompaction<'a>,
    chooser: FillChooser<'a>,
    undetected: UndetectedFaults,
    secondary_faults: Vec<FaultId>,
    tests: Vec<Test>,
}

impl<'a> Pass<'a> {
    pub fn new(
        (list, classification): (&'a FaultList, &'a Classification),
        access: &'a dyn TestAccess,
        faults: Vec<FaultId>,
        budget: CompactionBudget,
        random: Random,
    ) -> Self {
        Self {
            list,
            classification,
            access,
            budget,
            random,
            compaction: DynamicCompaction::new(list, access, budget.discount()),
            chooser: FillChooser::new(list, access, budget.bit_cost),
            undetected: UndetectedFaults::new(classification, faults),
            secondary_faults: Vec::new(),
            tests: Vec::new(),
        }
    }

    /// Regenerates each earlier test that still has essential faults, without lengthening its load.
    pub fn recompact(&mut self, earlier: Vec<EarlierTest>) {
        for EarlierTest { test, mut essential_faults } in earlier {
            essential_faults.retain(|&id| self.undetected.records[id].is_undetected);
            if essential_faults.is_empty() {
                continue;
            }
            let most = test.load.bits();
            if self.start_from(&test.columns, &essential_faults, most) {
                self.add_secondary_faults(most, self.usual_restraint());
                let mut fills = self.fills();
                fills.retain(|fill| fill.load.bits() <= most && fill.excess() <= test.excess());
                if self.accept_best_fill(fills, &essential_faults) {
                    continue;
                }
            }
            self.tests.extend(self.chooser.pick(vec![test], &[], &[], &mut self.undetected));
        }
    }

    /// Generates tests for the remaining faults, and gives up on those that the codec cannot test.
    pub fn finish(mut self) -> Vec<Test> {
        while let Some(&primary) = self.undetected.faults.first() {
            if !self.test_primary(primary) {
                self.undetected.remove([primary].into_iter());
            }
        }
        self.tests
    }

    fn test_primary(&mut self, primary: FaultId) -> bool {
        let (mut restraint, mut tries) = (self.usual_restraint(), 0);
        while tries < MAX_TRIES {
            self.compaction.restart(&mut self.random);
            if !self
                .compaction
                .start_with_primary(self.list.fault(primary), self.observability_for(primary))
            {
                return false;
            }
            self.compaction.encode_low_power(usize::MAX, restraint.toggling_share());
            self.add_secondary_faults(usize::MAX, restraint);
            let mut fills = self.fills();
            let least = fills.iter().map(Test::excess).min().unwrap_or(0);
            fills.retain(|fill| fill.excess() == least);
            match restraint {
                PowerRestraint::Free if least > 0 => restraint = PowerRestraint::LowCapture,
                PowerRestraint::LowCapture if least > 0 => restraint = PowerRestraint::FewerCells,
                PowerRestraint::FewerCells if least > 0 => restraint = PowerRestraint::PrimaryOnly,
                // Another test for the same fault may toggle fewer cells.
                PowerRestraint::PrimaryOnly if least > 0 && tries < MAX_TRIES / 2 => tries += 1,
                _ if self.accept_best_fill(fills, &[primary]) => return true,
                _ => (self.undetected.records[primary].is_aliased, tries) = (true, tries + 1),
            }
        }
        false
    }

    fn usual_restraint(&self) -> PowerRestraint {
        if self.access.favours_capture_power() {
            PowerRestraint::LowCapture
        } else {
            PowerRestraint::Free
        }
    }

    /// Starts a cube from the bits of `pattern` that `essential_faults` need. Returns false if its
    /// load would exceed `most` bits, or if finding them takes too long.
    fn start_from(&mut self, pattern: &Cube, essential_faults: &[FaultId], most: usize) -> bool {
        self.compaction.restart(&mut self.random);
        let limit = self.work_limit(RELAXATION_STEPS);
        let (holds, compaction) = (self.chooser.values(pattern), &mut self.compaction);
        let keep = |&id: &FaultId| {
            compaction.search.work() < limit && compaction.add_essential(self.list.fault(id), holds)
        };
        essential_faults.iter().all(keep)
            && self.compaction.encode_low_power(most, self.usual_restraint().toggling_share())
    }

    /// Adds the undetected faults that justify their tester bits, up to a load of `most` bits.
    fn add_secondary_faults(&mut self, most: usize, restraint: PowerRestraint) {
        self.secondary_faults.clear();
        match restraint {
            PowerRestraint::Free => {}
            PowerRestraint::LowCapture | PowerRestraint::FewerCells => {
                self.compaction.reduce_capture_power(&mut self.random)
            }
            PowerRestraint::PrimaryOnly => return,
        }
        let (limit, now, mut refusals) =
            (self.work_limit(self.budget.steps_per_node), self.tests.len(), 0);
        if self.budget.steps_per_node > 0 {
            self.compaction.update_scoap();
        }
        for index in 0..self.undetected.faults.len() {
            let (id, work) = (self.undetected.faults[index], self.compaction.search.work());
            if work >= limit || refusals == REFUSALS_WHEN_FULL {
                break;
            }
            let Some(max_bits) = self.max_bits_for(id, most) else { continue };
            let constraints =
                SearchConstraints { forbidden: &[], observability: self.observability_for(id) };
            match self.compaction.search.find(self.list.fault(id), constraints, CONFLICTS) {
                SearchResult::Test(care) if self.compaction.try_add(&care, max_bits) => {
                    self.secondary_faults.push(id);
                    refusals *= usize::from(care.is_empty());
                }
                result => {
                    refusals += usize::from(matches!(result, SearchResult::Test(_)));
                    let skipped = (self.compaction.search.work() - work) / STEPS_PER_SKIP;
                    self.undetected.records[id].skip_until = now + skipped as usize;
                }
            }
            self.compaction.refresh_scoap();
        }
    }

    /// The most bits that the load may have with this fault, or `None` to skip the fault for now.
    #[inline]
    fn max_bits_for(&self, id: FaultId, most: usize) -> Option<usize> {
        let (record, compaction) = (&self.undetected.records[id], &self.compaction);
        let cost = compaction.search.scoap.detection_cost(self.list.fault(id));
        if cost == 0.0 || cost.is_infinite() || record.skip_until > self.tests.len() {
            return None;
        }
        if self.budget.is_greedy() {
            return Some(most);
        }
        let max_bits = self.budget.max_bits(compaction.bits, record.fault_cost).min(most);
        let room = max_bits.saturating_sub(compaction.bits)
            + compaction.bits.saturating_sub(compaction.care_bits);
        (self.classification.care_bits_at(id, cost) * self.budget.bit_cost <= room as f32)
            .then_some(max_bits)
    }

    fn observability_for(&self, id: FaultId) -> Option<&'a Observability> {
        self.undetected.records[id].is_aliased.then(|| self.access.observability())
    }

    fn work_limit(&self, steps_per_node: u64) -> u64 {
        self.compaction.search.work()
            + steps_per_node * self.list.logic.size().min(MAX_COUNTED_NODES) as u64
    }

    fn fills(&mut self) -> Vec<Test> {
        self.compaction.fills(self.budget.bit_cost, &mut self.random)
    }

    fn accept_best_fill(&mut self, fills: Vec<Test>, essential_faults: &[FaultId]) -> bool {
        let Some(test) = self.chooser.pick(
            fills,
            essential_faults,
            &self.compaction.observed_at,
            &mut self.undetected,
        ) else {
            return false;
        };
        for &id in &self.secondary_faults {
            let record = &mut self.undetected.records[id];
            record.is_aliased |= record.is_undetected;
        }
        self.tests.push(test);
        true
    }
}
