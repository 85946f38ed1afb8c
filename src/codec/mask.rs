//! The segment mask: which leaves to block, and the words that say so.

use std::cmp::Reverse;

use itertools::Itertools;

use super::assembly::Codec;
use crate::cube::{Bits, Cube};

impl Codec {
    /// A mask, one bit a leaf, that shows much of what matters in `response`. `worth` says how
    /// much a cell matters. It is a guess from the cells' positions; signatures tell the truth.
    pub fn mask_for(&self, response: &Cube, worth: impl Fn(usize) -> f64) -> Bits {
        if !self.shell.masks {
            return Bits::new();
        }
        let (compactor, wiring) = (&self.shell.compactor, self.wiring());
        let cells = |leaf: usize| wiring.segments[compactor.leaves[leaf]].cells.iter().rev();
        let unknowns = |leaf| cells(leaf).filter(|&&cell| response.get(cell).is_none()).count();
        let known_worth = |cell: usize| response.get(cell).map_or(0.0, |_| worth(cell));
        let merit =
            |leaf| cells(leaf).map(|&c| known_worth(c)).sum::<f64>() / unknowns(leaf) as f64;
        let seen = |mask: &Bits| {
            let mut spoilt = vec![0; wiring.longest_segment()];
            let open = || {
                mask.iter_zeros().flat_map(|leaf| cells(leaf).enumerate().map(move |c| (leaf, c)))
            };
            for (leaf, (at, _)) in open().filter(|(_, (_, cell))| response.get(**cell).is_none()) {
                spoilt[at] |= compactor.columns[leaf];
            }
            let shown =
                open().filter(|&(leaf, (at, _))| compactor.columns[leaf] & !spoilt[at] != 0);
            shown.map(|(_, (_, &cell))| known_worth(cell)).sum::<f64>()
        };
        // Start with every tainted leaf blocked, and open each one that shows more than it hides.
        let mut mask: Bits = (0..compactor.leaves.len()).map(|leaf| unknowns(leaf) > 0).collect();
        let tainted = mask.iter_ones().map(|leaf| (leaf, merit(leaf))).filter(|each| each.1 > 0.0);
        let mut best = seen(&mask);
        for (leaf, _) in tainted.sorted_by_key(|each| Reverse(each.1.to_bits())).take(TRIES) {
            mask.set(leaf, false);
            let now = seen(&mask);
            mask.set(leaf, now <= best);
            best = best.max(now);
        }
        // No mask at all is cheaper to load.
        let none = Bits::repeat(false, mask.len());
        if seen(&none) >= best { none } else { mask }
    }
}

/// Each try is a pass over all cells.
const TRIES: usize = 32;
