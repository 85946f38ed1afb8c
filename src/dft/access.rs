//! Where a design's tester pins and scan cells are in its netlist.

use rustc_hash::FxHashMap;

use crate::circuit::{CellOrigin, Netlist, Register, Topology, Wire};
use crate::design::{Capture, Column, TesterPort, TesterPorts};

/// What a scan cell is in the netlist.
#[derive(Clone, Copy, Debug)]
pub enum ScanCellSite {
    Input(Wire),
    Flop(Register),
    Output(Wire),
}

#[derive(Clone, Debug)]
pub struct Access {
    /// The codec's.
    pub clock: Wire,
    /// These four follow [`TesterPorts`], bit by bit.
    pub clocks: Vec<Wire>,
    pub inputs: Vec<Wire>,
    pub outputs: Vec<Wire>,
    pub rests: Vec<(usize, bool)>,
    /// The bidirectional pins. They stand at the end of `inputs`, and among `outputs`.
    pub pads: Vec<Wire>,
    /// Wrapped outputs that come straight from an unknown value. Their cells capture 0.
    pub unknown_outputs: Vec<Wire>,
    /// Inputs that the tester does not drive.
    pub unreached: Vec<Wire>,
    pub supplies: Vec<(Wire, bool)>,
    /// For each of `clocks`, those that it never captures with.
    pub crossings: Vec<u64>,
    /// Each scan cell, and the pin that clocks it.
    pub cells: Vec<(ScanCellSite, Wire)>,
    /// For each cell, those of `clocks` but its own whose data it captures.
    pub launchers: Vec<u64>,
}

impl Access {
    /// Those of `clocks` whose bits are set.
    pub fn clocks_in(&self, set: u64) -> impl Iterator<Item = Wire> {
        self.clocks.iter().zip(0..).filter(move |(_, bit)| set >> bit & 1 == 1).map(|it| *it.0)
    }

    /// The cells that wrap no pin.
    pub fn flops(&self) -> impl Iterator<Item = Register> {
        self.cells.iter().filter_map(|(seat, _)| match seat {
            ScanCellSite::Flop(flop) => Some(*flop),
            _ => None,
        })
    }

    pub fn ports(&self, netlist: &Netlist) -> TesterPorts {
        let place = |pins: &[Wire], pad| pins.iter().position(|pin| pin == pad);
        let pad = |pad| place(&self.inputs, pad).zip(place(&self.outputs, pad));
        TesterPorts {
            pads: self.pads.iter().filter_map(pad).collect(),
            clock: Some(netlist.wire_name(self.clock)),
            clocks: self.clocks.iter().map(|&pin| netlist.wire_name(pin)).collect(),
            constants: vec![("test_mode".into(), true)],
            rests: self.rests.clone(),
            inputs: words(netlist, &self.inputs),
            outputs: words(netlist, &self.outputs),
        }
    }

    /// Who sets each column of a circuit with these `inputs`, then `choices` bits that choose the
    /// capture clocks, then with `late_resets` a bit for each set or reset, then the flip-flops.
    pub fn columns(&self, inputs: &[Wire], choices: usize, late_resets: bool) -> Vec<Column> {
        let mut setters: FxHashMap<_, _> =
            self.inputs.iter().copied().zip((0..).map(Column::Pin)).collect();
        let mut flops = Vec::new();
        for (cell, (seat, _)) in self.cells.iter().enumerate() {
            match seat {
                ScanCellSite::Input(pin) => _ = setters.insert(*pin, Column::Cell(cell)),
                ScanCellSite::Flop(_) => flops.push(Column::Cell(cell)),
                ScanCellSite::Output(_) => {}
            }
        }
        inputs
            .iter()
            .map(|pin| setters[pin])
            .chain((0..choices).map(Column::Clocking))
            .chain(self.rests.iter().filter(|_| late_resets).map(|rest| Column::LateReset(rest.0)))
            .chain(flops)
            .collect()
    }

    /// Each cell's name, and what it captures.
    pub fn named_cells(&self, netlist: &Netlist) -> Vec<(String, Capture)> {
        let next = |count: &mut usize| std::mem::replace(count, *count + 1);
        let (mut flops, mut outputs) = (0, 0);
        let cell = |&(seat, _): &(ScanCellSite, Wire)| match seat {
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

/// The tester's columns for `pins`: a whole bus is one, and a bit of a divided bus is one.
fn words(netlist: &Netlist, pins: &[Wire]) -> Vec<TesterPort> {
    let word = |bits: &[Wire]| match netlist.signal(bits[0]) {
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
    pins.chunk_by(|&a, &b| netlist.owner(a) == netlist.owner(b)).flat_map(word).collect()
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
