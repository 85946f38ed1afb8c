//! `cubepress sim`: compiles a build's testbenches and runs them.

use std::path::{Path, PathBuf};

use crate::base::{Error, Progress, Result};
use crate::emit::{Bench, GATES, Run, Simulator};
use crate::tools::{SimResult, read_benches, require_simulator, run_bench};

/// How the gate-level testbench is run.
#[derive(clap::Args)]
#[command(next_help_heading = "For a build from a netlist")]
pub struct GateOptions {
    /// Shift in only the first patterns, and load the rest into the scan cells in parallel
    #[arg(long, conflicts_with_all = ["models", "activity"])]
    parallel: bool,
    /// Verilog models of all cells and black boxes, instead of the generated ones; may be repeated
    #[arg(long, value_name = "F")]
    models: Vec<PathBuf>,
    /// Run only the gate-level patterns, and keep a VCD for power analysis with DIR/sim/power.tcl
    #[arg(long)]
    pub activity: bool,
    /// Run only the first N gate-level patterns, as a quick check of a large design
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..1 << 31))]
    patterns: Option<u32>,
}

impl GateOptions {
    fn apply(&self, benches: &mut Vec<Bench>, folder: &Path) -> Result<()> {
        let is_gates_only = self.activity || self.patterns.is_some();
        if !self.parallel && self.models.is_empty() && !is_gates_only {
            return Ok(());
        }
        benches.retain(|bench| !is_gates_only || bench.name == GATES);
        let is_supported = !self.activity || folder.join("power.tcl").is_file();
        let Some(gates) = benches.iter_mut().find(|bench| bench.name == GATES && is_supported)
        else {
            let needs =
                if self.activity { "a mapped netlist and its Liberty files" } else { "a netlist" };
            return Err(Error::new(
                format!("this option needs a build from {needs}"),
                "leave it out",
            ));
        };
        if self.parallel {
            gates.load_in_parallel();
        }
        if self.activity {
            let patterns = gates.runs.iter().find(|run| run.arguments.is_empty());
            let gzipped = patterns.and_then(|run| run.gzipped.clone());
            gates.runs = vec![Run { gzipped, ..Run::new("activity", &[]) }];
        }
        if let Some(count) = self.patterns {
            // The chain test shifts through every cell in bypass, which takes far longer.
            gates.runs.retain(|run| run.arguments.is_empty());
            gates.runs.iter_mut().for_each(|run| run.arguments.push(format!("+patterns={count}")));
        }
        if !self.models.is_empty() {
            let absolute =
                |file: &PathBuf| file.canonicalize().map_err(|cause| Error::reading(file, cause));
            let files =
                self.models.iter().map(|file| Ok(absolute(file)?.to_string_lossy().into_owned()));
            gates.use_models(files.collect::<Result<_>>()?);
        }
        Ok(())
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
    simulators.iter().copied().try_for_each(require_simulator)?;
    let progress = Progress::new("simulating", simulators.len() * benches.len());
    let mut results = Vec::new();
    for &simulator in simulators {
        for bench in benches.iter().filter(|bench| bench.runs_in(simulator)) {
            results.extend(run_bench(&folder, bench, simulator, waves)?);
            progress.advance(1);
        }
    }
    Ok(results)
}
