//! The structural search for a test that extends a cube.
//!
//! It opens one path from the fault to an observation point, then justifies what it has set, gate
//! by gate. It learns from conflicts as a SAT solver does, but sets nothing that the test does not need.

use itertools::Itertools;

use super::learn;
use super::relax::{Care, Relaxer};
use super::result::{SearchConstraints, SearchResult};
use super::sat::{self, SAT_CONFLICTS};
use super::state::{Conflict, DECIDED, SearchState};
use crate::atpg::marks::Marks;
use crate::fault::{Fault, FaultList, Lit, Node, NodeGate, NodeKind, Observability, Queue, Scoap};

/// The nodes in a cone that is first searched towards one probe only.
const WIDE_CONE: usize = 3000;

/// The conflicts after which that search gives way to the whole one, and that to SAT.
const NARROW_CONFLICTS: usize = 100;

const SEARCH_CONFLICTS: usize = 1000;

/// Keeps the clauses against cancelling linear in the number of probes.
const MAX_RIVALS: usize = 32;

pub struct TestSearch<'a> {
    list: &'a FaultList,
    pub scoap: Scoap<'a>,
    state: SearchState<'a>,
    /// The length of the trail when the cube is empty.
    constants: usize,
    relaxer: Relaxer<'a>,
    queue: Queue,
    seen: Marks,
    cone: Vec<Node>,
    /// Pairs of probes: if the path ends at the first, the second must not fail.
    rivals: Vec<(Node, Node)>,
    /// How far the path is known to be open.
    tip: Node,
}

impl<'a> TestSearch<'a> {
    pub fn new(list: &'a FaultList) -> Self {
        let (state, size) = (SearchState::new(list), list.logic.size());
        Self {
            list,
            scoap: Scoap::new(list),
            constants: state.trail.len(),
            state,
            relaxer: Relaxer::new(list),
            queue: Queue::new(size),
            seen: Marks::new(3 * size),
            cone: Vec::new(),
            rivals: Vec::new(),
            tip: Node::default(),
        }
    }

    pub fn work(&self) -> u64 {
        self.state.work + self.relaxer.work
    }

    /// The probe at which the last test shows its fault.
    pub fn point(&self) -> Node {
        self.relaxer.point
    }

    /// Empties the cube.
    pub fn reset(&mut self) {
        self.state.undo(self.constants);
    }

    /// Adds to the cube a bit that it lacks.
    pub fn settle(&mut self, column: usize, value: bool) {
        self.state.assign(self.column_is(column, value), DECIDED);
        self.state.propagate().ok().expect("columns alone cannot conflict");
    }

    /// A fault that spreads widely is followed only towards the probe that seems nearest.
    pub fn find(
        &mut self,
        fault: &Fault,
        terms: SearchConstraints,
        conflicts: usize,
    ) -> SearchResult {
        if terms.observability.is_some() || !self.spreads_widely(fault.stem) {
            return self.find_towards(fault, fault.stem, terms, conflicts);
        }
        let goal = self.nearest_point(fault.stem);
        match goal.map(|goal| self.find_towards(fault, goal, terms, conflicts)) {
            Some(SearchResult::Test(care)) => SearchResult::Test(care),
            _ => SearchResult::Undecided,
        }
    }

    fn find_towards(
        &mut self,
        fault: &Fault,
        goal: Node,
        terms: SearchConstraints,
        conflicts: usize,
    ) -> SearchResult {
        self.state.open_level();
        let verdict = match self.set_up(fault, goal, terms) {
            Ok(()) => self.solve(fault, conflicts),
            Err(Conflict) => SearchResult::None,
        };
        self.state.forget();
        verdict
    }

    /// Like [`find`](Self::find), but hard cases go on to SAT, which takes the cube to be empty and
    /// knows of no compactor.
    pub fn decide(&mut self, fault: &Fault, terms: SearchConstraints) -> SearchResult {
        let mut verdict = SearchResult::Undecided;
        if self.spreads_widely(fault.stem) {
            verdict = self.find(fault, terms, NARROW_CONFLICTS);
        }
        if let SearchResult::Undecided = verdict {
            verdict = self.find_towards(fault, fault.stem, terms, SEARCH_CONFLICTS);
        }
        let SearchResult::Undecided = verdict else { return verdict };
        let verdict = sat::solve(self.list, fault, terms.forbidden, SAT_CONFLICTS);
        let SearchResult::Test(test) = verdict else { return verdict };
        self.trim(fault, &test).map_or(SearchResult::Undecided, SearchResult::Test)
    }

    fn spreads_widely(&self, stem: Node) -> bool {
        self.state.reach.spread(stem) > WIDE_CONE
    }

    /// Where the cheapest path from `node` ends, as the guide prices it.
    fn nearest_point(&mut self, mut node: Node) -> Option<Node> {
        let (logic, state) = (&self.list.logic, &mut self.state);
        while logic.gate(node).kind != NodeKind::ObservationPoint {
            let cost = |reader: Node| {
                let side = logic.gate(reader).beside(node);
                self.scoap.through(reader, if state.holds(side) { Lit::TRUE } else { side })
            };
            let next = cheapest(logic.fanout(node).iter().copied(), cost);
            state.work += logic.fanout(node).len() as u64;
            node = next?;
        }
        Some(node)
    }

    /// The bits of `test` that the fault needs and the cube lacks, if it is a test.
    fn trim(&mut self, fault: &Fault, test: &Care) -> Option<Care> {
        self.state.open_level();
        let set =
            test.iter().try_for_each(|&(column, value)| self.need(self.column_is(column, value)));
        let care = set.ok().and_then(|()| self.care(fault));
        self.state.forget();
        care
    }

    /// The same for a whole pattern that contains the cube; `holds` gives its nodes' values.
    pub fn trim_by(&mut self, fault: &Fault, holds: impl Fn(Lit) -> bool) -> Option<Care> {
        self.relaxer.relax(fault, &self.scoap, holds, |lit| self.state.holds(lit))
    }

    fn column_is(&self, column: usize, value: bool) -> Lit {
        Lit::is(self.list.logic.column_node(column), value)
    }

    fn care(&mut self, fault: &Fault) -> Option<Care> {
        let state = &self.state;
        let settled = |lit: Lit| state.holds(lit) && state.levels[lit.node()] == 0;
        self.relaxer.relax(fault, &self.scoap, |lit| state.holds(lit), settled)
    }

    /// Every column that the search has set.
    fn all_set(&mut self) -> Care {
        self.relaxer.point = self.tip;
        let new = self.state.trail.iter().rev().take_while(|&&lit| self.state.level_of(lit) > 0);
        new.filter_map(|lit| Some((self.list.logic.column_of(lit.node())?, !lit.inverted())))
            .collect()
    }

    fn need(&mut self, lit: Lit) -> Result<(), Conflict> {
        self.state.imply(lit, [Lit::TRUE; 2])?;
        self.state.propagate()
    }

    /// Adds a clause before the first decision.
    fn demand(&mut self, clause: impl IntoIterator<Item = Lit>) -> Result<(), Conflict> {
        let open: Vec<Lit> = clause.into_iter().filter(|&lit| !self.state.holds(!lit)).collect();
        match open[..] {
            [] => return Err(Conflict),
            [only] => return self.need(only),
            _ => self.state.add_clause(open),
        };
        Ok(())
    }

    fn set_up(
        &mut self,
        fault: &Fault,
        goal: Node,
        terms: SearchConstraints,
    ) -> Result<(), Conflict> {
        (self.state.stem, self.tip) = (fault.stem, fault.stem);
        self.rivals.clear();
        self.state.reach.focus_on(fault, goal);
        let sides = self.list.sides(fault.line).filter(|&(kind, _)| kind != NodeKind::Xor);
        let mut needs = sides.map(|(_, side)| side).chain(fault.needs);
        needs.try_for_each(|lit| self.state.imply(lit, [Lit::TRUE; 2]))?;
        self.state.propagate()?;
        let grown = self.build_faulty_machine();
        self.queue.clear();
        grown?;
        let logic = &self.list.logic;
        for care in terms.forbidden {
            self.demand(
                care.iter().map(|&(column, value)| Lit::is(logic.column_node(column), !value)),
            )?;
        }
        terms.observability.map_or(Ok(()), |observability| self.rule_out_cancelling(observability))
    }

    fn rule_out_cancelling(&mut self, observability: &Observability) -> Result<(), Conflict> {
        let signed = self
            .cone
            .iter()
            .filter_map(|point| Some((*observability.signatures.get(point)?, *point)));
        for alike in signed.sorted().collect_vec().chunk_by(|a, b| a.0 == b.0) {
            for &(signature, point) in alike {
                let off_path = !self.state.on_path(point);
                if signature == 0 {
                    self.need(off_path)?;
                    continue;
                }
                for &(_, rival) in
                    alike.iter().filter(|(_, rival)| *rival != point).take(MAX_RIVALS)
                {
                    let (good, bad) = (Lit::of(rival), self.state.faulty(Lit::of(rival)));
                    self.demand([off_path, good, !bad])?;
                    self.demand([off_path, !good, bad])?;
                    self.rivals.push((point, rival));
                }
            }
        }
        Ok(())
    }

    /// Gives a twin to each node that the stem can still change.
    fn build_faulty_machine(&mut self) -> Result<(), Conflict> {
        let logic = &self.list.logic;
        let stem = self.state.stem;
        let mut seen = logic.gate(stem).kind == NodeKind::ObservationPoint;
        self.cone.clear();
        self.queue.extend(logic.fanout(stem));
        while let Some(node) = self.queue.pop() {
            self.state.work += 1;
            let side = self.state.plain_side(node);
            if side.is_some_and(|side| self.state.holds(!side)) || !self.state.reach.matters(node) {
                continue;
            }
            // Every path that is left runs through this gate.
            if let Some(side) = side.filter(|_| !seen && self.queue.is_empty()) {
                self.state.imply(side, [Lit::TRUE; 2])?;
            }
            self.state.add_faulty_node(node)?;
            self.queue.extend(logic.fanout(node));
            seen |= logic.gate(node).kind == NodeKind::ObservationPoint;
            self.cone.push(node);
        }
        if !seen {
            return Err(Conflict);
        }
        self.state.assign(self.state.on_path(stem), DECIDED);
        let mut gates =
            self.cone.iter().filter(|&&node| logic.gate(node).kind != NodeKind::ObservationPoint);
        gates.try_for_each(|&node| self.state.check_dead_end(node))
    }

    fn solve(&mut self, fault: &Fault, mut conflicts: usize) -> SearchResult {
        loop {
            match self.state.propagate().map(|()| self.decision()) {
                Ok(Some(lit)) => {
                    self.state.open_level();
                    self.state.assign(lit, DECIDED);
                }
                Ok(None) if self.rivals.iter().any(|&(point, _)| point == self.tip) => {
                    return SearchResult::Test(self.all_set());
                }
                // The search takes X for a value that it may choose, so what it finds can fail.
                Ok(None) => {
                    return self.care(fault).map_or(SearchResult::Undecided, SearchResult::Test);
                }
                Err(Conflict) if !learn::learn(&mut self.state, &mut self.seen) => {
                    return SearchResult::None;
                }
                Err(Conflict) if conflicts == 0 => return SearchResult::Undecided,
                Err(Conflict) => (conflicts, self.tip) = (conflicts - 1, fault.stem),
            }
        }
    }

    fn decision(&mut self) -> Option<Lit> {
        let (logic, state) = (&self.list.logic, &self.state);
        loop {
            let (from, good) = (self.tip, Lit::of(self.tip));
            if state.value(from).is_none() {
                return Some(self.scoap.cheaper(good, !good));
            }
            if logic.gate(from).kind == NodeKind::ObservationPoint {
                break;
            }
            let cost = |reader: Node| {
                let side = logic.gate(reader).beside(from);
                let open = state.holds(side) || state.faulty(side) != side;
                let cost = self.scoap.through(reader, if open { Lit::TRUE } else { side });
                if state.holds(state.on_path(reader)) { -1.0 } else { cost }
            };
            let open = state.onward(from).filter(|&reader| !state.holds(!state.on_path(reader)));
            let next = cheapest(open, cost).expect("a dead end is never on the path");
            if !state.holds(state.on_path(next)) {
                return Some(state.on_path(next));
            }
            self.tip = next;
        }
        let mut rivals = self.rivals.iter().filter(|&&(point, _)| point == self.tip);
        if let Some(&(_, rival)) = rivals.find(|&&(_, rival)| state.value(rival).is_none()) {
            return Some(self.scoap.cheaper(Lit::of(rival), !Lit::of(rival)));
        }
        self.state.unjustified().map(|node| self.justification(node))
    }

    /// Both inputs of `node` are open.
    fn justification(&self, node: Node) -> Lit {
        let NodeGate { kind, inputs: [a, b] } = self.state.gate(node);

        let cost =
            |lit: Lit| self.scoap.set(Lit::of(self.state.good_node(lit.node())) ^ lit.inverted());
        if kind == NodeKind::Xor {
            let b = b ^ self.state.holds(Lit::of(node));
            a ^ (cost(!a) + cost(!b) < cost(a) + cost(b))
        } else if cost(!b) < cost(!a) {
            !b
        } else {
            !a
        }
    }
}

/// The first of `gates` at the least cost.
fn cheapest(gates: impl Iterator<Item = Node>, cost: impl Fn(Node) -> f32) -> Option<Node> {
    gates.map(|gate| (gate, cost(gate))).min_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use itertools::iproduct;

    use super::*;
    use crate::atpg::search::relax::cube_of;
    use crate::circuit::Circuit;
    use crate::cube::Cube;
    use crate::fault::FaultModel::{StuckAt, Transition};
    use crate::fault::testing::{every_pattern, failing_points, random_circuit};
    use crate::fault::{FaultModel, Stimuli, first_detections};
    use crate::formats::{Source, bench};

    /// Random patterns leave the searches few faults of a small circuit, so here they get all.
    #[test]
    fn both_searches_find_a_test_just_if_there_is_one() {
        for (seed, kind) in iproduct!(0..20, [StuckAt, Transition]) {
            let (circuit, patterns) = (random_circuit(seed, 6, 30), every_pattern(6));
            let list = FaultList::new(&circuit, kind, &[]);
            let mut search = TestSearch::new(&list);
            for (fault, origin) in list.faults.iter().zip(&list.origins) {
                let detects =
                    |cube: &Cube| !failing_points(&circuit, kind, origin, cube).is_empty();
                let by_sat = sat::solve(&list, fault, &[], SAT_CONFLICTS);
                for verdict in [search.decide(fault, SearchConstraints::default()), by_sat] {
                    let is_right = match verdict {
                        SearchResult::Test(care) => detects(&cube_of(care, 6)),
                        SearchResult::None => !patterns.iter().any(detects),
                        SearchResult::Undecided => false,
                    };
                    assert!(is_right, "seed {seed}, {origin:?}");
                }
            }
        }
    }

    /// Has CaDiCaL confirm the structural search's proofs, for every `stride`th fault that random
    /// patterns miss. Gives how many it confirmed in narrow cones, and how many in wide ones.
    fn confirm_proofs(circuit: &Circuit, kind: FaultModel, stride: usize) -> [usize; 2] {
        let list = FaultList::new(circuit, kind, &[]);
        let (all, random) = (list.ids().collect_vec(), Stimuli::Random { count: 4096, seed: 0 });
        let missed = first_detections(&list, &all, random, &Observability::default())
            .into_iter()
            .positions(|it| it.is_none());
        let (mut search, mut confirmed) = (TestSearch::new(&list), [0, 0]);
        for id in missed.step_by(stride) {
            let fault = &list.faults[id];
            // A wide cone is first searched towards one probe, which must prove nothing.
            let narrow = search.find(fault, SearchConstraints::default(), NARROW_CONFLICTS);
            let whole = search.find_towards(
                fault,
                fault.stem,
                SearchConstraints::default(),
                SEARCH_CONFLICTS,
            );
            if [narrow, whole].iter().any(|verdict| matches!(verdict, SearchResult::None)) {
                let by_sat = sat::solve(&list, fault, &[], SAT_CONFLICTS);
                assert!(matches!(by_sat, SearchResult::None), "{:?}", list.origins[id]);
                confirmed[usize::from(search.spreads_widely(fault.stem))] += 1;
            }
        }
        confirmed
    }

    #[test]
    fn sat_confirms_untestable_faults_also_in_wide_cones() {
        for (seed, kind) in [(2, StuckAt), (3, Transition)] {
            let confirmed = confirm_proofs(&random_circuit(seed, 12, 5000), kind, 150);
            assert!(confirmed.iter().all(|&count| count >= 10), "{confirmed:?}");
        }
    }

    #[test]
    #[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
    fn sat_confirms_untestable_faults_of_a_processor() {
        let path = Path::new(env!("BENCHMARK_DATA")).join("bench/b15_opt.bench");
        let circuit = bench::read(&Source::read(&path).unwrap()).unwrap();
        let confirmed = confirm_proofs(&circuit, StuckAt, 5);
        assert!(confirmed.iter().all(|&count| count >= 3), "{confirmed:?}");
    }
}
