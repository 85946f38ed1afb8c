//! Simulates the fills of one cube side by side, and picks the one that does most for its bits.

use crate::cube::{Cube, ones};
use crate::fault::{Engine, FaultId, Lit, Model, Node, Sight, Ternary, Value};
use super::backlog::Backlog;
use super::tester::{Test, Tester};

/// A fault that one fill shows and another does not may yet come by chance.
const SHARE_OF_WORTH: f32 = 0.5;

pub struct Judge<'a> {
    model: &'a Model,
    tester: &'a dyn Tester,
    engine: Engine<'a, Ternary<u64>>,
    /// The tester bits that one care bit of a fault's worth is good for.
    rate: f32,
}

impl<'a> Judge<'a> {
    pub fn new(model: &'a Model, tester: &'a dyn Tester, bit_price: f32) -> Self {
        let rate = SHARE_OF_WORTH * bit_price.max(1.0);
        Self { model, tester, engine: Engine::new(model), rate }
    }

    /// Whether a literal holds under `pattern`.
    pub fn values(&mut self, pattern: &Cube) -> impl Fn(Lit) -> bool + Copy {
        self.engine.load(std::slice::from_ref(pattern));
        let engine = &self.engine;
        move |lit| engine.value(lit).ones() & 1 == 1
    }

    /// The best of those `fills` that show all of `duties`; what it shows leaves the backlog.
    /// It is given a mask that keeps the probes `watched` in view, if there are any.
    pub fn pick(
        &mut self,
        mut fills: Vec<Test>,
        duties: &[FaultId],
        watched: &[Node],
        backlog: &mut Backlog,
    ) -> Option<Test> {
        let least = fills.iter().map(|fill| fill.load.bits()).min()?;
        self.engine.load(&fills.iter().map(|fill| fill.columns.clone()).collect::<Vec<_>>());
        let usable = self.showing(duties, u64::MAX >> (64 - fills.len()), self.tester.sight())?;
        let mut merits: Vec<f32> =
            fills.iter().map(|fill| -((fill.load.bits() - least) as f32)).collect();
        let detected = self.engine.detect(&backlog.live, usable, self.tester.sight());
        for &(id, lanes) in detected.iter().filter(|(_, lanes)| *lanes != usable) {
            let worth = self.rate * backlog.records[id as usize].worth;
            ones(lanes).for_each(|lane| merits[lane] += worth);
        }
        let best = ones(usable).max_by(|&a, &b| merits[a].total_cmp(&merits[b]))?;
        let mut test = fills.swap_remove(best);
        if self.tester.meets_unknowns() {
            let value = |&lit: &Lit| self.engine.value(lit).lane(best);
            let response = self.model.captured().iter().map(value).collect();
            if !watched.is_empty() {
                test.mask = self.tester.mask(&response, watched);
            }
            let sight = self.tester.sight_past_unknowns(&response, &test.mask);
            self.showing(duties, 1 << best, &sight)?;
            self.engine.detect(&backlog.live, 1 << best, &sight);
        }
        let shown = self.engine.detected().iter().filter(|(_, lanes)| lanes >> best & 1 == 1);
        backlog.remove(shown.map(|&(id, _)| id));
        Some(test)
    }

    /// Those of `lanes` that show every one of `faults`, if any do.
    fn showing(&mut self, faults: &[FaultId], lanes: u64, sight: &Sight) -> Option<u64> {
        let shown = self.engine.detect(faults, lanes, sight);
        let all = shown.iter().fold(lanes, |all, (_, lanes)| all & lanes);
        (all != 0 && shown.len() == faults.len()).then_some(all)
    }
}
