//! Simulates one word of patterns.
//!
//! A fault is traced to the stem of its fan-out-free region on fault-free values alone. Each stem
//! is then inverted once, in the lanes that some fault reaches it in, and followed only until its
//! effects die, are seen, or meet again in one node, whose own stem takes over.

use rustc_hash::FxHashMap;

use super::collapse::FaultId;
use super::graph::{Lit, Node, NodeKind};
use super::lanes::{Lanes, Value};
use super::list::{FaultList, Line};
use super::queue::Queue;

/// How the tester sees the probes. By default it sees each one by itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Observability {
    /// The probes behind a compactor. A fault shows there when the XOR of the signatures of its
    /// failing probes is not 0, and it makes none of them X.
    pub signatures: FxHashMap<Node, u64>,
}

/// What inverting a stem does.
#[derive(Clone, Copy)]
struct Effect<L> {
    /// Lanes known to show it.
    seen: L,
    /// Lanes in which it inverts the stem `next`, and does nothing else.
    passed: L,
    stem: Node,
    next: Node,
}

pub struct Engine<'a, V: Value> {
    list: &'a FaultList,
    values: Vec<V>,
    /// For each stem in use, its place in `lanes` plus one.
    slots: Vec<u32>,
    /// For a stem, first the lanes that are asked about, then those of them that show it.
    lanes: Vec<V::Lanes>,
    stems: Queue,
    events: Queue,
    undo: Vec<(Node, V)>,
    effects: Vec<Effect<V::Lanes>>,
    excited: Vec<(FaultId, V::Lanes)>,
    /// The signature of each failing probe behind the compactor, and its failing lanes.
    failing: Vec<(u64, V::Lanes)>,
}

impl<'a, V: Value> Engine<'a, V> {
    pub fn new(list: &'a FaultList) -> Self {
        let (size, none) = (list.logic.size(), V::Lanes::all(false));
        let mut values = vec![V::new(none, none); size];
        values[Lit::FALSE.node()] = V::new(none, !none);
        Self {
            list,
            values,
            slots: vec![0; size],
            lanes: Vec::new(),
            stems: Queue::new(size),
            events: Queue::new(size),
            undo: Vec::new(),
            effects: Vec::new(),
            excited: Vec::new(),
            failing: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, column: usize, value: V) {
        self.values[self.list.logic.column_node(column)] = value;
    }

    /// Works out the fault-free values from the columns.
    #[inline(always)]
    pub fn settle(&mut self) {
        for node in self.list.logic.gates() {
            self.values[node] = self.evaluate(node);
        }
    }

    #[inline(always)]
    pub fn value(&self, lit: Lit) -> V {
        self.values[lit.node()].flip(V::Lanes::all(lit.inverted()))
    }

    /// Each of `faults` that the lanes `used` detect, and the lanes that do.
    #[inline(always)]
    pub fn detect(
        &mut self,
        faults: &[FaultId],
        used: V::Lanes,
        observability: &Observability,
    ) -> &[(FaultId, V::Lanes)] {
        self.excited.clear();
        for &id in faults {
            let fault = self.list.fault(id);
            let needs = self.value(fault.needs[0]).ones() & self.value(fault.needs[1]).ones();
            if let Some(lanes) = self.reach(fault.line, needs & used) {
                self.ask(fault.stem, lanes);
                self.excited.push((id, lanes));
            }
        }
        while let Some(stem) = self.stems.pop() {
            let effect = self.invert(stem, observability);
            self.effects.push(effect);
        }
        for effect in self.effects.iter().rev() {
            let slot = |stem: Node| self.slots[stem] as usize - 1;
            let onward = effect.passed & self.lanes[slot(effect.next)];
            self.lanes[slot(effect.stem)] = effect.seen | onward;
        }
        for (id, lanes) in &mut self.excited {
            let stem = self.list.fault(*id).stem;
            *lanes = *lanes & self.lanes[self.slots[stem] as usize - 1];
        }
        self.excited.retain(|(_, lanes)| lanes.any());
        self.effects.drain(..).for_each(|effect| self.slots[effect.stem] = 0);
        self.lanes.clear();
        &self.excited
    }

    /// What [`detect`](Self::detect) last found.
    pub fn detected(&self) -> &[(FaultId, V::Lanes)] {
        &self.excited
    }

    #[inline(always)]
    fn evaluate(&self, node: Node) -> V {
        let gate = self.list.logic.gate(node);
        let (a, b) = (self.value(gate.inputs[0]), self.value(gate.inputs[1]));
        if gate.kind == NodeKind::Xor { a.xor(b) } else { a.and(b) }
    }

    /// Those of `lanes` in which inverting `line` inverts its stem.
    #[inline(always)]
    fn reach(&self, line: Line, mut lanes: V::Lanes) -> Option<V::Lanes> {
        let mut sides = self.list.sides(line);
        while lanes.any() {
            let Some((kind, side)) = sides.next() else { return Some(lanes) };
            let side = self.value(side);
            lanes = lanes & if kind == NodeKind::Xor { side.known() } else { side.ones() };
        }
        None
    }

    #[inline(always)]
    fn ask(&mut self, stem: Node, lanes: V::Lanes) {
        let slot = &mut self.slots[stem];
        if *slot == 0 {
            self.lanes.push(lanes);
            *slot = self.lanes.len() as u32;
            self.stems.push(stem);
        } else {
            let asked = &mut self.lanes[*slot as usize - 1];
            *asked = *asked | lanes;
        }
    }

    #[inline(always)]
    fn invert(&mut self, stem: Node, observability: &Observability) -> Effect<V::Lanes> {
        let (logic, none) = (&self.list.logic, V::Lanes::all(false));
        let mut open = self.lanes[self.slots[stem] as usize - 1];
        let mut effect = Effect { seen: none, passed: none, stem, next: stem };
        let (mut node, mut bad) = (stem, self.values[stem].flip(open));
        // Lanes in which the fault sends the compactor an X, which may cancel any error.
        let (mut meeting, mut spoilt) = (None, none);
        loop {
            let good = self.values[node];
            if logic.gate(node).kind == NodeKind::ObservationPoint {
                let fails = good.opposes(bad) & open;
                if let Some(&signature) = observability.signatures.get(&node) {
                    self.failing.push((signature, fails));
                    spoilt = spoilt | good.known() & !bad.known() & V::Lanes::all(signature != 0);
                } else {
                    (effect.seen, open) = (effect.seen | fails, open & !fails);
                    if !open.any() {
                        break;
                    }
                }
            } else if node != stem && self.events.is_empty() && self.failing.is_empty() {
                meeting = Some((Line { node, pin: None }, good.opposes(bad) & open));
                break;
            } else if (good.unlike(bad) & open).any() {
                self.undo.push((node, good));
                self.values[node] = bad;
                self.events.extend(logic.fanout(node));
            }
            let Some(next) = self.events.pop() else { break };
            (node, bad) = (next, self.evaluate(next));
        }
        self.events.clear();
        while let Some((node, good)) = self.undo.pop() {
            self.values[node] = good;
        }
        if let Some((line, lanes)) = meeting
            && let Some(passed) = self.reach(line, lanes)
        {
            (effect.passed, effect.next) = (passed, self.list.stem(line.node));
            self.ask(effect.next, passed);
        }
        if !self.failing.is_empty() {
            effect.seen = effect.seen | self.compact() & !spoilt;
        }
        effect
    }

    /// The lanes in which the failing probes' signatures do not cancel.
    #[inline(always)]
    fn compact(&mut self) -> V::Lanes {
        let none = V::Lanes::all(false);
        let (mut once, mut more, mut seen) = (none, none, none);
        for &(_, lanes) in self.failing.iter().filter(|(signature, _)| *signature != 0) {
            (once, more) = (once | lanes, more | once & lanes);
        }
        for bit in 0..64 {
            if !(more & !seen).any() {
                break;
            }
            let mut parity = none;
            for &(signature, lanes) in &self.failing {
                parity = parity ^ lanes & V::Lanes::all(signature >> bit & 1 == 1);
            }
            seen = seen | parity;
        }
        self.failing.clear();
        seen | once & !more
    }
}
