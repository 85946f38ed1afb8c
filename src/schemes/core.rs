//! Cores: the blocks that share a codec, and how their cubes combine into patterns.

use std::ops::Range;
use std::sync::Arc;

use crate::cube::Cube;

/// A block of the design with its own cubes. A single cube file or netlist is one core.
#[derive(Clone, Debug)]
pub struct Core {
    pub name: String,
    pub cells: Range<usize>,
    /// Each cube covers only this core's cells.
    pub cubes: Arc<[Cube]>,
    /// Whether the core's chain must not be cut or branched from.
    pub protected: bool,
}

impl Core {
    /// Aligns the cubes by index: pattern `i` takes cube `i` of each core that has one.
    pub fn side_by_side(cores: &[Self]) -> Vec<Vec<Option<usize>>> {
        let count = cores.iter().map(|core| core.cubes.len()).max().unwrap_or(0);
        let row = |i: usize| cores.iter().map(|core| (i < core.cubes.len()).then_some(i)).collect();
        (0..count).map(row).collect()
    }

    /// Concatenates the chosen cube of each core into one cube over all cells.
    pub fn join(cores: &[Self], row: &[Option<usize>]) -> Cube {
        let mut joined = Cube::open(cores.last().map_or(0, |core| core.cells.end));
        for (core, cube) in cores.iter().zip(row) {
            for (cell, value) in cube.iter().flat_map(|&cube| core.cubes[cube].care_bits()) {
                joined.set(core.cells.start + cell, Some(value));
            }
        }
        joined
    }
}

#[cfg(test)]
impl Core {
    pub fn of(cubes: Vec<Cube>) -> Self {
        Self {
            name: "core".into(),
            cells: 0..cubes[0].width(),
            cubes: cubes.into(),
            protected: false,
        }
    }
}
