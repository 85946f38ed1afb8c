//! A multiple-input signature register.

use crate::gf2::Polynomial;

/// Stage `i` takes stage `i - 1`, its lane, and the last stage if the polynomial has `x^i`.
#[derive(Clone, Debug)]
pub struct Misr {
    pub polynomial: Polynomial,
    /// The stages that take the last one.
    pub feedback: u64,
}

impl Misr {
    pub fn new(polynomial: Polynomial) -> Self {
        Self { feedback: polynomial.exponents()[1..].iter().map(|e| 1 << e).sum(), polynomial }
    }

    pub fn stages(&self) -> usize {
        self.polynomial.degree()
    }

    /// The stage that drives a bit of `scan_out`.
    pub fn stage_of(&self, output: usize) -> usize {
        self.stages() - 1 - output
    }

    pub fn step(&self, state: u64, lanes: u64) -> u64 {
        let last = state >> self.stage_of(0) & 1;
        (state ^ last << self.stage_of(0)) << 1 ^ (last * self.feedback) ^ lanes
    }
}
