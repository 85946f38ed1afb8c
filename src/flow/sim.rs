//! `cubepress sim`: compiles a build's testbenches and runs them.

use std::path::{Path, PathBuf};

use crate::base::{Error, Progress, Result, warn};
use crate::emit::{ACTIVITY, Bench, GATES, Run, Simulator};
use crate::tools::{
    SimResult, UserModels, check_tables, read_benches, require_simulator, run_bench,
};

/// How the gate-level testbench is run.
#[derive(Default, clap::Args)]
#[command(next_help_heading = "For a build from a netlist")]
pub struct GateOptions {
    /// Shift in only the first patterns, and load the rest into the scan cells in parallel
    #[arg(long, conflicts_with = "activity")]
    parallel: bool,
    /// Verilog models of some or all cells and black boxes, instead of the generated ones; may be repeated
    #[arg(long, value_name = "F")]
    models: Vec<PathBuf>,
    /// A macro for the models, as NAME or NAME=VALUE; may be repeated
    #[arg(long, value_name = "MACRO", requires = "models", value_parser = macro_definition)]
    define: Vec<String>,
    /// Run only the gate-level patterns, and keep a VCD for power analysis with DIR/sim/power.tcl
    #[arg(long)]
    pub activity: bool,
    /// Run only the first N gate-level patterns, as a quick check of a large design
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..1 << 31))]
    patterns: Option<u32>,
}

fn macro_definition(text: &str) -> Result<String, &'static str> {
    let name = text.split('=').next().unwrap_or(text);
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_$".contains(c));
    is_name
        .then(|| text.into())
        .ok_or("write NAME or NAME=VALUE, as in FUNCTIONAL or UNIT_DELAY=#1")
}

impl GateOptions {
    fn apply(&self, benches: &mut Vec<Bench>, folder: &Path) -> Result<()> {
        let is_gates_only = self.activity || self.patterns.is_some();
        if !self.parallel && !is_gates_only {
            return Ok(());
        }
        let programs = std::fs::read_dir(folder.with_file_name("patterns")).into_iter().flatten();
        let is_svf = |name: &str| name.trim_end_matches(".gz").ends_with(".svf");
        if programs.flatten().any(|file| is_svf(&file.file_name().to_string_lossy())) {
            return Err(Error::new(
                "a JTAG build's gate-level testbench plays its whole program through the TAP",
                "leave out --parallel, --patterns and --activity",
            ));
        }
        // `power.tcl` reads the activity of the netlist whose codec is RTL.
        benches.retain(|bench| !self.activity || bench.name == GATES);
        benches.retain(|bench| !is_gates_only || bench.is_gate_level());
        let is_supported = !self.activity || folder.join("power.tcl").is_file();
        if !is_supported || !benches.iter().any(Bench::is_gate_level) {
            let needs =
                if self.activity { "a mapped netlist and its Liberty files" } else { "a netlist" };
            return Err(Error::new(
                format!("this option needs a build from {needs}"),
                "leave it out",
            ));
        }
        benches.iter_mut().filter(|it| it.is_gate_level()).for_each(|gates| self.adjust(gates));
        Ok(())
    }

    fn adjust(&self, gates: &mut Bench) {
        if self.parallel {
            gates.load_in_parallel();
        }
        if self.activity {
            let patterns = gates.runs.iter().find(|run| run.arguments.is_empty());
            let gzipped = patterns.and_then(|run| run.gzipped.clone());
            gates.runs = vec![Run { gzipped, ..Run::new(ACTIVITY, &[]) }];
        }
        if let Some(count) = self.patterns {
            // The chain test shifts through every cell in bypass, which takes far longer.
            gates.runs.retain(|run| run.arguments.is_empty());
            gates.runs.iter_mut().for_each(|run| run.arguments.push(format!("+patterns={count}")));
        }
    }
}

pub fn run(
    build: &Path,
    simulators: &[Simulator],
    waves: bool,
    gates: &GateOptions,
) -> Result<Vec<SimResult>> {
    let folder = build.join("sim");
    let mut benches = read_benches(build)?;
    gates.apply(&mut benches, &folder)?;
    let models = UserModels::read(&gates.models, &gates.define)?;
    let uses_models = |bench| Ok(!gates.models.is_empty() && models.apply_to(bench, &folder)?);
    let modelled: Vec<bool> = benches.iter().map(uses_models).collect::<Result<_>>()?;
    if !gates.models.is_empty() && !modelled.contains(&true) {
        let message = "the files after --models define no cell that this build uses";
        return Err(Error::new(
            message,
            "check that they are of this design's library, and whether they need --define",
        ));
    }
    simulators.iter().copied().try_for_each(require_simulator)?;
    let progress = Progress::new("simulating", simulators.len() * benches.len());
    let mut results = Vec::new();
    for &simulator in simulators {
        let mut takes_models = true;
        match models.has_tables().then(|| check_tables(simulator)) {
            Some(Err(error)) if simulators.len() == 1 => return Err(error),
            Some(Err(mut error)) => {
                error.problems[0].message += ", so only Icarus runs the testbenches that use them";
                warn(&error.problems[0]);
                takes_models = false;
            }
            _ => {}
        }
        let runs = |&(bench, &modelled): &(&Bench, &bool)| {
            bench.runs_in(simulator) && (takes_models || !modelled)
        };
        for (bench, modelled) in benches.iter().zip(&modelled).filter(runs) {
            results.extend(run_bench(
                &folder,
                bench,
                simulator,
                waves,
                modelled.then_some(&models),
            )?);
            progress.advance(1);
        }
    }
    Ok(results)
}
