//! The comparison of candidate codecs: `explore.json`, `explore.html` and the terminal's table.

use std::fmt::{self, Display};

use askama::Template;
use itertools::Itertools;
use serde::Serialize;

use super::build::Report;
use super::plot::{Plot, Point};
use super::terminal::table;
use crate::base::{count, grouped};
use crate::config::{Config, JSON_FORMAT};
use crate::cost::{Cost, Limits, Objective};
use crate::fault::FaultStatus;
use crate::patterns::Figures;
use crate::schemes::SCHEMES;

#[derive(Debug, Serialize)]
pub struct Exploration {
    pub format: usize,
    pub name: String,
    #[serde(skip)]
    pub inputs: String,
    pub limits: Limits,
    /// Sorted by the objective, best first.
    pub candidates: Vec<ExploreRow>,
}

#[derive(Debug, Serialize)]
pub struct ExploreRow {
    /// Counts from 1.
    pub row: usize,
    /// Whether the candidate is on the Pareto front of volume, time, shift power and area.
    pub pareto: bool,
    /// What `build` reports for the config.
    #[serde(flatten)]
    pub report: Report,
    #[serde(skip)]
    pub cost: Cost,
    /// Relative to the folder of `explore.json`.
    pub config_file: String,
    pub config: String,
    /// For a netlist, the stimulus bits and the faults detected after each pattern.
    #[serde(skip)]
    pub coverage_curve: Vec<(usize, usize)>,
}

impl Exploration {
    /// Ranks and numbers the rows, and marks the Pareto front.
    pub fn new(config: &Config, limits: Limits, rows: Vec<ExploreRow>) -> Self {
        let ranked =
            rows.into_iter().sorted_by(|a, b| config.solve.objective.compare(&a.cost, &b.cost));
        let mut candidates = ranked.unique_by(|row| row.config.clone()).collect_vec();
        let is_dominated = |row: &ExploreRow| {
            candidates.iter().any(|other| Objective::dominates(&other.cost, &row.cost))
        };
        let front = candidates.iter().map(|row| !is_dominated(row)).collect_vec();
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

/// The stimulus bits and the detected faults after each pattern.
pub fn coverage_curve(figures: &Figures, status: &FaultStatus) -> Vec<(usize, usize)> {
    let steps = figures.patterns.iter().zip(status.detections(figures.patterns.len()));
    let totals = steps.scan((0, 0), |total, (pattern, detected)| {
        *total = (total.0 + pattern.shifts.bits, total.1 + detected);
        Some(*total)
    });
    totals.collect()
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

impl ExploreRow {
    pub fn new(
        report: Report,
        cost: Cost,
        config: String,
        coverage_curve: Vec<(usize, usize)>,
    ) -> Self {
        Self {
            row: 0,
            pareto: false,
            report,
            cost,
            config_file: String::new(),
            config,
            coverage_curve,
        }
    }

    fn cells(&self) -> Vec<String> {
        let report = &self.report;
        vec![
            self.row.to_string(),
            report.scheme.into(),
            report.architecture.clone(),
            count(report.channels),
            count(report.leaves),
            count(report.volume.stimulus_bits),
            count(report.time.tester_periods),
            grouped(Objective::Power.measure(&self.cost)),
            grouped(Objective::Area.measure(&self.cost)),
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
            table(
                &HEADER,
                self.candidates.iter().map(ExploreRow::cells),
                &[0, 3, 4, 5, 6, 7, 8, 9]
            )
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
        let against = |title, label, objective: Objective| {
            let point = |row: &ExploreRow| Point {
                at: (objective.measure(&row.cost), row.report.volume.stimulus_bits as f64),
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
            against("Volume against area", "GE, with hold cells", Objective::Area),
            against("Volume against test time", "tester periods", Objective::Time),
            against("Volume against shift power", "toggles a pattern", Objective::Power),
        ];
        let curve = |row: &ExploreRow| {
            let testable = row.report.coverage?.design.testable().max(1) as f64;
            let points = row
                .coverage_curve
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
