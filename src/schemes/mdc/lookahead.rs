//! Where one layer should cut its runs, judged by what that costs in the layers below.
//!
//! A copy is cheap now, but adds its care bits to the group that is spelled out. This is a beam
//! search over the cuts, in which the layers below copy whenever they can.

use super::stream::{BitGroup, Stream};

/// How much the search keeps.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Ways to cut before one group.
    cuts: usize,
    /// Runs that are still growing.
    runs: usize,
    /// The lead in score at which a run with no more care bits pushes out another.
    margin: u64,
}

impl Effort {
    pub const QUICK: Self = Self { cuts: 1, runs: 6, margin: 0 };
    pub const THOROUGH: Self = Self { cuts: 3, runs: 24, margin: 3 * BIT };
}

/// The score of one stimulus bit. A care bit in a run that is still open scores 1.
const BIT: u64 = 4;

/// The layers below, part of the way through their streams.
#[derive(Clone, Copy, Default)]
struct Below {
    /// The open run of each layer, side by side. Each is at most half the one before, so all fit.
    runs: BitGroup,
    bits: u64,
}

impl Below {
    /// Spells out `group`, of `size` bits, in `layers`, whose runs start at bit `at`.
    fn spell(&mut self, group: BitGroup, size: usize, layers: &[usize], at: usize) {
        let [part_size, lower @ ..] = layers else { return self.bits += size as u64 };
        let before = self.runs.part(at, *part_size);
        let (mut run, mut start) = (before, 0);
        while start < size {
            let part = group.part(start, *part_size);
            let clashes = run.clashes(part);
            if lower.is_empty() {
                self.bits += u64::from(clashes) * *part_size as u64;
            } else if clashes {
                self.spell(run, *part_size, lower, at + part_size);
            }
            run = if clashes { part } else { run.with(part) };
            self.bits += 1;
            start += part_size;
        }
        self.runs = self.runs.without(before.moved_up(at)).with(run.moved_up(at));
    }

    /// The volume, were the stream to end here.
    fn total(mut self, layers: &[usize]) -> u64 {
        let mut at = 0;
        for (layer, &size) in layers.iter().enumerate() {
            self.spell(self.runs.part(at, size), size, &layers[layer + 1..], at + size);
            at += size;
        }
        self.bits
    }
}

/// One way through the stream so far.
#[derive(Clone, Copy, Default)]
struct Path {
    /// The care bits of the run since its last cut.
    run: BitGroup,
    /// All before that cut.
    below: Below,
    score: u64,
    /// Its last cut in the trail.
    cut: Option<u32>,
}

impl Path {
    fn closed(&self, size: usize, layers: &[usize]) -> Self {
        let mut below = self.below;
        below.spell(self.run, size, layers, 0);
        let score = below.total(layers) * BIT + u64::from(below.runs.care.count_ones());
        Self { run: BitGroup::default(), below, score, cut: self.cut }
    }

    fn beats(&self, other: &Self, margin: u64) -> bool {
        let surely =
            || self.below.bits <= other.below.bits && other.below.runs.contains(self.below.runs);
        other.run.contains(self.run) && (self.score + margin <= other.score || surely())
    }
}

/// The groups that start a run, last first, but for group 0. `size` is at most a word.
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
        paths.retain(|path| !path.run.clashes(group));
        paths.iter_mut().for_each(|path| path.run = path.run.with(group));
        let mut taken = 0;
        for path in &fresh {
            let path = Path { run: group, ..*path };
            if !paths.iter().any(|other| other.beats(&path, effort.margin)) {
                paths.retain(|other| !path.beats(other, effort.margin));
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
