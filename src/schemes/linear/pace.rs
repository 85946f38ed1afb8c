//! When the chains shift: a load's pace header, and the schedule that follows from it.

use super::zones::ZoneMask;
use crate::rtl::bits_for;

/// Waits are counted in this many parts of a cycle, so the smallest `step` is 0.0625.
pub const PARTS: usize = 16;

/// The words that start a load. Their digits sum to its pace, and all but the last are all ones.
#[derive(Clone, Copy, Debug)]
pub struct PaceHeader {
    /// The parts of a cycle that the chains wait before each shift, for each unit of pace. A power
    /// of two.
    pub step: usize,
    pub pace_bits: usize,
    /// The width of a digit, which is sent on the lowest channels.
    pub digit_bits: usize,
}

impl PaceHeader {
    /// Sizes the header so that its slowest pace supplies a few more than `slice_bits` per shift.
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
/// Only the last shifts of a load leave values in the cells. Earlier shifts are warm-up, which
/// brings more tester bits into the ring. Warm-up is added in rounds, whose length is chosen so
/// that adding one does not change the timing of the later shifts.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub pace: usize,
    pub open: ZoneMask,
    pub header_cycles: usize,
    /// The wait before each shift, in parts of a cycle.
    wait: usize,
    slices: usize,
    round: usize,
}

impl Schedule {
    pub fn new(header: Option<PaceHeader>, pace: usize, slices: usize, groups: usize) -> Self {
        let wait = header.map_or(0, |header| header.step * pace);
        let header_cycles = header.map_or(0, |header| header.words(pace).count());
        let whole = 1 << (wait * groups).trailing_zeros().min(PARTS.ilog2());
        Self {
            pace,
            open: ZoneMask::MAX,
            header_cycles,
            wait,
            slices,
            round: groups * PARTS / whole,
        }
    }

    pub fn opening(self, open: ZoneMask) -> Self {
        Self { open, ..self }
    }

    /// The cycles after the header that this many shifts take.
    pub fn cycles_to(&self, shifts: usize) -> usize {
        shifts + (shifts * self.wait).div_ceil(PARTS)
    }

    pub fn shifts(&self, rounds: usize) -> usize {
        self.slices + rounds * self.round
    }

    /// The cycles of a whole load, not counting its header.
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

    /// The cycles of a load that follow the shift of `slice`. Slice 0 is shifted last.
    pub fn after(&self, slice: usize) -> usize {
        self.cycles(0) - self.cycles_to(self.slices - slice)
    }
}
