//! Fault classification: finds which faults are untestable, and ranks the rest by difficulty.

use std::cmp::Reverse;
use std::sync::Mutex;

use rayon::prelude::*;

use super::access::randomly_filled;
use super::search::{SearchConstraints, SearchResult, TestSearch, cube_of};
use crate::base::{Id, Progress, RngExt, seeded};
use crate::cube::Cube;
use crate::fault::{
    Engine, FaultClass, FaultId, FaultList, Observability, Scoap, Stimuli, Ternary, TernaryWord,
    Value, first_detections,
};

/// Random simulation runs for this many words, and drops a fault after `ENOUGH_HITS` detections. In
/// the sweep, twice the words saved 2.3% of the patterns; other changes were within the noise.
const RANDOM_WORDS: u64 = 32;
const ENOUGH_HITS: u32 = 12;

/// The conflicts after which a fault counts as hard. It changed no result in the sweep.
const QUICK_CONFLICTS: usize = 50;

/// The numbers of faults that are searched in parallel before their tests are fault-simulated. In
/// the sweep, half of `BATCH` saved 2% of the patterns, just beyond the noise, and twice it was
/// within the noise. `HARD_BATCH` changed nothing.
const BATCH: usize = 256;
const HARD_BATCH: usize = 16;
/// The number of random fills of the latest tests that are simulated on the remaining faults.
const PATTERNS: usize = 512;
/// That simulation waits until the searches have cost about as much: this many steps per node. Half
/// and twice this, or `PATTERNS`, were within the noise of the sweep.
const SIMULATION_STEPS: u64 = 10;

pub struct Classification {
    pub classes: Vec<FaultClass>,
    /// The faults that have a test, hardest first.
    pub targets: Vec<FaultId>,
    /// The SCOAP cost of each fault under the empty cube.
    costs: Vec<f32>,
}

impl Classification {
    pub fn new(list: &FaultList, seed: u64) -> Self {
        let all: Vec<FaultId> = list.ids().collect();
        let share = all.len().div_ceil(rayon::current_num_threads()).max(1);
        let rates = all.par_chunks(share).flat_map_iter(|faults| hit_rates(list, faults, seed));
        let costs = costs(list);
        let class = |probability| FaultClass::Testable { probability, care_bits: 0 };
        let mut classification =
            Self { classes: rates.map(class).collect(), targets: Vec::new(), costs };
        let missed = list.ids().filter(|&id| classification.probability(id) == 0.0).collect();
        classification.search(list, missed, seed);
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
        let random = Stimuli::Random { count: 64 * RANDOM_WORDS as usize, seed: 0 };
        let first = first_detections(list, faults, random, &Observability::default());
        let classes =
            vec![FaultClass::Testable { probability: 0.0, care_bits: 0 }; list.faults.len()];
        let mut classification = Self { classes, targets: Vec::new(), costs: costs(list) };
        classification.search(
            list,
            faults.iter().copied().filter(|&id| first[id].is_none()).collect(),
            0,
        );
        classification.classes.into_iter().map(|class| class == FaultClass::Untestable).collect()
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

    /// Estimates the care bits that a fault adds to a cube under which its SCOAP cost is `cost`.
    /// SCOAP counts a bit once for each path to it, so only the ratio of two costs is meaningful.
    pub fn care_bits_at(&self, id: FaultId, cost: f32) -> f32 {
        cost * (self.care_bits(id) / self.costs[id]).min(1.0)
    }

    /// Every fault gets a short search first, since the resulting tests detect many hard faults.
    fn search(&mut self, list: &FaultList, mut easy: Vec<FaultId>, seed: u64) {
        let (progress, mut random) =
            (Progress::new("classifying faults", easy.len()), seeded(seed, 0));
        easy.sort_by_key(|&id| self.costs[id].to_bits());
        let idle = Mutex::new(Vec::new());
        let search_fault = |id: FaultId, is_hard: bool| {
            let search = idle.lock().expect("no thread panics").pop();
            let mut search = search.unwrap_or_else(|| TestSearch::new(list));
            let (before, fault) = (search.work(), list.fault(id));
            let result = match is_hard {
                true => search.decide(fault, SearchConstraints::default()),
                false => search.find(fault, SearchConstraints::default(), QUICK_CONFLICTS),
            };
            let work = search.work() - before;
            idle.lock().expect("no thread panics").push(search);
            (id, result, work)
        };
        let (mut hard, mut tests, mut spent) = (Vec::new(), Vec::new(), 0);
        while let waiting @ 1.. = easy.len() + hard.len() {
            let is_hard = easy.is_empty();
            let batch = match is_hard {
                true => hard.split_off(hard.len().saturating_sub(HARD_BATCH)),
                false => easy.split_off(easy.len().saturating_sub(BATCH)),
            };
            let results: Vec<_> = batch.par_iter().map(|&id| search_fault(id, is_hard)).collect();
            for (id, result, work) in results {
                spent += work;
                let class = &mut self.classes[id];
                match result {
                    SearchResult::None => *class = FaultClass::Untestable,
                    SearchResult::Undecided if is_hard => *class = FaultClass::Aborted,
                    SearchResult::Undecided => hard.push(id),
                    SearchResult::Test(care) => {
                        *class = FaultClass::Testable { probability: 0.0, care_bits: care.len() };
                        tests.push(care);
                    }
                }
            }
            if spent > SIMULATION_STEPS * list.logic.size() as u64 && !tests.is_empty() {
                let cubes = tests.drain(..).map(|care| cube_of(care, list.logic.columns()));
                let cubes: Vec<Cube> = cubes.rev().take(PATTERNS).collect();
                let fills = cubes.iter().cycle().take(PATTERNS);
                let patterns: Vec<Cube> =
                    fills.map(|it| randomly_filled(it, &mut random)).collect();
                let (left, observability) =
                    ([&easy[..], &hard[..]].concat(), Observability::default());
                let first =
                    first_detections(list, &left, Stimuli::Given(&patterns), &observability);
                easy.retain(|&id| first[id].is_none());
                hard.retain(|&id| first[id].is_none());
                spent = 0;
            }
            progress.advance(waiting - easy.len() - hard.len());
        }
    }
}

fn costs(list: &FaultList) -> Vec<f32> {
    let scoap = Scoap::new(list);
    list.faults.iter().map(|fault| scoap.detection_cost(fault)).collect()
}

/// For each of `faults`, which must be consecutive, the fraction of random patterns that detect it.
fn hit_rates(list: &FaultList, faults: &[FaultId], seed: u64) -> Vec<f32> {
    let (mut engine, mut random) = (Engine::<TernaryWord>::new(list), seeded(seed, u64::MAX));
    let (mut left, mut tallies) = (faults.to_vec(), vec![(0, 1); faults.len()]);
    let slot = |id: FaultId| id.index() - faults[0].index();
    for words in 1..=RANDOM_WORDS {
        for column in 0..list.logic.columns() {
            let ones: u64 = random.random();
            engine.set(column, Ternary::new(ones, !ones));
        }
        engine.simulate_good();
        for &(id, lanes) in engine.detect(&left, u64::MAX, &Observability::default()) {
            tallies[slot(id)].0 += lanes.count_ones();
        }
        left.retain(|&id| {
            tallies[slot(id)].1 = 64 * words;
            tallies[slot(id)].0 < ENOUGH_HITS
        });
    }
    tallies.into_iter().map(|(hits, patterns)| hits as f32 / patterns as f32).collect()
}
