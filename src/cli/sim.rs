//! The arguments and the summary of `sim`.

use std::path::PathBuf;

use super::Outcome;
use crate::base::Result;
use crate::emit::Simulator;
use crate::flow::sim::{self, Verdict};
use crate::report::table;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder that `build` wrote
    #[arg(value_name = "DIR")]
    build: PathBuf,
    /// Run only this simulator [default: both]
    #[arg(long)]
    simulator: Option<Simulator>,
    /// Keep a VCD of each run in DIR/sim
    #[arg(long)]
    waves: bool,
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let simulators = arguments.simulator.map_or(Simulator::ALL.into(), |one| vec![one]);
    let verdicts = sim::run(&arguments.build, &simulators, arguments.waves)?;
    let passed = verdicts.iter().all(|verdict| verdict.passed);
    let text = table(
        &["simulator", "testbench", "run", "result", "detail"],
        verdicts.iter().map(row),
        &[],
    );
    Ok(Outcome {
        passed,
        ..Outcome::new(text, &serde_json::json!({ "passed": passed, "runs": verdicts }))
    })
}

fn row(verdict: &Verdict) -> Vec<String> {
    let waves = verdict.waves.as_ref().map(|file| format!("; waves in {}", file.display()));
    vec![
        verdict.simulator.word().into(),
        verdict.testbench.clone(),
        verdict.run.clone(),
        if verdict.passed { "PASS" } else { "FAIL" }.into(),
        format!("{}{}", verdict.detail, waves.unwrap_or_default()),
    ]
}
