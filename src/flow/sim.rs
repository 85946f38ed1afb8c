//! `sim`: compile a build's testbenches afresh, and run them.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::base::{Error, Progress, Result};
use crate::config::JSON_FORMAT;
use crate::emit::{Bench, Benches, GATES, Run, Simulator};
use crate::formats::Source;
use super::tool;

#[derive(Debug, Serialize)]
pub struct Verdict {
    pub simulator: Simulator,
    pub testbench: String,
    pub run: String,
    pub passed: bool,
    /// What was checked, or the pattern, cycle and signal that failed.
    pub detail: String,
    pub waves: Option<PathBuf>,
}

/// How the gate-level testbench is run.
#[derive(clap::Args)]
#[command(next_help_heading = "For a build from a netlist")]
pub struct GateOptions {
    /// Shift only the first patterns, and put the rest straight into the scan cells
    #[arg(long, conflicts_with_all = ["models", "activity"])]
    parallel: bool,
    /// Verilog models of all cells and black boxes, in place of ours; may be repeated
    #[arg(long, value_name = "F")]
    models: Vec<PathBuf>,
    /// Run only the patterns, and keep the VCD from which DIR/sim/power.tcl works out watts
    #[arg(long)]
    pub activity: bool,
}

impl GateOptions {
    fn apply(&self, benches: &mut Vec<Bench>, folder: &Path) -> Result<()> {
        if !self.parallel && self.models.is_empty() && !self.activity {
            return Ok(());
        }
        benches.retain(|bench| !self.activity || bench.name == GATES);
        let is_fit = !self.activity || folder.join("power.tcl").is_file();
        let Some(gates) = benches.iter_mut().find(|bench| bench.name == GATES && is_fit) else {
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
            gates.runs = vec![Run::new("activity", &[])];
        }
        if !self.models.is_empty() {
            let whole =
                |file: &PathBuf| file.canonicalize().map_err(|cause| Error::reading(file, cause));
            let files =
                self.models.iter().map(|file| Ok(whole(file)?.to_string_lossy().into_owned()));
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
) -> Result<Vec<Verdict>> {
    let folder = build.join("sim");
    let mut benches = read_benches(build)?;
    gates.apply(&mut benches, &folder)?;
    for simulator in simulators {
        let programs: &[_] = match simulator {
            Simulator::Icarus => &[("iverilog", "iverilog"), ("vvp", "iverilog")],
            Simulator::Verilator => &[("verilator", "verilator"), ("make", "make")],
        };
        programs.iter().try_for_each(|(program, package)| tool::require(program, package))?;
    }
    let progress = Progress::new("simulating", simulators.len() * benches.len());
    let mut verdicts = Vec::new();
    for &simulator in simulators {
        for bench in benches.iter().filter(|bench| bench.runs_in(simulator)) {
            verdicts.extend(run_bench(&folder, bench, simulator, waves)?);
            progress.advance(1);
        }
    }
    Ok(verdicts)
}

fn read_benches(build: &Path) -> Result<Vec<Bench>> {
    let path = build.join("sim/benches.json");
    if !path.is_file() {
        let message =
            format!("{} is not a cubepress build: it has no sim/benches.json", build.display());
        return Err(Error::new(message, "name the folder that `cubepress build` wrote"));
    }
    match serde_json::from_str(&Source::read(&path)?.text) {
        Ok(Benches { format, .. }) if format > JSON_FORMAT => Err(Error::new(
            format!("{} has the later format {format}", path.display()),
            "upgrade cubepress",
        )),
        Ok(Benches { benches, .. }) if benches.iter().any(|bench| !bench.runs.is_empty()) => {
            Ok(benches)
        }
        Ok(_) => Err(Error::new(format!("{} lists nothing to run", path.display()), "build again")),
        Err(cause) => {
            Err(Error::new(format!("{} is damaged: {cause}", path.display()), "build again"))
        }
    }
}

fn run_bench(
    folder: &Path,
    bench: &Bench,
    simulator: Simulator,
    waves: bool,
) -> Result<Vec<Verdict>> {
    let scratch =
        tempfile::tempdir().map_err(|cause| Error::writing(&std::env::temp_dir(), cause))?;
    let work = scratch.path().to_string_lossy();
    let verdict = |run: &str, passed, detail, waves| Verdict {
        simulator,
        testbench: bench.name.clone(),
        run: run.into(),
        passed,
        detail,
        waves,
    };
    let compiled = tool::run(&bench.compile(simulator, &work, waves), folder)?;
    if !compiled.succeeded {
        return Ok(vec![verdict("compile", false, compiled.excerpt(), None)]);
    }
    let each = bench.runs.iter().map(|run| {
        let finished = tool::run(&bench.run(simulator, &work, run, waves), folder)?;
        let said =
            |word| finished.text.lines().find_map(|line| line.strip_prefix(word)).map(str::trim);
        let (pass, fail) = (said("PASS"), said("FAIL"));
        let passed = finished.succeeded && pass.is_some() && fail.is_none();
        let detail =
            if passed { pass } else { fail }.map_or_else(|| finished.excerpt(), String::from);
        Ok(verdict(
            &run.name,
            passed,
            detail,
            waves.then(|| folder.join(bench.vcd(simulator, run))),
        ))
    });
    each.collect()
}
