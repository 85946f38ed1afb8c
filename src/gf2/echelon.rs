//! Incremental Gaussian elimination for wide systems, where most equations are tried and rejected.
//!
//! A row is a function from a word's index to that word. Bit 0 is the right side, and bit `v + 1`
//! is variable `v`. A row's pivot is its lowest variable. So all variables from `n` up can be 0
//! unless a row with a pivot of `n` or more has a right side of 1.

use std::array::from_fn;

use crate::cube::ones;

/// Four words, which the compiler keeps in vector registers.
type RowBlock = [u64; 4];

const BLOCK_BITS: usize = 256;

/// Why equations were rejected: they contradict the others, or need variables beyond the limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsolvable {
    Contradiction,
    TooLong,
}

/// A system in reduced row echelon form, so the bits of a new row show which rows to add to it.
#[derive(Clone, Debug)]
pub struct Echelon {
    /// The number of blocks in a row.
    width: usize,
    rows: Vec<RowBlock>,
    pivots: Vec<u64>,
    /// For the bit of each pivot, the index in `rows` at which its row starts.
    starts: Vec<usize>,
    span: usize,
    /// The rows that `extend` has not yet accepted, and the bit of each one's pivot.
    trial: Vec<RowBlock>,
    trial_pivots: Vec<usize>,
}

impl Echelon {
    /// The number of words in a row that holds at least this many variables.
    pub fn words_for(variables: usize) -> usize {
        (variables + 1).next_multiple_of(BLOCK_BITS) / 64
    }

    pub fn new(words: usize) -> Self {
        let (rows, trial, trial_pivots) = Default::default();
        let (pivots, starts) = (vec![0; words], vec![0; words * 64]);
        Self { width: words / 4, rows, pivots, starts, span: 0, trial, trial_pivots }
    }

    /// The smallest `n` for which some solution has all variables from `n` up at 0.
    pub fn span(&self) -> usize {
        self.span
    }

    /// Reduces a row without adding it, and returns its pivot, if it has one, and its right side.
    pub fn peek(&self, row: impl Fn(usize) -> u64) -> (Option<usize>, bool) {
        let first = self.reduce(&row, 0);
        let rest = (1..self.width).map(|block| self.reduce(&row, block));
        (pivot_bit([first].into_iter().chain(rest)).map(|bit| bit - 1), first[0] & 1 == 1)
    }

    /// Adds all of `rows` if they are solvable with a span of at most `limit`, and otherwise none.
    pub fn extend<R: Fn(usize) -> u64>(
        &mut self,
        rows: impl IntoIterator<Item = R>,
        limit: usize,
    ) -> Result<(), Unsolvable> {
        self.trial.clear();
        self.trial_pivots.clear();
        let mut span = self.span;
        for row in rows {
            match self.try_row(&row) {
                (None, true) => return Err(Unsolvable::Contradiction),
                (Some(bit), true) if bit > limit => return Err(Unsolvable::TooLong),
                (Some(bit), true) => span = span.max(bit),
                (_, false) => {}
            }
        }
        self.span = span;
        self.keep_trial();
        Ok(())
    }

    #[inline]
    fn reduce(&self, row: &impl Fn(usize) -> u64, block: usize) -> RowBlock {
        let mut sum = from_fn(|word| row(4 * block + word));
        // Below its pivot a row has only its right side, which is in the first block.
        let reach = if block == 0 { self.pivots.len() } else { 4 * block + 4 };
        for (word, &pivots) in self.pivots[..reach].iter().enumerate().filter(|each| *each.1 != 0) {
            for bit in ones(row(word) & pivots) {
                sum = xor_if(sum, self.rows[self.starts[64 * word + bit] + block], true);
            }
        }
        sum
    }

    /// Adds a row to `trial` unless it is dependent. Returns its pivot's bit and its right side.
    fn try_row(&mut self, row: &impl Fn(usize) -> u64) -> (Option<usize>, bool) {
        let start = self.trial.len();
        for block in 0..self.width {
            self.trial.push(self.reduce(row, block));
        }
        let (earlier, new) = self.trial.split_at_mut(start);
        for (other, &pivot) in earlier.chunks_exact(self.width).zip(&self.trial_pivots) {
            eliminate(new, other, pivot);
        }
        let (pivot, sum) = (pivot_bit(new.iter().copied()), new[0][0] & 1 == 1);
        match pivot {
            Some(pivot) => self.trial_pivots.push(pivot),
            None => self.trial.truncate(start),
        }
        (pivot, sum)
    }

    fn keep_trial(&mut self) {
        for (new, &pivot) in self.trial.chunks_exact(self.width).zip(&self.trial_pivots) {
            self.rows.chunks_exact_mut(self.width).for_each(|row| eliminate(row, new, pivot));
            self.pivots[pivot / 64] |= 1 << (pivot % 64);
            self.starts[pivot] = self.rows.len();
            self.rows.extend_from_slice(new);
        }
    }
}

#[inline]
fn xor_if(a: RowBlock, b: RowBlock, wanted: bool) -> RowBlock {
    let mask = u64::from(wanted).wrapping_neg();
    from_fn(|word| a[word] ^ b[word] & mask)
}

#[inline]
fn eliminate(row: &mut [RowBlock], other: &[RowBlock], pivot: usize) {
    let has_it = row.as_flattened()[pivot / 64] >> (pivot % 64) & 1 == 1;
    row.iter_mut().zip(other).for_each(|(block, &other)| *block = xor_if(*block, other, has_it));
}

/// The lowest set bit of a row, not counting its right side.
fn pivot_bit(row: impl Iterator<Item = RowBlock>) -> Option<usize> {
    row.enumerate().find_map(|(index, mut block)| {
        block[0] &= !u64::from(index == 0);
        let word = block.iter().position(|&word| word != 0)?;
        Some(BLOCK_BITS * index + 64 * word + block[word].trailing_zeros() as usize)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{RngExt, seeded};
    use crate::gf2::basis::Word;

    #[test]
    fn the_span_is_that_of_the_shortest_solution() {
        // Eight variables, one at the top of each word of two blocks.
        let row = |(terms, sum): (u64, bool)| {
            move |word: usize| (terms >> word & 1) << 63 | u64::from(sum && word == 0)
        };
        for seed in 0..200 {
            let random = &mut seeded(seed, 0);
            let (mut echelon, mut taken) = (Echelon::new(8), Vec::new());
            for _ in 0..8 {
                let new = [(); 2].map(|()| (random.random_range(0..256), random.random()));
                let limit = random.random_range(echelon.span()..600);
                let all = [&taken[..], &new].concat();
                let least = (0..256u64).find(|&x| all.iter().all(|&(t, sum)| x.dot(t) == sum));
                let span = least.map(|x| x.checked_ilog2().map_or(0, |top| 64 * top as usize + 63));
                let fits = span.is_some_and(|span| span <= limit);
                assert_eq!(echelon.extend(new.map(row), limit).is_ok(), fits);
                if fits {
                    assert_eq!(
                        (Some(echelon.span()), echelon.peek(row(new[0]))),
                        (span, (None, false))
                    );
                    taken = all;
                }
            }
        }
    }
}
