//! Low-power fill behind a linear decompressor, by X-bit sets (Liu and Xu, ITC 2009).
//!
//! Behind XOR gates a cell cannot be filled independently, because one free variable flips many
//! cells. Cells that the same variables flip form an X-bit set, and can only flip together.

use super::weights::ToggleWeights;
use crate::cube::ones;
use crate::gf2::{Basis, Equation, Word};

/// Up to this many variables, trying every combination is no slower than finding the sets.
const MAX_EXHAUSTIVE: usize = 4;

/// The bits of one shift, before any free variable is flipped.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    /// The bits that differ from what the fill wants, such as those that make a transition.
    pub mismatches: &'a [u64],
    /// The cost of each mismatch.
    pub weight: usize,
    pub values: &'a [u64],
    pub weights: &'a ToggleWeights,
}

impl Slice<'_> {
    #[inline]
    fn cost(&self, at: usize, flipped: u64) -> usize {
        self.weight * (self.mismatches[at] ^ flipped).count_ones() as usize
            + self.weights.loss(at, self.values[at] ^ flipped)
    }
}

/// The free variables of one shift, and the bits of the slice that each flips.
#[derive(Default)]
pub struct FreeVariables {
    /// The number of words in a slice.
    words: usize,
    /// One row of `words` words for each variable.
    flips: Vec<u64>,
}

/// The variables that flip a set, and the cost that flipping it saves.
type XBitSet = (u64, i64);

impl FreeVariables {
    /// The values of all variables must fit in one `u64`.
    pub const MAX_VARIABLES: usize = 64;

    /// Removes all variables, and sets the width of a slice.
    pub fn restart(&mut self, words: usize) {
        self.words = words;
        self.flips.clear();
    }

    /// Adds a variable, and returns its row for the caller to write.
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

    /// Chooses the variables to flip so that `slice` costs little. It decides the X-bit sets if
    /// `thorough`, and then tries flipping each variable once.
    pub fn choose_flips(&self, slice: Slice, thorough: bool) -> u64 {
        let count = self.flips.len() / self.words;
        let rated = |chosen: u64| (self.cost(slice, chosen), chosen);
        if count <= MAX_EXHAUSTIVE {
            return (0..1 << count).map(rated).min().map_or(0, |best| best.1);
        }
        let mut best = rated(0);
        if thorough && best.0 > 0 {
            best = best.min(rated(by_sets(self.cells(slice))));
        }
        (0..count).fold(best, |best, variable| best.min(rated(best.1 ^ 1 << variable))).1
    }

    /// One X-bit set for each bit of the slice, before any are joined.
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

/// Repeatedly decides the set whose value changes the cost most. Each decision may join other sets.
fn by_sets(mut sets: Vec<XBitSet>) -> u64 {
    let mut fixed = Basis::default();
    loop {
        join(&mut sets);
        let Some(&(terms, saving)) = sets.iter().max_by_key(|set| set.1.abs()) else {
            return fixed.solve(0, 1);
        };
        fixed.insert(Equation::new(terms, saving > 0));
        for set in sets.iter_mut().filter(|set| set.0 & terms.lowest() != 0) {
            *set = (set.0 ^ terms, -saving.signum() * set.1);
        }
    }
}

/// Joins sets that have the same variables, and drops those that cannot flip or would save nothing.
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
        let (rows, mut basis, mut variables) =
            (example(), Basis::default(), FreeVariables::default());
        basis.insert(Equation::new(rows[3], true));
        variables.restart(1);
        for flip in basis.flips(1023) {
            variables.add()[0] = u64::of((1..=12).filter(|y| rows[y - 1].dot(flip)));
        }
        // With a weight of 2^i on yi, a set's weight lists its members.
        let slice =
            Slice { mismatches: &[0], weight: 1, values: &[0], weights: &ToggleWeights::default() };
        let mut sets: Vec<_> = (1..=12).map(|y| (variables.cells(slice)[y].0, 1 << y)).collect();
        join(&mut sets);
        let members = sets.iter().map(|set| ones(set.1 as u64).collect::<Vec<_>>());
        let mut shared: Vec<_> = members.filter(|members| members.len() > 1).collect();
        shared.sort();
        assert_eq!((sets.len(), shared), (9, vec![vec![3, 8], vec![7, 12]]));
    }

    #[test]
    fn x_bit_sets_come_closer_to_the_optimum_than_single_flips() {
        let (random, mut totals) = (&mut seeded(1, 0), [0; 3]);
        for _ in 0..100 {
            let (mut variables, bits) = (FreeVariables::default(), [random.random::<u64>() >> 40]);
            let weights = ToggleWeights::new(&[(); 24].map(|()| random.random_range(-2..=2)));
            let slice = Slice { mismatches: &bits, weight: 1, values: &[0], weights: &weights };
            variables.restart(1);
            (0..10).for_each(|_| variables.add()[0] = random.random::<u64>() >> 40);
            totals[0] += (0..1024).map(|chosen| variables.cost(slice, chosen)).min().unwrap();
            totals[1] += variables.cost(slice, variables.choose_flips(slice, true));
            totals[2] += variables.cost(slice, variables.choose_flips(slice, false));
        }
        assert!(totals[1] - totals[0] < (totals[2] - totals[0]) / 2, "{totals:?}");
    }
}
