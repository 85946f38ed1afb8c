//! How many cubes a round makes.
//!
//! The cubes of a round cannot see one another, so some spend care bits on faults that an earlier
//! one detects. Rounds grow while that waste is small, and shrink when it is not.

use crate::fault::FaultList;

/// The share of the care bits that may be wasted.
const WASTE: f64 = 0.05;

/// A circuit of up to this many nodes takes little time, and wastes only a fifth as much. So do
/// loads of fixed length, where each wasted cube costs a whole pattern and a long search.
const SMALL_CIRCUIT_NODES: usize = 30_000;

/// A round makes at most one in this many of the tests that are still to come.
const TESTS_LEFT_PER_CUBE: usize = 8;

/// Whatever the waste, any other round makes this many cubes, to keep threads busy.
const CERTAIN_CUBES: usize = 8;

pub struct RoundSize {
    least: usize,
    waste: f64,
    size: f64,
    /// The care bits of the last round, and those of them that were wasted.
    care_bits: usize,
    wasted: usize,
}

impl RoundSize {
    pub fn new(list: &FaultList, is_greedy: bool) -> Self {
        let is_frugal = is_greedy || list.logic.size() <= SMALL_CIRCUIT_NODES;
        let (least, waste) = if is_frugal { (1, WASTE / 5.0) } else { (CERTAIN_CUBES, WASTE) };
        Self { least, waste, size: 1.0, care_bits: 0, wasted: 0 }
    }

    pub fn record(&mut self, care_bits: usize, wasted: usize) {
        self.care_bits += care_bits;
        self.wasted += wasted;
    }

    /// The size of the next round, after `made` tests and with about `to_come` more.
    pub fn next(&mut self, made: usize, to_come: usize) -> usize {
        let allowed = self.waste * self.care_bits as f64;
        let growth = (allowed / self.wasted.max(1) as f64).sqrt().clamp(0.5, 1.5);
        let most = (to_come / TESTS_LEFT_PER_CUBE).min(made / 2).max(self.least);
        self.size = (self.size * growth).clamp(self.least as f64, most as f64);
        (self.care_bits, self.wasted) = (0, 0);
        // An even number of jobs divides evenly between two threads.
        (self.size as usize & !1).max(1)
    }
}
