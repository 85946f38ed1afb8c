//! The fill of a linear system by X-bit sets (Liu and Xu, ITC 2009).
//!
//! Behind XOR gates a cell cannot be filled on its own: a free variable flips many at once. Cells
//! that the same variables flip form a set, which stands or falls as one.

use super::weights::ToggleWeights;
use crate::cube::ones;
use crate::gf2::{Basis, Equation, Word};

/// Up to this many variables, trying every combination is no slower than finding the sets.
const FEW: usize = 4;

/// The bits of one shift, before any free variable flips them.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    /// Those that are not as the fill wants them, such as the transitions.
    pub wrong: &'a [u64],
    /// What each of those costs.
    pub weight: usize,
    pub values: &'a [u64],
    pub weights: &'a ToggleWeights,
}

impl Slice<'_> {
    #[inline]
    fn cost(&self, at: usize, flipped: u64) -> usize {
        self.weight * (self.wrong[at] ^ flipped).count_ones() as usize
            + self.weights.loss(at, self.values[at] ^ flipped)
    }
}

/// The free variables that flip the bits of a slice.
#[derive(Default)]
pub struct Freedom {
    /// Words in a row of bits.
    words: usize,
    /// One row for each variable.
    flips: Vec<u64>,
}

/// The variables that flip a set, and what flipping it saves.
type XBitSet = (u64, i64);

impl Freedom {
    /// One word holds a value for each variable.
    pub const MAX_VARIABLES: usize = 64;

    /// Forgets all variables.
    pub fn restart(&mut self, words: usize) {
        self.words = words;
        self.flips.clear();
    }

    /// Adds a variable, whose row the caller writes.
    pub fn add(&mut self) -> &mut [u64] {
        let start = self.flips.len();
        self.flips.resize(start + self.words, 0);
        &mut self.flips[start..]
    }

    /// What `slice` costs after the `chosen` variables flip.
    pub fn cost(&self, slice: Slice, chosen: u64) -> usize {
        let flipped = |at: usize| {
            ones(chosen).fold(0, |bits, variable| bits ^ self.flips[variable * self.words + at])
        };
        (0..self.words).map(|at| slice.cost(at, flipped(at))).sum()
    }

    /// The variables to flip so that `slice` costs little: by sets if `thorough`, and then by
    /// trying each variable once.
    pub fn settle(&self, slice: Slice, thorough: bool) -> u64 {
        let count = self.flips.len() / self.words;
        let rated = |chosen: u64| (self.cost(slice, chosen), chosen);
        if count <= FEW {
            return (0..1 << count).map(rated).min().map_or(0, |best| best.1);
        }
        let mut best = rated(0);
        if thorough && best.0 > 0 {
            best = best.min(rated(by_sets(self.cells(slice))));
        }
        (0..count).fold(best, |best, variable| best.min(rated(best.1 ^ 1 << variable))).1
    }

    /// Each bit as a set of its own.
    fn cells(&self, slice: Slice) -> Vec<XBitSet> {
        let cost = |at: usize, flips: u64| slice.cost(at / 64, flips << (at % 64)) as i64;
        let alone = |at: usize| (0, cost(at, 0) - cost(at, 1));
        let mut sets: Vec<XBitSet> = (0..64 * self.words).map(alone).collect();
        for (at, &word) in self.flips.iter().enumerate() {
            ones(word).for_each(|bit| sets[at % self.words * 64 + bit].0 |= 1 << (at / self.words));
        }
        sets
    }
}

/// Fixes the set with the most at stake, which may join others, until none is left.
fn by_sets(mut sets: Vec<XBitSet>) -> u64 {
    let mut fixed = Basis::default();
    loop {
        join(&mut sets);
        let Some(&(terms, excess)) = sets.iter().max_by_key(|set| set.1.abs()) else {
            return fixed.solve(0, 1);
        };
        fixed.insert(Equation::new(terms, excess > 0));
        for set in sets.iter_mut().filter(|set| set.0 & terms.lowest() != 0) {
            *set = (set.0 ^ terms, -excess.signum() * set.1);
        }
    }
}

/// Joins sets with the same variables, and drops those that nothing flips or nothing gains from.
fn join(sets: &mut Vec<XBitSet>) {
    sets.retain(|set| set.0 != 0);
    sets.sort_unstable_by_key(|set| set.0);
    sets.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        kept.1 += if same { later.1 } else { 0 };
        same
    });
    sets.retain(|set| set.1 != 0);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{RngExt, seeded};
    use crate::gf2::example;

    #[test]
    fn the_papers_sets_are_found() {
        let (rows, mut basis, mut freedom) = (example(), Basis::default(), Freedom::default());
        basis.insert(Equation::new(rows[3], true));
        freedom.restart(1);
        for flip in basis.flips(1023) {
            freedom.add()[0] = u64::of((1..=12).filter(|y| rows[y - 1].dot(flip)));
        }
        // With a weight of 2^i on yi, a set's weight lists its members.
        let slice =
            Slice { wrong: &[0], weight: 1, values: &[0], weights: &ToggleWeights::default() };
        let mut sets: Vec<_> = (1..=12).map(|y| (freedom.cells(slice)[y].0, 1 << y)).collect();
        join(&mut sets);
        let members = sets.iter().map(|set| ones(set.1 as u64).collect::<Vec<_>>());
        let mut shared: Vec<_> = members.filter(|members| members.len() > 1).collect();
        shared.sort();
        assert_eq!((sets.len(), shared), (9, vec![vec![3, 8], vec![7, 12]]));
    }

    #[test]
    fn sets_come_nearer_to_the_best_than_flipping_alone() {
        let (random, mut totals) = (&mut seeded(1, 0), [0; 3]);
        for _ in 0..100 {
            let (mut freedom, bits) = (Freedom::default(), [random.random::<u64>() >> 40]);
            let weights = ToggleWeights::new(&[(); 24].map(|()| random.random_range(-2..=2)));
            let slice = Slice { wrong: &bits, weight: 1, values: &[0], weights: &weights };
            freedom.restart(1);
            (0..10).for_each(|_| freedom.add()[0] = random.random::<u64>() >> 40);
            totals[0] += (0..1024).map(|chosen| freedom.cost(slice, chosen)).min().unwrap();
            totals[1] += freedom.cost(slice, freedom.settle(slice, true));
            totals[2] += freedom.cost(slice, freedom.settle(slice, false));
        }
        assert!(totals[1] - totals[0] < (totals[2] - totals[0]) / 2, "{totals:?}");
    }
}
