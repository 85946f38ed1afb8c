//! Fault-simulates the fills of one cube in parallel, and picks the best for its tester bits.

use super::undetected::UndetectedFaults;
use crate::atpg::access::{Test, TestAccess};
use crate::cube::{Cube, ones};
use crate::fault::{Engine, FaultId, FaultList, Lit, Node, Observability, TernaryWord, Value};

/// A fill is credited with only this fraction of a fault's cost, as later fills may detect it too.
/// Half and twice this were within the noise of the sweep.
const SHARE_OF_FAULT_COST: f32 = 0.5;

pub struct FillChooser<'a> {
    list: &'a FaultList,
    access: &'a dyn TestAccess,
    engine: Engine<'a, TernaryWord>,
    /// Converts an estimated fault cost, which is in care bits, to tester bits.
    rate: f32,
}

impl<'a> FillChooser<'a> {
    pub fn new(list: &'a FaultList, access: &'a dyn TestAccess, bit_cost: f32) -> Self {
        let rate = SHARE_OF_FAULT_COST * bit_cost.max(1.0);
        Self { list, access, engine: Engine::new(list), rate }
    }

    /// Simulates `pattern`, and returns a function that says whether a literal holds under it.
    pub fn values(&mut self, pattern: &Cube) -> impl Fn(Lit) -> bool + Copy {
        self.engine.load(std::slice::from_ref(pattern));
        let engine = &self.engine;
        move |lit| engine.value(lit).ones() & 1 == 1
    }

    /// Picks the best of the `fills` that detect all `essential_faults`, and drops the faults that
    /// it detects. Unless `observed_at` is empty, it gets an X-mask that leaves those observable.
    pub fn pick(
        &mut self,
        mut fills: Vec<Test>,
        essential_faults: &[FaultId],
        observed_at: &[Node],
        undetected: &mut UndetectedFaults,
    ) -> Option<Test> {
        let least = fills.iter().map(|fill| fill.load.bits()).min()?;
        self.engine.load(&fills.iter().map(|fill| fill.columns.clone()).collect::<Vec<_>>());
        let usable = self.detecting(
            essential_faults,
            u64::MAX >> (64 - fills.len()),
            self.access.observability(),
        )?;
        let mut merits: Vec<f32> =
            fills.iter().map(|fill| -((fill.load.bits() - least) as f32)).collect();
        let detected = self.engine.detect(&undetected.faults, usable, self.access.observability());
        for &(id, lanes) in detected.iter().filter(|(_, lanes)| *lanes != usable) {
            let fault_cost = self.rate * undetected.records[id].fault_cost;
            ones(lanes).for_each(|lane| merits[lane] += fault_cost);
        }
        let best = ones(usable).max_by(|&a, &b| merits[a].total_cmp(&merits[b]))?;
        let mut test = fills.swap_remove(best);
        if self.access.compacts_unknowns() {
            let value = |&lit: &Lit| self.engine.value(lit).lane(best);
            let response = self.list.captured().iter().map(value).collect();
            if !observed_at.is_empty() {
                test.mask = self.access.mask(&response, observed_at);
            }
            let observability = self.access.observability_with_unknowns(&response, &test.mask);
            self.detecting(essential_faults, 1 << best, &observability)?;
            self.engine.detect(&undetected.faults, 1 << best, &observability);
        }
        let detected = self.engine.detected().iter().filter(|(_, lanes)| lanes >> best & 1 == 1);
        undetected.remove(detected.map(|&(id, _)| id));
        Some(test)
    }

    /// Those of `lanes` that detect every one of `faults`, or `None` if no lane does.
    fn detecting(
        &mut self,
        faults: &[FaultId],
        lanes: u64,
        observability: &Observability,
    ) -> Option<u64> {
        let detected = self.engine.detect(faults, lanes, observability);
        let all = detected.iter().fold(lanes, |all, (_, lanes)| all & lanes);
        (all != 0 && detected.len() == faults.len()).then_some(all)
    }
}
