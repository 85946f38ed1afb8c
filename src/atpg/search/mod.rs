//! The structural search for a test that extends a cube.
//!
//! It opens one path from the fault to a probe, then justifies what it has set, gate by gate.
//! Conflicts are learnt from as in a SAT solver, but nothing is set that the test does not need.

mod learn;
mod sat;
mod state;

use self::state::{Conflict, DECIDED, State};
use super::guide::Guide;
use super::marks::Marks;
use super::relax::{Care, Relaxer};
use crate::fault::{Fault, Gate, Kind, Lit, Model, Node, Queue};

/// The conflicts after which the structural search gives way to SAT, and SAT gives up.
const SEARCH_CONFLICTS: usize = 2000;
const SAT_CONFLICTS: i32 = 500_000;

pub enum Verdict {
    /// The care bits that the cube lacks.
    Test(Care),
    /// No extension of the cube is a test.
    None,
    Undecided,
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
    /// How far the path is known to be open.
    tip: Node,
}

impl<'a> Search<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (state, size) = (State::new(&model.logic), model.logic.size());
        Self {
            model,
            guide: Guide::new(model),
            constants: state.trail.len(),
            state,
            relaxer: Relaxer::new(model),
            queue: Queue::new(size),
            seen: Marks::new(3 * size),
            cone: Vec::new(),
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

    /// Finds a test in which none of `forbidden` stands whole.
    pub fn find(&mut self, fault: &Fault, forbidden: &[Care], conflicts: usize) -> Verdict {
        self.state.open_level();
        let verdict = match self.set_up(fault, forbidden) {
            Ok(()) => self.solve(fault, conflicts),
            Err(Conflict) => Verdict::None,
        };
        self.state.forget();
        verdict
    }

    /// Like [`find`](Self::find), but hard cases go on to SAT, which takes the cube to be empty.
    pub fn decide(&mut self, fault: &Fault, forbidden: &[Care]) -> Verdict {
        let verdict = self.find(fault, forbidden, SEARCH_CONFLICTS);
        let Verdict::Undecided = verdict else { return verdict };
        let verdict = sat::solve(self.model, fault, forbidden, SAT_CONFLICTS);
        let Verdict::Test(test) = verdict else { return verdict };
        self.trim(fault, &test).map_or(Verdict::Undecided, Verdict::Test)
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

    fn need(&mut self, lit: Lit) -> Result<(), Conflict> {
        self.state.imply(lit, [Lit::TRUE; 2])?;
        self.state.propagate()
    }

    fn set_up(&mut self, fault: &Fault, forbidden: &[Care]) -> Result<(), Conflict> {
        self.state.stem = fault.stem;
        let sides = self.model.sides(fault.wire).filter(|&(kind, _)| kind != Kind::Xor);
        let mut needs = sides.map(|(_, side)| side).chain(fault.needs);
        needs.try_for_each(|lit| self.state.imply(lit, [Lit::TRUE; 2]))?;
        self.state.propagate()?;
        for care in forbidden {
            let clause = care.iter().map(|&(column, value)| self.column_is(column, !value));
            let open: Vec<Lit> = clause.filter(|&lit| !self.state.holds(!lit)).collect();
            match open[..] {
                [] => return Err(Conflict),
                [only] => self.need(only)?,
                _ => drop(self.state.add_clause(open)),
            }
        }
        self.tip = fault.stem;
        let grown = self.grow_twin();
        self.queue.clear();
        grown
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
            if side.is_some_and(|side| self.state.holds(!side)) {
                continue;
            }
            // Every path that is left runs through this gate.
            if let Some(side) = side.filter(|_| !seen && self.queue.is_empty()) {
                self.state.imply(side, [Lit::TRUE; 2])?;
            }
            self.state.add_twin(node)?;
            self.queue.extend(logic.fanout(node));
            if logic.gate(node).kind == Kind::Probe { seen = true } else { self.cone.push(node) }
        }
        if !seen {
            return Err(Conflict);
        }
        self.state.assign(self.state.on_path(stem), DECIDED);
        self.cone.iter().try_for_each(|&node| self.state.check_dead_end(node))
    }

    fn solve(&mut self, fault: &Fault, mut conflicts: usize) -> Verdict {
        loop {
            match self.state.propagate().map(|()| self.decision()) {
                Ok(Some(lit)) => {
                    self.state.open_level();
                    self.state.assign(lit, DECIDED);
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
