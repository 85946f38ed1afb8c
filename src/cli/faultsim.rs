//! The arguments and the summary of `faultsim`.

use std::path::PathBuf;

use crate::base::Result;
use crate::flow::faultsim::{Grade, Stimulus, Subject, self};
use crate::report::percent;
use super::{Common, Outcome};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    subject: Subject,
    /// One pattern a line over 0, 1 and X: the data inputs, then the flip-flops, in file order
    #[arg(required_unless_present = "random")]
    patterns: Option<PathBuf>,
    /// Grade this many random patterns instead
    #[arg(long, value_name = "N", conflicts_with = "patterns")]
    random: Option<u32>,
}

pub fn run(arguments: Arguments, common: &Common) -> Result<Outcome> {
    let random = Stimulus::Random(arguments.random.unwrap_or(0) as usize);
    let stimulus = arguments.patterns.map_or(random, Stimulus::File);
    let grade = faultsim::run(&arguments.subject, &stimulus, common.seed)?;
    Ok(Outcome::new(summary(&grade), &grade))
}

fn summary(&Grade { patterns, fault_model, faults, detected }: &Grade) -> String {
    format!(
        "{patterns} patterns detect {detected} of {faults} {} faults: fault coverage {}. Test coverage needs the proofs of `atpg`.",
        fault_model.word(),
        percent(detected, faults),
    )
}
