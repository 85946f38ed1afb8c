//! Tests of single faults: what a codec must be able to load, however the rest is compacted.

use itertools::Itertools;

use super::dut::CircuitUnderTest;
use super::search::{SearchConstraints, SearchResult, TestSearch, cube_of};
use crate::cube::Cube;

/// A hard fault is left out of the sample rather than searched for long.
const CONFLICTS: usize = 50;

/// Up to `count` different cubes over the cells. The harder faults are sampled more densely.
pub fn single_fault_cubes(dut: CircuitUnderTest, count: usize) -> Vec<Cube> {
    let CircuitUnderTest { design, list, classification } = dut;
    let (faults, mut search) = (&classification.targets, TestSearch::new(list));
    let rank = |step: usize| step.max(faults.len() * step / count * step / count);
    let test = |step: usize| {
        let fault = list.fault(*faults.get(rank(step))?);
        let SearchResult::Test(care) = search.find(fault, SearchConstraints::default(), CONFLICTS)
        else {
            return None;
        };
        Some(design.cells_of(&cube_of(care, design.columns.len())))
    };
    (0..count).filter_map(test).unique().collect()
}
