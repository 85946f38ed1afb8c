//! `cubepress build`: the stages of a build, each made from those before it.

use std::path::Path;

use super::fingerprint::fingerprint;
use super::prepared::{GeneratedTest, Prepared};
use crate::base::{Result, log_text, timed, warn};
use crate::config::Config;
use crate::emit::{Output, OutputKind, write_build};
use crate::generate::FaultTables;
use crate::inputs::Inputs;
use crate::report::{Provenance, Report, ReportPage, warn_of_shortfalls};
use crate::rtl::render;
use crate::select::Selection;
use crate::tools::Synthesizer;
use crate::workers::{WorkerArguments, WorkerPool};

pub fn run(
    config: &Config,
    folder: &Path,
    seed: u64,
    synth: bool,
    workers: &WorkerArguments,
) -> Result<Report> {
    Output::check(folder, config)?;
    if let Some(sweep) = &config.sweep {
        warn(
            &sweep
                .0
                .refuse("`build` does not read [sweep]", "run `cubepress explore` on this config"),
        );
    }
    let yosys = synth.then(|| Synthesizer::new(&config.liberty_paths())).transpose()?;

    let inputs = timed("reading the inputs", || Inputs::read(config, seed))?;
    let provenance = Provenance::new("build", config, seed, synth);
    let output = Output::open(folder, OutputKind::Build, config)?;
    let pool =
        WorkerPool::start(workers, &output.checkpoint(), fingerprint(config, &inputs, seed))?;
    let prepared = Prepared::new(config, &inputs, seed, &pool);
    // An error here would recur on --resume, unlike a later one such as a full disk.
    let GeneratedTest { selection: Selection { codec, reason }, design, patterns, statuses, plain } =
        prepared.generate().inspect_err(|_| pool.remove_checkpoint())?;
    pool.dismiss_workers();

    let setup = prepared.setup().in_chain_order(&design);
    let program = setup.program(&patterns, &codec);
    let map = |yosys: Synthesizer| timed("mapping", || yosys.synthesise(&inputs, &design, &codec));
    let (synthesis, mapped) = yosys.map(map).transpose()?.unzip();
    let mapped = mapped.flatten();
    let grade = || FaultTables::new(setup, program, &statuses, design.inserted());
    let (tables, proof) =
        rayon::join(|| timed("grading the chip", grade), || design.prove(mapped.as_ref()));
    let tables = proof.and(tables)?;
    let (mut output, figures) = timed("writing the build", || {
        write_build(output, setup, (&design, mapped.as_ref()), program, tables.as_ref())
    })?;

    let cost = setup.cost(program, &figures);
    let report = Report::new(&design.name, setup, program, (cost, plain), tables.as_ref());
    let mut report = Report { choice: reason, synthesis, provenance: Some(provenance), ..report };
    if let Some(inserted) = design.inserted() {
        report = report.with_chip(inserted, program, config.timing)?;
    }
    output.write_json("report.json", &report)?;
    let page =
        ReportPage::new(&report, setup, (program, &figures), tables.as_ref(), design.inserted());
    output.write("report.html", render(&page))?;
    warn_of_shortfalls(config, &report);
    output.write_log(&log_text())?;
    output.commit()?;
    pool.remove_checkpoint();
    Ok(report)
}

/// What a worker does: the stages of the build that have rounds, in the same order.
pub fn assist(config: &Config, seed: u64) -> Result<()> {
    let inputs = Inputs::read(config, seed)?;
    let pool = WorkerPool::join(fingerprint(config, &inputs, seed));
    Prepared::new(config, &inputs, seed, &pool).generate()?;
    pool.dismiss_workers();
    Ok(())
}
