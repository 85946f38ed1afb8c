//! Locates a design's tester pins and scan cells in its netlist.

use rustc_hash::FxHashMap;

use crate::circuit::{CellOrigin, Netlist, Register, Topology, Wire};
use crate::design::{Capture, Column, SlowPaths, TesterPort, TesterPorts};

/// Where a scan cell is: on a wrapped input, in a flip-flop, or on a wrapped output.
#[derive(Clone, Copy, Debug)]
pub enum ScanCellSite {
    Input(Wire),
    Flop(Register),
    Output(Wire),
}

/// A bidirectional pin. An `inout` is both its input and its output, and has no port for its enable.
#[derive(Clone, Copy, Debug)]
pub struct PadPorts {
    pub input: Wire,
    pub output: Wire,
    pub enable: Option<Wire>,
}

#[derive(Clone, Debug)]
pub struct Access {
    /// The codec's clock.
    pub clock: Wire,
    /// This field and the next three match those of [`TesterPorts`], bit for bit.
    pub clocks: Vec<Wire>,
    pub inputs: Vec<Wire>,
    pub outputs: Vec<Wire>,
    pub reset_levels: Vec<(usize, bool)>,
    /// The bidirectional pins. Their inputs come last in `inputs`, and their outputs are in `outputs`.
    pub pads: Vec<PadPorts>,
    /// The inputs that the tester cannot change, each with its level.
    pub held: Vec<(Wire, bool)>,
    /// Wrapped outputs that an X source reaches. Their cells capture 0.
    pub unknown_outputs: Vec<Wire>,
    /// The wrapped inputs, which the tester does not drive.
    pub wrapped_inputs: Vec<Wire>,
    pub supplies: Vec<(Wire, bool)>,
    /// For each of `clocks`, a mask of the clocks that it must never capture with.
    pub crossings: Vec<u64>,
    /// Each scan cell, and the pin that clocks it.
    pub cells: Vec<(ScanCellSite, Wire)>,
    /// For each cell, a mask of the other `clocks` that launch data which it captures.
    pub launchers: Vec<u64>,
    /// This field is that of [`TesterPorts`], and the next that of the test model.
    pub capture_ns: Vec<f64>,
    pub slow_paths: Vec<SlowPaths>,
}

impl Access {
    /// The members of `clocks` that the mask `set` selects.
    pub fn clocks_in(&self, set: u64) -> impl Iterator<Item = Wire> {
        self.clocks.iter().zip(0..).filter(move |(_, bit)| set >> bit & 1 == 1).map(|it| *it.0)
    }

    /// The clock pin of the most scan cells.
    pub fn main_clock(&self) -> Wire {
        let cells = |pin: &Wire| self.cells.iter().filter(|cell| cell.1 == *pin).count();
        self.clocks
            .iter()
            .rev()
            .copied()
            .chain([self.clock])
            .max_by_key(cells)
            .expect("there is one")
    }

    /// The scan cells that are not wrapper cells.
    pub fn flops(&self) -> impl Iterator<Item = Register> {
        self.cells.iter().filter_map(|(site, _)| match site {
            ScanCellSite::Flop(flop) => Some(*flop),
            _ => None,
        })
    }

    /// Notes that the port `new` now drives what `old` drove.
    pub fn replace(&mut self, old: Wire, new: Wire) {
        let clocks = self.cells.iter_mut().map(|cell| &mut cell.1).chain([&mut self.clock]);
        let pins = clocks.chain(&mut self.clocks).chain(&mut self.inputs);
        pins.filter(|pin| **pin == old).for_each(|pin| *pin = new);
    }

    pub fn ports(&self, netlist: &Netlist) -> TesterPorts {
        let place = |pins: &[Wire], pad| pins.iter().position(|&pin| pin == pad);
        let pad =
            |pad: &PadPorts| place(&self.inputs, pad.input).zip(place(&self.outputs, pad.output));
        let held = self.held.iter().map(|&(pin, level)| (netlist.port_name(pin), level));
        TesterPorts {
            pads: self.pads.iter().filter_map(pad).collect(),
            clock: Some(netlist.wire_name(self.clock)),
            clocks: self.clocks.iter().map(|&pin| netlist.wire_name(pin)).collect(),
            constants: [("test_mode".into(), true)].into_iter().chain(held).collect(),
            reset_levels: self.reset_levels.clone(),
            capture_ns: self.capture_ns.clone(),
            inputs: tester_ports(netlist, &self.inputs),
            outputs: tester_ports(netlist, &self.outputs),
            ..TesterPorts::default()
        }
    }

    /// What sets each pattern column. The order is `inputs`, `choices` bits that select the capture
    /// clocks, one bit for each set or reset if `late_resets`, and then the flip-flops.
    pub fn columns(&self, inputs: &[Wire], choices: usize, late_resets: bool) -> Vec<Column> {
        let mut setters: FxHashMap<_, _> =
            self.inputs.iter().copied().zip((0..).map(Column::Pin)).collect();
        let mut flops = Vec::new();
        for (cell, (site, _)) in self.cells.iter().enumerate() {
            match site {
                ScanCellSite::Input(pin) => _ = setters.insert(*pin, Column::Cell(cell)),
                ScanCellSite::Flop(_) => flops.push(Column::Cell(cell)),
                ScanCellSite::Output(_) => {}
            }
        }
        inputs
            .iter()
            .map(|pin| setters[pin])
            .chain((0..choices).map(Column::Clocking))
            .chain(
                self.reset_levels
                    .iter()
                    .filter(|_| late_resets)
                    .map(|rest| Column::LateReset(rest.0)),
            )
            .chain(flops)
            .collect()
    }

    /// Each cell's name, and what it captures.
    pub fn named_cells(&self, netlist: &Netlist) -> Vec<(String, Capture)> {
        let next = |count: &mut usize| std::mem::replace(count, *count + 1);
        let (mut flops, mut outputs) = (0, 0);
        let cell = |&(site, _): &(ScanCellSite, Wire)| match site {
            ScanCellSite::Input(pin) => (netlist.wire_name(pin), Capture::Keeps),
            ScanCellSite::Flop(flop) => {
                (netlist.register_name(flop), Capture::Flop(next(&mut flops)))
            }
            ScanCellSite::Output(pin) => {
                (netlist.wire_name(pin), Capture::Output(next(&mut outputs)))
            }
        };
        self.cells.iter().map(cell).collect()
    }
}

/// Groups `pins` into tester ports: one for a whole bus, and one for each bit of a partial bus.
pub fn tester_ports(netlist: &Netlist, pins: &[Wire]) -> Vec<TesterPort> {
    let to_ports = |bits: &[Wire]| match netlist.signal(bits[0]) {
        bus if bus.wires().len() == bits.len() => {
            let index = |&bit: &Wire| bus.subscript(bit);
            vec![TesterPort {
                name: bus.name.clone(),
                width: bits.len(),
                indices: bits.iter().map(index).collect(),
            }]
        }
        _ => bits.iter().map(|&bit| TesterPort::scalar(netlist.wire_name(bit))).collect(),
    };
    pins.chunk_by(|&a, &b| netlist.owner(a) == netlist.owner(b)).flat_map(to_ports).collect()
}

/// The wires of a pin of the codec, from bit 0; none if the codec has been mapped to cells.
pub fn codec_pin(topology: &Topology, name: &str) -> Vec<Wire> {
    let netlist = topology.netlist;
    let codec =
        (0..netlist.instances.len()).find(|&it| netlist.cell(it).origin == CellOrigin::Codec);
    let pins = codec
        .into_iter()
        .flat_map(|it| netlist.cell(it).pins.iter().zip(&netlist.instances[it].pins));
    pins.filter(|(pin, _)| pin.name == name).map(|(_, &wire)| wire).rev().collect()
}
