//! `explore`: build every candidate in memory, and set them side by side.

use std::path::Path;

use itertools::Itertools;

use super::choose::{Contest, by_merit};
use super::output::{Author, Output};
use super::workload::Workload;
use crate::base::{Progress, Result};
use crate::config::{Config, FORMAT};
use crate::report::{Exploration, ExplorePage, Row, on_front};
use crate::rtl::render;

pub fn run(config: &Config, folder: &Path, seed: u64) -> Result<Exploration> {
    Output::check(folder)?;
    let workload = Workload::read(config, seed)?;
    let contest = Contest::new(config, &workload, seed);
    let entries = contest.entries(true)?;
    let progress = Progress::new("comparing codecs", entries.len());
    let mut tried = Vec::new();
    for entry in entries {
        let made = contest.program(&entry.codec, config.atpg.effort);
        let figures = made.program.run(&entry.codec, config.timing.settle, &mut ())?;
        let report = contest.report(&entry.codec, &made, &figures);
        tried.push((report, config.solved(&entry.codec, &folder.join("configs"))));
        progress.advance(1);
    }
    tried.sort_by(|a, b| by_merit(config.solve.objective, &a.0, &b.0));
    let tried = tried.into_iter().unique_by(|each| each.1.clone()).collect_vec();
    let row = |((report, text), row): (&(_, String), usize)| Row {
        row,
        pareto: on_front(report, tried.iter().map(|each| &each.0)),
        config_file: format!("configs/{row:02}-{}.toml", report.scheme),
        config: text.clone(),
        report: report.clone(),
        growth: Vec::new(),
    };
    let exploration = Exploration {
        format: FORMAT,
        name: config.name.clone(),
        inputs: config.input_names(),
        limits: contest.limits,
        candidates: tried.iter().zip(1..).map(row).collect(),
    };

    let mut output = Output::open(folder, Author::Explore)?;
    exploration
        .candidates
        .iter()
        .try_for_each(|row| output.write(&row.config_file, &row.config))?;
    output.write_json("explore.json", &exploration)?;
    output.write("explore.html", render(&ExplorePage::new(&exploration)))?;
    output.commit().and(Ok(exploration))
}
