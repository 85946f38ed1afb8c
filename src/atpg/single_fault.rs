//! Single-fault cubes. A codec must be able to load these, however the patterns are compacted.

use itertools::Itertools;

use super::compaction::min_load_bits;
use super::dut::CircuitUnderTest;
use super::search::{Care, SearchConstraints, SearchResult, TestSearch, cube_of};
use crate::cube::Cube;
use crate::workers::{WorkerPool, Workspaces};

/// A fault that takes more conflicts than this is left out of the sample. It only bounds the work,
/// and did not bind in the sweep.
const CONFLICTS: usize = 50;

/// For each this many bits of the shortest load, as many faults again are sampled.
const BITS_PER_SAMPLE: usize = 100;

/// Up to `count` distinct cubes over the scan cells. Harder faults are sampled more densely.
pub fn single_fault_cubes(dut: CircuitUnderTest, count: usize) -> Vec<Cube> {
    sample(dut, count).into_iter().map(|care| cells_of(dut, care)).unique().collect()
}

/// The same, but merged until each has the care bits of the shortest load that ATPG would make.
/// `pattern_bits` is what a pattern costs besides its load. Conflicts keep loads to about half that.
pub fn sparse_cubes(dut: CircuitUnderTest, count: usize, pattern_bits: usize) -> Vec<Cube> {
    let least = min_load_bits(dut.list).max(pattern_bits / 2);
    if least == 0 {
        return single_fault_cubes(dut, count);
    }
    let (mut merged, mut growing) = (Vec::<Cube>::new(), Vec::<usize>::new());
    // Cubes also conflict on the pins, so they are merged over all columns.
    let cubes = sample(dut, count * (1 + least / BITS_PER_SAMPLE)).into_iter();
    for cube in cubes.map(|care| cube_of(care, dut.design.columns.len())).unique() {
        match growing.iter().position(|&at| merged[at].agrees_with(&cube)) {
            Some(at) => {
                cube.care_bits()
                    .for_each(|(column, value)| merged[growing[at]].set(column, Some(value)));
                if dut.design.cells_of(&merged[growing[at]]).care_count() >= least {
                    growing.remove(at);
                }
            }
            None => {
                growing.extend(
                    (dut.design.cells_of(&cube).care_count() < least).then_some(merged.len()),
                );
                merged.push(cube);
            }
        }
    }
    merged.iter().map(|cube| dut.design.cells_of(cube)).collect()
}

fn cells_of(dut: CircuitUnderTest, care: Care) -> Cube {
    dut.design.cells_of(&cube_of(care, dut.design.columns.len()))
}

fn sample(dut: CircuitUnderTest, count: usize) -> Vec<Care> {
    let CircuitUnderTest { list, classification, .. } = dut;
    let (faults, searches) = (&classification.targets, Workspaces::default());
    let rank = |step: usize| step.max(faults.len() * step / count * step / count);
    let test = |step| {
        let id = *faults.get(rank(step))?;
        if let Some(kept) = classification.cube(id) {
            return Some(kept.care.clone());
        }
        let find = |search: &mut TestSearch| {
            search.find(list.fault(id), SearchConstraints::default(), CONFLICTS)
        };
        match searches.with(|| TestSearch::new(list), find) {
            SearchResult::Test(care) => Some(care),
            _ => None,
        }
    };
    WorkerPool::alone().round(count, test).into_iter().flatten().collect()
}
