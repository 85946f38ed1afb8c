//! The test model: a design as ATPG and fault simulation see it.

use super::ports::TesterPorts;
use super::slow_paths::SlowPaths;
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
    /// A design with no flip-flops has no scan cells but those of its pins.
    pub fn usual(flops: usize) -> Self {
        if flops == 0 { Self::All } else { Self::None }
    }

    pub const WORDS: OneOf<'static, Self> =
        OneOf(&[("none", Self::None), ("inputs", Self::Inputs), ("all", Self::All)]);
}

/// What sets one column of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// The scan load, through this scan cell.
    Cell(usize),
    /// The tester, on this bit of [`TesterPorts::inputs`].
    Pin(usize),
    /// The choice of capture clocks, as this bit of an index into [`TestModel::captures`].
    Clocking(usize),
    /// The tester's choice to assert this set or reset bit of [`TesterPorts::inputs`] only after
    /// the capture pulse. No clock pulse can then hide that a flip-flop missed the reset.
    LateReset(usize),
}

/// What a scan cell holds after capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capture {
    /// The value that was loaded. This is the cell of a wrapped input.
    Keeps,
    /// The next state of this flip-flop of the circuit.
    Flop(usize),
    /// This output of the circuit. This is the cell of a wrapped output.
    Output(usize),
}

/// The design's logic in test mode, and how the tester controls and observes it.
#[derive(Clone, Debug)]
pub struct TestModel {
    pub circuit: Circuit,
    /// One for each column of `circuit`.
    pub columns: Vec<Column>,
    /// Each scan cell's name, and what it captures.
    pub cells: Vec<(String, Capture)>,
    pub ports: TesterPorts,
    /// For each bit of [`TesterPorts::outputs`], the output of `circuit` that drives it.
    pub observed: Vec<usize>,
    /// For each of [`TesterPorts::pads`], the output of `circuit` that is its output enable.
    pub pad_enables: Vec<usize>,
    /// The number of flip-flops, at the end of the list, that only control pads or observe
    /// three-state enables. A user's cubes have no columns for them.
    pub optional_flops: usize,
    /// For each value of the [`Column::Clocking`] bits, which [`TesterPorts::clocks`] pulse.
    pub captures: Vec<u64>,
    /// The name of an X source that can still reach a scan cell, if there is one.
    pub unknowns: Option<String>,
    /// The false and multicycle paths, by the numbers of their scan cells.
    pub slow_paths: Vec<SlowPaths>,
}

impl TestModel {
    /// The outputs of the circuit that a scan cell captures.
    pub fn wrapped_outputs(&self) -> Vec<usize> {
        let output = |(_, capture): &(String, Capture)| match *capture {
            Capture::Output(output) => Some(output),
            _ => None,
        };
        self.cells.iter().filter_map(output).collect()
    }

    /// The same model, in which cell `i` has become cell `places[i]`.
    pub fn renumbered(&self, places: &[usize]) -> Self {
        let mut model = self.clone();
        for column in &mut model.columns {
            if let Column::Cell(cell) = column {
                *cell = places[*cell];
            }
        }
        self.cells.iter().zip(places).for_each(|(cell, &place)| model.cells[place] = cell.clone());
        model.slow_paths.iter_mut().for_each(|it| *it = it.renumbered(|cell| Some(places[cell])));
        model
    }
}
