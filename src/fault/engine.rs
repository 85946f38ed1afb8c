//! The parallel-pattern fault simulator. It simulates one word of patterns, one in each lane.
//!
//! Each fault is traced to the stem of its fan-out-free region, on good-machine values alone. Each
//! stem is then inverted once, in the lanes where a fault reaches it. The effect is followed until
//! it dies out, is detected, or reconverges in one node, whose own stem then takes over.

use rustc_hash::FxHashMap;

use super::collapse::FaultId;
use super::graph::{Lit, Node, NodeKind};
use super::lanes::{Lanes, Value};
use super::list::{FaultList, Line};
use super::queue::Queue;

/// How the tester sees the observation points. By default it compares each one directly.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Observability {
    /// The signature of each observation point behind a compactor. A fault is detected there if the
    /// XOR of its failing points' signatures is not 0, and it turns none of the points to X.
    pub signatures: FxHashMap<Node, u64>,
}

/// What inverting a stem does.
#[derive(Clone, Copy)]
struct Effect<L> {
    /// The lanes in which the inversion is known to be detected.
    observed: L,
    /// The lanes in which its only effect is to invert the stem `next`.
    forwarded: L,
    stem: Node,
    next: Node,
}

pub struct Engine<'a, V: Value> {
    list: &'a FaultList,
    values: Vec<V>,
    /// For each stem, its index in `lanes` plus one, or 0 if the stem is not in use.
    slots: Vec<u32>,
    /// For each stem in use, the lanes to simulate. Afterwards, those that detect its inversion.
    lanes: Vec<V::Lanes>,
    stems: Queue,
    events: Queue,
    undo: Vec<(Node, V)>,
    effects: Vec<Effect<V::Lanes>>,
    excited: Vec<(FaultId, V::Lanes)>,
    /// The signature and failing lanes of each failing observation point behind the compactor.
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

    /// Simulates the good machine from the values of the columns.
    #[inline(always)]
    pub fn simulate_good(&mut self) {
        for node in self.list.logic.gates() {
            self.values[node] = self.evaluate(node);
        }
    }

    #[inline(always)]
    pub fn value(&self, lit: Lit) -> V {
        self.values[lit.node()].flip(V::Lanes::all(lit.inverted()))
    }

    /// Returns those of `faults` that any of the lanes `used` detects, each with the lanes that do.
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
            if let Some(lanes) = self.sensitised(fault.line, needs & used) {
                self.request(fault.stem, lanes);
                self.excited.push((id, lanes));
            }
        }
        while let Some(stem) = self.stems.pop() {
            let effect = self.invert(stem, observability);
            self.effects.push(effect);
        }
        for effect in self.effects.iter().rev() {
            let slot = |stem: Node| self.slots[stem] as usize - 1;
            let onward = effect.forwarded & self.lanes[slot(effect.next)];
            self.lanes[slot(effect.stem)] = effect.observed | onward;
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

    #[inline(always)]
    fn evaluate(&self, node: Node) -> V {
        let gate = self.list.logic.gate(node);
        let (a, b) = (self.value(gate.inputs[0]), self.value(gate.inputs[1]));
        if gate.kind == NodeKind::Xor { a.xor(b) } else { a.and(b) }
    }

    /// Those of `lanes` in which the path from `line` to its stem is sensitised.
    #[inline(always)]
    fn sensitised(&self, line: Line, mut lanes: V::Lanes) -> Option<V::Lanes> {
        let mut sides = self.list.side_inputs(line);
        while lanes.any() {
            let Some((kind, side)) = sides.next() else { return Some(lanes) };
            let side = self.value(side);
            lanes = lanes & if kind == NodeKind::Xor { side.known() } else { side.ones() };
        }
        None
    }

    #[inline(always)]
    fn request(&mut self, stem: Node, lanes: V::Lanes) {
        let slot = &mut self.slots[stem];
        if *slot == 0 {
            self.lanes.push(lanes);
            *slot = self.lanes.len() as u32;
            self.stems.push(stem);
        } else {
            let requested = &mut self.lanes[*slot as usize - 1];
            *requested = *requested | lanes;
        }
    }

    #[inline(always)]
    fn invert(&mut self, stem: Node, observability: &Observability) -> Effect<V::Lanes> {
        let (logic, none) = (&self.list.logic, V::Lanes::all(false));
        let mut pending = self.lanes[self.slots[stem] as usize - 1];
        let mut effect = Effect { observed: none, forwarded: none, stem, next: stem };
        let (mut node, mut faulty) = (stem, self.values[stem].flip(pending));
        // Lanes in which the fault sends the compactor an X, which may cancel any error.
        let (mut reconvergence, mut masked_by_x) = (None, none);
        loop {
            let good = self.values[node];
            if logic.gate(node).kind == NodeKind::ObservationPoint {
                let fails = good.opposes(faulty) & pending;
                if let Some(&signature) = observability.signatures.get(&node) {
                    self.failing.push((signature, fails));
                    masked_by_x = masked_by_x
                        | good.known() & !faulty.known() & V::Lanes::all(signature != 0);
                } else {
                    (effect.observed, pending) = (effect.observed | fails, pending & !fails);
                    if !pending.any() {
                        break;
                    }
                }
            } else if node != stem && self.events.is_empty() && self.failing.is_empty() {
                reconvergence = Some((Line { node, pin: None }, good.opposes(faulty) & pending));
                break;
            } else if (good.differs(faulty) & pending).any() {
                self.undo.push((node, good));
                self.values[node] = faulty;
                self.events.extend(logic.fanout(node));
            }
            let Some(next) = self.events.pop() else { break };
            (node, faulty) = (next, self.evaluate(next));
        }
        self.events.clear();
        while let Some((node, good)) = self.undo.pop() {
            self.values[node] = good;
        }
        if let Some((line, lanes)) = reconvergence
            && let Some(forwarded) = self.sensitised(line, lanes)
        {
            (effect.forwarded, effect.next) = (forwarded, self.list.stem(line.node));
            self.request(effect.next, forwarded);
        }
        if !self.failing.is_empty() {
            effect.observed = effect.observed | self.compact() & !masked_by_x;
        }
        effect
    }

    /// The lanes in which the signatures of the failing observation points do not cancel.
    #[inline(always)]
    fn compact(&mut self) -> V::Lanes {
        let none = V::Lanes::all(false);
        let (mut once, mut more, mut observed) = (none, none, none);
        for &(_, lanes) in self.failing.iter().filter(|(signature, _)| *signature != 0) {
            (once, more) = (once | lanes, more | once & lanes);
        }
        for bit in 0..64 {
            if !(more & !observed).any() {
                break;
            }
            let mut parity = none;
            for &(signature, lanes) in &self.failing {
                parity = parity ^ lanes & V::Lanes::all(signature >> bit & 1 == 1);
            }
            observed = observed | parity;
        }
        self.failing.clear();
        observed | once & !more
    }
}
