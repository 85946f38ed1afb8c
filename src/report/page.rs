//! `report.html`.

use askama::Template;
use itertools::Itertools;

use super::build::Report;
use super::diagram::Diagram;
use super::plot::Plot;
use super::terminal::coverage_lines;
use crate::base::{count, grouped};
use crate::config::Config;
use crate::patterns::{Figures, PatternFigures, PatternSet, Program, Responses};

/// Each figure's label and its key in `report.json`. A null or absent figure is left out.
const FIGURES: [(&str, &str); 22] = [
    ("Scan cells", "cells"),
    ("Patterns", "patterns"),
    ("Patterns in bypass", "bypass_patterns"),
    ("Raw bits", "raw_bits"),
    ("Care bits", "care_bits"),
    ("Bits for the design's own inputs", "pin_bits"),
    ("Cycles in the program", "tester_cycles"),
    ("Clock cycles a tester period", "clock_ratio"),
    ("Most shift-in toggles in a cycle", "power.shift_in_peak"),
    ("Shift-out toggles a pattern", "power.shift_out"),
    ("Most toggles in a shift cycle", "power.shift_peak"),
    ("Capture toggles, mean", "power.capture_mean"),
    ("Capture toggles, peak", "power.capture_peak"),
    ("Faults", "coverage.faults"),
    ("Detected", "coverage.detected"),
    ("Proved untestable", "coverage.untestable"),
    ("ATPG-untestable", "coverage.atpg_untestable"),
    ("Aborted", "coverage.aborted"),
    ("Undetected", "coverage.undetected"),
    ("Faults on all pins of the chip", "coverage.chip.faults"),
    ("Of those, detected", "coverage.chip.detected"),
    ("Of those, proved untestable", "coverage.chip.untestable"),
];

#[derive(Template)]
#[template(path = "report/report.html")]
pub struct ReportPage<'a> {
    report: &'a Report,
    inputs: String,
    cards: Vec<Card>,
    diagram: Diagram,
    kinds: [(&'static str, f64, f64); 4],
    plots: Vec<Plot>,
    figures: Vec<(&'static str, &'static str, String)>,
    /// A heading and a list of patterns, for each reason for bypass and each exceeded power limit.
    exceptions: Vec<(String, String)>,
}

struct Card {
    label: &'static str,
    key: &'static str,
    value: String,
    against: String,
}

impl<'a> ReportPage<'a> {
    pub fn new(report: &'a Report, config: &Config, program: Program, run: &Figures) -> Self {
        let codec = program.codec;
        let json = serde_json::json!(report);
        let figure = |(label, key): (&'static str, &'static str)| {
            let value = key.split('.').fold(&json, |json, part| &json[part]).as_f64()?;
            Some((label, key, grouped(value)))
        };
        Self {
            report,
            inputs: config.input_names(),
            cards: cards(report),
            diagram: Diagram::new(codec),
            kinds: codec.area(config.scan.hold()).codec().by_kind(),
            plots: plots(report, program.set, run),
            figures: FIGURES.into_iter().filter_map(figure).collect(),
            exceptions: exceptions(report),
        }
    }
}

fn cards(report: &Report) -> Vec<Card> {
    let (plain, area) = (report.plain, report.area);
    let card = |label, key, value, against| Card { label, key, value: grouped(value), against };
    let saving = |label, key, ours: usize, plain: usize| {
        let against = format!(
            "plain scan takes {}: {:.2}× as many",
            count(plain),
            plain as f64 / ours as f64
        );
        card(label, key, ours as f64, against)
    };
    let (random, least) = (grouped(plain.shift_in_random_fill), grouped(plain.shift_in));
    let toggles = format!("plain scan: {random} with random fill, {least} at best");
    let hold = format!("and {} to hold segments", grouped(area.hold_ge));
    let mut cards = vec![
        saving("Stimulus bits", "stimulus_bits", report.volume.stimulus_bits, plain.stimulus_bits),
        saving(
            "Tester periods",
            "tester_periods",
            report.time.tester_periods,
            plain.tester_periods,
        ),
        card("Shift-in toggles a load", "power.shift_in", report.power.shift_in, toggles),
        card("Codec area, GE", "area.codec_ge", area.codec_ge, hold),
    ];
    cards.extend(report.coverage.zip(report.fault_model).map(|(coverage, model)| {
        let [against, _] = coverage_lines(coverage.design, model);
        card("Faults detected", "coverage.detected", coverage.design.detected as f64, against)
    }));
    cards
}

fn plots(report: &Report, set: &PatternSet, figures: &Figures) -> Vec<Plot> {
    let by_pattern = |of: fn(&PatternFigures) -> f64| figures.patterns.iter().map(of).collect_vec();
    let care = set.patterns.iter().map(|pattern| pattern.cube.care_count() as f64).collect_vec();
    let density = care.iter().map(|care| 100.0 * care / report.cells as f64).collect();
    let mut by_cell = vec![0.0; report.cells];
    for (cell, _) in set.patterns.iter().flat_map(|pattern| pattern.cube.care_bits()) {
        by_cell[cell] += 100.0 / report.patterns as f64;
    }
    let bits = vec![("stimulus bits", by_pattern(|p| p.shifts.bits as f64)), ("care bits", care)];
    let mut shifts = vec![("shift-in", by_pattern(|p| p.shifts.total.shift_in as f64))];
    let simulated = set.responses == Responses::Simulated;
    if simulated {
        shifts.push((
            "shift-out of the pattern before",
            by_pattern(|p| p.shifts.total.shift_out as f64),
        ));
    }
    let capture = vec![("", by_pattern(|p| p.capture_toggles as f64))];
    let mut plots = vec![
        Plot::steps("Bits by pattern", ["pattern", "bits"], bits),
        Plot::steps("Shift toggles by pattern", ["pattern", "toggles"], shifts),
        Plot::steps("Care-bit density by pattern", ["pattern", "% of cells"], vec![("", density)]),
        Plot::steps("Care-bit density by cell", ["cell", "% of patterns"], vec![("", by_cell)]),
    ];
    plots.extend(
        simulated.then(|| Plot::steps("Capture toggles by pattern", ["pattern", "cells"], capture)),
    );
    plots
}

fn exceptions(report: &Report) -> Vec<(String, String)> {
    let bypassed = report.bypass.iter().map(|each| &*each.reason).unique().map(|reason| {
        let patterns =
            report.bypass.iter().filter(|each| each.reason == reason).map(|each| each.pattern);
        (format!("In bypass, because {reason}"), patterns.collect_vec())
    });
    let over = [
        ("Over shift_limit".into(), report.over_limits.over_shift_limit.clone()),
        ("Over capture_limit".into(), report.over_limits.over_capture_limit.clone()),
    ];
    let listed = bypassed.chain(over).filter(|each| !each.1.is_empty());
    listed.map(|(heading, patterns)| (heading, format!("patterns {}", runs(&patterns)))).collect()
}

/// Formats numbers as ranges: 3, 7, 8 and 9 become `3, 7–9`.
fn runs(numbers: &[usize]) -> String {
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}–{last}"),
        _ => run.iter().join(""),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(run).join(", ")
}
