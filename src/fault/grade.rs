//! Simulates whole sets of patterns, a block of lanes at a time on every thread.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::lanes::{Binary, Lanes, Wide, transpose};
use super::{Engine, FaultId, Lit, Model, Sight, Ternary, Value};
use crate::base::{Progress, RngExt, seeded};
use crate::cube::Cube;

#[derive(Clone, Copy)]
pub enum Patterns<'a> {
    Given(&'a [Cube]),
    Random { count: usize, seed: u64 },
}

impl Patterns<'_> {
    pub fn count(&self) -> usize {
        match self {
            Self::Given(cubes) => cubes.len(),
            Self::Random { count, .. } => *count,
        }
    }

    fn have_x(&self) -> bool {
        matches!(self, Self::Given(cubes) if cubes.iter().any(|c| c.care_count() < c.width()))
    }

    #[inline(always)]
    fn load<V: Value<Lanes = Wide>>(&self, block: usize, columns: usize, into: &mut Engine<V>) {
        match *self {
            Self::Given(cubes) => {
                let cubes = &cubes[block * Wide::LANES..];
                for word in 0..columns.div_ceil(64) {
                    let mut planes = [[Wide::all(false); 2]; 64];
                    for (part, cubes) in cubes.chunks(64).take(Wide::PARTS).enumerate() {
                        for (planes, value) in planes.iter_mut().zip(column_words(cubes, word)) {
                            (planes[0].0[part], planes[1].0[part]) = (value.ones(), value.zeros());
                        }
                    }
                    for (column, [ones, zeros]) in (64 * word..columns).zip(planes) {
                        into.set(column, V::new(ones, zeros));
                    }
                }
            }
            Self::Random { seed, .. } => {
                let mut state = Wide(seeded(seed, block as u64).random());
                for column in 0..columns {
                    let ones = split_mix(&mut state);
                    into.set(column, V::new(ones, !ones));
                }
            }
        }
    }
}

/// Columns `64 * word..` of up to 64 cubes, one cube a lane.
fn column_words(cubes: &[Cube], word: usize) -> [Ternary<u64>; 64] {
    let (mut care, mut ones) = ([0; 64], [0; 64]);
    for (lane, cube) in cubes.iter().enumerate() {
        (care[lane], ones[lane]) = (cube.care_words()[word], cube.value_words()[word]);
    }
    transpose(&mut care);
    transpose(&mut ones);
    std::array::from_fn(|bit| Ternary::new(ones[bit], care[bit] & !ones[bit]))
}

impl Engine<'_, Ternary<u64>> {
    /// Settles up to 64 cubes, one a lane. Lanes past the last are X.
    pub fn load(&mut self, cubes: &[Cube]) {
        let columns = cubes[0].width();
        for word in 0..columns.div_ceil(64) {
            for (column, value) in (64 * word..columns).zip(column_words(cubes, word)) {
                self.set(column, value);
            }
        }
        self.settle();
    }
}

/// SplitMix64 in each part. ChaCha would take as long as the simulation.
#[inline(always)]
fn split_mix(state: &mut Wide) -> Wide {
    let mut mixed = *state;
    for (state, mixed) in state.0.iter_mut().zip(&mut mixed.0) {
        *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        *mixed = z ^ z >> 31;
    }
    mixed
}

/// For each of the model's faults, the first pattern that detects it. Only `faults` are tried.
pub fn first_detections(
    model: &Model,
    faults: &[FaultId],
    patterns: Patterns,
    sight: &Sight,
) -> Vec<Option<usize>> {
    let blocks = patterns.count().div_ceil(Wide::LANES);
    let job = Job {
        model,
        patterns,
        sight,
        blocks,
        first: model.ids().map(|_| AtomicU64::new(u64::MAX)).collect(),
        progress: Progress::new("simulating faults", blocks),
    };
    let ternary = model.has_unknowns() || patterns.have_x();
    let work = |faults: &[FaultId], next_block: &AtomicUsize| {
        let mut worker = Worker { job: &job, left: faults.to_vec(), next_block, ternary };
        vector_unit().dispatch(&mut worker);
    };
    // Threads share out the blocks; or the faults, when there are too few blocks to go round.
    let threads = rayon::current_num_threads();
    if blocks <= threads {
        let share = faults.len().div_ceil(threads).max(1);
        faults.par_chunks(share).for_each(|faults| work(faults, &AtomicUsize::new(0)));
    } else {
        let next_block = AtomicUsize::new(0);
        (0..threads).into_par_iter().for_each(|_| work(faults, &next_block));
    }
    let found = |first: AtomicU64| Some(first.into_inner()).filter(|&first| first != u64::MAX);
    job.first.into_iter().map(|first| found(first).map(|first| first as usize)).collect()
}

/// The widest that the processor has, unless `CUBEPRESS_SIMD` is `off`.
fn vector_unit() -> Arch {
    let off = std::env::var_os("CUBEPRESS_SIMD").is_some_and(|value| value == "off");
    if off { Arch::Scalar } else { Arch::new() }
}

struct Job<'a> {
    model: &'a Model,
    patterns: Patterns<'a>,
    sight: &'a Sight,
    blocks: usize,
    /// Only ever lowered, so the order in which blocks finish does not matter.
    first: Vec<AtomicU64>,
    progress: Progress,
}

struct Worker<'a> {
    job: &'a Job<'a>,
    left: Vec<FaultId>,
    next_block: &'a AtomicUsize,
    ternary: bool,
}

impl WithSimd for &mut Worker<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        if self.ternary { self.run::<Ternary<Wide>>() } else { self.run::<Binary<Wide>>() }
    }
}

impl Worker<'_> {
    #[inline(always)]
    fn run<V: Value<Lanes = Wide>>(&mut self) {
        let job = self.job;
        let mut engine = Engine::<V>::new(job.model);
        loop {
            let block = self.next_block.fetch_add(1, Relaxed);
            let start = block * Wide::LANES;
            self.left.retain(|&id| job.first[id as usize].load(Relaxed) > start as u64);
            if block >= job.blocks || self.left.is_empty() {
                return;
            }
            job.patterns.load(block, job.model.logic.columns(), &mut engine);
            engine.settle();
            let used = Wide::below(job.patterns.count() - start);
            for &(id, lanes) in engine.detect(&self.left, used, job.sight) {
                let pattern = lanes.first().map_or(u64::MAX, |lane| (start + lane) as u64);
                job.first[id as usize].fetch_min(pattern, Relaxed);
            }
            job.progress.advance(1);
        }
    }
}

/// The fault-free value of each of [`Model::probes`] under each pattern.
pub fn responses(model: &Model, patterns: &[Cube]) -> Vec<Cube> {
    let block = |engine: &mut Engine<Ternary<u64>>, cubes: &[Cube]| {
        engine.load(cubes);
        let values: Vec<_> = model.probes.iter().map(|&at| engine.value(Lit::of(at))).collect();
        let lane = |lane: usize| {
            let bit = |v: &Ternary<u64>| (v.known() >> lane & 1 == 1).then(|| v.ones() >> lane & 1);
            values.iter().map(|value| bit(value).map(|bit| bit == 1)).collect()
        };
        (0..cubes.len()).map(lane).collect::<Vec<Cube>>()
    };
    patterns.par_chunks(64).map_init(|| Engine::new(model), block).flatten_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cube::random_cubes;
    use crate::fault::FaultModel::{StuckAt, Transition};
    use crate::fault::testing::{failing_probes, random_circuit};

    #[test]
    fn first_detections_are_those_of_one_fault_at_a_time() {
        for seed in 0..120 {
            let circuit = random_circuit(seed, 7, 40);
            let kind = [StuckAt, Transition][seed as usize % 2];
            let model = Model::new(&circuit, kind);
            let density = [1.0, 0.7, 0.3][seed as usize % 3];
            let cubes = random_cubes(7, if seed < 3 { 1100 } else { 30 }, density, seed);
            // Signatures of two bits cancel often.
            let mut random = seeded(seed, 1);
            let behind = model.probes.iter().take(if seed % 5 < 2 { usize::MAX } else { 0 });
            let sight = Sight {
                signatures: behind.skip(1).map(|&at| (at, random.random_range(0..4))).collect(),
            };
            let shows = |failing: Vec<usize>| {
                let signatures = failing.iter().map(|&at| sight.signatures.get(&model.probes[at]));
                signatures.map(|s| s.copied()).try_fold(0, |sum, s| Some(sum ^ s?)) != Some(0)
            };
            let first = |origin| {
                cubes.iter().position(|cube| shows(failing_probes(&circuit, kind, origin, cube)))
            };
            let expected: Vec<_> = model.origins.iter().map(first).collect();
            let all: Vec<_> = model.ids().collect();
            let found = first_detections(&model, &all, Patterns::Given(&cubes), &sight);
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}
