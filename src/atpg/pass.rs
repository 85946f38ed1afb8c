//! One pass of the generator: from a list of faults to tests that show them.

use crate::base::Random;
use crate::cube::Cube;
use crate::fault::{FaultId, Model, Sight};
use super::appetite::Appetite;
use super::backlog::Backlog;
use super::growth::Growth;
use super::judge::Judge;
use super::search::{Terms, Verdict};
use super::survey::Survey;
use super::tester::{Test, Tester};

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
enum Restraint {
    Free,
    /// It first takes the bits that keep its capture quiet.
    Hushed,
    /// The same, in fewer cells.
    Stilled,
    /// It takes no further fault.
    Alone,
}

impl Restraint {
    /// The share of the cells that its load may stir. Each tenth less adds about a tenth more loads.
    fn stirred(self) -> f64 {
        match self {
            Self::Free => 0.8,
            Self::Hushed => 0.7,
            Self::Stilled | Self::Alone => 0.5,
        }
    }
}

/// A test of an earlier pass, and the faults that no test after it shows.
pub struct Seed {
    pub test: Test,
    pub duties: Vec<FaultId>,
}

pub struct Pass<'a> {
    model: &'a Model,
    survey: &'a Survey,
    tester: &'a dyn Tester,
    appetite: Appetite,
    random: Random,
    growth: Growth<'a>,
    judge: Judge<'a>,
    backlog: Backlog,
    /// The faults that the cube was made for.
    aimed_at: Vec<FaultId>,
    tests: Vec<Test>,
}

impl<'a> Pass<'a> {
    pub fn new(
        (model, survey): (&'a Model, &'a Survey),
        tester: &'a dyn Tester,
        faults: Vec<FaultId>,
        appetite: Appetite,
        random: Random,
    ) -> Self {
        Self {
            model,
            survey,
            tester,
            appetite,
            random,
            growth: Growth::new(model, tester, appetite.discount()),
            judge: Judge::new(model, tester, appetite.bit_price),
            backlog: Backlog::new(survey, faults),
            aimed_at: Vec::new(),
            tests: Vec::new(),
        }
    }

    /// Remakes each seed that is still needed, around its duties and at no greater cost.
    pub fn rework(&mut self, seeds: Vec<Seed>) {
        for Seed { test, mut duties } in seeds {
            duties.retain(|&id| self.backlog.records[id as usize].is_live);
            if duties.is_empty() {
                continue;
            }
            let most = test.load.bits();
            if self.keep(&test.columns, &duties, most) {
                self.grow(most, self.usual_restraint());
                let mut fills = self.fills();
                fills.retain(|fill| fill.load.bits() <= most && fill.excess() <= test.excess());
                if self.adopt(fills, &duties) {
                    continue;
                }
            }
            self.tests.extend(self.judge.pick(vec![test], &[], &[], &mut self.backlog));
        }
    }

    /// Makes new tests for the faults that are left, but for those that the tester cannot reach.
    pub fn finish(mut self) -> Vec<Test> {
        while let Some(&lead) = self.backlog.live.first() {
            if !self.lead_with(lead) {
                self.backlog.remove([lead].into_iter());
            }
        }
        self.tests
    }

    fn lead_with(&mut self, lead: FaultId) -> bool {
        let (mut restraint, mut tries) = (self.usual_restraint(), 0);
        while tries < MAX_TRIES {
            self.growth.restart(&mut self.random);
            if !self.growth.begin_with(self.model.fault(lead), self.sight_for(lead)) {
                return false;
            }
            self.growth.seat(usize::MAX, restraint.stirred());
            self.grow(usize::MAX, restraint);
            let mut fills = self.fills();
            let least = fills.iter().map(Test::excess).min().unwrap_or(0);
            fills.retain(|fill| fill.excess() == least);
            match restraint {
                Restraint::Free if least > 0 => restraint = Restraint::Hushed,
                Restraint::Hushed if least > 0 => restraint = Restraint::Stilled,
                Restraint::Stilled if least > 0 => restraint = Restraint::Alone,
                // Another test of the same fault may be quieter.
                Restraint::Alone if least > 0 && tries < MAX_TRIES / 2 => tries += 1,
                _ if self.adopt(fills, &[lead]) => return true,
                _ => (self.backlog.records[lead as usize].is_slippery, tries) = (true, tries + 1),
            }
        }
        false
    }

    fn usual_restraint(&self) -> Restraint {
        if self.tester.spares_capture() { Restraint::Hushed } else { Restraint::Free }
    }

    /// Starts a cube from the bits of `pattern` that `duties` need, if they take at most `most`.
    fn keep(&mut self, pattern: &Cube, duties: &[FaultId], most: usize) -> bool {
        self.growth.restart(&mut self.random);
        let limit = self.work_after(KEEPING_SWEEPS);
        let (holds, growth) = (self.judge.values(pattern), &mut self.growth);
        let keep = |&id: &FaultId| {
            growth.search.work() < limit && growth.keep(self.model.fault(id), holds)
        };
        duties.iter().all(keep) && self.growth.seat(most, self.usual_restraint().stirred())
    }

    /// Adds to the cube the live faults that are worth their bits, up to a load of `most`.
    fn grow(&mut self, most: usize, restraint: Restraint) {
        self.aimed_at.clear();
        match restraint {
            Restraint::Free => {}
            Restraint::Hushed | Restraint::Stilled => self.growth.hush(&mut self.random),
            Restraint::Alone => return,
        }
        let (limit, now, mut refusals) =
            (self.work_after(self.appetite.sweeps), self.tests.len(), 0);
        if self.appetite.sweeps > 0 {
            self.growth.update_guide();
        }
        for index in 0..self.backlog.live.len() {
            let (id, work) = (self.backlog.live[index], self.growth.search.work());
            if work >= limit || refusals == REFUSALS {
                break;
            }
            let Some(budget) = self.budget_for(id, most) else { continue };
            let terms = Terms { forbidden: &[], sight: self.sight_for(id) };
            match self.growth.search.find(self.model.fault(id), terms, CONFLICTS) {
                Verdict::Test(care) if self.growth.take(&care, budget) => {
                    self.aimed_at.push(id);
                    refusals *= usize::from(care.is_empty());
                }
                verdict => {
                    refusals += usize::from(matches!(verdict, Verdict::Test(_)));
                    let rest = (self.growth.search.work() - work) / WORK_A_REST;
                    self.backlog.records[id as usize].rests_until = now + rest as usize;
                }
            }
            self.growth.refresh();
        }
    }

    /// What the load may come to with this fault, unless the guide says that a search is futile.
    #[inline]
    fn budget_for(&self, id: FaultId, most: usize) -> Option<usize> {
        let (record, growth) = (&self.backlog.records[id as usize], &self.growth);
        let price = growth.search.guide.test(self.model.fault(id));
        if price == 0.0 || price.is_infinite() || record.rests_until > self.tests.len() {
            return None;
        }
        if self.appetite.is_greedy() {
            return Some(most);
        }
        let budget = self.appetite.budget(growth.bits, record.worth).min(most);
        let room =
            budget.saturating_sub(growth.bits) + growth.bits.saturating_sub(growth.care_bits);
        (self.survey.care_bits_at(id, price) * self.appetite.bit_price <= room as f32)
            .then_some(budget)
    }

    fn sight_for(&self, id: FaultId) -> Option<&'a Sight> {
        self.backlog.records[id as usize].is_slippery.then(|| self.tester.sight())
    }

    fn work_after(&self, sweeps: u64) -> u64 {
        self.growth.search.work() + sweeps * self.model.logic.size().min(LONGEST_SWEEP) as u64
    }

    fn fills(&mut self) -> Vec<Test> {
        self.growth.fills(self.appetite.bit_price, &mut self.random)
    }

    fn adopt(&mut self, fills: Vec<Test>, duties: &[FaultId]) -> bool {
        let Some(test) = self.judge.pick(fills, duties, &self.growth.watched, &mut self.backlog)
        else {
            return false;
        };
        for &id in &self.aimed_at {
            let record = &mut self.backlog.records[id as usize];
            record.is_slippery |= record.is_live;
        }
        self.tests.push(test);
        true
    }
}
