//! What is known of each fault, before and after test generation.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaultClass {
    /// `probability` is the fraction of random patterns that detect the fault. If it is 0,
    /// `care_bits` counts those of a single-fault cube, where the search made one.
    Testable {
        probability: f32,
        care_bits: usize,
    },
    Untestable,
    Aborted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FaultState {
    /// Holds the first pattern that detects the fault.
    Detected(usize),
    /// No pattern can detect it in test mode.
    Untestable,
    Aborted,
    Undetected,
}

/// The state of each fault of a fault list under one pattern set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FaultStatus(pub Vec<FaultState>);

impl FaultStatus {
    /// `first` has the first pattern that detects each fault. `classes` is empty without ATPG.
    pub fn new(first: &[Option<usize>], classes: &[FaultClass]) -> Self {
        let state = |(id, first): (usize, &Option<usize>)| match (*first, classes.get(id)) {
            (Some(pattern), _) => FaultState::Detected(pattern),
            (None, Some(FaultClass::Untestable)) => FaultState::Untestable,
            (None, Some(FaultClass::Aborted)) => FaultState::Aborted,
            (None, _) => FaultState::Undetected,
        };
        Self(first.iter().enumerate().map(state).collect())
    }
}
