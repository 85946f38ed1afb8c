//! Incremental Gaussian elimination for systems whose variables fit in one integer.

use std::ops::{BitAnd, BitXor};

/// A set of variables, or their values: bit `i` is variable `i`.
pub trait Word: Copy + Eq + Default + BitAnd<Output = Self> + BitXor<Output = Self> {
    fn of(variables: impl IntoIterator<Item = usize>) -> Self;

    /// The variables in the set, in ascending order.
    fn variables(self) -> impl Iterator<Item = usize>;

    fn lowest(self) -> Self;

    /// The dot product over GF(2): the parity of the bits that are set in both words.
    fn dot(self, other: Self) -> bool;

    /// `self` if `keep`, or else zero. It avoids a branch, which elimination would mispredict.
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

/// States that the XOR of `terms` equals `sums`. Each bit of `sums` is the right side of a separate
/// system, so one elimination solves up to 64 systems. Most callers use only bit 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Equation<W> {
    pub terms: W,
    pub sums: u64,
}

impl<W: Word> Equation<W> {
    pub fn new(terms: W, sum: bool) -> Self {
        Self { terms, sums: sum.into() }
    }

    #[inline]
    pub fn add_when(&mut self, other: Self, wanted: bool) {
        self.terms = self.terms ^ other.terms.when(wanted);
        self.sums ^= other.sums.when(wanted);
    }
}

/// Linearly independent equations. Each has a pivot: a variable that no later equation contains.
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

    /// Eliminates the pivots from an equation, which leaves only free variables.
    #[inline]
    pub fn reduce(&self, mut equation: Equation<W>) -> Equation<W> {
        for &(pivot, row) in &self.rows {
            equation.add_when(row, equation.terms & pivot != W::default());
        }
        equation
    }

    /// Whether `terms` is a linear combination of the equations inserted so far.
    pub fn spans(&self, terms: W) -> bool {
        self.reduce(Equation::new(terms, false)).terms == W::default()
    }

    /// Adds an equation, and returns a mask of the systems that it contradicts.
    #[inline]
    pub fn insert(&mut self, equation: Equation<W>) -> u64 {
        let rest = self.reduce(equation);
        if rest.terms == W::default() {
            return rest.sums;
        }
        self.rows.push((rest.terms.lowest(), rest));
        0
    }

    /// The solution whose free variables are as in `values`. `system` is a one-hot mask that
    /// selects the system to solve, or 0 to take every right side as 0.
    pub fn solve(&self, values: W, system: u64) -> W {
        self.rows.iter().rev().fold(values, |values, &(pivot, row)| {
            values ^ pivot.when(row.terms.dot(values) != (row.sums & system != 0))
        })
    }

    /// A null-space basis: for each free one of `variables`, the variables that flip with it.
    pub fn flips(&self, variables: W) -> impl Iterator<Item = W> {
        let free = self.rows.iter().fold(variables, |free, row| free ^ row.0);
        free.variables().map(|variable| self.solve(W::of([variable]), 0))
    }
}

/// The example system of Liu and Xu (ITC 2009): y1 to y12 in terms of s1 to s4 and x1 to x6.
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
