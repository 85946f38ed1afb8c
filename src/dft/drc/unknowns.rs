//! DRC of X sources: latches, black boxes, combinational loops and undriven nets.

use itertools::Itertools;

use super::checker::Checker;
use crate::circuit::{Direction, Register, Topology, Wire};
use crate::dft::insert::{PartKind, controls, forcing};

/// The most signals that one shadow cell observes: three XORs cost about as much as one more cell.
pub(super) const INPUTS_PER_SHADOW: usize = 4;

/// For each instance, whether it is a latch that could close a loop if all latches were open.
pub fn looping_latches(topology: &Topology) -> Vec<bool> {
    let netlist = topology.netlist;
    let latches =
        (0..netlist.instances.len()).filter_map(|it| Some((it, netlist.cell(it).latch()?)));
    let state = |latch: usize, pin| netlist.wire(latch, pin);
    let mut edges = Vec::new();
    for (latch, storage) in latches.clone() {
        let inputs = topology.reads(latch, &storage.data);
        edges.extend(inputs.map(|input| (input, state(latch, storage.state))));
    }
    let mut looping = vec![false; netlist.instances.len()];
    if !edges.is_empty() {
        let cyclic = topology.cyclic_with(edges);
        latches.for_each(|(latch, storage)| looping[latch] = cyclic[state(latch, storage.state)]);
    }
    looping
}

impl Checker<'_> {
    pub(super) fn undriven_nets(&mut self) {
        let topology = self.signals.topology;
        for net in topology.undriven().into_iter().filter(|&net| topology.loads(net).len() > 0) {
            let action =
                if self.blocks_unknowns { "it is 0 in test mode" } else { "it is left unknown" };
            let load =
                topology.loads(net).next().filter(|_| topology.netlist.signal(net).name.is_empty());
            let name = load.map_or_else(
                || topology.netlist.wire_name(net),
                |at| topology.netlist.pin_name(at.instance, at.pin),
            );
            let violation = self.violations.note("undriven net", action, name);
            self.violations.uncontrolled(net, violation);
            if self.blocks_unknowns {
                self.block(net, Wire::ZERO);
            }
        }
    }

    /// Gives each opaque instance shadow cells, which drive the logic in place of its outputs and
    /// observe its inputs.
    pub(super) fn add_shadows(&mut self, opaque: &[(usize, &'static str)]) {
        let (topology, netlist) = (self.signals.topology, self.signals.topology.netlist);
        let (mut planned, mut closed) = (Vec::new(), Vec::new());
        for &(instance, rule) in opaque {
            let cell = netlist.cell(instance);
            let nets = |pins: &mut dyn Iterator<Item = usize>| {
                pins.map(|pin| (pin as u32, topology.net_at(instance, pin as u32))).collect_vec()
            };
            let mut outputs =
                nets(&mut (0..cell.pins.len()).filter(|&pin| cell.pins[pin].drives()));
            outputs.retain(|&(_, net)| topology.loads(net).len() > 0);
            let mut inputs = nets(&mut cell.facing(Direction::Input));
            let name = netlist.instance_name(instance);
            let action = match self.blocks_unknowns {
                true => format!("added scan cells stand in for `{name}` in test mode"),
                false => format!("what `{name}` drives is left unknown"),
            };
            let violation = self.note(rule, action, instance);
            inputs
                .iter()
                .chain(&outputs)
                .for_each(|&(_, net)| self.violations.unobserved(net, violation));
            if !self.blocks_unknowns {
                outputs.iter().for_each(|&(_, net)| self.violations.uncontrolled(net, violation));
                // No test logic breaks the loop, so hold the latch closed or it could oscillate.
                let closing = cell.latch().and_then(|latch| forcing(&!latch.clock.clone()));
                closed.extend(
                    closing.into_iter().flatten().map(|(pin, level)| (instance, pin, level)),
                );
                continue;
            }
            let mut clock = None;
            inputs.retain(|&(_, net)| {
                let root = self.signals.literal(net).0;
                let source = self.clock_of(root);
                clock = clock.or(source);
                root != Wire::ZERO && source.is_none() && self.kept_gate(root).is_none()
            });
            self.editor.scope = netlist.instances[instance].scope;
            let count = outputs.len().max(inputs.len().div_ceil(INPUTS_PER_SHADOW));
            let states = (0..count).map(|_| self.editor.wire()).collect_vec();
            outputs.iter().zip(&states).for_each(|(&(_, net), &state)| self.block(net, state));
            let pins =
                inputs.into_iter().unique_by(|(_, net)| *net).map(|(pin, _)| pin).collect_vec();
            planned.push((instance, clock, states, pins));
        }
        let loops = topology.cuts.iter().map(|&net| (net, self.cut(net))).collect_vec();
        for (latch, pin, level) in closed {
            self.editor.steer(latch, pin, self.editor.test_mode, level.into());
        }
        // Connect the observed inputs last, when every X source that feeds them is blocked.
        for (instance, clock, states, pins) in planned {
            for (index, &state) in states.iter().enumerate() {
                let observed = pins.iter().skip(index).step_by(states.len());
                let wires =
                    observed.map(|&pin| self.editor.netlist.wire(instance, pin)).collect_vec();
                self.add_shadow(netlist.instances[instance].scope, clock, &wires, state);
            }
        }
        for (net, state) in loops {
            self.add_shadow(netlist.signal(net).scope, None, &[net], state);
        }
    }

    /// Cuts a combinational loop, which could hold a value or oscillate. Returns the wire that
    /// drives the net's loads in test mode.
    fn cut(&mut self, net: Wire) -> Wire {
        let netlist = self.signals.topology.netlist;
        let action = "an added scan cell cuts it in test mode";
        let violation = self.violations.note("combinational loop", action, netlist.wire_name(net));
        self.violations.unobserved(net, violation);
        self.editor.scope = netlist.signal(net).scope;
        let state = self.editor.wire();
        self.block(net, state);
        state
    }

    /// Adds a scan cell that drives `state`. It captures the XOR of `observed`, or keeps its value
    /// if that is empty.
    pub(super) fn add_shadow(
        &mut self,
        scope: usize,
        clock: Option<Wire>,
        observed: &[Wire],
        state: Wire,
    ) {
        let clock = clock.or(self.clocks.first().copied()).unwrap_or_else(|| self.test_clock(None));
        let editor = &mut self.editor;
        editor.scope = scope;
        let data = observed.iter().copied().reduce(|a, b| editor.gate(PartKind::Xor, &[a, b]));
        let shadow = editor.place(PartKind::Flop, &[clock, data.unwrap_or(state)], state);
        editor.netlist.instances[shadow].name =
            format!("{}shadow{}", editor.netlist.prefix, self.shadows.len());
        self.shadows.push(Register::of(shadow));
    }

    /// Makes every load of `net` read `test` in test mode.
    fn block(&mut self, net: Wire, test: Wire) {
        self.editor.scope = self.editor.netlist.signal(net).scope;
        let blocked = self.editor.under_test(net, test);
        for load in self.signals.topology.loads(net) {
            self.editor.connect(load.instance, load.pin as u32, blocked);
        }
    }

    /// Holds each latch transparent, unless it is transparent anyway while the clocks are at rest.
    pub(super) fn latches(&mut self) {
        let (topology, netlist) = (self.signals.topology, self.signals.topology.netlist);
        for latch in 0..netlist.instances.len() {
            let Some(storage) = netlist.cell(latch).latch().filter(|_| !self.opaque[latch]) else {
                continue;
            };
            let mut levels = controls(storage).unwrap_or_default();
            levels.iter_mut().for_each(|(_, level)| *level ^= true);
            let is_open = match self.signals.resolve(latch, &storage.clock).literal() {
                _ if self.gate_latches.contains(&latch) => true,
                Some((root, true)) => {
                    let before = |net: &Wire| Some(self.signals.gate(*net)?.clock);
                    let source = std::iter::successors(Some(root), before).last();
                    source.is_some_and(|net| self.pins.contains_key(&net))
                        && self.clock_of(root).is_some()
                }
                _ => false,
            };
            levels.extend(forcing(&storage.clock).filter(|_| !is_open).unwrap_or_default());
            levels.retain(|&(pin, level)| {
                self.signals.constant(netlist.wire(latch, pin)) != Some(level)
            });
            if !levels.is_empty() {
                let violation = self.note("latch", "it is held open in test mode", latch);
                for (pin, level) in levels {
                    self.editor.steer(latch, pin, self.editor.test_mode, level.into());
                    self.violations.unobserved(topology.net_at(latch, pin), violation);
                }
            }
        }
    }
}
