//! Searches for the best layers for a given number of chains, by greedy encoding.

use super::parse::greedy_runs;
use super::stream::Stream;

/// The prefixes extended from each group size. Half and twice changed nothing in the sweep.
const PREFIXES_PER_SIZE: usize = 2;

/// The first few layers of a buffer, with their control bits and the stream that they leave.
struct LayerPrefix {
    layers: Vec<usize>,
    control_bits: usize,
    left: Stream,
}

impl LayerPrefix {
    fn then(&self, size: usize) -> Self {
        Self {
            layers: [&self.layers[..], &[size]].concat(),
            control_bits: self.control_bits + self.left.len() / size,
            left: greedy_runs(&self.left, size),
        }
    }

    /// The volume with no further layer.
    fn bits(&self) -> usize {
        self.control_bits + self.left.len()
    }

    /// Estimates the volume with further layers. Larger groups leave more for those to save.
    fn estimated_bits(&self, size: usize) -> usize {
        self.control_bits + self.left.len() * 2 / size.isqrt().max(2)
    }
}

/// Buffers of `chains` bits, as their greedy volume for `stream` and their layers, the best first.
///
/// This is a shortest-path search over the divisors of `chains`. A wide buffer has thousands of
/// factorisations, but needs only a few passes for each pair of divisors.
pub fn buffers(stream: Stream, chains: usize) -> Vec<(usize, Vec<usize>)> {
    let whole = LayerPrefix { layers: Vec::new(), control_bits: 0, left: stream }.then(chains);
    let mut found = vec![(whole.bits(), whole.layers.clone())];
    let mut kept = vec![whole];
    // A layer of one bit is useless: it spends a control bit to save at most one bit.
    for size in (2..=chains / 2).rev().filter(|&size| chains.is_multiple_of(size)) {
        let leads_here =
            |prefix: &&LayerPrefix| prefix.layers[prefix.layers.len() - 1].is_multiple_of(size);
        let mut here: Vec<_> =
            kept.iter().filter(leads_here).map(|prefix| prefix.then(size)).collect();
        found.extend(here.iter().map(|prefix| (prefix.bits(), prefix.layers.clone())));
        here.sort_by_key(|prefix| prefix.estimated_bits(size));
        kept.extend(here.into_iter().take(PREFIXES_PER_SIZE));
    }
    found.sort();
    found
}
