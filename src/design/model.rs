//! A design as test generation sees it.

use super::ports::TesterPorts;
use crate::circuit::Circuit;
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

/// Who sets one column of a circuit's pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// The load, in this scan cell.
    Cell(usize),
    /// The tester, on this bit of [`TesterPorts::inputs`].
    Pin(usize),
    /// The tester, by its choice of capture clocks: this bit of an index into [`TestModel::captures`].
    Clocking(usize),
    /// The tester, by asserting this bit of [`TesterPorts::inputs`], a set or reset, only after the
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
pub struct TestModel {
    pub circuit: Circuit,
    /// One for each column of `circuit`.
    pub columns: Vec<Column>,
    /// Each scan cell's name, and what it captures.
    pub cells: Vec<(String, Capture)>,
    pub ports: TesterPorts,
    /// For each bit of [`TesterPorts::outputs`], the output of `circuit` that it shows.
    pub observed: Vec<usize>,
    /// For each of [`TesterPorts::pads`], the output of `circuit` that says whether the chip drives it.
    pub pad_enables: Vec<usize>,
    /// How many of the last flip-flops only control pads or observe enables. A user's cubes have no
    /// columns for those.
    pub optional_flops: usize,
    /// For each value of the [`Column::Clocking`] bits, the [`TesterPorts::clocks`] that pulse in capture.
    pub captures: Vec<u64>,
    /// A source of unknown values that can reach a scan cell, if one is left.
    pub unknowns: Option<String>,
}

impl TestModel {
    /// The same model, in which cell `i` has become cell `places[i]`.
    pub fn renumbered(&self, places: &[usize]) -> Self {
        let mut model = self.clone();
        for column in &mut model.columns {
            if let Column::Cell(cell) = column {
                *cell = places[*cell];
            }
        }
        self.cells.iter().zip(places).for_each(|(cell, &place)| model.cells[place] = cell.clone());
        model
    }
}
