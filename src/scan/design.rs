//! A design as test generation sees it.

use crate::circuit::Circuit;
use crate::cube::Cube;
use crate::formats::settings::OneOf;

/// Which pins get a scan cell of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrap {
    None,
    Inputs,
    All,
}

impl Wrap {
    pub const WORDS: OneOf<'static, Self> =
        OneOf(&[("none", Self::None), ("inputs", Self::Inputs), ("all", Self::All)]);
}

/// One column of the tester program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub name: String,
    pub width: usize,
    /// What follows the name for each bit, MSB first: `[7]`, or nothing for a scalar.
    pub indices: Vec<String>,
}

impl Port {
    pub fn scalar(name: String) -> Self {
        Self { name, width: 1, indices: vec![String::new()] }
    }

    pub fn bit_names(&self) -> impl Iterator<Item = String> {
        self.indices.iter().map(|index| format!("{}{index}", self.name))
    }
}

/// The design's own tester pins. Bits count through the ports in order, each MSB first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ports {
    /// The pin that clocks the codec, where a netlist names it; else `clk`.
    pub clock: Option<String>,
    /// Clocks other than the codec's `clk`. All pulse in shift; a pattern chooses those of capture.
    pub clocks: Vec<String>,
    /// Inputs that keep one value all through the test, such as `test_mode`.
    pub constants: Vec<(String, bool)>,
    /// Bits of `inputs` that set or reset flip-flops, and the level that each has outside capture.
    pub rests: Vec<(usize, bool)>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    /// Bidirectional pins, each as its bit of `inputs` and its bit of `outputs`.
    pub pads: Vec<(usize, usize)>,
}

impl Ports {
    pub fn input_bits(&self) -> usize {
        self.inputs.iter().map(|port| port.width).sum()
    }

    /// `pins` with every set and reset at rest, and every bidirectional pin released.
    pub fn resting(&self, pins: &Cube) -> Cube {
        let mut resting: Cube =
            pins.iter().chain(std::iter::repeat(None)).take(self.input_bits()).collect();
        self.rests.iter().for_each(|&(bit, level)| resting.set(bit, Some(level)));
        self.pads.iter().for_each(|&(bit, _)| resting.set(bit, None));
        resting
    }

    /// What the tester drives on each bit of `inputs`. An open bit of `pins` is driven as 0, but
    /// for a bidirectional pin, which is then left alone.
    pub fn driven(&self, pins: Option<&Cube>) -> impl Iterator<Item = Option<bool>> {
        let bits = pins.into_iter().flat_map(Cube::iter).chain(std::iter::repeat(None));
        // Bidirectional pins come last among a design's inputs.
        let first_pad = self.pads.first().map_or(usize::MAX, |pad| pad.0);
        let level =
            move |(bit, value): (usize, Option<bool>)| value.or((bit < first_pad).then_some(false));
        bits.take(self.input_bits()).enumerate().map(level)
    }

    pub fn output_bits(&self) -> usize {
        self.outputs.iter().map(|port| port.width).sum()
    }
}

/// Who sets one column of a circuit's pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// The load, in this scan cell.
    Cell(usize),
    /// The tester, on this bit of [`Ports::inputs`].
    Pin(usize),
    /// The tester, by its choice of capture clocks: this bit of an index into [`Design::captures`].
    Clocking(usize),
    /// The tester, by asserting this bit of [`Ports::inputs`], a set or reset, only after the
    /// capture pulse. No clock then hides a flip-flop that it fails to reach.
    LateReset(usize),
}

/// What a scan cell holds after capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capture {
    /// What it was loaded with: a wrapped input.
    Keeps,
    /// The next state of this flip-flop of the circuit.
    Flop(usize),
    /// This output of the circuit: a wrapped output.
    Output(usize),
}

/// The logic under the constants of test mode, and how the tester reaches it.
#[derive(Clone, Debug)]
pub struct Design {
    pub circuit: Circuit,
    /// One for each column of `circuit`.
    pub columns: Vec<Column>,
    /// Each scan cell's name, and what it captures.
    pub cells: Vec<(String, Capture)>,
    pub ports: Ports,
    /// For each bit of [`Ports::outputs`], the output of `circuit` that it shows.
    pub observed: Vec<usize>,
    /// For each of [`Ports::pads`], the output of `circuit` that says whether the chip drives it.
    pub pad_enables: Vec<usize>,
    /// How many of the last flip-flops only control pads or observe enables. A user's cubes have no
    /// columns for those.
    pub optional_flops: usize,
    /// For each value of the [`Column::Clocking`] bits, the [`Ports::clocks`] that pulse in capture.
    pub captures: Vec<u64>,
    /// A source of unknown values that can reach a scan cell, if one is left.
    pub unknowns: Option<String>,
}

impl Design {
    /// Cell `i` becomes cell `places[i]`.
    pub fn renumber(&mut self, places: &[usize]) {
        for column in &mut self.columns {
            if let Column::Cell(cell) = column {
                *cell = places[*cell];
            }
        }
        for (cell, &place) in self.cells.clone().into_iter().zip(places) {
            self.cells[place] = cell;
        }
    }
}
