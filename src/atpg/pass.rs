//! One pass of the generator: from a list of faults to patterns that detect them.

use super::growth::Growth;
use super::knob;
use super::search::Verdict;
use super::survey::Survey;
use super::tester::{Test, Tester};
use crate::base::{Progress, Random};
use crate::cube::{Cube, ones};
use crate::fault::{Engine, FaultId, Model, Ternary, Value};

/// How often a fault may lead a pattern that then fails to show it.
const MAX_TRIES: usize = 4;

/// A pattern of an earlier pass, and the faults that no pattern after it detects.
pub struct Seed {
    pub test: Test,
    pub duties: Vec<FaultId>,
}

/// How far a cube grows beyond the faults that it must detect.
#[derive(Clone, Copy, Debug)]
pub struct Appetite {
    /// The bits that a load may take.
    pub budget: usize,
    /// The work that may be spent on further faults, in sweeps over the circuit.
    pub sweeps: u64,
    /// A fault that more than this share of random patterns detects is left to chance.
    pub chance: f32,
    pub share: f32,
}

impl Appetite {
    pub const GREEDY: Self = Self { budget: usize::MAX, sweeps: 1000, chance: 1.0, share: 1e9 };
}

pub struct Pass<'a> {
    model: &'a Model,
    survey: &'a Survey,
    tester: &'a dyn Tester,
    appetite: Appetite,
    random: Random,
    growth: Growth<'a>,
    engine: Engine<'a, Ternary<u64>>,
    /// Faults that no pattern detects yet, in the order in which they are wanted.
    live: Vec<FaultId>,
    is_live: Vec<bool>,
    patterns: Vec<Test>,
    /// A fault that did not fit sits out as many patterns as its search was worth.
    rests_until: Vec<u64>,
    progress: Progress,
}

impl<'a> Pass<'a> {
    pub fn new(
        (model, survey): (&'a Model, &'a Survey),
        tester: &'a dyn Tester,
        faults: Vec<FaultId>,
        appetite: Appetite,
        random: Random,
    ) -> Self {
        let mut is_live = vec![false; model.faults.len()];
        faults.iter().for_each(|&id| is_live[id as usize] = true);
        Self {
            model,
            survey,
            tester,
            appetite,
            random,
            growth: Growth::new(model, tester),
            engine: Engine::new(model),
            progress: Progress::new("generating tests", faults.len()),
            live: faults,
            rests_until: vec![0; model.faults.len()],
            is_live,
            patterns: Vec::new(),
        }
    }

    pub fn work(&self) -> u64 {
        self.growth.search.work()
    }

    /// Remakes each seed that is still needed, around its duties and at no greater cost.
    pub fn rework(&mut self, seeds: Vec<Seed>) {
        for Seed { test: pattern, mut duties } in seeds {
            duties.retain(|&id| self.is_live[id as usize]);
            if duties.is_empty() {
                continue;
            }
            let mut fills = Vec::new();
            if self.keep(&pattern.columns, &duties) {
                self.grow(self.appetite.budget.min(pattern.load.bits()));
                fills = self.fills();
                fills.retain(|fill| fill.load.bits() <= pattern.load.bits());
            }
            if !self.adopt(fills, &duties) {
                self.growth.watched.clear();
                self.adopt(vec![pattern], &[]);
            }
        }
    }

    /// Makes new tests for the faults that are left, but for those that the tester cannot reach.
    pub fn finish(mut self) -> Vec<Test> {
        while let Some(&lead) = self.live.first() {
            if !self.lead_with(lead) {
                self.live.remove(0);
                self.is_live[lead as usize] = false;
                self.progress.advance(1);
            }
        }
        self.patterns
    }

    fn lead_with(&mut self, lead: FaultId) -> bool {
        for _ in 0..MAX_TRIES {
            self.growth.restart(&mut self.random);
            if !self.growth.begin_with(self.model.fault(lead)) {
                return false;
            }
            self.grow(self.appetite.budget);
            let fills = self.fills();
            if self.adopt(fills, &[lead]) {
                return true;
            }
        }
        false
    }

    /// Starts a cube from the bits of `pattern` that `duties` need.
    fn keep(&mut self, pattern: &Cube, duties: &[FaultId]) -> bool {
        self.growth.restart(&mut self.random);
        self.engine.load(std::slice::from_ref(pattern));
        let limit = self.work() + 200 * self.model.logic.size() as u64;
        let holds = |lit| self.engine.value(lit).ones() & 1 == 1;
        duties.iter().all(|&id| {
            self.growth.search.work() < limit && self.growth.keep(self.model.fault(id), holds)
        })
    }

    /// Adds as many live faults to the cube as fit.
    fn grow(&mut self, budget: usize) {
        let limit = self.work() + self.appetite.sweeps * self.model.logic.size() as u64;
        let budget = budget.max(self.growth.draft.bits());
        let conflicts = knob("CONF", 10.0) as usize;
        let (growth, now) = (&mut self.growth, self.patterns.len() as u64);
        growth.update_guide();
        for &id in &self.live {
            let fault = self.model.fault(id);
            let (price, work) = (growth.search.guide.test(fault), growth.search.work());
            if price == 0.0
                || price.is_infinite()
                || self.rests_until[id as usize] > now
                || self.survey.chance(id) > self.appetite.chance
            {
                continue;
            }
            if work >= limit {
                break;
            }
            match growth.search.find(fault, &[], conflicts) {
                Verdict::Test(care) => drop(growth.take(&care, budget)),
                _ => {
                    self.rests_until[id as usize] =
                        now + (growth.search.work() - work) / knob("AL", 40.0) as u64
                }
            }
            growth.refresh();
        }
    }

    fn fills(&mut self) -> Vec<Test> {
        self.tester.fills(&*self.growth.draft, &self.growth.cube, &mut self.random)
    }

    /// Keeps the one of `fills` that does the most, among those that detect all of `duties`.
    fn adopt(&mut self, mut fills: Vec<Test>, duties: &[FaultId]) -> bool {
        if fills.is_empty() {
            return false;
        }
        let cubes: Vec<Cube> = fills.iter().map(|fill| fill.columns.clone()).collect();
        self.engine.load(&cubes);
        let (sight, all) = (self.tester.sight(), u64::MAX >> (64 - fills.len()));
        let shown = self.engine.detect(duties, all, sight);
        let usable = shown.iter().fold(all, |usable, (_, lanes)| usable & lanes);
        if usable == 0 || shown.len() < duties.len() {
            return false;
        }
        let detected = self.engine.detect(&self.live, usable, sight);
        let mut worth = [0.0; 64];
        for &(id, lanes) in detected.iter().filter(|(_, lanes)| *lanes != usable) {
            let weight = 1.0 / (self.survey.chance(id) + 0.005);
            ones(lanes).for_each(|lane| worth[lane] += weight);
        }
        let better = |a: &usize, b: &usize| {
            let cheaper = fills[*b].load.bits().cmp(&fills[*a].load.bits());
            cheaper.then(worth[*a].total_cmp(&worth[*b]))
        };
        let best = ones(usable).max_by(better).expect("a lane is usable");
        let mut test = fills.swap_remove(best);
        let detected = if self.tester.meets_unknowns() {
            let response = self
                .model
                .captured()
                .iter()
                .map(|&lit| self.engine.value(lit).lane(best))
                .collect();
            if !self.growth.watched.is_empty() {
                test.mask = self.tester.mask(&response, &self.growth.watched);
            }
            let sight = self.tester.sight_past_unknowns(&response, &test.mask);
            if self.engine.detect(duties, 1 << best, &sight).len() < duties.len() {
                return false;
            }
            self.engine.detect(&self.live, 1 << best, &sight)
        } else {
            self.engine.detected()
        };
        let found = detected.iter().filter(|(_, lanes)| lanes >> best & 1 == 1);
        self.progress.advance(found.map(|&(id, _)| self.is_live[id as usize] = false).count());
        self.live.retain(|&id| self.is_live[id as usize]);
        self.patterns.push(test);
        true
    }
}
