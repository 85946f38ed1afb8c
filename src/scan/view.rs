//! Works out the [`Design`] that a netlist is in test mode.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::captures::{Influences, groups};
use super::rules::looping_latches;
use super::{Capture, Column, Design, Port, Ports, Wrap};
use crate::base::{Error, Result};
use crate::circuit::Logic::{self, Const, Var};
use crate::circuit::{Circuit, Lowering, Netlist, Op, Role, Signals, Wire};

/// What a scan cell is in the netlist.
#[derive(Clone, Copy, Debug)]
pub enum Seat {
    Input(Wire),
    Flop(usize),
    Output(Wire),
}

/// Where a [`Design`]'s pins and cells are in its netlist.
#[derive(Clone, Debug)]
pub struct Access {
    /// The codec's.
    pub clock: Wire,
    /// These three follow [`Ports`], bit by bit.
    pub clocks: Vec<Wire>,
    pub inputs: Vec<Wire>,
    pub outputs: Vec<Wire>,
    /// Inputs that the tester does not drive.
    pub unreached: Vec<Wire>,
    pub supplies: Vec<(Wire, bool)>,
    /// For each of `clocks`, those that it never captures with.
    pub crossings: Vec<u64>,
    /// Each scan cell, and the pin that clocks it.
    pub cells: Vec<(Seat, Wire)>,
}

/// A netlist in capture, with the pins of the test held.
pub struct View<'a> {
    signals: &'a Signals<'a>,
    /// Each scan flip-flop, the pin that clocks it, and whether through a gate.
    flops: Vec<(usize, Wire, bool)>,
    /// In the order of the flip-flops.
    pub clocks: Vec<Wire>,
    /// The level at which each pin that sets or resets rests.
    rests: FxHashMap<Wire, bool>,
    open_latches: Vec<usize>,
    /// Nets that carry no faults, beside the clock trees that test mode uses.
    spared: &'a [bool],
}

impl<'a> View<'a> {
    /// Fails if a flip-flop breaks a design rule.
    pub fn new(signals: &'a Signals<'a>, flops: &[usize], spared: &'a [bool]) -> Result<Self> {
        let (topology, netlist) = (signals.topology, signals.topology.netlist);
        let pins: FxHashMap<_, _> =
            topology.inputs.iter().map(|&pin| (topology.net(pin), pin)).collect();
        // A gate comes after its clock.
        let mut sources = pins.clone();
        for &net in &topology.order {
            let source = signals.gate(net).and_then(|gate| sources.get(&gate.clock).copied());
            sources.extend(source.map(|source| (net, source)));
        }
        let (mut clocked, mut rests) = (Vec::new(), FxHashMap::default());
        for &flop in flops {
            let broken = |what: &str| {
                let message = format!(
                    "in test mode, no pin gives `{}` its {what}",
                    netlist.instance_name(flop)
                );
                Error::new(
                    message,
                    "undo the change, or insert scan into the original design again",
                )
            };
            let storage = netlist.cell(flop).flop().ok_or_else(|| broken("clock"))?;
            let root = signals.resolve(flop, &storage.clock).literal().filter(|(_, falls)| !falls);
            let source =
                root.and_then(|(root, _)| Some((*sources.get(&root)?, !pins.contains_key(&root))));
            let (source, gated) = source.ok_or_else(|| broken("rising clock edge"))?;
            clocked.push((flop, source, gated));
            for control in [&storage.clear, &storage.preset].map(|it| signals.resolve(flop, it)) {
                let rest = control.literal().and_then(|(root, low)| Some((*pins.get(&root)?, low)));
                if control != Const(false)
                    && rest.is_none_or(|(pin, low)| *rests.entry(pin).or_insert(low) != low)
                {
                    return Err(broken("set or reset"));
                }
            }
        }
        let clocks = clocked.iter().map(|&(_, source, _)| source).unique().collect_vec();
        let looping = looping_latches(topology);
        let is_open = |&latch: &usize| {
            let enable = netlist.cell(latch).latch().map(|it| signals.resolve(latch, &it.clock));
            let rests_open =
                |(root, low)| low && sources.get(&root).is_some_and(|it| clocks.contains(it));
            !looping[latch]
                && enable
                    .is_some_and(|it| it == Const(true) || it.literal().is_some_and(rests_open))
        };
        let open_latches = (0..netlist.instances.len()).filter(is_open).collect();
        Ok(Self { signals, flops: clocked, clocks, rests, open_latches, spared })
    }

    /// The inputs that are no clock, set or reset.
    pub fn data_inputs(&self, clock: Wire) -> Vec<Wire> {
        let is_data = |pin: &Wire| {
            *pin != clock && !self.clocks.contains(pin) && !self.rests.contains_key(pin)
        };
        self.signals.topology.inputs.iter().copied().filter(is_data).collect()
    }

    /// `clock` is the codec's, and `name` its name; it may be a pin that is yet to be added.
    /// Pins in `hidden` belong to the codec.
    pub fn design(
        &self,
        clock: Wire,
        name: String,
        wrap: Wrap,
        hidden: &[Wire],
    ) -> Result<(Design, Access)> {
        let (topology, netlist) = (self.signals.topology, self.signals.topology.netlist);
        let clocks = self.clocks.iter().copied().filter(|&other| other != clock).collect_vec();
        let taken: FxHashSet<_> = self.clocks.iter().chain(hidden).chain([&clock]).collect();
        let free =
            |pins: &[Wire]| pins.iter().copied().filter(|pin| !taken.contains(pin)).collect_vec();
        let (inputs, outputs) = (free(&topology.inputs), free(&topology.outputs));

        let bit = |&(_, source, _): &(_, Wire, _)| {
            clocks.iter().position(|&it| it == source).map_or(0, |at| 1 << at)
        };
        let bits: Vec<u64> = self.flops.iter().map(bit).collect();
        let mut circuit = self.circuit(&inputs, &outputs, &clocks, &[u64::MAX])?;
        let influences = Influences::new(&circuit, &bits);
        let crossings = influences.crossings(&circuit, &bits, clocks.len());
        let wrapped_outputs = circuit.outputs.iter().copied().filter(|_| wrap == Wrap::All);
        let mut captured = circuit.flops.iter().map(|flop| flop.next).chain(wrapped_outputs);
        let unknown = captured.find_map(|net| influences.unknown(net));
        let unknowns = unknown.map(|net| format!("`{}`", circuit.name(net)));
        let captures = groups(&crossings);
        if captures.len() > 1 {
            circuit = self.circuit(&inputs, &outputs, &clocks, &captures)?;
        }

        let (mut columns, mut cells, mut pins) = (Vec::new(), Vec::new(), Vec::new());
        for &pin in &inputs {
            if wrap == Wrap::None || self.rests.contains_key(&pin) {
                columns.push(Column::Pin(pins.len()));
                pins.push(pin);
            } else {
                columns.push(Column::Cell(cells.len()));
                cells.push(((netlist.wire_name(pin), Capture::Keeps), (Seat::Input(pin), clock)));
            }
        }
        columns.extend((0..captures.len().ilog2() as usize).map(Column::Clocking));
        for (index, &(flop, source, _)) in self.flops.iter().enumerate() {
            columns.push(Column::Cell(cells.len()));
            cells.push((
                (netlist.instance_name(flop), Capture::Flop(index)),
                (Seat::Flop(flop), source),
            ));
        }
        let (wrapped, outputs) =
            if wrap == Wrap::All { (outputs, Vec::new()) } else { (Vec::new(), outputs) };
        for (index, &pin) in wrapped.iter().enumerate() {
            cells.push((
                (netlist.wire_name(pin), Capture::Output(index)),
                (Seat::Output(pin), clock),
            ));
        }
        let ports = Ports {
            clock: Some(name),
            clocks: clocks.iter().map(|&pin| netlist.wire_name(pin)).collect(),
            constants: vec![("test_mode".into(), true)],
            rests: pins
                .iter()
                .enumerate()
                .filter_map(|(bit, pin)| Some((bit, *self.rests.get(pin)?)))
                .collect(),
            inputs: words(netlist, &pins),
            outputs: words(netlist, &outputs),
        };
        let ((cells, seats), observed) = (cells.into_iter().unzip(), (0..outputs.len()).collect());
        let supplies = topology.supplies.clone();
        let unreached = inputs
            .into_iter()
            .filter(|pin| wrap != Wrap::None && !self.rests.contains_key(pin))
            .collect();
        Ok((
            Design { circuit, columns, cells, ports, observed, captures, unknowns },
            Access {
                clock,
                clocks,
                inputs: pins,
                outputs,
                unreached,
                supplies,
                crossings,
                cells: seats,
            },
        ))
    }

    /// A clock's net is 1 if the clock pulses, which the last inputs choose among `captures`.
    fn circuit(
        &self,
        inputs: &[Wire],
        outputs: &[Wire],
        clocks: &[Wire],
        captures: &[u64],
    ) -> Result<Circuit> {
        let mut lowering = Lowering::new(self.signals, self.spared);
        inputs.iter().for_each(|&pin| lowering.input(pin));
        let choice = (0..captures.len().ilog2())
            .map(|bit| lowering.column(format!("capture clocks[{bit}]")))
            .collect_vec();
        let chosen = |code: usize| {
            let bits = choice
                .iter()
                .zip(0..)
                .map(|(&net, bit)| Var(net).inverted_if(code >> bit & 1 == 0));
            Logic::gate(Op::And, bits)
        };
        let mut pulses = FxHashMap::default();
        for &pin in &self.clocks {
            let bit = clocks.iter().position(|&other| other == pin);
            let codes =
                captures.iter().positions(|group| bit.is_none_or(|bit| group >> bit & 1 == 1));
            let always = codes.clone().count() == captures.len();
            pulses.insert(
                pin,
                if always { Const(true) } else { Logic::gate(Op::Or, codes.map(chosen)) },
            );
        }
        let is_gated =
            |&(_, pin, gated): &(usize, Wire, bool)| gated || pulses[&pin] != Const(true);
        let flops = self.flops.iter().map(|it| (it.0, Role::ScanCell { gated: is_gated(it) }));
        let latches = self.open_latches.iter().map(|&latch| (latch, Role::Transparent));
        // A net that nothing reads would only add faults.
        if self.flops.iter().any(is_gated) {
            self.clocks.iter().for_each(|pin| lowering.drive(*pin, &pulses[pin]));
        }
        lowering.registers(&flops.chain(latches).collect_vec());
        outputs.iter().for_each(|&pin| lowering.output(pin));
        lowering.finish().map_err(|_| {
            let message = "a flip-flop's output reaches its own set or reset, through a gate that a constant shuts";
            Error::new(message, "remove the constant logic, or exclude the flip-flop")
        })
    }
}

/// The tester's columns for `pins`: a whole bus is one, and a bit of a divided bus is one.
fn words(netlist: &Netlist, pins: &[Wire]) -> Vec<Port> {
    let word = |bits: &[Wire]| match netlist.signal(bits[0]) {
        bus if bus.wires().len() == bits.len() => {
            let index = |&bit: &Wire| bus.subscript(bit);
            vec![Port {
                name: bus.name.clone(),
                width: bits.len(),
                indices: bits.iter().map(index).collect(),
            }]
        }
        _ => bits.iter().map(|&bit| Port::scalar(netlist.wire_name(bit))).collect(),
    };
    pins.chunk_by(|&a, &b| netlist.owner(a) == netlist.owner(b)).flat_map(word).collect()
}
