//! Figures for the terminal.

use std::fmt::{self, Display};

use comfy_table::{CellAlignment, Table, presets};
use itertools::Itertools;

use crate::coverage::Coverage;
use crate::fault::FaultModel;
use crate::scan::HALF_CYCLE;
use super::build::{Limits, Report};

/// `1,234,567`, rounded to a whole number.
pub fn grouped(figure: f64) -> String {
    let digits = format!("{figure:.0}");
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",")
}

pub fn count(count: usize) -> String {
    grouped(count as f64)
}

/// Rounded down, so that 100.00% means all.
pub fn percent(part: usize, whole: usize) -> String {
    format!("{:.2}%", (10_000 * part).checked_div(whole).unwrap_or(10_000) as f64 / 100.0)
}

/// The two coverages, and the counts that they come from.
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
        // A codec's generator makes more patterns than plain scan needs, which must not count as gain.
        let uncompressed = self.raw_bits.min(self.plain.stimulus_bits);
        let ratio = uncompressed as f64 / self.stimulus_bits as f64;
        row(
            "stimulus",
            format!(
                "{} bits for {} uncompressed: {ratio:.2}x",
                count(self.stimulus_bits),
                count(uncompressed)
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
        if let Some(measured) = &self.synthesis {
            let (ge, depth) = (grouped(measured.codec_ge), measured.logic_depth);
            row("Yosys", format!("{ge} GE on {}, logic depth {depth}", measured.library))?;
        }
        if let Some(area) = self.insertion {
            let [design, cells, logic] =
                [area.design_ge, area.scan_cell_ge, area.test_logic_ge].map(grouped);
            row(
                "netlist",
                format!("{design} GE; scan cells add {cells} GE, test logic {logic} GE"),
            )?;
        }
        row("shift-in", format!("{} toggles a load", grouped(self.power.shift_in)))?;
        if let Some(given) = self.given_responses {
            row(
                "responses",
                format!(
                    "{} of {} given bits are compared",
                    count(given.compared),
                    count(given.bits)
                ),
            )?;
        }
        if let Some((coverage, model)) = self.coverage.zip(self.fault_model) {
            let lists = [("coverage", coverage.design)]
                .into_iter()
                .chain(coverage.chip.map(|it| ("all pins", it)));
            for (label, coverage) in lists {
                let [shares, counts] = coverage_lines(coverage, model);
                row(label, shares)?;
                row("", counts)?;
            }
        }
        let rules = self.design_rules.iter().into_group_map_by(|finding| finding.rule);
        for (rule, findings) in rules.into_iter().sorted_by_key(|(rule, _)| *rule) {
            let cases = findings.iter().map(|finding| finding.instances.len()).sum();
            let lost = findings.iter().map(|finding| finding.lost_faults).sum();
            let first = &findings[0].instances[0];
            // No fault is lost on such a path, and yet a small delay escapes.
            let effect = match rule {
                HALF_CYCLE => "tested at a whole period".into(),
                _ => format!("{} faults lost", count(lost)),
            };
            row("rule", format!("{rule}: {}, first `{first}`; {effect}", count(cases)))?;
        }
        std::iter::once(&self.choice).chain(&self.notes).try_for_each(|note| writeln!(f, "{note}"))
    }
}

impl Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = |value: String, unit: &str, given: bool| {
            format!("{value} {unit}{}", if given { "" } else { " (default)" })
        };
        let chains = limit(count(self.max_chains.value), "chains", self.max_chains.given);
        let channels = limit(count(self.max_channels.value), "channels", self.max_channels.given);
        let area = self.max_area_ge.map(|area| limit(grouped(area.value), "GE", area.given));
        write!(f, "Limits: {chains}, {channels}, {}.", area.as_deref().unwrap_or("any area"))
    }
}
