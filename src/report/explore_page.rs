//! `explore.html`.

use askama::Template;
use itertools::Itertools;

use super::explore::{Exploration, ExploreRow, TableColumn};
use super::plot::{Plot, Point, SHAPES};
use crate::cost::Objective;
use crate::schemes::SCHEMES;

#[derive(Template)]
#[template(path = "report/explore.html")]
pub struct ExplorePage<'a> {
    exploration: &'a Exploration,
    columns: Vec<TableColumn>,
    /// Each scheme, and the number of its colour and shape.
    legend: Vec<(&'static str, usize)>,
    plots: Vec<Plot>,
}

impl<'a> ExplorePage<'a> {
    pub fn new(exploration: &'a Exploration) -> Self {
        let (rows, bits) = (&exploration.candidates, exploration.bits);
        let against = |title, label, objective: Objective| {
            let point = |row: &ExploreRow| Point {
                at: (objective.measure(&row.cost), bits.measure(&row.cost)),
                style: style(row),
                label: (!row.best_for.is_empty()).then(|| row.row.to_string()),
                tooltip: format!(
                    "{}: {} ({})",
                    row.row, row.report.scheme, row.report.architecture
                ),
            };
            Plot::scatter(title, [label, bits.unit()], rows.iter().map(point).collect())
        };
        let mut plots = vec![
            against("Volume against area", "GE, with hold cells", Objective::Area),
            against("Volume against test time", "tester periods", Objective::Time),
            against("Volume against shift power", "toggles a pattern", Objective::Power),
        ];
        let graded = rows.iter().filter(|row| !row.coverage_curve.is_empty());
        let curve = |row: &ExploreRow| {
            (format!("{}: {}", row.row, row.report.scheme), style(row), row.coverage_curve.clone())
        };
        let curves = graded.unique_by(|row| row.report.scheme).map(curve).collect_vec();
        if !curves.is_empty() {
            let labels = ["stimulus bits", "% test coverage"];
            plots.push(Plot::coverage("Coverage against volume", labels, curves));
        }
        let legend = rows.iter().map(|row| (row.report.scheme, style(row))).unique().collect();
        Self { exploration, columns: exploration.columns(), legend, plots }
    }

    fn marked(&self) -> impl Iterator<Item = &ExploreRow> {
        self.exploration.candidates.iter().filter(|row| !row.best_for.is_empty())
    }
}

/// The list starts with plain scan, which takes the last colour, a grey.
fn style(row: &ExploreRow) -> usize {
    let index = SCHEMES.iter().position(|scheme| scheme.name == row.report.scheme).unwrap_or(0);
    (index + SHAPES.len() - 1) % SHAPES.len()
}
