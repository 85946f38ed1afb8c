//! `cubepress explore`: builds every candidate codec in memory, and compares them.

use std::path::Path;

use itertools::Itertools;

use crate::atpg::ClassifiedFaults;
use crate::base::{Progress, Result};
use crate::codec::Codec;
use crate::config::Config;
use crate::emit::{Output, OutputKind};
use crate::generate::{CoreCubes, FaultTables, TestSetup, generate_patterns};
use crate::inputs::Inputs;
use crate::report::{Exploration, ExplorePage, ExploreRow, Report, coverage_curve};
use crate::rtl::render;
use crate::select::{feasible_codecs, limits, with_best_compactors};
use crate::workers::WorkerPool;

pub fn run(config: &Config, folder: &Path, seed: u64) -> Result<Exploration> {
    Output::check(folder)?;
    let (inputs, pool) = (Inputs::read(config, seed)?, WorkerPool::alone());
    let faults =
        inputs.test_model().map(|it| ClassifiedFaults::new(it, config.atpg.faults, seed, pool));
    let cubes = CoreCubes::new(config, &inputs, faults.as_ref(), seed, pool);
    let setup = TestSetup::new(config, &inputs, faults.as_ref(), &cubes, seed, pool);
    let mut codecs = feasible_codecs(setup, true)?;
    if inputs.needs_atpg() && config.codec.solvers.len() > 1 {
        // Each row costs a full ATPG run, so keep only each scheme's best estimated candidate.
        codecs = codecs
            .into_iter()
            .sorted_by_key(|it| it.bits)
            .unique_by(|it| it.codec.scheme)
            .collect();
    }
    let codecs = with_best_compactors(setup, codecs);
    let progress = Progress::new("comparing codecs", codecs.len());
    let rows =
        codecs.into_iter().map(|it| row(setup, &it.codec, folder)).inspect(|_| progress.advance(1));
    let exploration =
        Exploration::new(config, limits(config, &inputs), rows.collect::<Result<_>>()?);

    let mut output = Output::open(folder, OutputKind::Explore)?;
    exploration
        .candidates
        .iter()
        .try_for_each(|row| output.write(&row.config_file, &row.config))?;
    output.write_json("explore.json", &exploration)?;
    output.write("explore.html", render(&ExplorePage::new(&exploration)))?;
    output.commit().and(Ok(exploration))
}

fn row(setup: TestSetup, codec: &Codec, folder: &Path) -> Result<ExploreRow> {
    let config = setup.config;
    let (patterns, status) = generate_patterns(setup, codec, Some(config.atpg.effort));
    let program = setup.program(&patterns, codec);
    let figures = program.run(&mut ())?;
    let curve = status.as_ref().map_or(Vec::new(), |status| coverage_curve(&figures, status));
    let (cost, tables) =
        (setup.cost(program, &figures), FaultTables::new(setup, program, status, None)?);
    let report = Report::new(&config.name, setup, program, cost.clone(), tables.as_ref());
    Ok(ExploreRow::new(
        report,
        cost,
        config.solved(&config.name, codec, &folder.join("configs")),
        curve,
    ))
}
