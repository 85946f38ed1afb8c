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

/// A time with three significant digits, in the unit that suits it.
pub fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")];
    let (size, unit) =
        units.into_iter().find_or_last(|unit| seconds >= unit.0).expect("there are units");
    let decimals = [100.0, 10.0].iter().filter(|&&limit| seconds / size < limit).count();
    format!("{:.decimals$} {unit}", seconds / size)
}

/// How many times `ours` goes into `plain`, rounded down so that it never flatters.
pub fn gain(ours: f64, plain: f64) -> String {
    format!("{:.2}", (100.0 * plain / ours + 1e-9).floor() / 100.0)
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
