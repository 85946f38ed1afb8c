//! Fault-simulates the fills of several cubes together, and picks the best fill of each.

use super::undetected::UndetectedFaults;
use crate::atpg::access::{Test, TestAccess};
use crate::atpg::marks::Marks;
use crate::cube::{Cube, ones};
use crate::fault::{Engine, FaultId, FaultList, Lit, Node, Observability, TernaryWord, Value};

/// A fill is credited with only this fraction of a fault's cost, as later fills may detect it too.
/// Half and twice this were within the noise of the sweep.
const SHARE_OF_FAULT_COST: f32 = 0.5;

/// The fills of one cube, of which one is to be chosen.
#[derive(Default)]
pub struct CubeFills {
    pub fills: Vec<Test>,
    /// The faults that the chosen fill must detect, and the test to keep if none does.
    pub essential_faults: Vec<FaultId>,
    pub fallback: Option<Test>,
    /// The observation points that an X-mask should leave observable.
    pub observed_at: Vec<Node>,
}

pub struct FillChooser<'a> {
    list: &'a FaultList,
    access: &'a dyn TestAccess,
    engine: Engine<'a, TernaryWord>,
    /// Converts an estimated fault cost, which is in care bits, to tester bits.
    rate: f32,
    /// The faults that the fills chosen since the last [`load`](Self::load) detect.
    pub detected: Marks<FaultId>,
}

impl<'a> FillChooser<'a> {
    pub fn new(list: &'a FaultList, access: &'a dyn TestAccess, bit_cost: f32) -> Self {
        let (rate, detected) =
            (SHARE_OF_FAULT_COST * bit_cost.max(1.0), Marks::new(list.faults.len()));
        Self { list, access, engine: Engine::new(list), rate, detected }
    }

    /// Simulates the good machine for up to 64 tests.
    pub fn load<'t>(&mut self, tests: impl Iterator<Item = &'t Test>) {
        let patterns: Vec<&Cube> = tests.map(|test| &test.columns).collect();
        self.detected.clear();
        if !patterns.is_empty() {
            self.engine.load(&patterns);
        }
    }

    /// A function that says whether a literal holds under the loaded test in `lane`.
    pub fn values(&self, lane: usize) -> impl Fn(Lit) -> bool + Copy {
        move |lit| self.engine.value(lit).ones() >> lane & 1 == 1
    }

    /// For each cube, the chosen test and the faults that it is the first of them to detect.
    pub fn choose(
        &mut self,
        cubes: Vec<CubeFills>,
        undetected: &UndetectedFaults,
    ) -> Vec<Option<(Test, Vec<FaultId>)>> {
        self.load(cubes.iter().flat_map(|cube| cube.fills.iter().chain(&cube.fallback)));
        let (observability, mut next) = (self.access.observability(), 0);
        // The first lane of each cube, and the lanes of the tests that may be chosen.
        let mut lanes = Vec::new();
        for cube in &cubes {
            let fills = !u64::MAX.unbounded_shl(cube.fills.len() as u32);
            let usable =
                self.detecting(&cube.essential_faults, fills.unbounded_shl(next), observability);
            let fallback =
                u64::from(cube.fallback.is_some()).unbounded_shl(next + fills.count_ones());
            lanes.push((next as usize, usable.unwrap_or(fallback)));
            next += fills.count_ones() + fallback.count_ones();
        }
        let all = lanes.iter().fold(0, |all, (_, usable)| all | usable);
        let found = self.engine.detect(&undetected.ids, all, observability).to_vec();
        let choose = |(cube, (first, usable)): (CubeFills, (usize, u64))| {
            let best = self.best_lane(&cube.fills, (first, usable), &found, undetected)?;
            let found = found.iter().filter(|(_, lanes)| lanes >> best & 1 == 1);
            let found = found.map(|&(id, _)| id).filter(|&id| !self.detected.has(id)).collect();
            let (test, mut found) = self.take(cube, (first, best), found, undetected)?;
            found.retain(|&id| self.detected.insert(id));
            Some((test, found))
        };
        cubes.into_iter().zip(lanes).map(choose).collect()
    }

    /// The one of the lanes `usable` that detects the most for its tester bits.
    fn best_lane(
        &self,
        fills: &[Test],
        (first, usable): (usize, u64),
        found: &[(FaultId, u64)],
        undetected: &UndetectedFaults,
    ) -> Option<usize> {
        if usable.count_ones() < 2 {
            return ones(usable).next();
        }
        let mut merits = [0.0; 64];
        ones(usable).for_each(|lane| merits[lane] = -(fills[lane - first].load.bits() as f32));
        for (id, lanes) in found.iter().map(|&(id, lanes)| (id, lanes & usable)) {
            if lanes != 0 && lanes != usable && !self.detected.has(id) {
                let fault_cost = self.rate * undetected.fault_costs[id].unwrap_or(0.0);
                ones(lanes).for_each(|lane| merits[lane] += fault_cost);
            }
        }
        ones(usable).max_by(|&a, &b| merits[a].total_cmp(&merits[b]))
    }

    /// The test in lane `best` with its X-mask, and those of `found` that its unknowns do not hide.
    fn take(
        &mut self,
        mut cube: CubeFills,
        (first, best): (usize, usize),
        found: Vec<FaultId>,
        undetected: &UndetectedFaults,
    ) -> Option<(Test, Vec<FaultId>)> {
        let fallback_lane = first + cube.fills.len();
        let fill = (best < fallback_lane).then(|| cube.fills.swap_remove(best - first));
        if !self.access.compacts_unknowns() {
            return fill.or(cube.fallback).map(|test| (test, found));
        }
        if let Some(mut test) = fill {
            let response = self.response(best);
            test.mask = self.access.mask(&response, &cube.observed_at);
            let observability = self.access.observability_with_unknowns(&response, &test.mask);
            if self.detecting(&cube.essential_faults, 1 << best, &observability).is_some() {
                return Some((test, self.detected_in(best, &found, &observability)));
            }
        }
        let test = cube.fallback?;
        let response = self.response(fallback_lane);
        let observability = self.access.observability_with_unknowns(&response, &test.mask);
        Some((test, self.detected_in(fallback_lane, &undetected.ids, &observability)))
    }

    fn response(&self, lane: usize) -> Cube {
        self.list.captured().iter().map(|&lit| self.engine.value(lit).lane(lane)).collect()
    }

    fn detected_in(
        &mut self,
        lane: usize,
        faults: &[FaultId],
        seen: &Observability,
    ) -> Vec<FaultId> {
        self.engine.detect(faults, 1 << lane, seen).iter().map(|&(id, _)| id).collect()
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
