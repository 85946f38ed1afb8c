//! What the choice of a codec minimises.

use std::cmp::Ordering;

use super::figures::Cost;
use crate::formats::settings::OneOf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    Volume,
    Time,
    Power,
    Area,
}

impl Objective {
    pub const WORDS: OneOf<'static, Self> = OneOf(&[
        ("volume", Self::Volume),
        ("time", Self::Time),
        ("power", Self::Power),
        ("area", Self::Area),
    ]);

    /// The figure to minimise.
    pub fn measure(self, cost: &Cost) -> f64 {
        match self {
            Self::Volume => cost.volume.stimulus_bits as f64,
            Self::Time => cost.time.tester_periods as f64,
            Self::Power => cost.power.shift_toggles(),
            Self::Area => cost.area.codec_ge + cost.area.hold_ge,
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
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
                [self, Self::Volume, Self::Time, Self::Area].map(|it| it.measure(cost)),
            )
        };
        rank(a).partial_cmp(&rank(b)).expect("no figure is NaN")
    }

    /// Whether `a` is as good as `b` by every objective, and better by one.
    pub fn dominates(a: &Cost, b: &Cost) -> bool {
        let pairs = || Self::WORDS.0.iter().map(|(_, it)| (it.measure(a), it.measure(b)));
        pairs().all(|(a, b)| a <= b) && pairs().any(|(a, b)| a < b)
    }
}
