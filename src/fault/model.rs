//! The fault models, and the choice of them for one tester program.

use itertools::Itertools;
use serde::{Deserialize, Serialize, Serializer};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum FaultModel {
    /// A line is always 0 or always 1; equivalent faults count once
    #[default]
    StuckAt,
    /// A line is slow to rise or to fall; launched on capture, seen at flip-flops only
    Transition,
}

impl FaultModel {
    pub fn word(self) -> &'static str {
        match self {
            Self::StuckAt => "stuck-at",
            Self::Transition => "transition",
        }
    }

    /// The name of the fault that keeps a line at `stuck`.
    pub fn fault(self, stuck: bool) -> &'static str {
        let names = match self {
            Self::StuckAt => ["stuck-at-0", "stuck-at-1"],
            Self::Transition => ["slow-to-rise", "slow-to-fall"],
        };
        names[usize::from(stuck)]
    }
}

/// One fault model or both, in the order that the user named them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FaultModels(Vec<FaultModel>);

impl FaultModels {
    pub fn new(named: &[FaultModel]) -> Self {
        Self(named.iter().copied().unique().collect())
    }

    pub fn named(&self) -> &[FaultModel] {
        &self.0
    }

    /// The order of their patterns. Transition patterns come first, because they also detect most
    /// stuck-at faults, while stuck-at patterns detect no transition fault.
    pub fn generated(&self) -> Vec<FaultModel> {
        self.0.iter().copied().sorted_by_key(|&model| model == FaultModel::StuckAt).collect()
    }
}

/// A word for one model, and a list for both, as in a config.
impl Serialize for FaultModels {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.named() {
            [only] => only.serialize(serializer),
            both => both.serialize(serializer),
        }
    }
}
