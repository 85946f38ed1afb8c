//! Fits a selective Huffman code to the vectors. The code and the fill are chosen together: there
//! is a list of coded values, and each block is filled to the first value that it agrees with.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;
use rayon::prelude::*;

use super::code::{Code, CodeBlock, CodeWord};
use crate::base::{Random, RngExt, seeded};
use crate::cube::Cube;

/// More blocks than this are sampled. It only bounds the work, and did not bind in the sweep.
const SAMPLE: usize = 1 << 16;
/// The independent searches, the random values tried for each list entry, and each search's limits
/// on comparisons and trials. In the sweep, none moved stimulus by more than 0.2%, but twice
/// `PICKS` or half `TRIALS_PER_WORD` saved 5 to 6% of the shift toggles, against noise of 3%.
const STARTS: u64 = 4;
const PICKS: usize = 8;
const WORK: usize = 1 << 27;
const TRIALS_PER_WORD: usize = 300;

/// Fits a code that has words for `coded` block values of `size` bits.
pub fn fit(vectors: &[Cube], size: usize, coded: usize, seed: u64) -> Code {
    let histogram = BlockCounts::of(vectors, size);
    let one = |stream: u64| {
        let random = &mut seeded(seed, stream);
        histogram.improve(histogram.cover(coded, random), random)
    };
    let (_, list) = (0..STARTS).into_par_iter().map(one).min().expect("there is a start");
    let blocks = list.iter().copied().map(Some).chain([None]);
    let words = huffman(&histogram.uses(&list)).into_iter().zip(blocks);
    Code::new(size, words.map(|(bits, block)| CodeWord { bits, block }).collect())
}

/// Each distinct block and its count, in separate arrays so that the loops vectorise.
struct BlockCounts {
    size: usize,
    cares: Vec<u16>,
    values: Vec<u16>,
    counts: Vec<u32>,
}

impl BlockCounts {
    fn of(vectors: &[Cube], size: usize) -> Self {
        let all: usize = vectors.iter().map(|vector| vector.width().div_ceil(size)).sum();
        let blocks = vectors.iter().flat_map(|vector| CodeBlock::split(vector, size));
        let kinds = blocks.step_by(all.div_ceil(SAMPLE) | 1).sorted_unstable().dedup_with_count();
        let (cares, values, counts) = kinds.map(|(n, b)| (b.care, b.value, n as u32)).multiunzip();
        Self { size, cares, values, counts }
    }

    /// A random block value. Three times in four it agrees with some block of the vectors.
    fn pick(&self, random: &mut Random) -> u16 {
        let kind = random.random_range(0..self.counts.len());
        let care = if random.random_ratio(1, 4) { 0 } else { self.cares[kind] };
        self.values[kind] & care | random.random_range(0..1u32 << self.size) as u16 & !care
    }

    /// Builds a first list greedily: each value is chosen to match many of the remaining blocks.
    fn cover(&self, coded: usize, random: &mut Random) -> Vec<u16> {
        let (mut list, mut left) = (Vec::new(), self.counts.clone());
        while list.len() < coded {
            let rated = |full: u16| {
                (!list.contains(&full)).then(|| (self.take(full, &mut left.clone()), full))
            };
            let mut best = (0..PICKS).filter_map(|_| rated(self.pick(random))).max();
            for bit in (0..self.size).cycle().take(2 * self.size) {
                best = best.max(best.and_then(|(_, full)| rated(full ^ 1 << bit)));
            }
            if let Some((_, full)) = best {
                self.take(full, &mut left);
                list.push(full);
            }
        }
        list
    }

    /// Removes the blocks that agree with `full` from `left`, and returns their number.
    fn take(&self, full: u16, left: &mut [u32]) -> usize {
        let mut taken = 0u32;
        for ((left, &care), &value) in left.iter_mut().zip(&self.cares).zip(&self.values) {
            let share = if (CodeBlock { care, value }).agrees_with(full) { *left } else { 0 };
            taken = taken.wrapping_add(share);
            *left ^= share;
        }
        taken as usize
    }

    /// How many blocks each value of `list` encodes, followed by how many stay raw.
    fn uses(&self, list: &[u16]) -> Vec<usize> {
        let mut left = self.counts.clone();
        let mut uses = list.iter().map(|&full| self.take(full, &mut left)).collect_vec();
        uses.push(left.iter().sum::<u32>() as usize);
        uses
    }

    fn volume(&self, list: &[u16]) -> usize {
        let uses = self.uses(list);
        let words: usize = huffman(&uses).iter().zip(&uses).map(|(w, uses)| w.len() * uses).sum();
        words + uses[list.len()] * self.size
    }

    /// Improves the list by local search. Early trials may also accept a slightly worse list.
    fn improve(&self, list: Vec<u16>, random: &mut Random) -> (usize, Vec<u16>) {
        let trials = (WORK / (self.counts.len() * list.len())).min(TRIALS_PER_WORD * list.len());
        let mut now = (self.volume(&list), list);
        let mut best = now.clone();
        for left in (0..trials).rev() {
            let mut list = now.1.clone();
            let [at, to] = [(); 2].map(|()| random.random_range(0..list.len()));
            match random.random_range(0..4) {
                0 => list.swap(at, to),
                1 => list[at] = self.pick(random),
                _ => list[at] ^= 1 << random.random_range(0..self.size),
            }
            let volume = if list.iter().all_unique() { self.volume(&list) } else { usize::MAX };
            if volume <= now.0 + now.0 * left / trials / (40 * list.len()) {
                now = (volume, list);
                best = best.min(now.clone());
            }
        }
        best
    }
}

/// The Huffman word for each of two or more symbols.
fn huffman(uses: &[usize]) -> Vec<Vec<bool>> {
    let mut words = vec![Vec::new(); uses.len()];
    let leaf = |(symbol, &uses): (usize, &usize)| Reverse((uses, 1, vec![symbol]));
    let mut trees: BinaryHeap<_> = uses.iter().enumerate().map(leaf).collect();
    while let (Some(Reverse(rare)), Some(Reverse(common))) = (trees.pop(), trees.pop()) {
        rare.2.iter().for_each(|&symbol| words[symbol].insert(0, true));
        common.2.iter().for_each(|&symbol| words[symbol].insert(0, false));
        trees.push(Reverse((rare.0 + common.0, rare.1 + common.1, [rare.2, common.2].concat())));
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cube::cube;

    #[test]
    fn word_lengths_are_those_of_the_textbook_example() {
        let lengths = huffman(&[45, 13, 12, 16, 9, 5]).iter().map(Vec::len).collect_vec();
        assert_eq!(lengths, [1, 3, 3, 3, 4, 4]);
    }

    #[test]
    fn the_code_finds_a_value_that_no_single_block_specifies() {
        let vector = cube("1XXX X0XX XX1X XXX1 10XX XX11");
        let code = fit(std::slice::from_ref(&vector), 4, 1, 1);
        assert_eq!(code.volume(&vector), 6);
    }
}
