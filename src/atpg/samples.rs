//! Sample cubes and patterns, from which a codec is chosen before ATPG can run for it.

use rustc_hash::FxHashSet;

use super::access::randomly_filled;
use super::compaction::TestGenerator;
use super::dut::CircuitUnderTest;
use super::search::{SearchConstraints, SearchResult, TestSearch, cube_of};
use crate::base::seeded;
use crate::codec::Codec;
use crate::cube::Cube;
use crate::fault::{FaultId, Observability, Stimuli, first_detections};
use crate::workers::{WorkerPool, Workspaces};

/// The conflict limit of the search for a test that does not alias. It did not bind in the sweep.
const CONFLICTS: usize = 100;
/// A large design's cubes target only a sample of its faults. These patterns detect many others.
/// Half and twice as many changed nothing in the sweep.
const RANDOM_PATTERNS: usize = 256;

/// The most faults that are searched for each compactor. It only bounds the work.
const SEARCHES: usize = 64;

pub struct SampleTests {
    /// Compacted cubes over the circuit's columns.
    pub cubes: Vec<Cube>,
    /// Those cubes with random fill, followed by some random patterns.
    patterns: Vec<Cube>,
    /// The faults that may alias, because these patterns only ever fail an even number of cells.
    suspects: Vec<FaultId>,
}

impl SampleTests {
    pub fn new(dut: CircuitUnderTest, seed: u64, pool: &WorkerPool) -> Self {
        let (faults, mut random) = (dut.trial_faults(), seeded(seed, 0));
        let cubes =
            TestGenerator::new(dut.list, dut.classification, 0, seed).on(pool).cubes(&faults);
        let all_x = Cube::open(dut.design.columns.len());
        let all = cubes.iter().chain(std::iter::repeat_n(&all_x, RANDOM_PATTERNS));
        let patterns: Vec<Cube> = all.map(|cube| randomly_filled(cube, &mut random)).collect();
        let parity = dut.observability(Some(&vec![1; dut.design.cells.len()]));
        let mut suspects = missed(dut, &dut.classification.targets, &patterns, &parity);
        let left =
            FxHashSet::from_iter(missed(dut, &suspects, &patterns, &dut.observability(None)));
        suspects.retain(|id| !left.contains(id));
        Self { cubes, patterns, suspects }
    }

    /// Estimates how many faults alias in the compactor of `codec` under every pattern.
    pub fn aliased_by(&self, dut: CircuitUnderTest, codec: &Codec) -> usize {
        let (observability, searches) = (dut.observability_without_x(codec), Workspaces::default());
        let all = missed(dut, &self.suspects, &self.patterns, &observability);
        let stride = all.len().div_ceil(SEARCHES).max(1);
        let left: Vec<FaultId> = all.into_iter().step_by(stride).collect();
        let (constraints, mut random) = (
            SearchConstraints { forbidden: &[], observability: Some(&observability) },
            seeded(0, 0),
        );
        let search = |index: usize| {
            let fault = dut.list.fault(left[index]);
            searches.with(|| TestSearch::new(dut.list), |it| it.find(fault, constraints, CONFLICTS))
        };
        let test = |result| {
            let SearchResult::Test(care) = result else { return None };
            Some(randomly_filled(&cube_of(care, dut.design.columns.len()), &mut random))
        };
        let results = WorkerPool::alone().round(left.len(), search);
        let tests: Vec<Cube> = results.into_iter().filter_map(test).collect();
        missed(dut, &left, &tests, &observability).len() * stride
    }
}

fn missed(
    dut: CircuitUnderTest,
    faults: &[FaultId],
    patterns: &[Cube],
    observability: &Observability,
) -> Vec<FaultId> {
    let first = first_detections(dut.list, faults, Stimuli::Given(patterns), observability);
    faults.iter().copied().filter(|&id| first[id].is_none()).collect()
}
