//! Fault classification: finds which faults are untestable, and ranks the rest by difficulty.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::access::randomly_filled;
use super::search::{Care, SearchConstraints, SearchResult, TestSearch, cube_of, prove_redundant};
use crate::base::{Progress, RngExt, seeded};
use crate::cube::Cube;
use crate::fault::{
    FaultClass, FaultId, FaultList, Node, Observability, Scoap, Stimuli, detection_rates,
    first_detections,
};
use crate::workers::{WorkerPool, Workspaces};

/// Random simulation runs for this many patterns, and drops a fault after `ENOUGH_HITS` detections. In
/// the sweep, twice as many saved 2.3% of the patterns; other changes were within the noise.
const RANDOM_PATTERNS: usize = 2048;
const ENOUGH_HITS: u32 = 12;

/// The conflicts after which a fault counts as hard. It changed no result in the sweep.
const QUICK_CONFLICTS: usize = 50;

/// The numbers of faults that are searched in parallel before their tests are fault-simulated. In
/// the sweep, half of `BATCH` saved 2% of the patterns, just beyond the noise, and twice it was
/// within the noise. `HARD_BATCH` changed nothing.
const BATCH: usize = 256;
const HARD_BATCH: usize = 64;

/// A large circuit has one more fault in a batch for this many nodes, since its simulation is rare.
const NODES_PER_FAULT: usize = 256;

/// A batch is divided into this many jobs.
const JOBS: usize = 64;
/// The number of random fills of the latest tests that are simulated on the remaining faults.
const PATTERNS: usize = 512;
/// That simulation waits until the searches have cost about as much: this many steps per node. Half
/// and twice this, or `PATTERNS`, were within the noise of the sweep.
const SIMULATION_STEPS: u64 = 10;

pub struct Classification {
    pub classes: Vec<FaultClass>,
    /// The faults that have a test, hardest first.
    pub targets: Vec<FaultId>,
    /// For each fault, whether the parities of an XOR network prove it untestable.
    pub is_redundant: Vec<bool>,
    /// The SCOAP cost of each fault under the empty cube.
    costs: Vec<f32>,
    /// The single-fault cubes that the search made.
    cubes: FxHashMap<FaultId, KeptCube>,
    /// The patterns that spared other faults a search.
    fills: FxHashMap<FaultId, KeptFill>,
}

/// A random fill of the kept cube of a fault.
#[derive(Clone, Copy)]
struct KeptFill {
    cube: FaultId,
    seed: u64,
}

pub struct KeptCube {
    pub care: Care,
    /// The observation point at which it detects its fault.
    pub point: Node,
    /// The search steps that it took.
    pub steps: u64,
}

impl Classification {
    pub fn new(list: &FaultList, seed: u64, pool: &WorkerPool) -> Self {
        let (mut classification, all) = Self::unranked(list, list.ids().collect());
        let rates = detection_rates(list, &all, RANDOM_PATTERNS, ENOUGH_HITS, seed);
        for (&id, probability) in all.iter().zip(rates) {
            classification.classes[id] = FaultClass::Testable { probability, care_bits: 0 };
        }
        let missed = all.into_iter().filter(|&id| classification.probability(id) == 0.0).collect();
        classification.search(list, missed, seed, pool);
        let hardness = |id: FaultId| match classification.classes[id] {
            FaultClass::Testable { probability, care_bits } => {
                Some((probability.to_bits(), Reverse(care_bits), id))
            }
            FaultClass::Untestable | FaultClass::Aborted => None,
        };
        let mut ranked: Vec<_> = list.ids().filter_map(hardness).collect();
        ranked.sort_unstable();
        classification.targets = ranked.into_iter().map(|(_, _, id)| id).collect();
        classification
    }

    /// For each fault of `list`, whether it is among `faults` and is proved to have no test.
    pub fn prove_untestable(list: &FaultList, faults: &[FaultId]) -> Vec<bool> {
        let random = Stimuli::Random { count: RANDOM_PATTERNS, seed: 0 };
        let (mut classification, mut left) = Self::unranked(list, faults.to_vec());
        let first = first_detections(list, &left, random, &Observability::default());
        left.retain(|&id| first[id].is_none());
        classification.search(list, left, 0, WorkerPool::alone());
        classification.classes.into_iter().map(|class| class == FaultClass::Untestable).collect()
    }

    /// Also returns those of `faults` that the parities of XOR networks do not prove untestable.
    fn unranked(list: &FaultList, mut faults: Vec<FaultId>) -> (Self, Vec<FaultId>) {
        let (scoap, is_redundant) = (Scoap::new(list), prove_redundant(list, &faults));
        let costs = list.faults.iter().map(|fault| scoap.detection_cost(fault)).collect();
        let class = |id: FaultId| match is_redundant[id] {
            true => FaultClass::Untestable,
            false => FaultClass::Testable { probability: 0.0, care_bits: 0 },
        };
        let classes = list.ids().map(class).collect();
        faults.retain(|&id| !is_redundant[id]);
        let (targets, cubes, fills) = Default::default();
        (Self { classes, targets, is_redundant, costs, cubes, fills }, faults)
    }

    pub fn cube(&self, id: FaultId) -> Option<&KeptCube> {
        self.cubes.get(&id)
    }

    /// A test for a fault that the random patterns missed.
    pub fn known_test(&self, list: &FaultList, id: FaultId) -> Option<Care> {
        let filled = || Some(self.pattern(list, *self.fills.get(&id)?).care_bits().collect());
        self.cube(id).map(|kept| kept.care.clone()).or_else(filled)
    }

    fn pattern(&self, list: &FaultList, fill: KeptFill) -> Cube {
        let cube = cube_of(self.cubes[&fill.cube].care.clone(), list.logic.columns());
        randomly_filled(&cube, &mut seeded(fill.seed, 0))
    }

    /// The fraction of random patterns that detect a fault.
    pub fn probability(&self, id: FaultId) -> f32 {
        if let FaultClass::Testable { probability, .. } = self.classes[id] {
            probability
        } else {
            0.0
        }
    }

    /// An estimate of the care bits in this fault's single-fault cube.
    pub fn care_bits(&self, id: FaultId) -> f32 {
        match self.classes[id] {
            FaultClass::Testable { care_bits: bits @ 1.., .. } => bits as f32,
            _ => 2.0 - (self.probability(id) + 1e-4).log2(),
        }
    }

    /// Estimates the care bits that a fault adds to a cube, for each unit of its SCOAP cost there.
    /// SCOAP counts a bit once for each path to it, so only the ratio of two costs is meaningful.
    pub fn care_bits_per_cost(&self, id: FaultId) -> f32 {
        (self.care_bits(id) / self.costs[id]).min(1.0)
    }

    /// Every fault gets a short search first, since the resulting tests detect many hard faults.
    fn search(&mut self, list: &FaultList, mut easy: Vec<FaultId>, seed: u64, pool: &WorkerPool) {
        let (progress, mut random) =
            (Progress::new("classifying faults", easy.len()), seeded(seed, 0));
        easy.sort_by_key(|&id| self.costs[id].to_bits());
        let searches = Workspaces::default();
        let search_faults = |faults: &[FaultId], is_hard: bool| {
            let one = |search: &mut TestSearch, id: FaultId| {
                let (before, fault) = (search.work(), list.fault(id));
                let result = match is_hard {
                    true => search.decide(fault, SearchConstraints::default()),
                    false => search.find(fault, SearchConstraints::default(), QUICK_CONFLICTS),
                };
                (result, search.point(), search.work() - before)
            };
            let all = |search: &mut TestSearch| faults.iter().map(|&id| one(search, id)).collect();
            searches.with::<Vec<_>>(|| TestSearch::new(list), all)
        };
        let batch_size = (BATCH).max(list.logic.size() / NODES_PER_FAULT);
        let (mut hard, mut tests, mut spent) = (Vec::new(), Vec::new(), 0);
        while let waiting @ 1.. = easy.len() + hard.len() {
            let is_hard = easy.is_empty();
            let batch = match is_hard {
                true => hard.split_off(hard.len().saturating_sub(HARD_BATCH)),
                false => easy.split_off(easy.len().saturating_sub(batch_size)),
            };
            let jobs: Vec<&[FaultId]> = batch.chunks(batch.len().div_ceil(JOBS)).collect();
            let results = pool.round(jobs.len(), |job| search_faults(jobs[job], is_hard));
            for (&id, (result, point, work)) in batch.iter().zip(results.into_iter().flatten()) {
                spent += work;
                let class = &mut self.classes[id];
                match result {
                    SearchResult::None => *class = FaultClass::Untestable,
                    SearchResult::Undecided if is_hard => *class = FaultClass::Aborted,
                    SearchResult::Undecided => hard.push(id),
                    SearchResult::Test(care) => {
                        *class = FaultClass::Testable { probability: 0.0, care_bits: care.len() };
                        self.cubes.insert(id, KeptCube { care, point, steps: work });
                        tests.push(id);
                    }
                }
            }
            if spent > SIMULATION_STEPS * list.logic.size() as u64 && !tests.is_empty() {
                let latest = tests.iter().rev().cycle().take(PATTERNS);
                let fills: Vec<_> =
                    latest.map(|&cube| KeptFill { cube, seed: random.random() }).collect();
                let patterns: Vec<Cube> = fills.iter().map(|&it| self.pattern(list, it)).collect();
                let (left, observability) =
                    ([&easy[..], &hard[..]].concat(), Observability::default());
                let first =
                    first_detections(list, &left, Stimuli::Given(&patterns), &observability);
                self.fills.extend(left.into_iter().filter_map(|id| Some((id, fills[first[id]?]))));
                easy.retain(|&id| first[id].is_none());
                hard.retain(|&id| first[id].is_none());
                (tests, spent) = (Vec::new(), 0);
            }
            progress.advance(waiting - easy.len() - hard.len());
        }
    }
}
