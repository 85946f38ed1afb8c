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
        let (compactor, wiring) = (&self.shell.compactor, self.wiring());
        let cells = |input: usize| wiring.segments[compactor.inputs[input]].cells.iter().rev();
        let unknowns = |input| cells(input).filter(|&&cell| response.get(cell).is_none()).count();
        let known_weight = |cell: usize| response.get(cell).map_or(0.0, |_| weight(cell));
        let weight_per_unknown =
            |input| cells(input).map(|&c| known_weight(c)).sum::<f64>() / unknowns(input) as f64;
        let observed_weight = |mask: &Bits| {
            let mut unknown_outputs = vec![0; wiring.longest_segment()];
            let unmasked = || {
                mask.iter_zeros()
                    .flat_map(|input| cells(input).enumerate().map(move |c| (input, c)))
            };
            for (input, (at, _)) in
                unmasked().filter(|(_, (_, cell))| response.get(**cell).is_none())
            {
                unknown_outputs[at] |= compactor.columns[input];
            }
            let observed = unmasked()
                .filter(|&(input, (at, _))| compactor.columns[input] & !unknown_outputs[at] != 0);
            observed.map(|(_, (_, &cell))| known_weight(cell)).sum::<f64>()
        };
        // Block every input that carries an X, then unblock each that gains more than it hides.
        let mut mask: Bits = (0..compactor.inputs.len()).map(|input| unknowns(input) > 0).collect();
        let candidates = mask
            .iter_ones()
            .map(|input| (input, weight_per_unknown(input)))
            .filter(|each| each.1 > 0.0);
        let mut best = observed_weight(&mask);
        for (input, _) in
            candidates.sorted_by_key(|each| Reverse(each.1.to_bits())).take(MAX_UNMASK_TRIES)
        {
            mask.set(input, false);
            let now = observed_weight(&mask);
            mask.set(input, now <= best);
            best = best.max(now);
        }
        // On a tie, prefer to block nothing, which is cheaper to load.
        let none = Bits::repeat(false, mask.len());
        if observed_weight(&none) >= best { none } else { mask }
    }
}

/// The most blocked inputs to try unblocking. Each try is a pass over all cells, so this bounds the
/// time. In the sweep, half or twice as many changed nothing.
const MAX_UNMASK_TRIES: usize = 32;
