//! What the reports say of false and multicycle paths.

use serde::Serialize;

use crate::base::count;
use crate::generate::{FaultTables, TIMING_EXCEPTION};
use crate::inputs::ExceptionList;

#[derive(Clone, Debug, Serialize)]
pub struct TimingExceptions {
    #[serde(flatten)]
    pub list: ExceptionList,
    /// The transition faults that only these paths could test.
    pub lost_faults: usize,
}

impl TimingExceptions {
    pub(super) fn new(list: &ExceptionList, tables: &FaultTables) -> Self {
        let rows = tables.models.iter().flat_map(|it| it.design.rows());
        let lost_faults = rows.filter(|(fault, _)| fault.verdict.class == TIMING_EXCEPTION).count();
        Self { list: list.clone(), lost_faults }
    }

    /// The line of the summary.
    pub(super) fn line(&self) -> String {
        let [taken, left, lost] =
            [self.list.taken.len(), self.list.not_taken.len(), self.lost_faults].map(count);
        format!("exceptions: {taken} taken, {left} not taken; {lost} faults lost")
    }
}
