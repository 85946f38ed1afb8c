//! The structural search for a test that extends a cube.
//!
//! It sensitises one path from the fault to an observation point, then justifies the values gate by
//! gate. It learns from conflicts as a SAT solver does, but assigns only what the test needs.

use itertools::Itertools;

use super::learn;
use super::parity::hash;
use super::relax::{Care, Relaxer};
use super::result::{SearchConstraints, SearchResult};
use super::sat::{self, SAT_CONFLICTS};
use super::state::{Conflict, DECIDED, ROOT, SearchState};
use crate::atpg::marks::Marks;
use crate::base::Id;
use crate::fault::{Fault, FaultList, Lit, Node, NodeGate, NodeKind, Observability, Queue, Scoap};

/// A fault whose fan-out cone has more nodes is first searched towards one observation point only.
/// Half and twice this were within the noise of the sweep.
const WIDE_CONE: usize = 3000;

/// The conflict limits of that narrow search, and of the full search that comes before SAT. They
/// only bound the work, and neither changed a result in the sweep.
const NARROW_CONFLICTS: usize = 100;
const SEARCH_CONFLICTS: usize = 1000;

/// After this many conflicts, a search implies values through its whole fan-in cone.
const LOCAL_CONFLICTS: usize = 20;

/// The most rivals of one observation point. It keeps the number of anti-aliasing clauses linear.
/// In the sweep, half or twice as many changed nothing.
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
    /// Pairs of points that alias. If the path ends at the first, its rival must not fail too.
    rivals: Vec<(Node, Node)>,
    /// The signature of each observation point of the cone that lies behind the compactor.
    signed_points: Vec<(u64, Node)>,
    /// The last node to which the path is known to be sensitised.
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
            signed_points: Vec::new(),
            tip: Node::default(),
        }
    }

    pub fn work(&self) -> u64 {
        self.state.work + self.relaxer.work
    }

    /// The observation point at which the last test detects its fault.
    pub fn point(&self) -> Node {
        self.relaxer.point
    }

    /// Empties the cube.
    pub fn reset(&mut self) {
        self.state.undo(self.constants);
    }

    /// Adds a care bit to the cube. The column must still be X.
    pub fn add_care_bit(&mut self, column: usize, value: bool) {
        self.state.fix_column(self.column_is(column, value));
    }

    /// A fault with a wide cone is propagated only towards the observation point of least cost.
    pub fn find(
        &mut self,
        fault: &Fault,
        constraints: SearchConstraints,
        conflicts: usize,
    ) -> SearchResult {
        if constraints.observability.is_some() || !self.has_wide_cone(fault.stem) {
            return self.find_towards(fault, fault.stem, constraints, conflicts);
        }
        let goal = self.nearest_point(fault.stem);
        match goal.map(|goal| self.find_towards(fault, goal, constraints, conflicts)) {
            Some(SearchResult::Test(care)) => SearchResult::Test(care),
            _ => SearchResult::Undecided,
        }
    }

    fn find_towards(
        &mut self,
        fault: &Fault,
        goal: Node,
        constraints: SearchConstraints,
        conflicts: usize,
    ) -> SearchResult {
        self.state.open_level();
        let result = match self.set_up(fault, goal, constraints) {
            Ok(()) => self.solve(fault, conflicts),
            Err(Conflict) => SearchResult::None,
        };
        self.state.forget();
        result
    }

    /// Like [`find`](Self::find), but hard faults go on to SAT, which assumes an empty cube and
    /// ignores the compactor.
    pub fn decide(&mut self, fault: &Fault, constraints: SearchConstraints) -> SearchResult {
        let mut result = SearchResult::Undecided;
        if self.has_wide_cone(fault.stem) {
            result = self.find(fault, constraints, NARROW_CONFLICTS);
        }
        if let SearchResult::Undecided = result {
            result = self.find_towards(fault, fault.stem, constraints, SEARCH_CONFLICTS);
        }
        let SearchResult::Undecided = result else { return result };
        let result = sat::solve(self.list, fault, constraints.forbidden, SAT_CONFLICTS);
        let SearchResult::Test(test) = result else { return result };
        self.relax_test(fault, &test).map_or(SearchResult::Undecided, SearchResult::Test)
    }

    /// A short search that falls back on relaxing a `known` test, which is far quicker than SAT.
    pub fn find_or_relax(
        &mut self,
        fault: &Fault,
        known: impl FnOnce() -> Option<Care>,
    ) -> Option<Care> {
        match self.find(fault, SearchConstraints::default(), NARROW_CONFLICTS) {
            SearchResult::Test(care) => Some(care),
            _ => self.relax_test(fault, &known()?),
        }
    }

    fn has_wide_cone(&self, stem: Node) -> bool {
        self.state.reach.cone_size(stem) > WIDE_CONE
    }

    /// The observation point at the end of the path from `node` that has the least SCOAP cost.
    fn nearest_point(&mut self, mut node: Node) -> Option<Node> {
        let (logic, state) = (&self.list.logic, &mut self.state);
        while logic.gate(node).kind != NodeKind::ObservationPoint {
            let cost = |reader: Node| {
                let side = logic.gate(reader).side_input(node);
                self.scoap.observe_cost(reader, if state.holds(side) { Lit::TRUE } else { side })
            };
            let next = cheapest(logic.fanout(node).iter().copied(), cost);
            state.work += logic.fanout(node).len() as u64;
            node = next?;
        }
        Some(node)
    }

    /// The care bits of `test` that the fault needs and the cube lacks. `None` if it is no test.
    fn relax_test(&mut self, fault: &Fault, test: &Care) -> Option<Care> {
        self.state.open_level();
        let set = test
            .iter()
            .try_for_each(|&(column, value)| self.require(self.column_is(column, value)));
        let care = set.ok().and_then(|()| self.care(fault));
        self.state.forget();
        care
    }

    /// The same for a filled pattern that contains the cube. `holds` gives its nodes' values.
    pub fn relax_pattern(&mut self, fault: &Fault, holds: impl Fn(Lit) -> bool) -> Option<Care> {
        self.relaxer.relax(fault, &self.scoap, holds, |lit| self.state.holds(lit))
    }

    fn column_is(&self, column: usize, value: bool) -> Lit {
        Lit::is(self.list.logic.column_node(column), value)
    }

    fn care(&mut self, fault: &Fault) -> Option<Care> {
        let state = &self.state;
        let fixed = |lit: Lit| state.holds(lit) && state.levels[lit.node()] == 0;
        self.relaxer.relax(fault, &self.scoap, |lit| state.holds(lit), fixed)
    }

    /// Every column that the search has set.
    fn assigned_columns(&mut self) -> Care {
        self.relaxer.point = self.tip;
        let new = self.state.trail.iter().rev().take_while(|&&lit| self.state.level_of(lit) > 0);
        new.filter_map(|lit| Some((self.list.logic.column_of(lit.node())?, !lit.inverted())))
            .collect()
    }

    fn require(&mut self, lit: Lit) -> Result<(), Conflict> {
        self.state.imply(lit, [Lit::TRUE; 2])?;
        self.state.propagate()
    }

    /// Adds a clause before the first decision.
    fn require_clause(&mut self, clause: impl IntoIterator<Item = Lit>) -> Result<(), Conflict> {
        let open: Vec<Lit> = clause.into_iter().filter(|&lit| !self.state.holds(!lit)).collect();
        match open[..] {
            [] => return Err(Conflict),
            [only] => return self.require(only),
            _ => self.state.add_clause(open),
        };
        Ok(())
    }

    fn set_up(
        &mut self,
        fault: &Fault,
        goal: Node,
        constraints: SearchConstraints,
    ) -> Result<(), Conflict> {
        (self.state.stem, self.tip) = (fault.stem, fault.stem);
        self.rivals.clear();
        self.signed_points.clear();
        self.state.reach.focus_on(goal);
        let sides = self.list.side_inputs(fault.line).filter(|&(kind, _)| kind != NodeKind::Xor);
        let mut needs = sides.map(|(_, side)| side).chain(fault.needs);
        needs.try_for_each(|lit| self.state.imply(lit, [Lit::TRUE; 2]))?;
        self.state.propagate()?;
        let built = self.build_faulty_machine();
        self.queue.clear();
        built?;
        let logic = &self.list.logic;
        for care in constraints.forbidden {
            self.require_clause(
                care.iter().map(|&(column, value)| Lit::is(logic.column_node(column), !value)),
            )?;
        }
        constraints.observability.map_or(Ok(()), |observability| self.avoid_aliasing(observability))
    }

    fn avoid_aliasing(&mut self, observability: &Observability) -> Result<(), Conflict> {
        let signed = |&point: &Node| Some((*observability.signatures.get(&point)?, point));
        let points = self.cone.iter().filter(|&&it| self.list.logic.fanout(it).is_empty());
        let (blind, seen): (Vec<_>, _) = points.filter_map(signed).partition(|it| it.0 == 0);
        self.signed_points = seen;
        blind.into_iter().try_for_each(|(_, point)| self.require(!self.state.on_path(point)))
    }

    /// The first time that a path ends at a point with rivals, requires them to pass and starts
    /// the search again. Returns whether it did.
    fn add_rivals(&mut self) -> Result<bool, Conflict> {
        let point = self.tip;
        let is_new = self.rivals.iter().all(|&(known, _)| known != point);
        let Some(own) = self.signed_points.iter().find(|it| is_new && it.1 == point) else {
            return Ok(false);
        };
        let alike = self.signed_points.iter().filter(|it| it.0 == own.0 && it.1 != point);
        let rivals = alike.map(|it| it.1).take(MAX_RIVALS).collect_vec();
        if rivals.is_empty() {
            return Ok(false);
        }
        self.state.back_to(ROOT);
        self.tip = self.state.stem;
        for rival in rivals {
            let (good, faulty) = (Lit::of(rival), self.state.faulty(Lit::of(rival)));
            self.require_clause([!self.state.on_path(point), good, !faulty])?;
            self.require_clause([!self.state.on_path(point), !good, faulty])?;
            self.rivals.push((point, rival));
        }
        Ok(true)
    }

    /// Copies into the faulty machine each node that the fault effect can still reach.
    fn build_faulty_machine(&mut self) -> Result<(), Conflict> {
        let logic = &self.list.logic;
        let stem = self.state.stem;
        let mut is_observable = logic.gate(stem).kind == NodeKind::ObservationPoint;
        self.cone.clear();
        self.queue.extend(logic.fanout(stem));
        while let Some(node) = self.queue.pop() {
            self.state.work += 1;
            let side = self.state.unaffected_input(node);
            if side.is_some_and(|side| self.state.holds(!side))
                || !self.state.reach.leads_to_goal(node)
            {
                continue;
            }
            // This gate is a dominator: every remaining path runs through it.
            if let Some(side) = side.filter(|_| !is_observable && self.queue.is_empty()) {
                self.state.imply(side, [Lit::TRUE; 2])?;
            }
            self.state.add_faulty_node(node)?;
            self.queue.extend(logic.fanout(node));
            is_observable |= logic.gate(node).kind == NodeKind::ObservationPoint;
            self.cone.push(node);
        }
        if !is_observable {
            return Err(Conflict);
        }
        self.state.assign(self.state.on_path(stem), DECIDED);
        let mut gates =
            self.cone.iter().filter(|&&node| logic.gate(node).kind != NodeKind::ObservationPoint);
        gates.try_for_each(|&node| self.state.check_dead_end(node))
    }

    fn solve(&mut self, fault: &Fault, limit: usize) -> SearchResult {
        let mut conflicts = 0;
        loop {
            let decision = self.state.propagate().map(|()| self.decision());
            if decision.is_ok() && self.list.logic.fanout(self.tip).is_empty() {
                match self.add_rivals() {
                    Ok(true) => continue,
                    Ok(false) => {}
                    Err(Conflict) => return SearchResult::None,
                }
            }
            match decision {
                Ok(Some(lit)) => {
                    self.state.open_level();
                    self.state.assign(lit, DECIDED);
                }
                Ok(None) if self.rivals.iter().any(|&(point, _)| point == self.tip) => {
                    return SearchResult::Test(self.assigned_columns());
                }
                // The search may assign a value to an X source, so simulation can reject its test.
                Ok(None) => {
                    return self.care(fault).map_or(SearchResult::Undecided, SearchResult::Test);
                }
                Err(Conflict) if !learn::learn(&mut self.state, &mut self.seen) => {
                    return SearchResult::None;
                }
                Err(Conflict) if conflicts == limit => return SearchResult::Undecided,
                Err(Conflict) => {
                    (conflicts, self.tip) = (conflicts + 1, fault.stem);
                    if conflicts == LOCAL_CONFLICTS {
                        self.state.activate_fan_in();
                    }
                }
            }
        }
    }

    fn decision(&mut self) -> Option<Lit> {
        let (logic, state) = (&self.list.logic, &self.state);
        loop {
            let (from, good) = (self.tip, Lit::of(self.tip));
            if state.value(from).is_none() {
                return Some(self.varied(good).unwrap_or_else(|| self.scoap.cheaper(good, !good)));
            }
            if logic.gate(from).kind == NodeKind::ObservationPoint {
                break;
            }
            let cost = |reader: Node| {
                let side = logic.gate(reader).side_input(from);
                let open = state.holds(side) || state.faulty(side) != side;
                let cost = self.scoap.observe_cost(reader, if open { Lit::TRUE } else { side });
                if state.holds(state.on_path(reader)) { -1.0 } else { cost }
            };
            let open = state.readers(from).filter(|&reader| !state.holds(!state.on_path(reader)));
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

    /// Either value of `lit`, if the search is far into an XOR chain. Each test sets every input of
    /// such a chain, so with the cheapest values all tests would be alike and detect little else.
    fn varied(&self, lit: Lit) -> Option<Lit> {
        let is_xor = self.state.gate(lit.node()).kind == NodeKind::Xor;
        let key = (lit.index() as u64) << 32 ^ (self.state.trail.len() ^ self.tip.index()) as u64;
        (is_xor && self.state.level() > 128).then(|| lit ^ (hash(key) & 1 == 1))
    }

    /// Chooses an input value that helps to justify `node`. Both its inputs are unassigned.
    fn justification(&self, node: Node) -> Lit {
        let NodeGate { kind, inputs: [a, b] } = self.state.gate(node);

        let cost = |lit: Lit| {
            self.scoap.control_cost(Lit::of(self.state.good_node(lit.node())) ^ lit.inverted())
        };
        if kind == NodeKind::Xor {
            let b = b ^ self.state.holds(Lit::of(node));
            self.varied(a).unwrap_or_else(|| a ^ (cost(!a) + cost(!b) < cost(a) + cost(b)))
        } else if cost(!b) < cost(!a) {
            !b
        } else {
            !a
        }
    }
}

/// The first of `gates` that has the least cost.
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

    /// In a small circuit random patterns detect most faults, so this calls the searches directly.
    #[test]
    fn both_searches_find_a_test_exactly_when_one_exists() {
        for (seed, kind) in iproduct!(0..20, [StuckAt, Transition]) {
            let (circuit, patterns) = (random_circuit(seed, 6, 30), every_pattern(6));
            let list = FaultList::new(&circuit, kind, &[]);
            let mut search = TestSearch::new(&list);
            for (fault, origin) in list.faults.iter().zip(&list.origins) {
                let detects =
                    |cube: &Cube| !failing_points(&circuit, kind, origin, cube).is_empty();
                let by_sat = sat::solve(&list, fault, &[], SAT_CONFLICTS);
                for result in [search.decide(fault, SearchConstraints::default()), by_sat] {
                    let is_right = match result {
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
    /// patterns miss. Returns how many it confirmed in narrow cones, and how many in wide ones.
    fn confirm_proofs(circuit: &Circuit, kind: FaultModel, stride: usize) -> [usize; 2] {
        let list = FaultList::new(circuit, kind, &[]);
        let (all, random) = (list.ids().collect_vec(), Stimuli::Random { count: 4096, seed: 0 });
        let missed = first_detections(&list, &all, random, &Observability::default())
            .into_iter()
            .positions(|it| it.is_none());
        let (mut search, mut confirmed) = (TestSearch::new(&list), [0, 0]);
        for id in missed.step_by(stride) {
            let fault = &list.faults[id];
            // Failing to reach one point of a wide cone must not count as a proof.
            let narrow = search.find(fault, SearchConstraints::default(), NARROW_CONFLICTS);
            let whole = search.find_towards(
                fault,
                fault.stem,
                SearchConstraints::default(),
                SEARCH_CONFLICTS,
            );
            if [narrow, whole].iter().any(|result| matches!(result, SearchResult::None)) {
                let by_sat = sat::solve(&list, fault, &[], SAT_CONFLICTS);
                assert!(matches!(by_sat, SearchResult::None), "{:?}", list.origins[id]);
                confirmed[usize::from(search.has_wide_cone(fault.stem))] += 1;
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
