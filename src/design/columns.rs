//! Converts between a cube over the circuit's columns and the design's cells, pins and clocks.

use std::ops::Range;

use super::model::{Capture, Column, TestModel};
use crate::cube::Cube;

impl TestModel {
    /// The part of a cube over the circuit's columns that the scan cells set.
    pub fn cells_of(&self, columns: &Cube) -> Cube {
        self.gather(columns, self.cells.len(), |to| {
            if let Column::Cell(at) = to { Some(at) } else { None }
        })
    }

    /// The part of such a cube that the tester's pins set.
    pub fn pins_of(&self, columns: &Cube) -> Cube {
        self.gather(columns, self.ports.input_bits(), |to| {
            if let Column::Pin(at) = to { Some(at) } else { None }
        })
    }

    /// The clocks that pulse in the capture of such a cube, one bit for each.
    pub fn clocks_of(&self, columns: &Cube) -> u64 {
        let bit = |(column, to): (usize, &Column)| match *to {
            Column::Clocking(bit) => usize::from(columns.get(column) == Some(true)) << bit,
            _ => 0,
        };
        self.captures[self.columns.iter().enumerate().map(bit).sum::<usize>()]
    }

    /// The tester's input bits that assert a set or reset only after the capture pulse.
    pub fn late_resets_of(&self, columns: &Cube) -> Vec<usize> {
        let pins = self.pins_of(columns);
        let is_asserted = |bit| {
            pins.get(bit).is_some_and(|level| self.ports.reset_levels.contains(&(bit, !level)))
        };
        let late = |(column, to): (usize, &Column)| match *to {
            Column::LateReset(bit) if columns.get(column) == Some(true) => Some(bit),
            _ => None,
        };
        self.columns.iter().enumerate().filter_map(late).filter(|&bit| is_asserted(bit)).collect()
    }

    /// Returns `columns` with every scan cell's column taken from `cells`.
    pub fn loaded(&self, mut columns: Cube, cells: &Cube) -> Cube {
        for (column, to) in self.columns.iter().enumerate() {
            if let Column::Cell(cell) = *to {
                columns.set(column, cells.get(cell));
            }
        }
        columns
    }

    /// Runs of consecutive cells, each with the first of the consecutive columns that they set.
    pub fn cell_runs(&self) -> Vec<(usize, Range<usize>)> {
        let mut runs: Vec<(usize, Range<usize>)> = Vec::new();
        for (column, cell) in (0..self.columns.len()).filter_map(|at| Some((at, self.cell(at)?))) {
            match runs.last_mut() {
                Some((first, run)) if (*first + run.len(), run.end) == (column, cell) => {
                    run.end += 1
                }
                _ => runs.push((column, cell..cell + 1)),
            }
        }
        runs
    }

    /// The circuit's columns for these cell and pin values. A don't-care pin is driven as 0.
    pub fn columns_from(&self, cells: &Cube, pins: &Cube) -> Cube {
        let column = |from: &Column| match *from {
            Column::Cell(cell) => cells.get(cell),
            Column::Pin(bit) => pins.get(bit).or(Some(false)),
            Column::Clocking(_) | Column::LateReset(_) => Some(false),
        };
        self.columns.iter().map(column).collect()
    }

    /// The columns that a user's cube has: the design's inputs and flip-flops.
    pub fn data_columns(&self) -> impl Iterator<Item = usize> {
        let is_data = |&column: &usize| match self.columns[column] {
            Column::Cell(_) => true,
            Column::Pin(bit) => self.ports.pads.iter().all(|pad| pad.0 != bit),
            Column::Clocking(_) | Column::LateReset(_) => false,
        };
        (0..self.columns.len() - self.optional_flops).filter(is_data)
    }

    /// The scan cell that sets a column.
    pub fn cell(&self, column: usize) -> Option<usize> {
        if let Column::Cell(cell) = self.columns[column] { Some(cell) } else { None }
    }

    /// The tap that a cell captures: an index into the flip-flop inputs followed by the outputs.
    pub fn tap(&self, cell: usize) -> Option<usize> {
        match self.cells[cell].1 {
            Capture::Keeps => None,
            Capture::Flop(flop) => Some(flop),
            Capture::Output(output) => Some(self.circuit.flops.len() + output),
        }
    }

    fn gather(
        &self,
        columns: &Cube,
        width: usize,
        place: impl Fn(Column) -> Option<usize>,
    ) -> Cube {
        let mut part = Cube::open(width);
        for (column, value) in columns.care_bits() {
            if let Some(at) = place(self.columns[column]) {
                part.set(at, Some(value));
            }
        }
        part
    }
}
