//! Chooses where one layer starts new runs, by the bits that this costs in the layers below.
//!
//! A copy costs only one bit, but adds its care bits to the group that is sent. This is a beam
//! search over the cuts between runs, which assumes that the lower layers copy whenever they can.

use super::stream::{BitGroup, Stream};

/// The width of the beam search. `QUICK` serves ATPG and the solver, which parse many times.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The most new paths that start a run at one group.
    cuts: usize,
    /// The most paths that are kept, each with an unfinished run.
    runs: usize,
    /// How much better a path must score to replace one whose run has all of its care bits.
    margin: u64,
}

impl Effort {
    pub const QUICK: Self = Self { cuts: 1, runs: 6, margin: 0 };
    pub const THOROUGH: Self = Self { cuts: 3, runs: 24, margin: 3 * BIT_SCORE };
}

/// The score of one stimulus bit, where a care bit in an unfinished run scores 1. Half and twice
/// gave the same stimulus in the sweep.
const BIT_SCORE: u64 = 4;

/// The state of a greedy encoder for the lower layers, partway through the stream.
#[derive(Clone, Copy, Default)]
struct LowerLayers {
    /// The current run of each layer, packed. Each is at most half the one before, so all fit.
    runs: BitGroup,
    bits: u64,
}

impl LowerLayers {
    /// Encodes `group`, of `size` bits, with `layers`, whose runs start at bit `at` of `runs`.
    fn encode(&mut self, group: BitGroup, size: usize, layers: &[usize], at: usize) {
        let [part_size, lower @ ..] = layers else { return self.bits += size as u64 };
        let before = self.runs.part(at, *part_size);
        let (mut run, mut start) = (before, 0);
        while start < size {
            let part = group.part(start, *part_size);
            let conflicts = run.conflicts(part);
            if lower.is_empty() {
                self.bits += u64::from(conflicts) * *part_size as u64;
            } else if conflicts {
                self.encode(run, *part_size, lower, at + part_size);
            }
            run = if conflicts { part } else { run.with(part) };
            self.bits += 1;
            start += part_size;
        }
        self.runs = self.runs.without(before.moved_up(at)).with(run.moved_up(at));
    }

    /// The volume if the stream ended here.
    fn total(mut self, layers: &[usize]) -> u64 {
        let mut at = 0;
        for (layer, &size) in layers.iter().enumerate() {
            self.encode(self.runs.part(at, size), size, &layers[layer + 1..], at + size);
            at += size;
        }
        self.bits
    }
}

/// One choice of cuts for the stream so far.
#[derive(Clone, Copy, Default)]
struct Path {
    /// The care bits of the run since its last cut.
    run: BitGroup,
    /// The lower layers after encoding everything before that cut.
    below: LowerLayers,
    score: u64,
    /// The index of its last cut in the search's `trail`.
    cut: Option<u32>,
}

impl Path {
    fn closed(&self, size: usize, layers: &[usize]) -> Self {
        let mut below = self.below;
        below.encode(self.run, size, layers, 0);
        let score = below.total(layers) * BIT_SCORE + u64::from(below.runs.care.count_ones());
        Self { run: BitGroup::default(), below, score, cut: self.cut }
    }

    fn dominates(&self, other: &Self, margin: u64) -> bool {
        let surely =
            || self.below.bits <= other.below.bits && other.below.runs.contains(self.below.runs);
        other.run.contains(self.run) && (self.score + margin <= other.score || surely())
    }
}

/// The groups that start a run, in descending order and without group 0. `size` is at most 64.
pub fn cuts(stream: &Stream, size: usize, below: &[usize], effort: Effort) -> Vec<usize> {
    // Each cut's group, and the cut before it.
    let mut trail: Vec<(u32, Option<u32>)> = Vec::new();
    let (mut paths, mut fresh) = (vec![Path::default()], Vec::new());
    for index in 0..stream.len() / size {
        let group = stream.group(index * size, size);
        if paths.iter().all(|path| path.run.contains(group)) {
            continue;
        }
        fresh.clear();
        fresh.extend(paths.iter().rev().filter(|_| index > 0).map(|path| path.closed(size, below)));
        fresh.sort_by_key(|path| path.score);
        paths.retain(|path| !path.run.conflicts(group));
        paths.iter_mut().for_each(|path| path.run = path.run.with(group));
        let mut taken = 0;
        for path in &fresh {
            let path = Path { run: group, ..*path };
            if !paths.iter().any(|other| other.dominates(&path, effort.margin)) {
                paths.retain(|other| !path.dominates(other, effort.margin));
                paths.push(Path { cut: Some(trail.len() as u32), ..path });
                trail.push((index as u32, path.cut));
                taken += 1;
            }
            if taken == effort.cuts {
                break;
            }
        }
        while paths.len() > effort.runs {
            paths.remove(paths.len() / 2);
        }
    }
    let best = paths.iter().rev().min_by_key(|path| path.closed(size, below).below.total(below));
    let step = |cut: Option<u32>| cut.map(|cut| trail[cut as usize]);
    let steps = std::iter::successors(step(best.and_then(|path| path.cut)), |last| step(last.1));
    steps.map(|(index, _)| index as usize).collect()
}
