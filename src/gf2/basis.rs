//! Incremental elimination for systems whose variables fit one machine word.

use std::ops::{BitAnd, BitXor};

/// A set of variables, or their values: bit `i` is variable `i`.
pub trait Word: Copy + Eq + Default + BitAnd<Output = Self> + BitXor<Output = Self> {
    fn of(variables: impl IntoIterator<Item = usize>) -> Self;

    /// Rising.
    fn variables(self) -> impl Iterator<Item = usize>;

    fn lowest(self) -> Self;

    /// The XOR of the bits that both words have.
    fn dot(self, other: Self) -> bool;

    /// Itself or zero, without a branch: in elimination nothing predicts which.
    fn when(self, keep: bool) -> Self;
}

macro_rules! words {
    ($($word:ty),*) => {$(
        impl Word for $word {
            fn of(variables: impl IntoIterator<Item = usize>) -> Self {
                variables.into_iter().fold(0, |word, variable| word ^ 1 << variable)
            }

            fn variables(self) -> impl Iterator<Item = usize> {
                std::iter::successors(Some(self), |rest| Some(rest ^ rest.lowest()))
                    .take_while(|&rest| rest != 0)
                    .map(|rest| rest.trailing_zeros() as usize)
            }

            #[inline]
            fn lowest(self) -> Self {
                self & self.wrapping_neg()
            }

            #[inline]
            fn dot(self, other: Self) -> bool {
                (self & other).count_ones() & 1 == 1
            }

            #[inline]
            fn when(self, keep: bool) -> Self {
                std::hint::select_unpredictable(keep, self, 0)
            }
        }
    )*};
}

words!(u64, u128);

/// The XOR of `terms` is `sums`. Each bit of `sums` belongs to a system of its own, so that one
/// elimination solves up to 64 that differ only on the right. Most callers use bit 0 alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Equation<W> {
    pub terms: W,
    pub sums: u64,
}

impl<W: Word> Equation<W> {
    pub fn new(terms: W, sum: bool) -> Self {
        Self { terms, sums: sum.into() }
    }

    /// Adds `other` if `wanted`.
    #[inline]
    pub fn add_when(&mut self, other: Self, wanted: bool) {
        self.terms = self.terms ^ other.terms.when(wanted);
        self.sums ^= other.sums.when(wanted);
    }
}

/// Independent equations. Each has a pivot, a variable that no later one has.
#[derive(Clone, Debug, Default)]
pub struct Basis<W> {
    rows: Vec<(W, Equation<W>)>,
}

impl<W: Word> Basis<W> {
    pub fn clear(&mut self) {
        self.rows.clear();
    }

    pub fn equations(&self) -> impl Iterator<Item = Equation<W>> {
        self.rows.iter().map(|row| row.1)
    }

    /// The same equation in the free variables alone.
    #[inline]
    pub fn reduce(&self, mut equation: Equation<W>) -> Equation<W> {
        for &(pivot, row) in &self.rows {
            equation.add_when(row, equation.terms & pivot != W::default());
        }
        equation
    }

    /// Whether these terms are a sum of those taken so far.
    pub fn spans(&self, terms: W) -> bool {
        self.reduce(Equation::new(terms, false)).terms == W::default()
    }

    /// Takes an equation, and gives the systems that it contradicts.
    #[inline]
    pub fn insert(&mut self, equation: Equation<W>) -> u64 {
        let rest = self.reduce(equation);
        if rest.terms == W::default() {
            return rest.sums;
        }
        self.rows.push((rest.terms.lowest(), rest));
        0
    }

    /// The solution that agrees with `values` on the free variables. `system` has the bit of the
    /// system to solve, or none for right sides of 0.
    pub fn solve(&self, values: W, system: u64) -> W {
        self.rows.iter().rev().fold(values, |values, &(pivot, row)| {
            values ^ pivot.when(row.terms.dot(values) != (row.sums & system != 0))
        })
    }

    /// For each free one of `variables`, all that flip with it.
    pub fn flips(&self, variables: W) -> impl Iterator<Item = W> {
        let free = self.rows.iter().fold(variables, |free, row| free ^ row.0);
        free.variables().map(|variable| self.solve(W::of([variable]), 0))
    }
}

/// The 12 x 10 system of Liu and Xu's example: y1 to y12 in s1 to s4 and x1 to x6.
#[cfg(test)]
pub fn example() -> Vec<u64> {
    let rows = "0001100000 1001100000 0100010000 0010000000 0010001000 0011101000 \
                1001100100 0100010000 0100010010 0110011010 0011101001 1001100100";
    let row = |text: &str| u64::of(text.match_indices('1').map(|found| found.0));
    rows.split_whitespace().map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_cube_has_128_solutions_or_none() {
        let rows = example();
        // System 0 has y12 = 0, and system 1 has y12 = 1.
        let cube = [(2, 0b11), (3, 0b00), (7, 0b00), (12, 0b10)];
        let equations = cube.map(|(y, sums)| Equation { terms: rows[y - 1], sums });
        let mut basis = Basis::default();
        assert_eq!(equations.map(|each| basis.insert(each)), [0, 0, 0, 0b10]);
        assert_eq!(1 << basis.flips(1023).count(), 128);

        let holds = |values: u64, system: u64| {
            equations.iter().all(|each| each.terms.dot(values) == (each.sums & system != 0))
        };
        let count = |system| (0..1024).filter(|&values| holds(values, system)).count();
        assert_eq!([count(0b01), count(0b10)], [128, 0]);
        assert!((0..1024).all(|values| holds(basis.solve(values, 0b01), 0b01)));
        assert!(basis.flips(1023).all(|flip| holds(flip, 0)));
    }
}
