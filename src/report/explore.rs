//! Candidates side by side: `explore.json`, `explore.html` and the terminal's table.

use std::fmt::{self, Display};

use askama::Template;
use itertools::Itertools;
use serde::Serialize;

use crate::config::{Config, JSON_FORMAT};
use crate::schemes::SCHEMES;
use super::build::{Limits, Report};
use super::plot::{Plot, Point};
use super::summary::{count, grouped, table};

#[derive(Debug, Serialize)]
pub struct Exploration {
    pub format: usize,
    pub name: String,
    #[serde(skip)]
    pub inputs: String,
    pub limits: Limits,
    /// The best for the objective first.
    pub candidates: Vec<Row>,
}

#[derive(Debug, Serialize)]
pub struct Row {
    /// Counts from 1.
    pub row: usize,
    /// Whether no other candidate is as good in volume, time, shift power and area, and better in one.
    pub pareto: bool,
    /// What `build` reports for the config.
    #[serde(flatten)]
    pub report: Report,
    /// From the folder of `explore.json`.
    pub config_file: String,
    pub config: String,
    /// For a netlist, the stimulus bits and the faults detected after each pattern.
    #[serde(skip)]
    pub growth: Vec<(usize, usize)>,
}

impl Exploration {
    /// Numbers the rows in their order, and marks the front.
    pub fn new(config: &Config, limits: Limits, rows: Vec<Row>) -> Self {
        let mut candidates = rows.into_iter().unique_by(|row| row.config.clone()).collect_vec();
        let reports = || candidates.iter().map(|row| &row.report);
        let front = reports().map(|report| on_front(report, reports())).collect_vec();
        for ((row, pareto), number) in candidates.iter_mut().zip(front).zip(1..) {
            (row.row, row.pareto) = (number, pareto);
            row.config_file = format!("configs/{number:02}-{}.toml", row.report.scheme);
        }
        Self {
            format: JSON_FORMAT,
            name: config.name.clone(),
            inputs: config.input_names(),
            limits,
            candidates,
        }
    }
}

fn on_front<'a>(report: &Report, mut all: impl Iterator<Item = &'a Report>) -> bool {
    let costs = |r: &Report| {
        [r.stimulus_bits as f64, r.tester_periods as f64, r.shift_toggles(), r.total_ge()]
    };
    let ours = costs(report);
    !all.any(|other| costs(other) != ours && costs(other).iter().zip(ours).all(|(a, b)| *a <= b))
}

const HEADER: [&str; 11] = [
    "row",
    "scheme",
    "architecture",
    "channels",
    "leaves",
    "stimulus bits",
    "tester periods",
    "shift toggles",
    "area GE",
    "bypassed",
    "front",
];

impl Row {
    pub fn new(report: Report, config: String, growth: Vec<(usize, usize)>) -> Self {
        Self { row: 0, pareto: false, report, config_file: String::new(), config, growth }
    }

    fn cells(&self) -> Vec<String> {
        let report = &self.report;
        vec![
            self.row.to_string(),
            report.scheme.into(),
            report.architecture.clone(),
            count(report.channels),
            count(report.leaves),
            count(report.stimulus_bits),
            count(report.tester_periods),
            grouped(report.shift_toggles()),
            grouped(report.total_ge()),
            count(report.bypass_patterns),
            if self.pareto { "*" } else { "" }.into(),
        ]
    }

    fn colour(&self) -> usize {
        SCHEMES.iter().position(|scheme| scheme.name == self.report.scheme).unwrap_or(0)
    }
}

impl Display for Exploration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}",
            table(&HEADER, self.candidates.iter().map(Row::cells), &[0, 3, 4, 5, 6, 7, 8, 9])
        )?;
        writeln!(f, "* On the Pareto front of bits, periods, toggles and area. {}", self.limits)
    }
}

#[derive(Template)]
#[template(path = "report/explore.html")]
pub struct ExplorePage<'a> {
    exploration: &'a Exploration,
    /// Each scheme, and the number of its colour.
    legend: Vec<(&'static str, usize)>,
    plots: Vec<Plot>,
}

impl<'a> ExplorePage<'a> {
    pub fn new(exploration: &'a Exploration) -> Self {
        let rows = &exploration.candidates;
        let against = |title, label, cost: fn(&Report) -> f64| {
            let point = |row: &Row| Point {
                at: (cost(&row.report), row.report.stimulus_bits as f64),
                class: format!("c{}{}", row.colour(), if row.pareto { " front" } else { "" }),
                label: if row.pareto { row.row.to_string() } else { String::new() },
                tooltip: format!(
                    "{}: {} ({})",
                    row.row, row.report.scheme, row.report.architecture
                ),
            };
            Plot::scatter(title, [label, "stimulus bits"], rows.iter().map(point).collect())
        };
        let mut plots = vec![
            against("Volume against area", "GE, with hold cells", Report::total_ge),
            against("Volume against test time", "tester periods", |report| {
                report.tester_periods as f64
            }),
            against("Volume against shift power", "toggles a pattern", Report::shift_toggles),
        ];
        let curve = |row: &Row| {
            let testable = row.report.coverage?.design.testable().max(1) as f64;
            let points = row
                .growth
                .iter()
                .map(|&(bits, detected)| (bits as f64, 100.0 * detected as f64 / testable));
            Some((format!("{}: {}", row.row, row.report.scheme), row.colour(), points.collect()))
        };
        let curves = rows.iter().unique_by(|row| row.report.scheme).filter_map(curve).collect_vec();
        if !curves.is_empty() {
            plots.push(Plot::curves(
                "Coverage against volume",
                ["stimulus bits", "% of testable faults"],
                curves,
            ));
        }
        let legend = rows.iter().map(|row| (row.report.scheme, row.colour())).unique().collect();
        Self { exploration, legend, plots }
    }
}
