//! Gives every scan cell a rising edge from a tester's pin, and a set or reset that the tester holds.

use itertools::Itertools;

use super::checker::Checker;
use crate::circuit::{ClockGate, Literal, Register, Wire};
use crate::dft::insert::{Shifting, forcing};

/// Together they fit the word that says which pulse.
const MAX_CLOCKS: usize = 56;
const MAX_TEST_CLOCKS: usize = 7;

impl Checker<'_> {
    /// Settles which inputs the tester pulses.
    pub(super) fn find_clocks(&mut self, flops: &[(Register, Shifting)]) {
        for (Register { instance: flop, .. }, way) in flops {
            let root =
                self.signals.literal(self.signals.topology.netlist.wire(*flop, way.clock.0)).0;
            let source = self.source_of(root).filter(|source| !self.clocks.contains(source));
            self.clocks.extend(source.filter(|_| self.clocks.len() < MAX_CLOCKS));
        }
    }

    pub(super) fn clocks(&mut self, flops: &[(Register, Shifting)]) {
        let netlist = self.signals.topology.netlist;
        for (Register { instance: flop, .. }, way) in flops {
            let (pin, falling) = way.clock;
            let (root, inverted) = self.signals.literal(netlist.wire(*flop, pin));
            if let Some(test) = self.test_edge(*flop, (root, inverted ^ falling)) {
                self.replace(*flop, pin, (test, falling));
            }
            self.open_gates(root);
        }
    }

    /// The net that must clock `instance` in test mode, unless its own `clock` will do.
    fn test_edge(&mut self, instance: usize, (root, inverted): Literal) -> Option<Wire> {
        let from = self.name_of(root);
        if self.clock_of(root).is_some() || self.kept_gate(root).is_some() {
            let action = format!("`{from}` is inverted in test mode");
            return inverted.then(|| self.note("falling edge", action, instance)).map(|_| root);
        }
        // Pins are unrelated clocks, so each gets its own. Those made inside share one.
        let is_pin = self.pins.contains_key(&root);
        let clock = self.test_clock(is_pin.then_some(root));
        let rule = if is_pin { "clock used as data" } else { "generated clock" };
        let action =
            format!("`{}` replaces `{from}` in test mode", self.editor.netlist.wire_name(clock));
        let violation = self.note(rule, action, instance);
        self.violations.unseen(root, violation);
        // No shift passes through its driver, so its faults count, as lost.
        self.clock_tree[root] &= is_pin;
        Some(clock)
    }

    /// The clock gate on `net`, if it stays in the clock's path in test mode: its pulses must reach
    /// no data. Format 1 also went around one whose own clock had to be replaced.
    pub(super) fn kept_gate(&mut self, net: Wire) -> Option<ClockGate> {
        let gate = self.signals.design_gate(net).filter(|_| self.clock_tree[net]);
        let gate = gate.filter(|gate| !self.opaque[gate.latch])?;
        let format_1 = self.signals.topology.netlist.library.format_1;
        (!format_1 || self.clock_of(net).is_some()).then_some(gate)
    }

    /// The input that `root` comes from through clock gates, if that input is a clock and no more.
    fn source_of(&mut self, root: Wire) -> Option<Wire> {
        let mut path = Vec::new();
        let mut net = root;
        let source = loop {
            match (self.sources.get(&net), self.signals.design_gate(net)) {
                (Some(&source), _) => break source,
                (None, Some(gate)) if !self.opaque[gate.latch] => {
                    path.push(std::mem::replace(&mut net, gate.clock))
                }
                _ => break self.pins.get(&net).copied().filter(|_| self.clock_tree[net]),
            }
        };
        self.sources.extend(path.into_iter().map(|net| (net, source)));
        source
    }

    /// The tester's clock that `root` comes from.
    pub(super) fn clock_of(&mut self, root: Wire) -> Option<Wire> {
        self.source_of(root).filter(|source| self.clocks.contains(source))
    }

    /// A gate must pass every shift pulse. In capture it works as designed, and so is tested.
    fn open_gates(&mut self, mut net: Wire) {
        let (signals, netlist) = (self.signals, self.signals.topology.netlist);
        while let Some(gate) = self.kept_gate(net).filter(|_| self.gates.insert(net)) {
            let latch = netlist.storage(Register::of(gate.latch));
            if let Some(test) = self.test_edge(gate.latch, (gate.clock, gate.inverted)) {
                let product = signals.topology.function(net).expect("a gate drives it");
                for (instance, logic) in [(gate.latch, &latch.clock), product] {
                    for pin in logic.vars() {
                        let (root, inverted) = signals.literal(netlist.wire(instance, pin));
                        if root == gate.clock {
                            self.replace(instance, pin, (test, inverted ^ gate.inverted));
                        }
                    }
                }
            }
            if self.gate_latches.insert(gate.latch) {
                for (pin, level) in forcing(&latch.data).unwrap_or_default() {
                    self.editor.steer(gate.latch, pin, self.editor.shifting, level.into());
                }
                self.note("gated clock", "the gate is held open during shift", gate.latch);
            }
            net = gate.clock;
        }
    }

    /// The added input that stands in for a pin, or else for all clocks that are made inside.
    pub(super) fn test_clock(&mut self, pin: Option<Wire>) -> Wire {
        let count = self.test_clocks.len();
        let pin = pin.filter(|_| count < MAX_TEST_CLOCKS || self.test_clocks.contains_key(&pin));
        *self.test_clocks.entry(pin).or_insert_with(|| {
            let name =
                if count == 0 { "test_clk".into() } else { format!("test_clk{}", count + 1) };
            let clock = self.editor.netlist.add_input(&name);
            self.clocks.push(clock);
            clock
        })
    }

    /// Each cell keeps one set or reset, on a pin that rests during shift and may act in capture.
    pub(super) fn resets(&mut self, flops: &[(Register, Shifting)]) {
        let netlist = self.signals.topology.netlist;
        // Each pin and the level at which it rests.
        let (mut rests, mut generated) = (Vec::<(Wire, bool)>::new(), Vec::new());
        for (Register { instance: flop, .. }, way) in flops {
            let seen = |pin| self.signals.literal(netlist.wire(*flop, pin));
            let live = way.controls.iter().filter(|&&(pin, acts)| seen(pin) != (Wire::ZERO, !acts));
            let pins_first = live.sorted_by_key(|(pin, _)| !self.pins.contains_key(&seen(*pin).0));
            for (index, &(pin, acts)) in pins_first.enumerate() {
                let (root, inverted) = self.signals.literal(netlist.wire(*flop, pin));
                let (from, rest) = (self.name_of(root), acts == inverted);
                let port = self.pins.get(&root).filter(|&&port| !rests.contains(&(port, !rest)));
                let violation = match (index, port) {
                    (0, Some(&port)) => {
                        rests.extend(Some((port, rest)).filter(|it| !rests.contains(it)));
                        let action =
                            format!("the tester holds `{from}` at {} during shift", u8::from(rest));
                        self.note("asynchronous set or reset", action, *flop);
                        continue;
                    }
                    (0, None) => {
                        generated.push((*flop, pin, acts));
                        let action =
                            format!("`{from}` is replaced by a tester's reset in test mode");
                        self.note("generated set or reset", action, *flop)
                    }
                    _ => {
                        self.replace(*flop, pin, (Wire::ZERO, !acts));
                        self.note(
                            "both set and reset",
                            "one of the two is held off in test mode",
                            *flop,
                        )
                    }
                };
                self.violations.unseen(self.signals.topology.net_at(*flop, pin), violation);
            }
        }
        for (flop, pin, acts) in generated {
            if rests.is_empty() {
                rests.push((self.editor.netlist.add_input("test_rst_n"), true));
            }
            let (port, rest) = rests[0];
            self.replace(flop, pin, (port, rest == acts));
        }
    }

    fn name_of(&self, root: Wire) -> String {
        let topology = self.signals.topology;
        let register = topology.register(root).map(|it| topology.netlist.register_name(it));
        register.unwrap_or_else(|| topology.netlist.wire_name(root))
    }

    /// The mux takes the root of the pin's tree of buffers, so that all its leaves share one.
    fn replace(&mut self, instance: usize, pin: u32, test: Literal) {
        let mission = self.signals.source(self.signals.topology.netlist.wire(instance, pin));
        let editor = &mut self.editor;
        editor.scope = editor.netlist.signal(mission.0).scope;
        let [mission, test] = [mission, test].map(|literal| editor.literal(literal));
        let wire = editor.under_test(mission, test);
        editor.connect(instance, pin, wire);
    }
}
