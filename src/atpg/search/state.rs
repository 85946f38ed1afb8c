//! The search's values in the good and faulty machines, with implication and backtracking.

use super::reach::{ActiveReader, Reach};
use crate::atpg::marks::Marks;
use crate::base::Id;
use crate::fault::{FaultList, Lit, Node, NodeGate, NodeGraph, NodeKind};

/// Level 0 holds the cube that is being extended. This level holds what every test must assign.
pub const ROOT: u32 = 1;

/// Why a node has its value.
#[derive(Clone, Copy)]
pub enum Reason {
    /// These true literals imply it. Both are [`Lit::TRUE`] for a decision.
    Pair([Lit; 2]),
    Clause(u32),
    /// The propagation path cannot continue from this node: all its readers are off the path.
    DeadEnd(Node),
}

pub const DECIDED: Reason = Reason::Pair([Lit::TRUE; 2]);

/// [`SearchState::conflict`] says which literals cannot all be true.
pub struct Conflict;

/// An entry of the J-frontier. It is a linked stack, so backtracking need only restore its top.
#[derive(Clone, Copy)]
struct Unjustified {
    node: Node,
    below: u32,
}

/// The state at the start of a decision level.
#[derive(Clone, Copy)]
struct Start {
    trail: usize,
    frontier: usize,
    top: u32,
    visited: usize,
}

/// Node `n + size` is the faulty machine's copy of node `n`. Node `n + 2 * size` is true if `n` is
/// on the propagation path.
pub struct SearchState<'a> {
    logic: &'a NodeGraph,
    gates: Vec<NodeGate>,
    size: usize,
    pub stem: Node,
    /// The nodes that have a copy in the faulty machine.
    pub cone: Marks,
    pub reach: Reach<'a>,
    truth: Vec<bool>,
    pub levels: Vec<u32>,
    pub reasons: Vec<Reason>,
    pub trail: Vec<Lit>,
    /// How much of the trail has been propagated.
    head: usize,
    /// How many of the active gates have made their implications.
    visited: usize,
    starts: Vec<Start>,
    /// The J-frontier: gates whose output was set before their inputs. `top` counts from 1.
    frontier: Vec<Unjustified>,
    top: u32,
    /// The first two literals of each clause are its watched literals.
    pub clauses: Vec<Vec<Lit>>,
    /// For each literal, its list in `watches`; list 0 stays empty.
    watch_lists: Vec<u32>,
    watches: Vec<(Lit, Vec<u32>)>,
    pub conflict: Vec<Lit>,
    /// The search steps taken so far. Work is measured in steps, since time is not repeatable.
    pub work: u64,
}

impl<'a> SearchState<'a> {
    pub fn new(list: &'a FaultList) -> Self {
        let (logic, size) = (&list.logic, list.logic.size());
        let gates = logic.nodes().map(|node| *logic.gate(node));
        let mut state = Self {
            logic,
            gates: gates.clone().chain(gates).collect(),
            size,
            stem: Node::default(),
            cone: Marks::new(size),
            reach: Reach::new(list),
            truth: vec![false; 6 * size],
            levels: vec![0; 3 * size],
            reasons: vec![DECIDED; 3 * size],
            trail: Vec::new(),
            head: 0,
            visited: 0,
            starts: Vec::new(),
            frontier: Vec::new(),
            top: 0,
            clauses: Vec::new(),
            watch_lists: vec![0; 6 * size],
            watches: vec![(Lit::TRUE, Vec::new())],
            conflict: Vec::new(),
            work: 0,
        };
        state.truth[Lit::TRUE.index()] = true;
        logic.gates().try_for_each(|gate| state.visit(gate)).ok().expect("constants agree");
        state.head = state.trail.len();
        state
    }

    #[inline]
    pub fn holds(&self, lit: Lit) -> bool {
        self.truth[lit.index()]
    }

    /// The literal of `node` that is true.
    #[inline]
    pub fn value(&self, node: Node) -> Option<Lit> {
        let lit = Lit::of(node);
        (self.holds(lit) | self.holds(!lit)).then(|| lit ^ self.holds(!lit))
    }

    #[inline]
    pub fn gate(&self, node: Node) -> NodeGate {
        self.gates[node]
    }

    pub fn level(&self) -> u32 {
        self.starts.len() as u32
    }

    #[inline]
    pub fn level_of(&self, lit: Lit) -> u32 {
        self.levels[lit.node()]
    }

    pub fn open_level(&mut self) {
        let (trail, frontier) = (self.trail.len(), self.frontier.len());
        self.starts.push(Start { trail, frontier, top: self.top, visited: self.visited });
    }

    pub fn back_to(&mut self, level: u32) {
        if let Some(&start) = self.starts.get(level as usize) {
            self.starts.truncate(level as usize);
            self.frontier.truncate(start.frontier);
            // Gates stay active, so they must repeat the implications that are undone.
            (self.top, self.visited) = (start.top, start.visited);
            self.undo(start.trail);
        }
    }

    /// Keeps the first `kept` values of the trail.
    pub fn undo(&mut self, kept: usize) {
        self.trail.drain(kept..).for_each(|lit| self.truth[lit.index()] = false);
        self.head = kept;
    }

    /// Implies values through all the gates that feed the search so far.
    pub fn activate_fan_in(&mut self) {
        self.reach.activate_fan_in(is_fixed(&self.truth, &self.levels));
    }

    /// Drops all the state that belongs to the current fault.
    pub fn forget(&mut self) {
        self.back_to(0);
        self.cone.clear();
        self.reach.widen();
        self.clauses.clear();
        self.watches.drain(1..).for_each(|(lit, _)| self.watch_lists[lit.index()] = 0);
    }

    #[inline]
    pub fn faulty(&self, lit: Lit) -> Lit {
        match lit.node() {
            node if node == self.stem => !lit,
            node if self.cone.has(node) => Lit::of(self.faulty_node(node)) ^ lit.inverted(),
            _ => lit,
        }
    }

    #[inline]
    pub fn on_path(&self, node: Node) -> Lit {
        Lit::of(Node::new(node.index() + 2 * self.size))
    }

    /// The copy of `node` in the faulty machine.
    #[inline]
    fn faulty_node(&self, node: Node) -> Node {
        Node::new(node.index() + self.size)
    }

    /// Maps a node of either machine to its node in the good machine.
    #[inline]
    pub fn good_node(&self, node: Node) -> Node {
        node.index().checked_sub(self.size).map_or(node, Node::new)
    }

    /// An input of an AND gate that the fault cannot change.
    #[inline]
    pub fn unaffected_input(&self, node: Node) -> Option<Lit> {
        let gate = self.logic.gate(node);
        gate.inputs
            .into_iter()
            .find(|&input| gate.kind != NodeKind::Xor && self.faulty(input) == input)
    }

    /// The readers of `node` that the fault can change.
    #[inline]
    pub fn readers(&self, node: Node) -> impl Iterator<Item = Node> {
        self.logic.fanout(node).iter().copied().filter(|&reader| self.cone.has(reader))
    }

    pub fn add_faulty_node(&mut self, node: Node) -> Result<(), Conflict> {
        let NodeGate { kind, inputs } = self.gate(node);
        let copy = self.faulty_node(node);
        self.gates[copy] = NodeGate { kind, inputs: inputs.map(|i| self.faulty(i)) };
        self.cone.insert(node);
        self.reach.activate_gate(node);
        self.visit(copy)
    }

    /// Takes `node` off the path if the path cannot go on from it.
    pub fn check_dead_end(&mut self, node: Node) -> Result<(), Conflict> {
        let on_path = self.on_path(node);
        if self.holds(!on_path) || self.readers(node).any(|at| !self.holds(!self.on_path(at))) {
            return Ok(());
        }
        if self.holds(on_path) {
            self.conflict =
                self.readers(node).map(|at| !self.on_path(at)).chain([on_path]).collect();
            return Err(Conflict);
        }
        self.assign(!on_path, Reason::DeadEnd(node));
        Ok(())
    }

    /// Neither of the first two literals may be false, unless the caller sets the first.
    pub fn add_clause(&mut self, clause: Vec<Lit>) -> Reason {
        let index = self.clauses.len() as u32;
        clause.iter().take(2).for_each(|&lit| self.watch(lit, index));
        self.clauses.push(clause);
        Reason::Clause(index)
    }

    #[inline]
    pub fn assign(&mut self, lit: Lit, reason: Reason) {
        self.truth[lit.index()] = true;
        self.levels[lit.node()] = self.level();
        self.reasons[lit.node()] = reason;
        self.trail.push(lit);
    }

    /// Sets a column at level 0, and implies all that follows. Values can only flow forwards here,
    /// so this needs no reasons, and has few branches to mispredict.
    pub fn fix_column(&mut self, column: Lit) {
        let (mut end, mut head) = (self.trail.len() + 1, self.trail.len());
        self.truth[column.index()] = true;
        self.trail.push(column);
        while head < end {
            let node = self.trail[head].node();
            let readers = self.logic.fanout(node);
            if self.trail.len() <= end + readers.len() {
                self.trail.resize(end + readers.len() + 64, column);
            }
            for &reader in readers {
                let (NodeGate { kind, inputs: [a, b] }, out) = (self.gate(reader), Lit::of(reader));
                let (a1, a0, b1, b0) =
                    (self.holds(a), self.holds(!a), self.holds(b), self.holds(!b));
                let (one, zero) = match kind {
                    NodeKind::Xor => (a1 & b0 | a0 & b1, a1 & b1 | a0 & b0),
                    _ => (a1 & b1, a0 | b0),
                };
                self.trail[end] = out ^ zero;
                end += usize::from((one | zero) & !self.holds(out ^ zero));
                (self.truth[out.index()], self.truth[(!out).index()]) = (one, zero);
            }
            (self.levels[node], head) = (0, head + 1);
        }
        self.trail.truncate(end);
        self.head = end;
    }

    #[inline(always)]
    pub fn imply(&mut self, lit: Lit, because: [Lit; 2]) -> Result<(), Conflict> {
        if self.holds(!lit) {
            self.conflict.clear();
            self.conflict.extend([!lit, because[0], because[1]]);
            return Err(Conflict);
        }
        if !self.holds(lit) {
            self.assign(lit, Reason::Pair(because));
        }
        Ok(())
    }

    pub fn propagate(&mut self) -> Result<(), Conflict> {
        loop {
            while let Some(&gate) = self.reach.gates.get(self.visited) {
                (self.visited, self.work) = (self.visited + 1, self.work + 1);
                self.visit(gate)?;
            }
            let Some(&lit) = self.trail.get(self.head) else { return Ok(()) };
            self.head += 1;
            match lit.node().index().checked_sub(2 * self.size) {
                None => self.follow_value(lit.node())?,
                Some(node) => self.follow_path(Node::new(node), !lit.inverted())?,
            }
            if !self.clauses.is_empty() {
                self.visit_clauses(!lit)?;
            }
        }
    }

    #[inline]
    fn follow_value(&mut self, node: Node) -> Result<(), Conflict> {
        if self.gate(node).kind != NodeKind::Input && !self.is_justified(node) {
            self.visit(node)?;
            if !self.is_justified(node) {
                self.frontier.push(Unjustified { node, below: self.top });
                self.top = self.frontier.len() as u32;
                // An unjustified gate must see its inputs change, and their values guide the search.
                let original = self.good_node(node);
                self.reach.activate_region(original, is_fixed(&self.truth, &self.levels));
            }
        }
        let original = self.good_node(node);
        if self.cone.has(original) {
            self.compare(original)?;
        }
        if !self.reach.is_searching() {
            let readers = self.logic.fanout(original);
            self.work += 1 + readers.len() as u64;
            return readers.iter().try_for_each(|&reader| self.visit(reader));
        }
        let mut entry = self.reach.first_reader(original);
        while let Some(ActiveReader { gate, next }) = self.reach.reader(entry) {
            if node == original {
                self.visit(gate)?;
            }
            if self.cone.has(gate) {
                self.visit(self.faulty_node(gate))?;
            }
            (entry, self.work) = (next, self.work + 1);
        }
        self.work += 1;
        Ok(())
    }

    fn follow_path(&mut self, node: Node, is_on: bool) -> Result<(), Conflict> {
        self.work += 1;
        if is_on && node != self.stem {
            self.imply(
                self.unaffected_input(node).unwrap_or(Lit::TRUE),
                [self.on_path(node), Lit::TRUE],
            )?;
            return self.compare(node);
        }
        for input in self.gate(node).inputs {
            if self.faulty(input) != input {
                self.check_dead_end(input.node())?;
            }
        }
        Ok(())
    }

    /// Implies that a node on the path has opposite good and faulty values, and the contrapositive.
    #[inline]
    fn compare(&mut self, node: Node) -> Result<(), Conflict> {
        let (on_path, good, faulty) =
            (self.on_path(node), Lit::of(node), Lit::of(self.faulty_node(node)));
        let (known, other) = match (self.value(node), self.value(faulty.node())) {
            (Some(known), _) => (known, faulty ^ known.inverted()),
            (_, Some(known)) => (known, good ^ known.inverted()),
            _ => return Ok(()),
        };
        if self.holds(other) {
            let side = self.unaffected_input(node).filter(|&side| self.holds(!side));
            self.imply(!on_path, side.map_or([known, other], |side| [!side, Lit::TRUE]))
        } else if self.holds(on_path) {
            self.imply(!other, [known, on_path])
        } else {
            Ok(())
        }
    }

    /// The most recent gate whose inputs do not yet justify its output.
    pub fn unjustified(&mut self) -> Option<Node> {
        loop {
            let entry = self.frontier[self.top.checked_sub(1)? as usize];
            if !self.is_justified(entry.node) {
                return Some(entry.node);
            }
            self.top = entry.below;
        }
    }

    /// Whether the inputs of `node`, which must have a value, imply that value.
    #[inline(always)]
    fn is_justified(&self, node: Node) -> bool {
        let (NodeGate { kind, inputs: [a, b] }, one) = (self.gate(node), self.holds(Lit::of(node)));
        match kind {
            NodeKind::Xor => {
                self.holds(a) & self.holds(b ^ one) | self.holds(!a) & self.holds(!b ^ one)
            }
            _ if one => self.holds(a) & self.holds(b),
            _ => self.holds(!a) | self.holds(!b),
        }
    }

    /// Makes the forward and backward implications of one gate.
    #[inline(always)]
    fn visit(&mut self, node: Node) -> Result<(), Conflict> {
        let (NodeGate { kind, inputs: [a, b] }, out) = (self.gate(node), Lit::of(node));
        if kind == NodeKind::Xor {
            return self.visit_xor([a, b, out]);
        }
        if self.holds(!out) {
            if self.holds(a) {
                return self.imply(!b, [!out, a]);
            } else if self.holds(b) {
                return self.imply(!a, [!out, b]);
            }
        } else if self.holds(!a) | self.holds(!b) {
            return self.imply(!out, [if self.holds(!a) { !a } else { !b }, Lit::TRUE]);
        } else if self.holds(a) & self.holds(b) {
            return self.imply(out, [a, b]);
        } else if self.holds(out) {
            self.imply(a, [out, Lit::TRUE])?;
            return self.imply(b, [out, Lit::TRUE]);
        }
        Ok(())
    }

    /// Any two of an XOR gate's three pins imply the third.
    fn visit_xor(&mut self, [a, b, c]: [Lit; 3]) -> Result<(), Conflict> {
        for [a, b, c] in [[a, b, c], [a, c, b], [b, c, a]] {
            if let (Some(x), Some(y)) = (self.value(a.node()), self.value(b.node())) {
                return self.imply(c ^ ((x == a) == (y == b)), [x, y]);
            }
        }
        Ok(())
    }

    fn watch(&mut self, lit: Lit, clause: u32) {
        let list = &mut self.watch_lists[lit.index()];
        if *list == 0 {
            *list = self.watches.len() as u32;
            self.watches.push((lit, Vec::new()));
        }
        self.watches[*list as usize].1.push(clause);
    }

    fn visit_clauses(&mut self, falsified: Lit) -> Result<(), Conflict> {
        let (list, mut at) = (self.watch_lists[falsified.index()] as usize, 0);
        while let Some(&index) = self.watches[list].1.get(at) {
            let (clause, truth) = (&mut self.clauses[index as usize], &self.truth);
            if clause[0] == falsified {
                clause.swap(0, 1);
            }
            let first = clause[0];
            at += 1;
            if truth[first.index()] {
                continue;
            }
            if let Some(other) = (2..clause.len()).find(|&i| !truth[(!clause[i]).index()]) {
                clause.swap(1, other);
                let watched = clause[1];
                at -= 1;
                self.watches[list].1.swap_remove(at);
                self.watch(watched, index);
            } else if truth[(!first).index()] {
                self.conflict = clause.iter().map(|&lit| !lit).collect();
                return Err(Conflict);
            } else {
                self.assign(first, Reason::Clause(index));
            }
        }
        Ok(())
    }
}

/// Whether the cube decides a node's value.
fn is_fixed(truth: &[bool], levels: &[u32]) -> impl Fn(Node) -> bool {
    |node| (truth[Lit::of(node).index()] | truth[(!Lit::of(node)).index()]) && levels[node] == 0
}
