//! Sorts the faults before any pattern is made: which have no test, and how hard the rest are.

use std::cmp::Reverse;
use std::sync::Mutex;

use rayon::prelude::*;

use crate::base::{Progress, RngExt, seeded};
use crate::cube::Cube;
use crate::fault::{Engine, FaultId, Model, Patterns, Sight, Ternary, Value, first_detections};
use super::guide::Guide;
use super::relax::cube_of;
use super::search::{Search, Terms, Verdict};
use super::tester::randomly_filled;

/// Words of random patterns, and the detections after which a fault's chance is known well enough.
const RANDOM_WORDS: u64 = 32;
const ENOUGH_HITS: u32 = 12;

/// The conflicts after which a fault counts as hard.
const QUICK_CONFLICTS: usize = 50;

/// Faults that are searched side by side, before their tests are tried on the rest.
const BATCH: usize = 256;
const HARD_BATCH: usize = 16;
/// The fills of the latest tests that are tried on the rest.
const PATTERNS: usize = 512;
/// What simulating a batch costs, in sweeps of the search over the circuit.
const SIMULATION_SWEEPS: u64 = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    /// The share of random patterns that detect it; where that is 0, the care bits of one test.
    Testable {
        chance: f32,
        care_bits: usize,
    },
    Untestable,
    Aborted,
}

pub struct Survey {
    pub classes: Vec<Class>,
    /// The faults that have a test, hardest first.
    pub targets: Vec<FaultId>,
    /// The guide's price of each fault under the empty cube.
    prices: Vec<f32>,
}

impl Survey {
    pub fn new(model: &Model, seed: u64) -> Self {
        let all: Vec<FaultId> = model.ids().collect();
        let share = all.len().div_ceil(rayon::current_num_threads()).max(1);
        let chances = all.par_chunks(share).flat_map_iter(|faults| chances(model, faults, seed));
        let prices = prices(model);
        let class = |chance| Class::Testable { chance, care_bits: 0 };
        let mut survey =
            Self { classes: chances.map(class).collect(), targets: Vec::new(), prices };
        let missed = model.ids().filter(|&id| survey.chance(id) == 0.0).collect();
        survey.search(model, missed, seed);
        let hardness = |id: FaultId| match survey.classes[id as usize] {
            Class::Testable { chance, care_bits } => {
                Some((chance.to_bits(), Reverse(care_bits), id))
            }
            Class::Untestable | Class::Aborted => None,
        };
        let mut ranked: Vec<_> = model.ids().filter_map(hardness).collect();
        ranked.sort_unstable();
        survey.targets = ranked.into_iter().map(|(_, _, id)| id).collect();
        survey
    }

    /// For each fault of the model, whether it is among `faults` and is proved to have no test.
    pub fn prove_untestable(model: &Model, faults: &[FaultId]) -> Vec<bool> {
        let random = Patterns::Random { count: 64 * RANDOM_WORDS as usize, seed: 0 };
        let first = first_detections(model, faults, random, &Sight::default());
        let classes = vec![Class::Testable { chance: 0.0, care_bits: 0 }; model.faults.len()];
        let mut survey = Self { classes, targets: Vec::new(), prices: prices(model) };
        survey.search(
            model,
            faults.iter().copied().filter(|&id| first[id as usize].is_none()).collect(),
            0,
        );
        survey.classes.into_iter().map(|class| class == Class::Untestable).collect()
    }

    /// The share of random patterns that detect a fault.
    pub fn chance(&self, id: FaultId) -> f32 {
        if let Class::Testable { chance, .. } = self.classes[id as usize] { chance } else { 0.0 }
    }

    /// About the care bits of a test for this fault alone.
    pub fn care_bits(&self, id: FaultId) -> f32 {
        match self.classes[id as usize] {
            Class::Testable { care_bits: bits @ 1.., .. } => bits as f32,
            _ => 2.0 - (self.chance(id) + 1e-4).log2(),
        }
    }

    /// About the care bits that it adds to a cube under which the guide asks `price`. The guide
    /// counts a bit once for each path to it, so only the ratio of its prices means much.
    pub fn care_bits_at(&self, id: FaultId, price: f32) -> f32 {
        price * (self.care_bits(id) / self.prices[id as usize]).min(1.0)
    }

    /// Every fault gets a short search first: the tests that those give show many of the hard ones.
    fn search(&mut self, model: &Model, mut easy: Vec<FaultId>, seed: u64) {
        let (progress, mut random) =
            (Progress::new("classifying faults", easy.len()), seeded(seed, 0));
        easy.sort_by_key(|&id| self.prices[id as usize].to_bits());
        let idle = Mutex::new(Vec::new());
        let judge = |id: FaultId, is_hard: bool| {
            let search = idle.lock().expect("no thread panics").pop();
            let mut search = search.unwrap_or_else(|| Search::new(model));
            let (before, fault) = (search.work(), model.fault(id));
            let verdict = match is_hard {
                true => search.decide(fault, Terms::default()),
                false => search.find(fault, Terms::default(), QUICK_CONFLICTS),
            };
            let work = search.work() - before;
            idle.lock().expect("no thread panics").push(search);
            (id, verdict, work)
        };
        let (mut hard, mut tests, mut spent) = (Vec::new(), Vec::new(), 0);
        while let waiting @ 1.. = easy.len() + hard.len() {
            let is_hard = easy.is_empty();
            let batch = match is_hard {
                true => hard.split_off(hard.len().saturating_sub(HARD_BATCH)),
                false => easy.split_off(easy.len().saturating_sub(BATCH)),
            };
            let verdicts: Vec<_> = batch.par_iter().map(|&id| judge(id, is_hard)).collect();
            for (id, verdict, work) in verdicts {
                spent += work;
                let class = &mut self.classes[id as usize];
                match verdict {
                    Verdict::None => *class = Class::Untestable,
                    Verdict::Undecided if is_hard => *class = Class::Aborted,
                    Verdict::Undecided => hard.push(id),
                    Verdict::Test(care) => {
                        *class = Class::Testable { chance: 0.0, care_bits: care.len() };
                        tests.push(care);
                    }
                }
            }
            if spent > SIMULATION_SWEEPS * model.logic.size() as u64 && !tests.is_empty() {
                let cubes = tests.drain(..).map(|care| cube_of(care, model.logic.columns()));
                let cubes: Vec<Cube> = cubes.rev().take(PATTERNS).collect();
                let fills = cubes.iter().cycle().take(PATTERNS);
                let patterns: Vec<Cube> =
                    fills.map(|it| randomly_filled(it, &mut random)).collect();
                let (left, sight) = ([&easy[..], &hard[..]].concat(), Sight::default());
                let first = first_detections(model, &left, Patterns::Given(&patterns), &sight);
                easy.retain(|&id| first[id as usize].is_none());
                hard.retain(|&id| first[id as usize].is_none());
                spent = 0;
            }
            progress.advance(waiting - easy.len() - hard.len());
        }
    }
}

fn prices(model: &Model) -> Vec<f32> {
    let guide = Guide::new(model);
    model.faults.iter().map(|fault| guide.test(fault)).collect()
}

/// For each of `faults`, which are consecutive, the share of random patterns that detect it.
fn chances(model: &Model, faults: &[FaultId], seed: u64) -> Vec<f32> {
    let (mut engine, mut random) = (Engine::<Ternary<u64>>::new(model), seeded(seed, u64::MAX));
    let (mut left, mut tallies) = (faults.to_vec(), vec![(0, 1); faults.len()]);
    let slot = |id: FaultId| (id - faults[0]) as usize;
    for words in 1..=RANDOM_WORDS {
        for column in 0..model.logic.columns() {
            let ones: u64 = random.random();
            engine.set(column, Ternary::new(ones, !ones));
        }
        engine.settle();
        for &(id, lanes) in engine.detect(&left, u64::MAX, &Sight::default()) {
            tallies[slot(id)].0 += lanes.count_ones();
        }
        left.retain(|&id| {
            tallies[slot(id)].1 = 64 * words;
            tallies[slot(id)].0 < ENOUGH_HITS
        });
    }
    tallies.into_iter().map(|(hits, patterns)| hits as f32 / patterns as f32).collect()
}
