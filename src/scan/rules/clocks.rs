//! Gives every scan cell a rising edge from a tester's pin, and a set or reset that the tester holds.

use rustc_hash::FxHashSet;

use super::Checker;
use crate::circuit::{Literal, Wire};
use crate::scan::insert::{Shifting, forcing};

/// With `test_clk` they fit the word that says which pulse.
const MAX_CLOCKS: usize = 60;

impl Checker<'_> {
    /// Settles which inputs the tester pulses.
    pub(super) fn find_clocks(&mut self, flops: &[(usize, Shifting)]) {
        for (flop, way) in flops {
            let root =
                self.signals.literal(self.signals.topology.netlist.wire(*flop, way.clock.0)).0;
            let source = self.source_of(root).filter(|source| !self.clocks.contains(source));
            self.clocks.extend(source.filter(|_| self.clocks.len() < MAX_CLOCKS));
        }
    }

    pub(super) fn clocks(&mut self, flops: &[(usize, Shifting)]) {
        let topology = self.signals.topology;
        let mut opened = FxHashSet::default();
        for (flop, way) in flops {
            let (pin, falling) = way.clock;
            let seen = self.signals.literal(topology.netlist.wire(*flop, pin));
            let (root, inverted) = (seen.0, seen.1 ^ falling);
            let source = self.clock_of(root);
            let from = topology.netlist.wire_name(root);
            let test = if source.is_none() {
                let action = format!("`{from}` is replaced by a tester's clock in test mode");
                let finding = self.note("generated clock", action, *flop);
                self.findings.unseen(root, finding);
                self.test_clock()
            } else {
                self.open_gates(root, &mut opened);
                if !inverted {
                    continue;
                }
                self.note("falling edge", format!("`{from}` is inverted in test mode"), *flop);
                root
            };
            self.replace(*flop, pin, seen, (test, falling));
        }
    }

    /// The input that `root` comes from through clock gates, if that input is a clock and no more.
    fn source_of(&mut self, root: Wire) -> Option<Wire> {
        let mut path = Vec::new();
        let mut net = root;
        let source = loop {
            match (self.sources.get(&net), self.signals.gate(net)) {
                (Some(&source), _) => break source,
                (None, Some(gate)) if !self.opaque[gate.latch] => {
                    path.push(std::mem::replace(&mut net, gate.clock))
                }
                _ => break self.pins.get(&net).copied().filter(|_| self.clock_tree[net as usize]),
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
    fn open_gates(&mut self, mut net: Wire, opened: &mut FxHashSet<usize>) {
        while let Some(gate) = self.signals.gate(net).filter(|gate| opened.insert(gate.latch)) {
            let latch = self.signals.topology.netlist.cell(gate.latch).latch();
            for (pin, level) in latch.and_then(|latch| forcing(&latch.data)).unwrap_or_default() {
                self.editor.steer(gate.latch, pin, self.editor.shifting, level.into());
            }
            self.note("gated clock", "the gate is held open during shift", gate.latch);
            net = gate.clock;
        }
    }

    pub(super) fn test_clock(&mut self) -> Wire {
        let clock =
            *self.test_clock.get_or_insert_with(|| self.editor.netlist.add_input("test_clk"));
        if !self.clocks.contains(&clock) {
            self.clocks.push(clock);
        }
        clock
    }

    /// Each cell keeps one set or reset, on a pin that rests during shift and may act in capture.
    pub(super) fn resets(&mut self, flops: &[(usize, Shifting)]) {
        let netlist = self.signals.topology.netlist;
        // Each pin and the level at which it rests.
        let (mut rests, mut generated) = (Vec::<(Wire, bool)>::new(), Vec::new());
        for (flop, way) in flops {
            let seen = |pin| self.signals.literal(netlist.wire(*flop, pin));
            let live: Vec<_> =
                way.controls.iter().filter(|&&(pin, acts)| seen(pin) != (0, !acts)).collect();
            for (index, &(pin, acts)) in live.into_iter().enumerate() {
                let seen @ (root, inverted) = self.signals.literal(netlist.wire(*flop, pin));
                let (from, rest) = (netlist.wire_name(root), acts == inverted);
                let port = self.pins.get(&root).filter(|&&port| !rests.contains(&(port, !rest)));
                let finding = match (index, port) {
                    (0, Some(&port)) => {
                        rests.extend(Some((port, rest)).filter(|it| !rests.contains(it)));
                        let action =
                            format!("the tester holds `{from}` at {} during shift", u8::from(rest));
                        self.note("asynchronous set or reset", action, *flop);
                        continue;
                    }
                    (0, None) => {
                        generated.push((*flop, pin, acts, seen));
                        let action =
                            format!("`{from}` is replaced by a tester's reset in test mode");
                        self.note("generated set or reset", action, *flop)
                    }
                    _ => {
                        self.replace(*flop, pin, seen, (0, !acts));
                        self.note("both set and reset", "the set is held off in test mode", *flop)
                    }
                };
                self.findings.unseen(self.signals.topology.net_at(*flop, pin), finding);
            }
        }
        for (flop, pin, acts, seen) in generated {
            if rests.is_empty() {
                rests.push((self.editor.netlist.add_input("test_rst_n"), true));
            }
            let (port, rest) = rests[0];
            self.replace(flop, pin, seen, (port, rest == acts));
        }
    }

    /// The mux takes the root of the pin's tree of buffers, so that all its leaves share one.
    fn replace(&mut self, instance: usize, pin: u32, mission: Literal, test: Literal) {
        let editor = &mut self.editor;
        editor.scope = editor.netlist.signal(mission.0).scope;
        let [mission, test] = [mission, test].map(|literal| editor.literal(literal));
        let wire = editor.under_test(mission, test);
        editor.connect(instance, pin, wire);
    }
}
