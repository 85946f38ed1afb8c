//! Fault-simulates whole pattern sets, with one block of patterns at a time on each thread.

use std::borrow::Borrow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use itertools::Itertools;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::collapse::FaultId;
use super::engine::{Engine, Observability};
use super::graph::Lit;
use super::lanes::{Binary, Lanes, Ternary, TernaryWord, Value, Wide};
use super::list::FaultList;
use crate::base::{Id, Progress, RngExt, seeded};
use crate::cube::{Cube, ones, transpose};

/// Up to this many blocks, the first takes most of the time, because few faults outlast it.
const FEW_BLOCKS: usize = 16;
const NEARBY_NODES: usize = 256;

#[derive(Clone, Copy)]
pub enum Stimuli<'a> {
    Given(&'a [Cube]),
    Random { count: usize, seed: u64 },
}

impl Stimuli<'_> {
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

/// Transposes 64 columns of up to 64 cubes, from column `64 * word`, so that each cube is a lane.
fn column_words(cubes: &[impl Borrow<Cube>], word: usize) -> [TernaryWord; 64] {
    let (mut care, mut ones) = ([0; 64], [0; 64]);
    for (lane, cube) in cubes.iter().map(Borrow::borrow).enumerate() {
        (care[lane], ones[lane]) = (cube.care_words()[word], cube.value_words()[word]);
    }
    transpose(&mut care);
    transpose(&mut ones);
    std::array::from_fn(|bit| Ternary::new(ones[bit], care[bit] & !ones[bit]))
}

impl Engine<'_, TernaryWord> {
    /// Simulates the good machine for up to 64 cubes, one in each lane. Unused lanes are X.
    pub fn load(&mut self, cubes: &[impl Borrow<Cube>]) {
        let columns = cubes[0].borrow().width();
        for word in 0..columns.div_ceil(64) {
            for (column, value) in (64 * word..columns).zip(column_words(cubes, word)) {
                self.set(column, value);
            }
        }
        self.simulate_good();
    }

    /// The values of `lits` in each of the first `count` lanes.
    pub fn lanes_of(&self, lits: &[Lit], count: usize) -> Vec<Cube> {
        let planes = lits.iter().map(|&lit| (self.value(lit).ones(), self.value(lit).known()));
        let (values, known): (Vec<_>, Vec<_>) = planes.unzip();
        Cube::from_lanes(&values, &known, count)
    }
}

/// Runs SplitMix64 in each part. ChaCha would take as long as the simulation itself.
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

/// For each fault of `list`, the first pattern that detects it. Only `faults` are simulated.
pub fn first_detections(
    list: &FaultList,
    faults: &[FaultId],
    patterns: Stimuli,
    observability: &Observability,
) -> Vec<Option<usize>> {
    let blocks = patterns.count().div_ceil(Wide::LANES);
    // Threads divide the blocks among them, or the faults if there are too few blocks.
    let threads = rayon::current_num_threads();
    let divides_faults = blocks <= threads.max(FEW_BLOCKS);
    let job = Job {
        list,
        patterns,
        observability,
        blocks,
        first: Earliest::new(list),
        progress: Progress::new(
            "simulating faults",
            blocks * if divides_faults { threads } else { 1 },
        ),
    };
    let ternary = list.has_unknowns() || patterns.have_x();
    let work = |faults: &[FaultId], next_block: &AtomicUsize| {
        let mut thread = GradingThread { job: &job, left: faults.to_vec(), next_block, ternary };
        vector_unit().dispatch(&mut thread);
    };
    if divides_faults {
        shares(list, faults).par_iter().for_each(|faults| work(faults, &AtomicUsize::new(0)));
    } else {
        let next_block = AtomicUsize::new(0);
        (0..threads).into_par_iter().for_each(|_| work(faults, &next_block));
    }
    job.first.into_patterns()
}

/// Divides `faults` among the threads, each share in the order of the circuit. Faults with nearby
/// stems stay together, since they share most of their simulation.
fn shares(list: &FaultList, faults: &[FaultId]) -> Vec<Vec<FaultId>> {
    let threads = rayon::current_num_threads();
    let mut shares = vec![Vec::new(); threads];
    for &id in faults.iter().sorted_unstable() {
        shares[list.fault(id).stem.index() / NEARBY_NODES % threads].push(id);
    }
    shares.retain(|share| !share.is_empty());
    shares
}

/// The first pattern known to detect each fault. An entry can only decrease, so the order in which
/// threads finish does not matter.
struct Earliest(Vec<AtomicUsize>);

impl Earliest {
    fn new(list: &FaultList) -> Self {
        Self(list.ids().map(|_| AtomicUsize::new(usize::MAX)).collect())
    }

    #[inline(always)]
    fn is_after(&self, id: FaultId, pattern: usize) -> bool {
        self.0[id].load(Relaxed) > pattern
    }

    #[inline(always)]
    fn lower(&self, id: FaultId, pattern: usize) {
        self.0[id].fetch_min(pattern, Relaxed);
    }

    fn into_patterns(self) -> Vec<Option<usize>> {
        let first = self.0.into_iter().map(AtomicUsize::into_inner);
        first.map(|first| (first != usize::MAX).then_some(first)).collect()
    }
}

/// The widest vector instructions that the processor has, unless `CUBEPRESS_SIMD` is `off`.
fn vector_unit() -> Arch {
    let off = std::env::var_os("CUBEPRESS_SIMD").is_some_and(|value| value == "off");
    if off { Arch::Scalar } else { Arch::new() }
}

struct Job<'a> {
    list: &'a FaultList,
    patterns: Stimuli<'a>,
    observability: &'a Observability,
    blocks: usize,
    first: Earliest,
    progress: Progress,
}

struct GradingThread<'a> {
    job: &'a Job<'a>,
    left: Vec<FaultId>,
    next_block: &'a AtomicUsize,
    ternary: bool,
}

impl WithSimd for &mut GradingThread<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        if self.ternary { self.run::<Ternary<Wide>>() } else { self.run::<Binary<Wide>>() }
    }
}

impl GradingThread<'_> {
    #[inline(always)]
    fn run<V: Value<Lanes = Wide>>(&mut self) {
        let job = self.job;
        let mut engine = Engine::<V>::new(job.list);
        loop {
            let block = self.next_block.fetch_add(1, Relaxed);
            let start = block * Wide::LANES;
            self.left.retain(|&id| job.first.is_after(id, start));
            if block >= job.blocks || self.left.is_empty() {
                return;
            }
            job.patterns.load(block, job.list.logic.columns(), &mut engine);
            engine.simulate_good();
            let used = Wide::below(job.patterns.count() - start);
            for &(id, lanes) in engine.detect(&self.left, used, job.observability) {
                job.first.lower(id, lanes.first().map_or(usize::MAX, |lane| start + lane));
            }
            job.progress.advance(1);
        }
    }
}

/// For each of `faults`, the fraction of up to `count` random patterns that detect it. A fault is
/// dropped after the block in which it reaches `enough` detections.
pub fn detection_rates(
    list: &FaultList,
    faults: &[FaultId],
    count: usize,
    enough: u32,
    seed: u64,
) -> Vec<f32> {
    let (patterns, shares) = (Stimuli::Random { count, seed }, shares(list, faults));
    let measure = |faults| vector_unit().dispatch(RateCounter { list, faults, patterns, enough });
    let measured: Vec<_> = shares.par_iter().map(|faults| measure(faults)).collect();
    let mut rates = vec![0.0; list.faults.len()];
    shares.iter().flatten().zip(measured.concat()).for_each(|(&id, rate)| rates[id] = rate);
    faults.iter().map(|&id| rates[id]).collect()
}

struct RateCounter<'a> {
    list: &'a FaultList,
    faults: &'a [FaultId],
    patterns: Stimuli<'a>,
    enough: u32,
}

impl WithSimd for RateCounter<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Vec<f32> {
        if self.list.has_unknowns() {
            self.run::<Ternary<Wide>>()
        } else {
            self.run::<Binary<Wide>>()
        }
    }
}

impl RateCounter<'_> {
    #[inline(always)]
    fn run<V: Value<Lanes = Wide>>(self) -> Vec<f32> {
        let (mut engine, mut left) = (Engine::<V>::new(self.list), self.faults.to_vec());
        let mut tallies = vec![(0, 1); self.list.faults.len()];
        for block in 0..self.patterns.count() / Wide::LANES {
            self.patterns.load(block, self.list.logic.columns(), &mut engine);
            engine.simulate_good();
            for &(id, lanes) in engine.detect(&left, Wide::all(true), &Observability::default()) {
                tallies[id].0 += lanes.0.iter().map(|part| part.count_ones()).sum::<u32>();
            }
            left.retain(|&id| {
                tallies[id].1 = ((block + 1) * Wide::LANES) as u32;
                tallies[id].0 < self.enough
            });
        }
        self.faults.iter().map(|&id| tallies[id].0 as f32 / tallies[id].1 as f32).collect()
    }
}

/// Like [`first_detections`], but each pattern has its own observability.
pub fn first_detections_each(
    list: &FaultList,
    faults: &[FaultId],
    patterns: &[Cube],
    observability: impl Fn(usize) -> Observability + Sync,
) -> Vec<Option<usize>> {
    let (first, next) = (Earliest::new(list), AtomicUsize::new(0));
    let progress = Progress::new("simulating faults", patterns.len());
    (0..rayon::current_num_threads()).into_par_iter().for_each(|_| {
        let (mut engine, mut left) = (Engine::new(list), faults.to_vec());
        let starts = std::iter::repeat_with(|| next.fetch_add(64, Relaxed));
        for start in starts.take_while(|&start| start < patterns.len()) {
            let block = &patterns[start..patterns.len().min(start + 64)];
            left.retain(|&id| first.is_after(id, start));
            engine.load(block);
            // A pattern can only detect the faults that reach some observation point under it.
            let used = u64::MAX >> (64 - block.len());
            let mut reached = engine.detect(&left, used, &Observability::default()).to_vec();
            for lane in ones(reached.iter().fold(0, |all, (_, lanes)| all | lanes)) {
                reached.retain(|&(id, _)| first.is_after(id, start + lane));
                let here = reached.iter().filter(|(_, lanes)| lanes >> lane & 1 == 1);
                let here: Vec<FaultId> = here.map(|&(id, _)| id).collect();
                if !here.is_empty() {
                    for &(id, _) in engine.detect(&here, 1 << lane, &observability(start + lane)) {
                        first.lower(id, start + lane);
                    }
                }
            }
            progress.advance(block.len());
        }
    });
    first.into_patterns()
}

/// The good-machine value of each of `lits` under each pattern.
pub fn values(list: &FaultList, lits: &[Lit], patterns: &[Cube]) -> Vec<Cube> {
    let block = |engine: &mut Engine<TernaryWord>, cubes: &[Cube]| {
        engine.load(cubes);
        engine.lanes_of(lits, cubes.len())
    };
    patterns.par_chunks(64).map_init(|| Engine::new(list), block).flatten_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cube::random_cubes;
    use crate::fault::FaultModel::{StuckAt, Transition};
    use crate::fault::testing::{changed_points, random_circuit};

    #[test]
    fn first_detections_match_the_reference_simulator() {
        for seed in 0..120 {
            let circuit = random_circuit(seed, 7, 40);
            let kind = [StuckAt, Transition][seed as usize % 2];
            let list = FaultList::new(&circuit, kind, &[]);
            let density = [1.0, 0.7, 0.3][seed as usize % 3];
            let cubes = random_cubes(7, if seed < 3 { 1100 } else { 30 }, density, seed);
            // Two-bit signatures make aliasing frequent.
            let mut random = seeded(seed, 1);
            let compacted = list.taps.iter().take(if seed % 5 < 2 { usize::MAX } else { 0 });
            let observability = Observability {
                signatures: compacted.skip(1).map(|&at| (at, random.random_range(0..4))).collect(),
            };
            let detects = |changed: Vec<(usize, bool)>| {
                let (mut sum, mut is_masked_by_x) = (0, false);
                for (point, is_known) in changed {
                    match observability.signatures.get(&list.taps[point]) {
                        None if is_known => return true,
                        Some(signature) if is_known => sum ^= signature,
                        signature => is_masked_by_x |= signature.is_some_and(|&it| it != 0),
                    }
                }
                sum != 0 && !is_masked_by_x
            };
            let first = |origin| {
                cubes.iter().position(|cube| detects(changed_points(&circuit, kind, origin, cube)))
            };
            let expected: Vec<_> = list.origins.iter().map(first).collect();
            let all: Vec<_> = list.ids().collect();
            let found = first_detections(&list, &all, Stimuli::Given(&cubes), &observability);
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}
