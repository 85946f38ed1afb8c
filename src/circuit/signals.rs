//! Traces each net back through buffers, inverters and constants, and finds the clock gates.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::Op;
use super::logic::Logic::{self, Const, Var};
use super::netlist::Wire;
use super::topology::Topology;
use crate::base::Id;

/// The root of a buffer tree, and whether it is inverted. Constants have the root [`Wire::ZERO`].
pub type Literal = (Wire, bool);

/// The AND of a clock and of a latch that is transparent while that clock is low.
#[derive(Clone, Copy, Debug)]
pub struct ClockGate {
    pub clock: Wire,
    /// Whether the gate sees the inverse of `clock`.
    pub inverted: bool,
    pub latch: usize,
}

pub struct Signals<'a> {
    pub topology: &'a Topology<'a>,
    literals: Vec<Literal>,
    gates: FxHashMap<Wire, ClockGate>,
    /// The states of their latches.
    enables: FxHashSet<Wire>,
}

impl<'a> Signals<'a> {
    /// Propagates the constants in `ties`, and those of the supplies.
    pub fn new(topology: &'a Topology<'a>, ties: &[(Wire, bool)]) -> Self {
        let literals = Wire::range(0..topology.order.len()).map(|net| (net, false)).collect();
        let (gates, enables) = Default::default();
        let mut signals = Self { topology, literals, gates, enables };
        for &(wire, level) in ties.iter().chain(&topology.supplies).chain(&[(Wire::ONE, true)]) {
            signals.literals[topology.net(wire)] = (Wire::ZERO, level);
        }
        let mut products = Vec::new();
        for &net in &topology.order {
            let Some((instance, function)) = topology.function(net) else { continue };
            let (logic, inverted) = match signals.resolve(instance, function) {
                Logic::Not(inner) => (*inner, true),
                logic => (logic, false),
            };
            match logic {
                Const(level) => signals.literals[net] = (Wire::ZERO, level),
                Var(root) => signals.literals[net] = (root, inverted),
                Logic::Gate(Op::And, terms) if !inverted => {
                    if let [a, b] = &terms[..] {
                        products.extend(a.literal().zip(b.literal()).map(|(a, b)| (net, a, b)));
                    }
                }
                // In a library with no AND, an added clock gate is mapped to a NOR of the inverses.
                Logic::Gate(Op::Or, terms) if inverted => {
                    if let ([a, b], true) = (&terms[..], topology.netlist.instances[instance].added)
                    {
                        let [a, b] = [a, b].map(|term| (!term.clone()).literal());
                        products.extend(a.zip(b).map(|(a, b)| (net, a, b)));
                    }
                }

                _ => {}
            }
        }
        signals.find_gates(&products);
        signals
    }

    pub fn literal(&self, wire: Wire) -> Literal {
        self.literals[self.topology.net(wire)]
    }

    /// Like [`literal`](Self::literal), but always returns a net that a new cell can read. For a
    /// register's internal state, that is the output pin through which the state reaches `wire`.
    pub fn source(&self, wire: Wire) -> Literal {
        let (root, inverted) = self.literal(wire);
        if self.topology.register(root).is_none() {
            return (root, inverted);
        }
        let repeats = |input: &Wire| *input != root && self.literal(*input).0 == root;
        let before = |net: &Wire| self.topology.fanin(*net).iter().copied().find(repeats);
        let output = std::iter::successors(Some(self.topology.net(wire)), before).last();
        let output = output.expect("the walk starts at the wire");
        (output, inverted ^ self.literal(output).1)
    }

    pub fn constant(&self, wire: Wire) -> Option<bool> {
        Some(self.literal(wire)).filter(|(root, _)| *root == Wire::ZERO).map(|(_, level)| level)
    }

    /// Translates a function of an instance's pins into a function of the roots that drive them.
    pub fn resolve(&self, instance: usize, logic: &Logic) -> Logic<Wire> {
        logic.substitute(&mut |pin| match self.literal(self.topology.netlist.wire(instance, pin)) {
            (Wire::ZERO, level) => Const(level),
            (root, inverted) => Var(root).inverted_if(inverted),
        })
    }

    /// A function of an instance's pins, without the constant pins and the pins that they block.
    pub fn unblocked(&self, instance: usize, logic: &Logic) -> Logic {
        let level = |pin| self.constant(self.topology.netlist.wire(instance, pin));
        logic.substitute(&mut |pin| level(pin).map_or(Var(pin), Const)).factored()
    }

    /// The clock gate that drives `net`, unless its clock is inverted.
    pub fn gate(&self, net: Wire) -> Option<ClockGate> {
        self.any_gate(net).filter(|gate| !gate.inverted)
    }

    pub fn any_gate(&self, net: Wire) -> Option<ClockGate> {
        self.gates.get(&net).copied()
    }

    /// Whether `wire` carries the output of a clock gate's latch.
    pub fn is_latched_enable(&self, wire: Wire) -> bool {
        self.enables.contains(&self.literal(wire).0)
    }

    /// The clock gate that DRC recognises at `net`. Format 1 recognised none on an inverted clock.
    pub fn design_gate(&self, net: Wire) -> Option<ClockGate> {
        if self.topology.netlist.library.format_1 { self.gate(net) } else { self.any_gate(net) }
    }

    /// Marks the nets of clock trees, which carry a clock through buffers and clock gates and end
    /// only at clock pins.
    pub fn clock_tree(&self) -> Vec<bool> {
        let carries = |net: Wire, input: Wire| {
            let root = self.literal(input).0;
            root == self.literal(net).0
                || self.design_gate(net).is_some_and(|gate| gate.clock == root)
        };
        let (clock, data) = self.reach(carries);
        let nets = 0..clock.len();
        nets.map(|net| clock[self.literal(Wire::new(net)).0] && !data[net]).collect()
    }

    /// For each net, whether it reaches a clock pin and whether it reaches anything else. A path
    /// follows the edges for which `follows(net, input)` is true. Any other edge is a use as data.
    pub fn reach(&self, follows: impl Fn(Wire, Wire) -> bool) -> (Vec<bool>, Vec<bool>) {
        let (topology, netlist) = (self.topology, self.topology.netlist);
        let mut clock = vec![false; self.literals.len()];
        let mut data = clock.clone();
        topology.outputs.iter().for_each(|&wire| data[topology.net(wire)] = true);
        for at in topology.cuts.iter().flat_map(|&cut| topology.drivers(cut)) {
            let inputs = netlist.instances[at.instance].pins.iter();
            inputs.for_each(|&wire| data[topology.net(wire)] = true);
        }
        for register in netlist.registers() {
            let (instance, storage) = (register.instance, netlist.storage(register));
            topology.reads(instance, &storage.clock).for_each(|net| clock[net] = true);
            for logic in [&storage.data, &storage.clear, &storage.preset] {
                topology.reads(instance, logic).for_each(|net| data[net] = true);
            }
        }
        for &net in topology.order.iter().rev() {
            for &input in topology.fanin(net) {
                let followed = follows(net, input);
                clock[input] |= followed && clock[net];
                data[input] |= !followed || data[net];
            }
        }
        (clock, data)
    }

    /// Finds the clock gates among `products`, each a two-input AND as its output and its inputs.
    fn find_gates(&mut self, products: &[(Wire, Literal, Literal)]) {
        let netlist = self.topology.netlist;
        let latches: FxHashMap<Literal, ClockGate> = (0..netlist.instances.len())
            .filter_map(|latch| {
                let storage = netlist.cell(latch).latch()?;
                let (clock, inverted) = (!self.resolve(latch, &storage.clock)).literal()?;
                // An added gate may have to be made of a latch whose set or reset is tied off.
                let is_off = |force: &Logic| {
                    *force == Const(false)
                        || netlist.instances[latch].added
                            && self.resolve(latch, force) == Const(false)
                };
                let plain = is_off(&storage.clear) && is_off(&storage.preset);
                let state = (netlist.wire(latch, storage.state), false);
                plain.then_some((state, ClockGate { clock, inverted, latch }))
            })
            .collect();
        for &(net, a, b) in products {
            let gate = |state: Literal, clock| {
                let gate = latches.get(&state).filter(|it| (it.clock, it.inverted) == clock)?;
                Some((*gate, state.0))
            };
            if let Some((gate, state)) = gate(a, b).or(gate(b, a)) {
                self.gates.insert(net, gate);
                self.enables.insert(state);
            }
        }
    }
}
