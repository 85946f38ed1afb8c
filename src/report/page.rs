//! `report.html`.

use askama::Template;
use itertools::Itertools;

use super::build::{AddedArea, Report};
use super::chains::{ChainRow, chain_rows};
use super::coverage::CoverageSection;
use super::diagram::Diagram;
use super::plot::Plot;
use super::rules::{ViolatedRule, violated_rules};
use super::terminal::{duration, gain, percent};
use crate::base::{count, grouped};
use crate::circuit::Sites;
use crate::cost::TesterTiming;
use crate::dft::{Inserted, NO_LOCK_UP_LATCH, Rule};
use crate::generate::{FaultTables, TestSetup};
use crate::patterns::{Figures, PatternFigures, PatternSet, Program, Responses};

/// Each figure's label and its key in `report.json`. A null figure is left out.
const POWER_FIGURES: [(&str, &str); 8] = [
    ("Shift-in toggles a load", "power.shift_in"),
    ("The same in plain scan, with random fill", "plain.shift_in_random_fill"),
    ("The same in plain scan, at best", "plain.shift_in"),
    ("Most shift-in toggles in a cycle", "power.shift_in_peak"),
    ("Shift-out toggles a pattern", "power.shift_out"),
    ("Most toggles in a shift cycle", "power.shift_peak"),
    ("Capture toggles, mean", "power.capture_mean"),
    ("Capture toggles, peak", "power.capture_peak"),
];

/// The figures that the baseline has too, under the same keys.
const COST_FIGURES: [(&str, &str); 6] = [
    ("Patterns", "patterns"),
    ("Stimulus bits, for scan_in", "stimulus_bits"),
    ("Bits for the design's own inputs", "pin_bits"),
    ("Response bits that are compared", "response_bits"),
    ("Tester bits in all", "tester_bits"),
    ("Tester periods", "tester_periods"),
];

#[derive(Template)]
#[template(path = "report/report.html")]
pub struct ReportPage<'a> {
    report: &'a Report,
    inputs: String,
    timing: TesterTiming,
    cards: Vec<Card>,
    /// What a reviewer must not miss.
    concerns: Vec<String>,
    /// A label, a key, and the figure of this build and of plain scan.
    costs: Vec<(&'static str, &'static str, f64, f64)>,
    coverage: Vec<CoverageSection>,
    violated_rules: Vec<ViolatedRule<'a>>,
    passed_rules: Vec<Rule>,
    diagram: Diagram,
    kinds: [(&'static str, f64, f64); 4],
    chains: Vec<ChainRow<'a>>,
    plots: Vec<Plot>,
    power: Vec<(&'static str, &'static str, f64)>,
    /// A heading and a list of patterns, for each reason for bypass and each exceeded power limit.
    exceptions: Vec<(String, String)>,
}

struct Card {
    label: String,
    value: String,
    detail: String,
}

impl<'a> ReportPage<'a> {
    pub fn new(
        report: &'a Report,
        setup: TestSetup<'a>,
        (program, run): (Program, &Figures),
        tables: Option<&FaultTables>,
        inserted: Option<&Inserted>,
    ) -> Self {
        let (codec, json) = (program.codec, serde_json::json!(report));
        let figure = |key: &str| key.split('.').fold(&json, |json, part| &json[part]).as_f64();
        let cost =
            |(label, key)| Some((label, key, figure(key)?, figure(&format!("plain.{key}"))?));
        let on_pins = setup.dut().is_some_and(|dut| dut.design.circuit.sites != Sites::Everywhere);
        let models = tables.iter().flat_map(|tables| &tables.models);
        Self {
            report,
            inputs: setup.config.input_names(),
            timing: setup.config.timing,
            cards: cards(report),
            concerns: concerns(report),
            costs: COST_FIGURES.into_iter().filter_map(cost).collect(),
            coverage: models.map(|it| CoverageSection::new(it, report.patterns, on_pins)).collect(),
            violated_rules: violated_rules(&report.design_rules),
            passed_rules: setup.inputs.passed_rules(),
            diagram: Diagram::new(codec),
            kinds: codec.area(setup.hold_logic()).codec().by_kind(),
            chains: chain_rows(setup, codec, inserted),
            plots: plots(report, program.set, run),
            power: POWER_FIGURES
                .into_iter()
                .filter_map(|(label, key)| Some((label, key, figure(key)?)))
                .collect(),
            exceptions: exceptions(report),
        }
    }

    fn added_ge(&self, AddedArea { cells, .. }: &AddedArea) -> f64 {
        let tap_ge = self.report.jtag.map_or(0.0, |jtag| jtag.tap_ge);
        self.report.area.codec_ge + tap_ge + cells.scan_cell_ge + cells.test_logic_ge
    }

    /// An area as a percentage of the design's standard cells.
    fn share(&self, ge: f64) -> String {
        let share = |logic_ge: f64| format!("{:.2}%", 100.0 * ge / logic_ge.max(1.0));
        self.report.insertion.map_or(String::new(), |it| share(it.cells.logic_ge))
    }
}

fn cards(report: &Report) -> Vec<Card> {
    let (plain, area) = (report.plain, report.area);
    let card = |label: &str, value, detail| Card { label: label.into(), value, detail };
    let coverage = report.coverage_by_model.iter().map(|(model, coverage)| {
        let it = coverage.design;
        let detail = format!(
            "fault coverage {}, of {} faults",
            percent(it.detected, it.faults),
            count(it.faults)
        );
        card(
            &format!("Test coverage, {}", model.word()),
            percent(it.detected, it.testable()),
            detail,
        )
    });
    let about = if plain.estimated { "about " } else { "" };
    let against =
        |ours: f64, plain: f64| format!("plain scan takes {about}{}× as much", gain(ours, plain));
    let bits = |label, ours: usize, plain: usize| {
        card(label, count(ours), against(ours as f64, plain as f64))
    };
    let volume = match report.coverage {
        Some(_) => bits("Tester bits", report.volume.tester_bits, plain.volume.tester_bits),
        None => bits("Stimulus bits", report.volume.stimulus_bits, report.uncompressed_bits),
    };
    let seconds = report.time.test_seconds;
    let time = card("Test time", duration(seconds), against(seconds, plain.test_seconds));
    let area = match report.insertion {
        Some(it) => card(
            "Added area",
            format!("{:.2}%", it.total_percent),
            format!("the codec's share is {:.2}%", it.codec_percent),
        ),
        None => card(
            "Codec area",
            format!("{} GE", grouped(area.codec_ge)),
            format!("and {} GE to hold segments", grouped(area.hold_ge)),
        ),
    };
    coverage.chain([volume, time, area]).collect()
}

fn concerns(report: &Report) -> Vec<String> {
    let lost = violated_rules(&report.design_rules).into_iter();
    let lost =
        lost.map(|it| (it.lost_faults, format!("Faults lost to the design rule “{}”", it.rule)));
    let missed = report.coverage_by_model.iter().flat_map(|(model, coverage)| {
        let (it, model) = (coverage.design, model.word());
        [
            (it.atpg_untestable, format!("ATPG-untestable {model} faults")),
            (it.aborted + it.undetected, format!("Aborted or undetected {model} faults")),
        ]
    });
    let races = report.design_rules.iter().filter(|it| it.rule == NO_LOCK_UP_LATCH);
    let exceptions = report.timing_exceptions.as_ref();
    let patterns = [
        (exceptions.map_or(0, |it| it.lost_faults), "Faults lost to false and multicycle paths"),
        (
            exceptions.map_or(0, |it| it.list.not_taken.len()),
            "Exceptions of the SDC that are not taken",
        ),
        (races.map(|it| it.instances.len()).sum(), "Clock-domain crossings with no lock-up latch"),
        (report.over_limits.over_shift_limit.len(), "Patterns that exceed shift_limit"),
        (report.over_limits.over_capture_limit.len(), "Patterns that exceed capture_limit"),
        (report.bypass_patterns, "Patterns that need bypass mode"),
    ];
    let all = missed.chain(lost).chain(patterns.map(|(cases, what)| (cases, what.into())));
    all.filter(|it| it.0 > 0).map(|(cases, what)| format!("{what}: {}", count(cases))).collect()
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
        Plot::steps("Care-bit density by pattern", ["pattern", "% of cells"], vec![("", density)]),
        Plot::steps("Care-bit density by cell", ["cell", "% of patterns"], vec![("", by_cell)]),
        Plot::steps("Shift toggles by pattern", ["pattern", "toggles"], shifts),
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
