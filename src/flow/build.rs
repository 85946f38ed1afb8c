//! `cubepress build`: the stages of a build, each made from those before it.

use std::path::Path;

use crate::atpg::ClassifiedFaults;
use crate::base::Result;
use crate::config::Config;
use crate::emit::{Output, write_build};
use crate::generate::{CoreCubes, FaultTables, ScanDesign, TestSetup, generate_patterns};
use crate::inputs::Inputs;
use crate::report::{Report, ReportPage, warn_of_shortfalls};
use crate::rtl::render;
use crate::select::{Selection, select_codec};
use crate::tools::Synthesizer;

pub fn run(config: &Config, folder: &Path, seed: u64, synth: bool) -> Result<Report> {
    Output::check(folder)?;
    let yosys = synth.then(|| Synthesizer::new(&config.liberty_paths())).transpose()?;

    let inputs = Inputs::read(config, seed)?;
    let faults = inputs.test_model().map(|it| ClassifiedFaults::new(it, config.atpg.faults, seed));
    let cubes = CoreCubes::new(config, &inputs, faults.as_ref(), seed);
    let setup = TestSetup::new(config, &inputs, faults.as_ref(), &cubes, seed);
    let Selection { codec, reason } = select_codec(setup)?;
    let design = ScanDesign::new(config, &inputs, &codec)?;
    let setup = setup.in_chain_order(&design);
    let (patterns, status) = generate_patterns(setup, &codec, Some(config.atpg.effort));
    let program = setup.program(&patterns, &codec);
    let synthesis = yosys.map(|yosys| yosys.measure(&codec.rtl(&design.name))).transpose()?;
    let tables = FaultTables::new(setup, program, status, design.inserted())?;
    let (mut output, figures) = write_build(folder, setup, &design, program, tables.as_ref())?;

    let cost = setup.cost(program, &figures);
    let insertion = design.inserted().and_then(|inserted| inserted.area);
    let report = Report::new(&design.name, setup, program, cost, tables.as_ref());
    let report = Report { choice: reason, synthesis, insertion, ..report };
    output.write_json("report.json", &report)?;
    output.write("report.html", render(&ReportPage::new(&report, config, program, &figures)))?;
    output.commit()?;
    warn_of_shortfalls(config, &report);
    Ok(report)
}
