//! A multiple-input signature register.

use crate::cube::ones;
use crate::gf2::Polynomial;

/// Stage `i` takes the XOR of stage `i - 1`, lane `i` and, for a term `x^i`, the last stage.
#[derive(Clone, Debug)]
pub struct Misr {
    pub polynomial: Polynomial,
    /// A bit mask of the stages into which the last stage is fed back.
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

    /// The same step on one value for each stage, such as that of 64 chips at once.
    pub fn step_each<T: Copy>(&self, stages: &mut [T], lanes: &[T], zero: T, xor: fn(T, T) -> T) {
        stages.rotate_right(1);
        let last = std::mem::replace(&mut stages[0], zero);
        ones(self.feedback).for_each(|stage| stages[stage] = xor(stages[stage], last));
        stages.iter_mut().zip(lanes).for_each(|(stage, &lane)| *stage = xor(*stage, lane));
    }
}
