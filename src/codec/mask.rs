//! X-masking: chooses which compactor inputs to block for a response.

use std::cmp::Reverse;

use itertools::Itertools;

use super::assembly::Codec;
use crate::cube::{Bits, Cube};

impl Codec {
    /// Chooses a mask, one bit for each compactor input, that keeps much of `response` observable.
    /// `weight` gives each cell's importance. The choice is estimated from the cells' positions;
    /// [`Codec::signatures`] gives the exact result.
    pub fn mask_for(&self, response: &Cube, weight: impl Fn(usize) -> f64) -> Bits {
        if !self.shell.masks {
            return Bits::new();
        }
        let inputs = self.shell.compactor.inputs.len();
        if response.care_count() == response.width() {
            return Bits::repeat(false, inputs);
        }
        let known_weight = |cell: usize| response.get(cell).map_or(0.0, |_| weight(cell));
        // Block every input that carries an X, then unblock each that gains more than it hides.
        let mut search = MaskSearch::new(self, response, known_weight);
        let candidates =
            search.mask.iter_ones().map(|input| (input, search.weight_per_unknown(input)));
        let candidates =
            candidates.filter(|each| each.1 > 0.0).sorted_by_key(|each| Reverse(each.1.to_bits()));
        for (input, _) in candidates.take(MAX_UNMASK_TRIES) {
            let (gain, unknown_outputs) = search.unblocking(&[input]);
            if gain > ROUNDING {
                search.mask.set(input, false);
                search.unknown_outputs = unknown_outputs;
            }
        }
        // On a tie, prefer to block nothing, which is cheaper to load.
        let (gain, _) = search.unblocking(&search.mask.iter_ones().collect_vec());
        if gain >= -ROUNDING { Bits::repeat(false, inputs) } else { search.mask }
    }
}

/// The most blocked inputs to try unblocking, which bounds the time. In the sweep, half or twice as
/// many changed nothing.
const MAX_UNMASK_TRIES: usize = 32;
/// A gain that is smaller than this is a tie.
const ROUNDING: f64 = 1e-4;

/// A mask, and what it lets through. A position counts the cells from the scan-out end.
struct MaskSearch<'a, W> {
    columns: &'a [u64],
    /// For each compactor input, its segment's cells from the scan-in end.
    cells: Vec<&'a [usize]>,
    /// For each compactor input, the positions of its X values.
    unknowns: Vec<Vec<usize>>,
    /// The weight of a cell, or 0 if it is X.
    weight: W,
    mask: Bits,
    /// For each position, the outputs that an X reaches.
    unknown_outputs: Vec<u64>,
}

impl<'a, W: Fn(usize) -> f64> MaskSearch<'a, W> {
    fn new(codec: &'a Codec, response: &Cube, weight: W) -> Self {
        let (compactor, wiring) = (&codec.shell.compactor, codec.wiring());
        let cells = compactor.inputs.iter().map(|&at| &wiring.segments[at].cells[..]).collect_vec();
        let care = response.care_words();
        let is_unknown = |&cell: &usize| care[cell / 64] >> (cell % 64) & 1 == 0;
        let positions = |cells: &&[usize]| cells.iter().rev().positions(is_unknown).collect_vec();
        let unknowns = cells.iter().map(positions).collect_vec();
        let mask = unknowns.iter().map(|positions| !positions.is_empty()).collect();
        let unknown_outputs = vec![0; wiring.longest_segment()];
        Self { columns: &compactor.columns, cells, unknowns, weight, mask, unknown_outputs }
    }

    fn weight_per_unknown(&self, input: usize) -> f64 {
        let weights = self.cells[input].iter().rev().map(|&cell| (self.weight)(cell));
        weights.sum::<f64>() / self.unknowns[input].len() as f64
    }

    /// The observed weight that unblocking `inputs` would add, and the new `unknown_outputs`.
    fn unblocking(&self, inputs: &[usize]) -> (f64, Vec<u64>) {
        let (before, mut after) = (&self.unknown_outputs, self.unknown_outputs.clone());
        for &input in inputs {
            self.unknowns[input].iter().for_each(|&at| after[at] |= self.columns[input]);
        }
        let is_observed = |input: usize, unknown: u64| self.columns[input] & !unknown != 0;
        let weight = |input: usize, at: usize| {
            self.cells[input].iter().nth_back(at).map_or(0.0, |&cell| (self.weight)(cell))
        };
        let mut gain = 0.0;
        for &input in inputs {
            let observed = (0..self.cells[input].len()).filter(|&at| is_observed(input, after[at]));
            gain += observed.map(|at| weight(input, at)).sum::<f64>();
        }
        // The other inputs lose cells only at the positions where more outputs are X.
        let unblocked = self.mask.iter_zeros().collect_vec();
        for at in (0..after.len()).filter(|&at| after[at] != before[at]) {
            let is_hidden =
                |&&input: &&usize| is_observed(input, before[at]) && !is_observed(input, after[at]);
            gain -= unblocked.iter().filter(is_hidden).map(|&input| weight(input, at)).sum::<f64>();
        }
        (gain, after)
    }
}
