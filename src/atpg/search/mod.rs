//! The structural search for a test that extends a cube.
//!
//! It opens one path from the fault to a probe, then justifies what it has set, gate by gate.
//! Conflicts are learnt from as in a SAT solver, but nothing is set that the test does not need.

mod learn;
mod reach;
mod sat;
mod state;

pub use sat::never_holds;

use itertools::Itertools;

use crate::atpg::guide::Guide;
use crate::atpg::marks::Marks;
use crate::atpg::relax::{Care, Relaxer};
use crate::fault::{Fault, Gate, Kind, Lit, Model, Node, Queue, Sight};
use self::state::{Conflict, DECIDED, State};

/// The nodes in a cone that is first searched towards one probe only.
const WIDE_CONE: usize = 3000;

/// The conflicts after which that search gives way to the whole one, that to SAT, and SAT gives up.
const NARROW_CONFLICTS: usize = 100;
const SEARCH_CONFLICTS: usize = 1000;
const SAT_CONFLICTS: i32 = 500_000;

/// Keeps the clauses against cancelling linear in the number of probes.
const MAX_RIVALS: usize = 32;

pub enum Verdict {
    /// The care bits that the cube lacks.
    Test(Care),
    /// No extension of the cube is a test.
    None,
    Undecided,
}

/// What a test must do besides showing its fault at some probe.
#[derive(Clone, Copy, Default)]
pub struct Terms<'a> {
    /// Sets of bits, none of which may stand whole.
    pub forbidden: &'a [Care],
    /// If given, the fault must show at a probe that no other with its signature cancels.
    pub sight: Option<&'a Sight>,
}

pub struct Search<'a> {
    model: &'a Model,
    pub guide: Guide<'a>,
    state: State<'a>,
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

impl<'a> Search<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (state, size) = (State::new(model), model.logic.size());
        Self {
            model,
            guide: Guide::new(model),
            constants: state.trail.len(),
            state,
            relaxer: Relaxer::new(model),
            queue: Queue::new(size),
            seen: Marks::new(3 * size),
            cone: Vec::new(),
            rivals: Vec::new(),
            tip: 0,
        }
    }

    pub fn work(&self) -> u64 {
        self.state.work + self.relaxer.work
    }

    /// The probe at which the last test shows its fault.
    pub fn probe(&self) -> Node {
        self.relaxer.probe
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
    pub fn find(&mut self, fault: &Fault, terms: Terms, conflicts: usize) -> Verdict {
        if terms.sight.is_some() || !self.spreads_widely(fault.stem) {
            return self.find_towards(fault, fault.stem, terms, conflicts);
        }
        let goal = self.nearest_probe(fault.stem);
        match goal.map(|goal| self.find_towards(fault, goal, terms, conflicts)) {
            Some(Verdict::Test(care)) => Verdict::Test(care),
            _ => Verdict::Undecided,
        }
    }

    fn find_towards(
        &mut self,
        fault: &Fault,
        goal: Node,
        terms: Terms,
        conflicts: usize,
    ) -> Verdict {
        self.state.open_level();
        let verdict = match self.set_up(fault, goal, terms) {
            Ok(()) => self.solve(fault, conflicts),
            Err(Conflict) => Verdict::None,
        };
        self.state.forget();
        verdict
    }

    /// Like [`find`](Self::find), but hard cases go on to SAT, which takes the cube to be empty and
    /// knows of no compactor.
    pub fn decide(&mut self, fault: &Fault, terms: Terms) -> Verdict {
        let mut verdict = Verdict::Undecided;
        if self.spreads_widely(fault.stem) {
            verdict = self.find(fault, terms, NARROW_CONFLICTS);
        }
        if let Verdict::Undecided = verdict {
            verdict = self.find_towards(fault, fault.stem, terms, SEARCH_CONFLICTS);
        }
        let Verdict::Undecided = verdict else { return verdict };
        let verdict = sat::solve(self.model, fault, terms.forbidden, SAT_CONFLICTS);
        let Verdict::Test(test) = verdict else { return verdict };
        self.trim(fault, &test).map_or(Verdict::Undecided, Verdict::Test)
    }

    fn spreads_widely(&self, stem: Node) -> bool {
        self.state.reach.spread(stem) > WIDE_CONE
    }

    /// Where the cheapest path from `node` ends, as the guide prices it.
    fn nearest_probe(&mut self, mut node: Node) -> Option<Node> {
        let (logic, state) = (&self.model.logic, &mut self.state);
        while logic.gate(node).kind != Kind::Probe {
            let price = |&reader: &Node| {
                let side = logic.gate(reader).beside(node);
                (
                    reader,
                    self.guide.through(reader, if state.holds(side) { Lit::TRUE } else { side }),
                )
            };
            let cheapest = logic.fanout(node).iter().map(price).min_by(|a, b| a.1.total_cmp(&b.1));
            state.work += logic.fanout(node).len() as u64;
            node = cheapest?.0;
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
        self.relaxer.relax(fault, &self.guide, holds, |lit| self.state.holds(lit))
    }

    fn column_is(&self, column: usize, value: bool) -> Lit {
        Lit::is(self.model.logic.column_node(column), value)
    }

    fn care(&mut self, fault: &Fault) -> Option<Care> {
        let state = &self.state;
        let settled = |lit: Lit| state.holds(lit) && state.levels[lit.node() as usize] == 0;
        self.relaxer.relax(fault, &self.guide, |lit| state.holds(lit), settled)
    }

    /// Every column that the search has set.
    fn all_set(&mut self) -> Care {
        self.relaxer.probe = self.tip;
        let new = self.state.trail.iter().rev().take_while(|&&lit| self.state.level_of(lit) > 0);
        new.filter_map(|lit| Some((self.model.logic.column_of(lit.node())?, !lit.inverted())))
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

    fn set_up(&mut self, fault: &Fault, goal: Node, terms: Terms) -> Result<(), Conflict> {
        (self.state.stem, self.tip) = (fault.stem, fault.stem);
        self.rivals.clear();
        self.state.reach.focus_on(fault, goal);
        let sides = self.model.sides(fault.wire).filter(|&(kind, _)| kind != Kind::Xor);
        let mut needs = sides.map(|(_, side)| side).chain(fault.needs);
        needs.try_for_each(|lit| self.state.imply(lit, [Lit::TRUE; 2]))?;
        self.state.propagate()?;
        let grown = self.grow_twin();
        self.queue.clear();
        grown?;
        let logic = &self.model.logic;
        for care in terms.forbidden {
            self.demand(
                care.iter().map(|&(column, value)| Lit::is(logic.column_node(column), !value)),
            )?;
        }
        terms.sight.map_or(Ok(()), |sight| self.rule_out_cancelling(sight))
    }

    fn rule_out_cancelling(&mut self, sight: &Sight) -> Result<(), Conflict> {
        let signed =
            self.cone.iter().filter_map(|probe| Some((*sight.signatures.get(probe)?, *probe)));
        for alike in signed.sorted().collect_vec().chunk_by(|a, b| a.0 == b.0) {
            for &(signature, probe) in alike {
                let off_path = !self.state.on_path(probe);
                if signature == 0 {
                    self.need(off_path)?;
                    continue;
                }
                for &(_, rival) in
                    alike.iter().filter(|(_, rival)| *rival != probe).take(MAX_RIVALS)
                {
                    let (good, bad) = (Lit::of(rival), self.state.twin(Lit::of(rival)));
                    self.demand([off_path, good, !bad])?;
                    self.demand([off_path, !good, bad])?;
                    self.rivals.push((probe, rival));
                }
            }
        }
        Ok(())
    }

    /// Gives a twin to each node that the stem can still change.
    fn grow_twin(&mut self) -> Result<(), Conflict> {
        let logic = &self.model.logic;
        let stem = self.state.stem;
        let mut seen = logic.gate(stem).kind == Kind::Probe;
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
            self.state.add_twin(node)?;
            self.queue.extend(logic.fanout(node));
            seen |= logic.gate(node).kind == Kind::Probe;
            self.cone.push(node);
        }
        if !seen {
            return Err(Conflict);
        }
        self.state.assign(self.state.on_path(stem), DECIDED);
        let mut gates = self.cone.iter().filter(|&&node| logic.gate(node).kind != Kind::Probe);
        gates.try_for_each(|&node| self.state.check_dead_end(node))
    }

    fn solve(&mut self, fault: &Fault, mut conflicts: usize) -> Verdict {
        loop {
            match self.state.propagate().map(|()| self.decision()) {
                Ok(Some(lit)) => {
                    self.state.open_level();
                    self.state.assign(lit, DECIDED);
                }
                Ok(None) if self.rivals.iter().any(|&(probe, _)| probe == self.tip) => {
                    return Verdict::Test(self.all_set());
                }
                // The search takes X for a value that it may choose, so what it finds can fail.
                Ok(None) => return self.care(fault).map_or(Verdict::Undecided, Verdict::Test),
                Err(Conflict) if !learn::learn(&mut self.state, &mut self.seen) => {
                    return Verdict::None;
                }
                Err(Conflict) if conflicts == 0 => return Verdict::Undecided,
                Err(Conflict) => (conflicts, self.tip) = (conflicts - 1, fault.stem),
            }
        }
    }

    fn decision(&mut self) -> Option<Lit> {
        let (logic, state) = (&self.model.logic, &self.state);
        loop {
            let (from, good) = (self.tip, Lit::of(self.tip));
            if state.value(from).is_none() {
                return Some(self.guide.cheaper(good, !good));
            }
            if logic.gate(from).kind == Kind::Probe {
                break;
            }
            let price = |reader: Node| {
                let side = logic.gate(reader).beside(from);
                let open = state.holds(side) || state.twin(side) != side;
                let price = self.guide.through(reader, if open { Lit::TRUE } else { side });
                (reader, if state.holds(state.on_path(reader)) { -1.0 } else { price })
            };
            let open = state.onward(from).filter(|&reader| !state.holds(!state.on_path(reader)));
            let cheapest = open.map(price).min_by(|a, b| a.1.total_cmp(&b.1));
            let (next, _) = cheapest.expect("a dead end is never on the path");
            if !state.holds(state.on_path(next)) {
                return Some(state.on_path(next));
            }
            self.tip = next;
        }
        let mut rivals = self.rivals.iter().filter(|&&(probe, _)| probe == self.tip);
        if let Some(&(_, rival)) = rivals.find(|&&(_, rival)| state.value(rival).is_none()) {
            return Some(self.guide.cheaper(Lit::of(rival), !Lit::of(rival)));
        }
        self.state.unjustified().map(|node| self.justification(node))
    }

    /// Both inputs of `node` are open.
    fn justification(&self, node: Node) -> Lit {
        let Gate { kind, inputs: [a, b] } = self.state.gate(node);
        let size = self.state.size;
        let price = |lit: Lit| self.guide.set(Lit::of(lit.node() % size) ^ lit.inverted());
        if kind == Kind::Xor {
            let b = b ^ self.state.holds(Lit::of(node));
            a ^ (price(!a) + price(!b) < price(a) + price(b))
        } else if price(!b) < price(!a) {
            !b
        } else {
            !a
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use itertools::iproduct;

    use super::*;
    use crate::atpg::relax::cube_of;
    use crate::circuit::Circuit;
    use crate::cube::Cube;
    use crate::fault::FaultModel::{StuckAt, Transition};
    use crate::fault::testing::{every_pattern, failing_probes, random_circuit};
    use crate::fault::{FaultModel, Patterns, first_detections};
    use crate::formats::{Source, bench};

    /// Random patterns leave the searches few faults of a small circuit, so here they get all.
    #[test]
    fn both_searches_find_a_test_just_if_there_is_one() {
        for (seed, kind) in iproduct!(0..20, [StuckAt, Transition]) {
            let (circuit, patterns) = (random_circuit(seed, 6, 30), every_pattern(6));
            let model = Model::new(&circuit, kind, &[]);
            let mut search = Search::new(&model);
            for (fault, origin) in model.faults.iter().zip(&model.origins) {
                let shows = |cube: &Cube| !failing_probes(&circuit, kind, origin, cube).is_empty();
                let by_sat = sat::solve(&model, fault, &[], SAT_CONFLICTS);
                for verdict in [search.decide(fault, Terms::default()), by_sat] {
                    let is_right = match verdict {
                        Verdict::Test(care) => shows(&cube_of(care, 6)),
                        Verdict::None => !patterns.iter().any(shows),
                        Verdict::Undecided => false,
                    };
                    assert!(is_right, "seed {seed}, {origin:?}");
                }
            }
        }
    }

    /// Has CaDiCaL confirm the structural search's proofs, for every `stride`th fault that random
    /// patterns miss. Gives how many it confirmed in narrow cones, and how many in wide ones.
    fn confirm_proofs(circuit: &Circuit, kind: FaultModel, stride: usize) -> [usize; 2] {
        let model = Model::new(circuit, kind, &[]);
        let (all, random) = (model.ids().collect_vec(), Patterns::Random { count: 4096, seed: 0 });
        let missed = first_detections(&model, &all, random, &Sight::default())
            .into_iter()
            .positions(|it| it.is_none());
        let (mut search, mut confirmed) = (Search::new(&model), [0, 0]);
        for id in missed.step_by(stride) {
            let fault = &model.faults[id];
            // A wide cone is first searched towards one probe, which must prove nothing.
            let narrow = search.find(fault, Terms::default(), NARROW_CONFLICTS);
            let whole = search.find_towards(fault, fault.stem, Terms::default(), SEARCH_CONFLICTS);
            if [narrow, whole].iter().any(|verdict| matches!(verdict, Verdict::None)) {
                let by_sat = sat::solve(&model, fault, &[], SAT_CONFLICTS);
                assert!(matches!(by_sat, Verdict::None), "{:?}", model.origins[id]);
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
