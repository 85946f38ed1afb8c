//! The report page's section on one fault model.

use itertools::Itertools;

use super::plot::Plot;
use crate::coverage::{Coverage, Status};
use crate::generate::ModelTables;

pub struct CoverageSection {
    pub model: &'static str,
    /// A label, the key in `report.json` and the figures of each list of faults.
    pub lists: Vec<(&'static str, String, Coverage)>,
    pub plot: Plot,
    pub classes: Vec<(Status, &'static str, usize)>,
    /// Empty for a flat netlist.
    pub modules: Vec<(String, Coverage)>,
}

impl CoverageSection {
    pub fn new(tables: &ModelTables, patterns: usize, on_pins: bool) -> Self {
        let (design, coverage) = (&tables.design, tables.coverage());
        let (model, modules) = (design.model.word(), design.by_module(on_pins));
        let key = format!("coverage_by_model.{model}");
        let chip = coverage.chip.map(|it| ("All pins of the chip", format!("{key}.chip"), it));
        let curve = (1..).map(f64::from).zip(design.coverage_by_pattern(patterns)).collect_vec();
        let labels = ["patterns", "% test coverage"];
        Self {
            model,
            lists: [("The design's logic", key, coverage.design)].into_iter().chain(chip).collect(),
            plot: Plot::coverage(
                "Coverage against patterns",
                labels,
                vec![(String::new(), 0, curve)],
            ),
            classes: design.by_class(),
            modules: if modules.len() > 1 { modules } else { Vec::new() },
        }
    }
}
