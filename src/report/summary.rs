//! Figures for the terminal.

use std::fmt::{self, Display};

use comfy_table::{CellAlignment, Table, presets};
use itertools::Itertools;

use super::Report;

/// `1,234,567`, rounded to a whole number.
pub fn grouped(figure: f64) -> String {
    let digits = format!("{figure:.0}");
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",")
}

/// Columns with no rules. Those whose index is in `figures` are aligned right.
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

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |count: usize| grouped(count as f64);
        writeln!(f, "{}: {} ({})", self.name, self.scheme, self.architecture)?;
        let mut row = |label: &str, text: String| writeln!(f, "  {label:<10}{text}");
        let pins = format!("{} in, {} out", self.channels, self.outputs);
        row(
            "scan",
            format!(
                "{} cells in {} segments; pins: {pins}",
                count(self.cells),
                count(self.segments)
            ),
        )?;
        row(
            "patterns",
            format!("{}, of which {} in bypass", count(self.patterns), count(self.bypass_patterns)),
        )?;
        let ratio = self.raw_bits as f64 / self.stimulus_bits as f64;
        row(
            "stimulus",
            format!(
                "{} bits for {} raw: {ratio:.2}x",
                count(self.stimulus_bits),
                count(self.raw_bits)
            ),
        )?;
        row("time", format!("{} tester periods", count(self.tester_periods)))?;
        row(
            "area",
            format!(
                "{} GE, and {} GE to hold segments",
                grouped(self.area.codec_ge),
                grouped(self.area.hold_ge)
            ),
        )?;
        row("shift-in", format!("{} toggles a load", grouped(self.power.shift_in)))?;
        if let Some(coverage) = self.coverage {
            // Rounded down, so that 100% means every fault.
            let testable = coverage.faults - coverage.untestable;
            let share =
                (10_000 * coverage.detected).checked_div(testable).unwrap_or(10_000) as f64 / 100.0;
            let (detected, aborted) = (count(coverage.detected), count(coverage.aborted));
            row(
                "coverage",
                format!(
                    "{detected} of {} testable faults ({share:.2}%), {aborted} aborted",
                    count(testable)
                ),
            )?;
        }
        std::iter::once(&self.choice).chain(&self.notes).try_for_each(|note| writeln!(f, "{note}"))
    }
}
