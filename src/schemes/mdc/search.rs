//! Finds good layers under a slice of a given width, by encoding.

use super::parse::squeeze;
use super::stream::Stream;

/// The ways down to one group size that are followed further.
const WAYS: usize = 2;

/// Some first layers, and what they make of a stream.
struct Way {
    layers: Vec<usize>,
    control_bits: usize,
    left: Stream,
}

impl Way {
    fn then(&self, size: usize) -> Self {
        Self {
            layers: [&self.layers[..], &[size]].concat(),
            control_bits: self.control_bits + self.left.len() / size,
            left: squeeze(&self.left, size),
        }
    }

    /// The volume with no further layer.
    fn bits(&self) -> usize {
        self.control_bits + self.left.len()
    }

    /// The volume to expect with further layers: the larger the groups, the more is left to gain.
    fn promise(&self, size: usize) -> usize {
        self.control_bits + self.left.len() * 2 / size.isqrt().max(2)
    }
}

/// Buffers of `chains` bits and their greedy volumes for `stream`, the least first.
///
/// A shortest path through the divisors of `chains`, so that wide buffers with their thousands of
/// factorings take no more than a pass for each pair of divisors.
pub fn buffers(stream: Stream, chains: usize) -> Vec<(usize, Vec<usize>)> {
    let whole = Way { layers: Vec::new(), control_bits: 0, left: stream }.then(chains);
    let mut found = vec![(whole.bits(), whole.layers.clone())];
    let mut ways = vec![whole];
    // A layer of one bit spends a control bit to save at most that bit.
    for size in (2..=chains / 2).rev().filter(|&size| chains.is_multiple_of(size)) {
        let leads_here = |way: &&Way| way.layers[way.layers.len() - 1].is_multiple_of(size);
        let mut here: Vec<_> = ways.iter().filter(leads_here).map(|way| way.then(size)).collect();
        found.extend(here.iter().map(|way| (way.bits(), way.layers.clone())));
        here.sort_by_key(|way| way.promise(size));
        ways.extend(here.into_iter().take(WAYS));
    }
    found.sort();
    found
}
