//! Estimates area from gate counts, without running synthesis.

use std::iter::Sum;
use std::ops::Add;

use itertools::Itertools;

/// Cells by kind. Counts are fractional where synthesis shares or folds logic.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gates {
    /// Flip-flops with an asynchronous reset. An enable counts as a separate mux.
    pub flops: f64,
    /// Two-input muxes.
    pub muxes: f64,
    /// Two-input XOR gates.
    pub xors: f64,
    /// All other logic, in two-input NANDs.
    pub nands: f64,
}

impl Gates {
    /// Each kind's name, count and area in gate equivalents. The weights are those of the
    /// smallest cells of SkyWater's 130 nm high-density library.
    pub fn by_kind(self) -> [(&'static str, f64, f64); 4] {
        [
            ("flip-flop", self.flops, 6.67),
            ("mux", self.muxes, 3.0),
            ("xor", self.xors, 2.33),
            ("other logic", self.nands, 1.0),
        ]
        .map(|(kind, count, weight)| (kind, count, count * weight))
    }

    pub fn ge(self) -> f64 {
        self.by_kind().iter().map(|kind| kind.2).sum()
    }

    /// Flip-flops with an enable.
    pub fn register(bits: usize) -> Self {
        Self { flops: bits as f64, muxes: bits as f64, ..Self::default() }
    }

    /// Muxes that share their select and one data input. Synthesis gates that input once, which
    /// reduces each mux to an AND-OR cell of two thirds the area.
    pub fn muxes_on_one_net(count: usize) -> Self {
        let count = count as f64;
        Self { muxes: count.min((2.0 * count + 1.3) / 3.0), ..Self::default() }
    }

    /// XOR gates on these lists of inputs. Lists that start alike share their first gates.
    pub fn shared_xors(lists: &[Vec<usize>]) -> Self {
        let sums = lists.iter().flat_map(|list| (2..=list.len()).map(|count| &list[..count]));
        Self { xors: sums.unique().count() as f64, ..Self::default() }
    }

    /// A counter with an enable, which clears when it reaches its final value.
    pub fn counter(bits: usize) -> Self {
        Self { flops: bits as f64, nands: 4.5 * bits as f64, ..Self::default() }
    }
}

impl Add for Gates {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            flops: self.flops + other.flops,
            muxes: self.muxes + other.muxes,
            xors: self.xors + other.xors,
            nands: self.nands + other.nands,
        }
    }
}

impl Sum for Gates {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}
