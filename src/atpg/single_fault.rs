//! Single-fault cubes. A codec must be able to load these, however the patterns are compacted.

use itertools::Itertools;

use super::dut::CircuitUnderTest;
use super::search::{SearchConstraints, SearchResult, TestSearch, cube_of};
use crate::cube::Cube;

/// A fault that takes more conflicts than this is left out of the sample. It only bounds the work,
/// and did not bind in the sweep.
const CONFLICTS: usize = 50;

/// Up to `count` distinct cubes over the scan cells. Harder faults are sampled more densely.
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
