//! Gives every scan cell a rising edge from a tester's pin, and a set or reset that the tester holds.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Checker;
use crate::circuit::{Literal, Wire};
use crate::scan::insert::{Shifting, forcing};

/// Together they fit the word that says which pulse.
const MAX_CLOCKS: usize = 56;
const MAX_TEST_CLOCKS: usize = 7;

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
                // Pins are unrelated clocks, so each gets its own. Those made inside share one.
                let is_pin = self.pins.contains_key(&root);
                let clock = self.test_clock(is_pin.then_some(root));
                let rule = if is_pin { "clock used as data" } else { "generated clock" };
                let action = format!(
                    "`{}` replaces `{from}` in test mode",
                    self.editor.netlist.wire_name(clock)
                );
                let finding = self.note(rule, action, *flop);
                self.findings.unseen(root, finding);
                // No shift passes through its driver, so its faults count, as lost.
                self.clock_tree[root as usize] &= is_pin;
                clock
            } else {
                self.open_gates(root, &mut opened);
                if !inverted {
                    continue;
                }
                self.note("falling edge", format!("`{from}` is inverted in test mode"), *flop);
                root
            };
            self.replace(*flop, pin, (test, falling));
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
    pub(super) fn resets(&mut self, flops: &[(usize, Shifting)]) {
        let netlist = self.signals.topology.netlist;
        // Each pin and the level at which it rests.
        let (mut rests, mut generated) = (Vec::<(Wire, bool)>::new(), Vec::new());
        for (flop, way) in flops {
            let seen = |pin| self.signals.literal(netlist.wire(*flop, pin));
            let live = way.controls.iter().filter(|&&(pin, acts)| seen(pin) != (0, !acts));
            let pins_first = live.sorted_by_key(|(pin, _)| !self.pins.contains_key(&seen(*pin).0));
            for (index, &(pin, acts)) in pins_first.enumerate() {
                let (root, inverted) = self.signals.literal(netlist.wire(*flop, pin));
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
                        generated.push((*flop, pin, acts));
                        let action =
                            format!("`{from}` is replaced by a tester's reset in test mode");
                        self.note("generated set or reset", action, *flop)
                    }
                    _ => {
                        self.replace(*flop, pin, (0, !acts));
                        self.note(
                            "both set and reset",
                            "one of the two is held off in test mode",
                            *flop,
                        )
                    }
                };
                self.findings.unseen(self.signals.topology.net_at(*flop, pin), finding);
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
