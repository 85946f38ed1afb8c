//! The faults that no test shows yet, and what a pass has learnt of them.

use crate::atpg::classification::Classification;
use crate::base::Progress;
use crate::fault::FaultId;

/// About the later patterns that may show a fault by chance.
const HORIZON: f32 = 100.0;

#[derive(Clone, Copy, Default)]
pub struct FaultRecord {
    pub is_live: bool,
    /// The care bits that it can be expected to cost, given its chance to come for free.
    pub fault_cost: f32,
    /// The test before which it is not tried again, after a search for it has failed.
    pub rests_until: usize,
    /// Whether a cube made for it has failed to show it, so that the compactor must be minded.
    pub is_aliased: bool,
}

pub struct UndetectedFaults {
    /// In the order in which they are wanted.
    pub live: Vec<FaultId>,
    pub records: Vec<FaultRecord>,
    progress: Progress,
}

impl UndetectedFaults {
    pub fn new(classification: &Classification, live: Vec<FaultId>) -> Self {
        let mut records = vec![FaultRecord::default(); classification.classes.len()];
        for &id in &live {
            let fault_cost =
                classification.care_bits(id) / (1.0 + HORIZON * classification.chance(id)).powi(2);
            records[id] = FaultRecord { is_live: true, fault_cost, ..FaultRecord::default() };
        }
        Self { progress: Progress::new("generating tests", live.len()), live, records }
    }

    pub fn remove(&mut self, faults: impl Iterator<Item = FaultId>) {
        let before = self.live.len();
        faults.for_each(|id| self.records[id].is_live = false);
        self.live.retain(|&id| self.records[id].is_live);
        self.progress.advance(before - self.live.len());
    }
}
