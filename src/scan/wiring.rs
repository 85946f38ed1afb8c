//! Cells to chains and segments.

use crate::formats::settings::OneOf;

/// `scan_in` and `scan_out` each fit one machine word.
pub const MAX_PINS: usize = 64;
pub const MAX_CHAINS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Interleaved,
    Contiguous,
}

impl Order {
    pub const WORDS: OneOf<'static, Self> =
        OneOf(&[("interleaved", Self::Interleaved), ("contiguous", Self::Contiguous)]);

    /// The cells of each chain, from its scan-in end. The first `cells % chains` chains are one
    /// longer than the rest. No chain is empty: with fewer cells than chains, there are fewer.
    pub fn chains(self, cells: usize, chains: usize) -> Vec<Vec<usize>> {
        let start = |chain: usize| chain * (cells / chains) + chain.min(cells % chains);
        let one = |chain: usize| match self {
            Self::Interleaved => (chain..cells).step_by(chains).collect(),
            Self::Contiguous => (start(chain)..start(chain + 1)).collect(),
        };
        (0..chains.min(cells)).map(one).collect()
    }
}

/// What drives a segment's first cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    /// Gates or flip-flops of the decompressor.
    Logic,
    /// A bare wire from this bit of `scan_in`.
    Channel(usize),
    /// A bare wire from the end of this segment.
    Segment(usize),
    /// A mux of the decompressor that can take the end of this segment. Bypass can share it.
    Mux(usize),
    /// This bit of `scan_in` or 0, from one gate for all such segments.
    Gated(usize),
}

/// A run of scan cells with no logic between them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// From the scan-in end; never empty.
    pub cells: Vec<usize>,
    /// A wire that bypass shares needs no mux.
    pub origin: Origin,
    /// Segments that always stand still together share a number; `None` shifts on every pulse.
    pub hold_group: Option<usize>,
    /// Whether its end feeds the compactor.
    pub leaf: bool,
}

/// All that the rest of the codec needs to know of a decompressor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wiring {
    /// Every cell stands in exactly one.
    pub segments: Vec<Segment>,
    pub channels: usize,
    /// `clk` cycles a tester period. Above 1, the compactor is a MISR and no cube may need bypass.
    pub clock_ratio: usize,
    /// Whether the codec has the input `scan_lpwr`.
    pub low_power_pin: bool,
}

impl Wiring {
    pub fn new(segments: Vec<Segment>, channels: usize) -> Self {
        Self { segments, channels, clock_ratio: 1, low_power_pin: false }
    }

    pub fn cells(&self) -> usize {
        self.segments.iter().map(|segment| segment.cells.len()).sum()
    }

    /// The segments that feed the compactor.
    pub fn leaves(&self) -> Vec<usize> {
        (0..self.segments.len()).filter(|&index| self.segments[index].leaf).collect()
    }

    pub fn longest_segment(&self) -> usize {
        self.segments.iter().map(|segment| segment.cells.len()).max().unwrap_or(0)
    }
}
