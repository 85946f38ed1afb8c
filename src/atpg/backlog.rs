//! The faults that no test shows yet, and what a pass has learnt of them.

use crate::base::Progress;
use crate::fault::FaultId;
use super::survey::Survey;

/// About the later patterns that may show a fault by chance.
const HORIZON: f32 = 100.0;

#[derive(Clone, Copy, Default)]
pub struct Record {
    pub is_live: bool,
    /// The care bits that it can be expected to cost, given its chance to come for free.
    pub worth: f32,
    /// The test before which it is not tried again, after a search for it has failed.
    pub rests_until: usize,
    /// Whether a cube made for it has failed to show it, so that the compactor must be minded.
    pub is_slippery: bool,
}

pub struct Backlog {
    /// In the order in which they are wanted.
    pub live: Vec<FaultId>,
    pub records: Vec<Record>,
    progress: Progress,
}

impl Backlog {
    pub fn new(survey: &Survey, live: Vec<FaultId>) -> Self {
        let mut records = vec![Record::default(); survey.classes.len()];
        for &id in &live {
            let worth = survey.care_bits(id) / (1.0 + HORIZON * survey.chance(id)).powi(2);
            records[id as usize] = Record { is_live: true, worth, ..Record::default() };
        }
        Self { progress: Progress::new("generating tests", live.len()), live, records }
    }

    pub fn remove(&mut self, faults: impl Iterator<Item = FaultId>) {
        let before = self.live.len();
        faults.for_each(|id| self.records[id as usize].is_live = false);
        self.live.retain(|&id| self.records[id as usize].is_live);
        self.progress.advance(before - self.live.len());
    }
}
