//! Tables and coverage figures for the terminal.

use comfy_table::{CellAlignment, Table, presets};
use itertools::Itertools;

use crate::base::count;
use crate::coverage::Coverage;
use crate::fault::FaultModel;

/// Rounded down, so that 100.00% means all.
pub fn percent(part: usize, whole: usize) -> String {
    format!("{:.2}%", (10_000 * part).checked_div(whole).unwrap_or(10_000) as f64 / 100.0)
}

/// Two lines: test coverage and fault coverage, then the number of faults of each status.
pub fn coverage_lines(it: Coverage, model: FaultModel) -> [String; 2] {
    let [test, fault] = [it.testable(), it.faults].map(|whole| percent(it.detected, whole));
    let counts = [
        (it.detected, "detected"),
        (it.untestable, "untestable"),
        (it.atpg_untestable, "ATPG-untestable"),
        (it.aborted, "aborted"),
        (it.undetected, "undetected"),
    ];
    let counts =
        counts.into_iter().map(|(faults, status)| format!("{} {status}", count(faults))).join(", ");
    [
        format!(
            "test coverage {test}, fault coverage {fault}, of {} {} faults",
            count(it.faults),
            model.word()
        ),
        counts,
    ]
}

/// A table without borders. The columns listed in `figures` are aligned right.
pub fn table(
    header: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
    figures: &[usize],
) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    for (_, column) in table.column_iter_mut().enumerate().filter(|(i, _)| figures.contains(i)) {
        column.set_cell_alignment(CellAlignment::Right);
    }
    table.trim_fmt()
}
