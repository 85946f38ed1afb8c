//! Where a design's tester pins and scan cells are in its netlist.

use rustc_hash::FxHashMap;

use crate::circuit::{Netlist, Register, Wire};
use super::design::{Capture, Column, Port, Ports};

/// What a scan cell is in the netlist.
#[derive(Clone, Copy, Debug)]
pub enum Seat {
    Input(Wire),
    Flop(Register),
    Output(Wire),
}

#[derive(Clone, Debug)]
pub struct Access {
    /// The codec's.
    pub clock: Wire,
    /// These four follow [`Ports`], bit by bit.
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
    pub cells: Vec<(Seat, Wire)>,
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
            Seat::Flop(flop) => Some(*flop),
            _ => None,
        })
    }

    pub fn ports(&self, netlist: &Netlist) -> Ports {
        let place = |pins: &[Wire], pad| pins.iter().position(|pin| pin == pad);
        let pad = |pad| place(&self.inputs, pad).zip(place(&self.outputs, pad));
        Ports {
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
                Seat::Input(pin) => _ = setters.insert(*pin, Column::Cell(cell)),
                Seat::Flop(_) => flops.push(Column::Cell(cell)),
                Seat::Output(_) => {}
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
        let cell = |&(seat, _): &(Seat, Wire)| match seat {
            Seat::Input(pin) => (netlist.wire_name(pin), Capture::Keeps),
            Seat::Flop(flop) => (netlist.register_name(flop), Capture::Flop(next(&mut flops))),
            Seat::Output(pin) => (netlist.wire_name(pin), Capture::Output(next(&mut outputs))),
        };
        self.cells.iter().map(cell).collect()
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
