//! `cubepress build`: the stages of a build, each made from those before it.

use std::path::Path;

use super::fingerprint::fingerprint;
use crate::atpg::ClassifiedFaults;
use crate::base::{Result, log_text, timed};
use crate::config::Config;
use crate::emit::{Output, write_build};
use crate::fault::FaultStatus;
use crate::generate::{CoreCubes, FaultTables, ScanDesign, TestSetup, generate_patterns};
use crate::inputs::Inputs;
use crate::patterns::PatternSet;
use crate::report::{Report, ReportPage, warn_of_shortfalls};
use crate::rtl::render;
use crate::select::{Selection, select_codec};
use crate::tools::Synthesizer;
use crate::workers::{WorkerArguments, WorkerPool};

pub fn run(
    config: &Config,
    folder: &Path,
    seed: u64,
    synth: bool,
    workers: &WorkerArguments,
) -> Result<Report> {
    Output::check(folder)?;
    let yosys = synth.then(|| Synthesizer::new(&config.liberty_paths())).transpose()?;

    let inputs = timed("reading the inputs", || Inputs::read(config, seed))?;
    let pool = WorkerPool::start(
        workers,
        &Output::checkpoint(folder)?,
        fingerprint(config, &inputs, seed),
    )?;
    let (faults, cubes) = classify(config, &inputs, seed, &pool);
    let setup = TestSetup::new(config, &inputs, faults.as_ref(), &cubes, seed, &pool);
    // An error here would recur on --resume, unlike a later one such as a full disk.
    let (Selection { codec, reason }, design, (patterns, status)) =
        generate(setup).inspect_err(|_| pool.remove_checkpoint())?;
    pool.dismiss_workers();

    let setup = setup.in_chain_order(&design);
    let program = setup.program(&patterns, &codec);
    let synthesis = yosys.map(|yosys| yosys.measure(&codec.rtl(&design.name))).transpose()?;
    let grade = || FaultTables::new(setup, program, status, design.inserted());
    let (tables, proof) = rayon::join(|| timed("grading the chip", grade), || design.prove());
    let tables = proof.and(tables)?;
    let (mut output, figures) = timed("writing the build", || {
        write_build(folder, setup, &design, program, tables.as_ref())
    })?;

    let cost = setup.cost(program, &figures);
    let insertion = design.inserted().and_then(|inserted| inserted.area);
    let report = Report::new(&design.name, setup, program, cost, tables.as_ref());
    let report = Report { choice: reason, synthesis, insertion, ..report };
    output.write_json("report.json", &report)?;
    output.write("report.html", render(&ReportPage::new(&report, config, program, &figures)))?;
    warn_of_shortfalls(config, &report);
    output.write_unless_taken("build.log", log_text())?;
    output.commit()?;
    pool.remove_checkpoint();
    Ok(report)
}

/// What a worker does: the stages of the build that have rounds, in the same order.
pub fn assist(config: &Config, seed: u64) -> Result<()> {
    let inputs = Inputs::read(config, seed)?;
    let pool = WorkerPool::join(fingerprint(config, &inputs, seed));
    let (faults, cubes) = classify(config, &inputs, seed, &pool);
    generate(TestSetup::new(config, &inputs, faults.as_ref(), &cubes, seed, &pool))?;
    pool.dismiss_workers();
    Ok(())
}

fn classify(
    config: &Config,
    inputs: &Inputs,
    seed: u64,
    pool: &WorkerPool,
) -> (Option<ClassifiedFaults>, CoreCubes) {
    let faults =
        inputs.test_model().map(|it| ClassifiedFaults::new(it, config.atpg.faults, seed, pool));
    let cubes =
        timed("making cubes", || CoreCubes::new(config, inputs, faults.as_ref(), seed, pool));
    (faults, cubes)
}

type GradedPatterns = (PatternSet, Option<FaultStatus>);

fn generate(setup: TestSetup<'_>) -> Result<(Selection, ScanDesign<'_>, GradedPatterns)> {
    let TestSetup { config, inputs, .. } = setup;
    let selection = timed("choosing the codec", || select_codec(setup))?;
    let design = timed("inserting scan", || ScanDesign::new(config, inputs, &selection.codec))?;
    let (setup, effort) = (setup.in_chain_order(&design), Some(config.atpg.effort));
    let patterns =
        timed("generating patterns", || generate_patterns(setup, &selection.codec, effort));
    Ok((selection, design, patterns))
}
