//! The segments, pins and clocking that a scheme declares to everything around it.

use crate::design::ModePin;
use crate::formats::settings::OneOf;

/// The limit on the width of `scan_in` and of `scan_out`, so that each fits one `u64`.
pub const MAX_PINS: usize = 64;
/// Bounds the sizes that a config can ask for and that a solver tries. It is not a tuned value.
pub const MAX_CHAINS: usize = 4096;

/// What drives a segment's first cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SegmentInput {
    /// Gates or flip-flops of the decompressor.
    Logic,
    /// A direct wire from this bit of `scan_in`.
    Channel(usize),
    /// A direct wire from the end of this segment.
    Segment(usize),
    /// A decompressor mux that can select the end of this segment. Bypass can share the mux.
    Mux(usize),
    /// This bit of `scan_in` or 0, through one gate that all such segments share.
    Gated(usize),
}

/// A run of scan cells with no logic between them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// The cells from the scan-in end. There is at least one.
    pub cells: Vec<usize>,
    /// What drives the first cell. If bypass uses the same source, it needs no mux there.
    pub origin: SegmentInput,
    /// Segments that always hold together have the same number. `None` shifts on every pulse.
    pub hold_group: Option<usize>,
    /// Whether its end feeds the compactor.
    pub leaf: bool,
}

/// How a segment holds its contents during a shift cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    ClockGate,
    Mux,
}

impl Hold {
    pub const WORDS: OneOf<'static, Self> =
        OneOf(&[("clock-gate", Self::ClockGate), ("mux", Self::Mux)]);
}

/// How the codec's clock relates to the tester's period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clocking {
    /// Clock cycles in one tester period of compressed shift.
    pub ratio: usize,
}

impl Clocking {
    /// Whether the tester drives and compares in every clock cycle. If it does not, responses need
    /// a MISR, and neither bypass patterns nor pipeline stages are possible.
    pub fn is_tester_rate(self) -> bool {
        self.ratio == 1
    }

    /// The shift pulses in one tester period.
    pub fn pulses(self, bypass: bool) -> usize {
        if bypass { 1 } else { self.ratio }
    }

    /// The period of the clock in compressed shift.
    pub fn clock_period(self, tester_period: f64) -> f64 {
        tester_period / self.ratio as f64
    }
}

/// All that the rest of the codec needs to know of a decompressor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wiring {
    /// Every cell is in exactly one segment.
    pub segments: Vec<Segment>,
    pub channels: usize,
    pub clocking: Clocking,
    pub mode_pin: Option<ModePin>,
    /// How many segments are driven by the same decompressor net as an earlier segment.
    pub repeated_inputs: usize,
    /// Whether the decompressor gives every segment 0 while it is not enabled, whatever its state.
    /// Bypass then needs only an AND and an OR in place of each mux.
    pub rests_at_zero: bool,
}

impl Wiring {
    pub fn new(segments: Vec<Segment>, channels: usize) -> Self {
        Self {
            segments,
            channels,
            clocking: Clocking { ratio: 1 },
            mode_pin: None,
            repeated_inputs: 0,
            rests_at_zero: false,
        }
    }

    pub fn cells(&self) -> usize {
        self.segments.iter().map(|segment| segment.cells.len()).sum()
    }

    /// The segments that feed the compactor.
    pub fn compactor_inputs(&self) -> Vec<usize> {
        (0..self.segments.len()).filter(|&index| self.segments[index].leaf).collect()
    }

    pub fn longest_segment(&self) -> usize {
        self.segments.iter().map(|segment| segment.cells.len()).max().unwrap_or(0)
    }
}
