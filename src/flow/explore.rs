//! `explore`: build every candidate in memory, and set them side by side.

use std::path::Path;

use crate::base::{Progress, Result};
use crate::config::Config;
use crate::report::{Exploration, ExplorePage, Row};
use crate::rtl::render;
use super::choose::{Contest, Entry, best_of_each_scheme, by_merit};
use super::ledger::Ledger;
use super::output::{Author, Output};
use super::workload::Workload;

pub fn run(config: &Config, folder: &Path, seed: u64) -> Result<Exploration> {
    Output::check(folder)?;
    let workload = Workload::read(config, seed)?;
    let contest = Contest::new(config, &workload, seed);
    let mut entries = contest.entries(true)?;
    if workload.samples && config.codec.solvers.len() > 1 {
        // Each row is a whole run of the generator.
        entries = best_of_each_scheme(entries);
    }
    let progress = Progress::new("comparing codecs", entries.len());
    let mut rows = Vec::new();
    for Entry { codec, .. } in entries {
        let made = contest.program(&codec, Some(config.atpg.effort));
        let figures = made.program.run(&codec, config.timing.settle, &mut ())?;
        let steps =
            figures.patterns.iter().map(|pattern| pattern.shifts.bits).zip(&made.detections);
        let growth = steps.scan((0, 0), |total, (bits, detected)| {
            *total = (total.0 + bits, total.1 + detected);
            Some(*total)
        });
        let text = config.solved(&codec, &folder.join("configs"));
        let ledger = Ledger::new(config, &workload, &made.first, None)?;
        let report = contest.report(&codec, &made, &figures, ledger.as_ref());
        rows.push(Row::new(report, text, growth.collect()));
        progress.advance(1);
    }
    rows.sort_by(|a, b| by_merit(config.solve.objective, &a.report, &b.report));
    let exploration = Exploration::new(config, contest.limits, rows);

    let mut output = Output::open(folder, Author::Explore)?;
    exploration
        .candidates
        .iter()
        .try_for_each(|row| output.write(&row.config_file, &row.config))?;
    output.write_json("explore.json", &exploration)?;
    output.write("explore.html", render(&ExplorePage::new(&exploration)))?;
    output.commit().and(Ok(exploration))
}
