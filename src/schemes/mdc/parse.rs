//! Chooses which groups are copied in each layer.
//!
//! A layer divides its stream into groups, and the groups into runs of compatible neighbours. The
//! first group of a run is sent with the care bits of the whole run, and the others copy it. These
//! first groups form the stream of the next layer, and the last layer's are sent raw. The volume is
//! therefore one control bit for each group of each layer, plus the raw bits.

use super::lookahead::{self, Effort};
use super::stream::{BitGroup, Stream};
use crate::cube::Bits;

#[derive(Clone, Debug)]
pub struct Parse<'a> {
    pub layers: &'a [usize],
    /// For each group of each layer, the number of its run.
    pub runs: Vec<Vec<u32>>,
    pub raw: Stream,
}

impl<'a> Parse<'a> {
    /// Nothing is copied from before the start of `stream`.
    pub fn new(stream: &Stream, layers: &'a [usize], effort: Effort) -> Self {
        let (mut runs, mut left) = (Vec::new(), None);
        for (layer, &size) in layers.iter().enumerate() {
            let (stream, below) = (left.as_ref().unwrap_or(stream), &layers[layer + 1..]);
            // The last layer only needs the fewest runs, which greedy copying gives.
            let searches = size <= BitGroup::BITS && !below.is_empty();
            let mut cuts =
                if searches { lookahead::cuts(stream, size, below, effort) } else { vec![] };
            let (mut numbers, mut run) = (Vec::with_capacity(stream.len() / size), 0);
            left = Some(merge_runs(stream, size, |conflicts| {
                let cut = cuts.pop_if(|cut| *cut == numbers.len()).is_some() || conflicts;
                run += u32::from(cut);
                numbers.push(run);
                cut
            }));
            runs.push(numbers);
        }
        Self { layers, runs, raw: left.expect("a buffer has a layer") }
    }

    pub fn bits(&self) -> usize {
        self.runs.iter().map(Vec::len).sum::<usize>() + self.raw.len()
    }

    /// The raw bit that ends up at `position` of the stream.
    pub fn source(&self, position: usize) -> usize {
        let down = |at: u32, (runs, &size): (&Vec<u32>, &usize)| {
            runs[(at / size as u32) as usize] * size as u32 + at % size as u32
        };
        self.runs.iter().zip(self.layers).fold(position as u32, down) as usize
    }

    /// Expands a value for each raw bit into a value for each bit of each run of the first layer.
    pub fn spread<T: Copy>(&self, raw: Vec<T>) -> Vec<T> {
        let up = |below: Vec<T>, (runs, &size): (&Vec<u32>, &usize)| {
            let mut above = Vec::with_capacity(runs.len() * size);
            runs.iter().for_each(|&run| above.extend(&below[run as usize * size..][..size]));
            above
        };
        self.runs.iter().zip(self.layers).skip(1).rev().fold(raw, up)
    }

    /// Appends the code of one group of `layer`, given the filled raw bits.
    pub fn write(&self, layer: usize, group: usize, raw: &[bool], code: &mut Bits) {
        let (runs, size) = (&self.runs[layer], self.layers[layer]);
        let copies = group > 0 && runs[group] == runs[group - 1];
        code.push(copies);
        let start = runs[group] as usize * size;
        match self.layers.get(layer + 1) {
            _ if copies => {}
            Some(part) => (start / part..(start + size) / part)
                .for_each(|group| self.write(layer + 1, group, raw, code)),
            None => code.extend(&raw[start..start + size]),
        }
    }
}

/// The stream that a layer leaves for the next if it copies whenever it can.
pub fn greedy_runs(stream: &Stream, size: usize) -> Stream {
    merge_runs(stream, size, |conflicts| conflicts)
}

/// The volume if every layer copies whenever it can.
pub fn greedy_bits(stream: &Stream, layers: &[usize]) -> usize {
    match layers {
        [] => stream.len(),
        [size, below @ ..] => stream.len() / size + greedy_bits(&greedy_runs(stream, *size), below),
    }
}

/// Merges each run into one group. `cuts` is called for each group with whether it conflicts with
/// the current run, and returns whether it starts a new run.
fn merge_runs(stream: &Stream, size: usize, mut cuts: impl FnMut(bool) -> bool) -> Stream {
    let (mut merged, mut end) = (Stream::open(stream.len()), 0);
    let groups = (0..stream.len()).step_by(size);
    if size <= BitGroup::BITS {
        let mut run = BitGroup::default();
        for group in groups.map(|at| stream.group(at, size)) {
            if cuts(run.conflicts(group)) {
                merged.merge(end, std::mem::take(&mut run));
                end += size;
            }
            run = run.with(group);
        }
        merged.merge(end, run);
    } else {
        for at in groups {
            if cuts(
                stream
                    .stretch(at, size)
                    .zip(merged.stretch(end, size))
                    .any(|(a, b)| a.conflicts(b)),
            ) {
                end += size;
            }
            for (word, group) in stream.stretch(at, size).enumerate() {
                merged.merge(end + word * BitGroup::BITS, group);
            }
        }
    }
    merged.truncate(end + size);
    merged
}
