//! Primitive polynomials, which as feedback take an LFSR through every nonzero state.

use std::fmt::{self, Display};

use itertools::Itertools;

use super::mersenne::prime_factors;

/// A primitive polynomial. The constructors allow no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Polynomial {
    degree: usize,
    /// Bit `e` is the term x^e; the leading term is left out.
    tail: u128,
}

impl Polynomial {
    pub const MAX_DEGREE: usize = 128;

    /// The first one with the fewest terms, for a degree from 2 to [`Self::MAX_DEGREE`].
    pub fn primitive(degree: usize) -> Self {
        assert!((2..=Self::MAX_DEGREE).contains(&degree));
        let primes = prime_factors(degree);
        let three = (1..degree).map(|a| 1 << a);
        let five = (3..degree)
            .flat_map(|a| (2..a).flat_map(move |b| (1..b).map(move |c| 1 << a | 1 << b | 1 << c)));
        three
            .chain(five)
            .map(|middle: u128| Self { degree, tail: middle | 1 })
            .find(|each| each.is_primitive(&primes))
            .expect("every such degree has one of three or five terms")
    }

    /// Takes the exponents of the terms in any order. An error says which rule they break.
    pub fn from_exponents(exponents: &[usize]) -> Result<Self, String> {
        let degree = exponents.iter().copied().max().unwrap_or(0);
        if !(2..=Self::MAX_DEGREE).contains(&degree) {
            return Err(format!("a polynomial's degree must be from 2 to {}", Self::MAX_DEGREE));
        }
        if let Some(twice) = exponents.iter().duplicates().next() {
            return Err(format!("the exponent {twice} is given twice in the polynomial"));
        }
        let tail = exponents.iter().filter(|&&e| e < degree).map(|&e| 1 << e).sum();
        let polynomial = Self { degree, tail };
        if !polynomial.is_primitive(&prime_factors(degree)) {
            return Err(format!("the polynomial must be primitive, and {polynomial} is not"));
        }
        Ok(polynomial)
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The exponents of the terms, from the degree down to 0.
    pub fn exponents(&self) -> Vec<usize> {
        let tail = (0..self.degree).rev().filter(|&e| self.tail >> e & 1 == 1);
        [self.degree].into_iter().chain(tail).collect()
    }

    /// Whether x has the order 2^degree - 1, whose prime factors are `primes`.
    fn is_primitive(&self, primes: &[u128]) -> bool {
        let period = self.mask();
        self.power_of_x(period) == 1 && primes.iter().all(|p| self.power_of_x(period / p) != 1)
    }

    fn mask(&self) -> u128 {
        u128::MAX >> (128 - self.degree)
    }

    fn times_x(&self, a: u128) -> u128 {
        (a << 1 & self.mask()) ^ (self.tail * (a >> (self.degree - 1)))
    }

    fn power_of_x(&self, exponent: u128) -> u128 {
        let places = || (0..self.degree).rev();
        places().fold(1, |a, place| {
            let square = places().fold(0, |sum, at| self.times_x(sum) ^ (a * (a >> at & 1)));
            if exponent >> place & 1 == 1 { self.times_x(square) } else { square }
        })
    }
}

/// Prints the polynomial as in `x^4 + x + 1`.
impl Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let term = |exponent| match exponent {
            0 => "1".into(),
            1 => "x".into(),
            _ => format!("x^{exponent}"),
        };
        f.write_str(&self.exponents().into_iter().map(term).join(" + "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primitive_means_that_the_register_visits_every_state() {
        for terms in 4u32..1 << 10 {
            let step = |state: &u32| Some((state << 1).min(state << 1 ^ terms));
            let states = (1 << terms.ilog2()) - 1;
            let back = std::iter::successors(step(&1), step).take(states).position(|s| s == 1);
            let exponents: Vec<_> = (0..10).filter(|e| terms >> e & 1 == 1).collect();
            assert_eq!(Polynomial::from_exponents(&exponents).is_ok(), back == Some(states - 1));
        }
    }

    #[test]
    fn every_degree_has_one() {
        for degree in 2..=Polynomial::MAX_DEGREE {
            assert_eq!(Polynomial::primitive(degree).degree(), degree);
        }
        assert_eq!(Polynomial::primitive(16).exponents(), [16, 5, 3, 2, 0]);
        assert_eq!(Polynomial::primitive(127).to_string(), "x^127 + x + 1");
    }

    #[test]
    fn an_error_names_the_broken_rule() {
        let rule = |exponents: &[usize]| Polynomial::from_exponents(exponents).unwrap_err();
        // Irreducible, but x has the order 5.
        assert!(rule(&[4, 3, 2, 1, 0]).contains("must be primitive"));
        assert!(rule(&[4, 1, 1, 0]).contains("twice"));
        assert!(rule(&[]).contains("degree") && rule(&[129, 0]).contains("degree"));
    }
}
