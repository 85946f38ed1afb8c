//! What the choice of a codec minimises.

use std::cmp::Ordering;

use super::figures::Cost;
use crate::formats::settings::OneOf;

/// Under `TesterBits`, a codec that is larger by 1% of the design's area must save this many percent
/// of the tester bits. It is a policy, which stops the search where more area buys little.
pub const AREA_PRICE: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    TesterBits,
    Volume,
    Time,
    Power,
    Area,
}

impl Objective {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[
        ("tester-bits", Self::TesterBits),
        ("volume", Self::Volume),
        ("time", Self::Time),
        ("power", Self::Power),
        ("area", Self::Area),
    ]);

    /// The figure to minimise.
    pub fn measure(self, cost: &Cost) -> f64 {
        match self {
            Self::TesterBits => cost.volume.tester_bits as f64,
            Self::Volume => cost.volume.stimulus_bits as f64,
            Self::Time => cost.time.tester_periods as f64,
            Self::Power => cost.power.shift_toggles(),
            Self::Area => cost.area.codec_ge + cost.area.hold_ge,
        }
    }

    /// That figure, with the price of the area where the objective has one.
    pub fn score(self, cost: &Cost) -> f64 {
        let price = if self == Self::TesterBits { AREA_PRICE * cost.area_share } else { 0.0 };
        self.measure(cost) * (1.0 + price)
    }

    /// Whether it counts bits, so that the solvers' estimates of volume can rank codecs for it.
    pub fn counts_bits(self) -> bool {
        matches!(self, Self::TesterBits | Self::Volume)
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::TesterBits => "tester bits",
            Self::Volume => "stimulus bits",
            Self::Time => "tester periods",
            Self::Power => "shift toggles a pattern",
            Self::Area => "GE",
        }
    }

    /// Orders the better cost first. The number of patterns that exceed a power limit counts first,
    /// then the objective. Volume, time and area break ties.
    pub fn compare(self, a: &Cost, b: &Cost) -> Ordering {
        let rank = |cost: &Cost| {
            (
                cost.patterns_over_limits(),
                [self, Self::Volume, Self::Time, Self::Area].map(|it| it.score(cost)),
            )
        };
        rank(a).partial_cmp(&rank(b)).expect("no figure is NaN")
    }

    /// Whether `a` is as good as `b` in volume, time, power and area, and better in one.
    pub fn dominates(a: &Cost, b: &Cost) -> bool {
        let pairs = || {
            [Self::Volume, Self::Time, Self::Power, Self::Area]
                .into_iter()
                .map(|it| (it.measure(a), it.measure(b)))
        };
        pairs().all(|(a, b)| a <= b) && pairs().any(|(a, b)| a < b)
    }
}
