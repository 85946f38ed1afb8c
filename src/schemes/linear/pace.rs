//! When the chains shift: the header of a load, and the schedule that it sets.

use super::zones::Open;
use crate::rtl::bits_for;

/// Waits are counted in this many parts of a cycle.
pub const PARTS: usize = 16;

/// The words that open a load. Their digits add up to its pace, and all but the last are all ones.
#[derive(Clone, Copy, Debug)]
pub struct PaceHeader {
    /// The parts of a cycle that the chains wait before each shift, for each unit of pace. A power
    /// of two.
    pub step: usize,
    pub pace_bits: usize,
    /// The low channels that make a digit.
    pub digit_bits: usize,
}

impl PaceHeader {
    /// With room for a pace that brings `slice_bits` tester bits for each shift, and a few more.
    pub fn new(step: usize, channels: usize, slice_bits: usize) -> Self {
        let longest_wait = PARTS * (slice_bits + 8).div_ceil(channels);
        let pace_bits = bits_for(longest_wait.div_ceil(step) + 1);
        Self { step, pace_bits, digit_bits: channels.min(pace_bits) }
    }

    pub fn paces(self) -> usize {
        1 << self.pace_bits
    }

    pub fn words(self, pace: usize) -> impl Iterator<Item = u64> {
        let full = (1 << self.digit_bits) - 1;
        std::iter::repeat_n(full as u64, pace / full).chain([(pace % full) as u64])
    }
}

/// The cycles of a load at one pace.
///
/// The last shifts of a load leave its slices in the chains. Any before those are its warm-up:
/// they fall out of the far end, and serve only to bring more tester bits into the ring. Warm-up
/// comes in rounds, each of which leaves the later cycles as they were.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub pace: usize,
    pub open: Open,
    pub header_cycles: usize,
    /// In parts of a cycle, before each shift.
    wait: usize,
    slices: usize,
    round: usize,
}

impl Schedule {
    pub fn new(header: Option<PaceHeader>, pace: usize, slices: usize, groups: usize) -> Self {
        let wait = header.map_or(0, |header| header.step * pace);
        let header_cycles = header.map_or(0, |header| header.words(pace).count());
        let whole = 1 << (wait * groups).trailing_zeros().min(PARTS.ilog2());
        Self { pace, open: Open::MAX, header_cycles, wait, slices, round: groups * PARTS / whole }
    }

    pub fn opening(self, open: Open) -> Self {
        Self { open, ..self }
    }

    /// The cycles after the header, up to and with this many shifts.
    pub fn cycles_to(&self, shifts: usize) -> usize {
        shifts + (shifts * self.wait).div_ceil(PARTS)
    }

    pub fn shifts(&self, rounds: usize) -> usize {
        self.slices + rounds * self.round
    }

    /// The cycles after the header of a whole load.
    pub fn cycles(&self, rounds: usize) -> usize {
        self.cycles_to(self.shifts(rounds))
    }

    pub fn round_cycles(&self) -> usize {
        self.cycles_to(self.round)
    }

    /// The rounds of warm-up that make at least this many cycles after the header.
    pub fn rounds_for(&self, cycles: usize) -> usize {
        cycles.saturating_sub(self.cycles(0)).div_ceil(self.round_cycles())
    }

    /// The cycles that follow the shift of a slice. Slices count back from the last, which is 0.
    pub fn after(&self, slice: usize) -> usize {
        self.cycles(0) - self.cycles_to(self.slices - slice)
    }
}
