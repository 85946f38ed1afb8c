//! Random cubes, for sizing a codec before there is a design.

use super::planes::Cube;
use crate::base::{RngExt, seeded};

/// Cubes in which each cell is a care bit with probability `density`.
pub fn random_cubes(cells: usize, count: usize, density: f64, seed: u64) -> Vec<Cube> {
    let one = |index: usize| {
        let mut random = seeded(seed, index as u64);
        let mut cube = Cube::open(cells);
        let mut cell = 0usize;
        loop {
            // Draw the gap to the next care bit, so that don't-care cells take no time.
            let gap = (1.0 - random.random::<f64>()).ln() / (-density).ln_1p();
            cell = cell.saturating_add(if density > 0.0 { gap as usize } else { cells });
            if cell >= cells {
                return cube;
            }
            cube.set(cell, Some(random.random()));
            cell += 1;
        }
    };
    (0..count).map(one).collect()
}
