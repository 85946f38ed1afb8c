//! One pass of the generator: from a list of faults to tests that show them.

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

/// How often a fault may lead a test that then fails to show it.
const MAX_TRIES: usize = 5;

/// The conflicts after which a further fault is taken not to fit.
const CONFLICTS: usize = 10;

/// A fault that did not fit sits out one test for so much work that its search took.
const WORK_A_REST: u64 = 40;

/// A draft that has refused this many faults in a row is taken to be full.
const REFUSALS: usize = 200;

/// The work, in sweeps over the circuit, after which an old test is kept as it is.
const KEEPING_SWEEPS: u64 = 100;

/// A larger circuit has more tests too, so that its time would grow with the square of its size.
const LONGEST_SWEEP: usize = 30_000;

/// How far a cube holds back for the sake of power.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PowerRestraint {
    Free,
    /// It first takes the bits that keep its capture quiet.
    QuietCapture,
    /// The same, in fewer cells.
    FewerCells,
    /// It takes no further fault.
    PrimaryOnly,
}

impl PowerRestraint {
    /// The share of the cells that its load may stir. Each tenth less adds about a tenth more loads.
    fn toggling_share(self) -> f64 {
        match self {
            Self::Free => 0.8,
            Self::QuietCapture => 0.7,
            Self::FewerCells | Self::PrimaryOnly => 0.5,
        }
    }
}

/// A test of an earlier pass, and the faults that no test after it shows.
pub struct EarlierTest {
    pub test: Test,
    pub essential_faults: Vec<FaultId>,
}

pub struct Pass<'a> {
    list: &'a FaultList,
    classification: &'a Classification,
    access: &'a dyn TestAccess,
    allowance: CompactionBudget,
    random: Random,
    compaction: DynamicCompaction<'a>,
    chooser: FillChooser<'a>,
    undetected: UndetectedFaults,
    /// The faults that the cube was made for.
    secondary_faults: Vec<FaultId>,
    tests: Vec<Test>,
}

impl<'a> Pass<'a> {
    pub fn new(
        (list, classification): (&'a FaultList, &'a Classification),
        access: &'a dyn TestAccess,
        faults: Vec<FaultId>,
        allowance: CompactionBudget,
        random: Random,
    ) -> Self {
        Self {
            list,
            classification,
            access,
            allowance,
            random,
            compaction: DynamicCompaction::new(list, access, allowance.discount()),
            chooser: FillChooser::new(list, access, allowance.bit_cost),
            undetected: UndetectedFaults::new(classification, faults),
            secondary_faults: Vec::new(),
            tests: Vec::new(),
        }
    }

    /// Remakes each seed that is still needed, around its duties and at no greater cost.
    pub fn recompact(&mut self, earlier: Vec<EarlierTest>) {
        for EarlierTest { test, mut essential_faults } in earlier {
            essential_faults.retain(|&id| self.undetected.records[id].is_live);
            if essential_faults.is_empty() {
                continue;
            }
            let most = test.load.bits();
            if self.keep(&test.columns, &essential_faults, most) {
                self.grow(most, self.usual_restraint());
                let mut fills = self.fills();
                fills.retain(|fill| fill.load.bits() <= most && fill.excess() <= test.excess());
                if self.adopt(fills, &essential_faults) {
                    continue;
                }
            }
            self.tests.extend(self.chooser.pick(vec![test], &[], &[], &mut self.undetected));
        }
    }

    /// Makes new tests for the faults that are left, but for those that the tester cannot reach.
    pub fn finish(mut self) -> Vec<Test> {
        while let Some(&primary) = self.undetected.live.first() {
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
                .begin_with(self.list.fault(primary), self.observability_for(primary))
            {
                return false;
            }
            self.compaction.seat(usize::MAX, restraint.toggling_share());
            self.grow(usize::MAX, restraint);
            let mut fills = self.fills();
            let least = fills.iter().map(Test::excess).min().unwrap_or(0);
            fills.retain(|fill| fill.excess() == least);
            match restraint {
                PowerRestraint::Free if least > 0 => restraint = PowerRestraint::QuietCapture,
                PowerRestraint::QuietCapture if least > 0 => restraint = PowerRestraint::FewerCells,
                PowerRestraint::FewerCells if least > 0 => restraint = PowerRestraint::PrimaryOnly,
                // Another test of the same fault may be quieter.
                PowerRestraint::PrimaryOnly if least > 0 && tries < MAX_TRIES / 2 => tries += 1,
                _ if self.adopt(fills, &[primary]) => return true,
                _ => (self.undetected.records[primary].is_aliased, tries) = (true, tries + 1),
            }
        }
        false
    }

    fn usual_restraint(&self) -> PowerRestraint {
        if self.access.spares_capture() {
            PowerRestraint::QuietCapture
        } else {
            PowerRestraint::Free
        }
    }

    /// Starts a cube from the bits of `pattern` that `essential_faults` need, if they take at most `most`.
    fn keep(&mut self, pattern: &Cube, essential_faults: &[FaultId], most: usize) -> bool {
        self.compaction.restart(&mut self.random);
        let limit = self.work_after(KEEPING_SWEEPS);
        let (holds, compaction) = (self.chooser.values(pattern), &mut self.compaction);
        let keep = |&id: &FaultId| {
            compaction.search.work() < limit && compaction.keep(self.list.fault(id), holds)
        };
        essential_faults.iter().all(keep)
            && self.compaction.seat(most, self.usual_restraint().toggling_share())
    }

    /// Adds to the cube the live faults that are worth their bits, up to a load of `most`.
    fn grow(&mut self, most: usize, restraint: PowerRestraint) {
        self.secondary_faults.clear();
        match restraint {
            PowerRestraint::Free => {}
            PowerRestraint::QuietCapture | PowerRestraint::FewerCells => {
                self.compaction.quieten_capture(&mut self.random)
            }
            PowerRestraint::PrimaryOnly => return,
        }
        let (limit, now, mut refusals) =
            (self.work_after(self.allowance.sweeps), self.tests.len(), 0);
        if self.allowance.sweeps > 0 {
            self.compaction.update_scoap();
        }
        for index in 0..self.undetected.live.len() {
            let (id, work) = (self.undetected.live[index], self.compaction.search.work());
            if work >= limit || refusals == REFUSALS {
                break;
            }
            let Some(budget) = self.budget_for(id, most) else { continue };
            let terms =
                SearchConstraints { forbidden: &[], observability: self.observability_for(id) };
            match self.compaction.search.find(self.list.fault(id), terms, CONFLICTS) {
                SearchResult::Test(care) if self.compaction.take(&care, budget) => {
                    self.secondary_faults.push(id);
                    refusals *= usize::from(care.is_empty());
                }
                verdict => {
                    refusals += usize::from(matches!(verdict, SearchResult::Test(_)));
                    let rest = (self.compaction.search.work() - work) / WORK_A_REST;
                    self.undetected.records[id].rests_until = now + rest as usize;
                }
            }
            self.compaction.refresh();
        }
    }

    /// What the load may come to with this fault, unless the guide says that a search is futile.
    #[inline]
    fn budget_for(&self, id: FaultId, most: usize) -> Option<usize> {
        let (record, compaction) = (&self.undetected.records[id], &self.compaction);
        let cost = compaction.search.scoap.test(self.list.fault(id));
        if cost == 0.0 || cost.is_infinite() || record.rests_until > self.tests.len() {
            return None;
        }
        if self.allowance.is_greedy() {
            return Some(most);
        }
        let budget = self.allowance.budget(compaction.bits, record.fault_cost).min(most);
        let room = budget.saturating_sub(compaction.bits)
            + compaction.bits.saturating_sub(compaction.care_bits);
        (self.classification.care_bits_at(id, cost) * self.allowance.bit_cost <= room as f32)
            .then_some(budget)
    }

    fn observability_for(&self, id: FaultId) -> Option<&'a Observability> {
        self.undetected.records[id].is_aliased.then(|| self.access.observability())
    }

    fn work_after(&self, sweeps: u64) -> u64 {
        self.compaction.search.work() + sweeps * self.list.logic.size().min(LONGEST_SWEEP) as u64
    }

    fn fills(&mut self) -> Vec<Test> {
        self.compaction.fills(self.allowance.bit_cost, &mut self.random)
    }

    fn adopt(&mut self, fills: Vec<Test>, essential_faults: &[FaultId]) -> bool {
        let Some(test) = self.chooser.pick(
            fills,
            essential_faults,
            &self.compaction.watched,
            &mut self.undetected,
        ) else {
            return false;
        };
        for &id in &self.secondary_faults {
            let record = &mut self.undetected.records[id];
            record.is_aliased |= record.is_live;
        }
        self.tests.push(test);
        true
    }
}
