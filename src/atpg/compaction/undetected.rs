//! The faults that no test detects yet, and what a pass has learnt about them.

use crate::atpg::classification::Classification;
use crate::base::Progress;
use crate::fault::FaultId;

/// The number of later patterns that are assumed to have a chance of detecting a fault. Half and
/// twice this were within the noise of the sweep.
const HORIZON: f32 = 100.0;

#[derive(Clone, Copy, Default)]
pub struct FaultRecord {
    pub is_undetected: bool,
    /// The estimated fault cost: its care bits, discounted by the chance of a random detection.
    pub fault_cost: f32,
    /// After a failed merge, the fault is skipped until the pass has this many tests.
    pub skip_until: usize,
    /// Whether a test made for it failed to detect it, so that its search must avoid aliasing.
    pub is_aliased: bool,
}

pub struct UndetectedFaults {
    /// The faults in the order in which they are targeted.
    pub faults: Vec<FaultId>,
    pub records: Vec<FaultRecord>,
    progress: Progress,
}

impl UndetectedFaults {
    pub fn new(classification: &Classification, faults: Vec<FaultId>) -> Self {
        let mut records = vec![FaultRecord::default(); classification.classes.len()];
        for &id in &faults {
            let fault_cost = classification.care_bits(id)
                / (1.0 + HORIZON * classification.probability(id)).powi(2);
            records[id] = FaultRecord { is_undetected: true, fault_cost, ..FaultRecord::default() };
        }
        Self { progress: Progress::new("generating tests", faults.len()), faults, records }
    }

    pub fn remove(&mut self, dropped: impl Iterator<Item = FaultId>) {
        let before = self.faults.len();
        dropped.for_each(|id| self.records[id].is_undetected = false);
        self.faults.retain(|&id| self.records[id].is_undetected);
        self.progress.advance(before - self.faults.len());
    }
}
