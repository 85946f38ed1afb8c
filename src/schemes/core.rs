//! A part of the design with cubes of its own.

use std::ops::Range;
use std::sync::Arc;

use crate::cube::Cube;

/// A part of the design with cubes of its own. A lone cube file or netlist is one core.
#[derive(Clone, Debug)]
pub struct Core {
    pub name: String,
    pub cells: Range<usize>,
    /// As wide as `cells`.
    pub cubes: Arc<[Cube]>,
    /// Never cut or tapped.
    pub protected: bool,
}

impl Core {
    /// Pattern `i` takes cube `i` of each core that has one.
    pub fn side_by_side(cores: &[Self]) -> Vec<Vec<Option<usize>>> {
        let count = cores.iter().map(|core| core.cubes.len()).max().unwrap_or(0);
        let row = |i: usize| cores.iter().map(|core| (i < core.cubes.len()).then_some(i)).collect();
        (0..count).map(row).collect()
    }

    /// One cube over all cells, from the chosen cube of each core.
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
