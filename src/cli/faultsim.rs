//! The arguments and the summary of `faultsim`.

use std::path::PathBuf;

use super::common::{CommandOutcome, Common};
use crate::base::Result;
use crate::flow::faultsim::{self, Grade, PatternSource, Subject};
use crate::report::percent;

#[derive(clap::Args)]
pub struct FaultsimArguments {
    #[command(flatten)]
    subject: Subject,
    /// One pattern a line over 0, 1 and X: the data inputs, then the flip-flops, in file order
    #[arg(required_unless_present = "random")]
    patterns: Option<PathBuf>,
    /// Grade this many random patterns instead
    #[arg(long, value_name = "N", conflicts_with = "patterns")]
    random: Option<u32>,
}

pub fn run(arguments: FaultsimArguments, common: &Common) -> Result<CommandOutcome> {
    let random = PatternSource::Random(arguments.random.unwrap_or(0) as usize);
    let stimulus = arguments.patterns.map_or(random, PatternSource::File);
    let grade = faultsim::run(&arguments.subject, &stimulus, common.seed)?;
    Ok(CommandOutcome::new(summary(&grade), &grade))
}

fn summary(&Grade { patterns, fault_model, faults, detected }: &Grade) -> String {
    format!(
        "{patterns} patterns detect {detected} of {faults} {} faults: fault coverage {}. Test coverage needs the proofs of `atpg`.",
        fault_model.word(),
        percent(detected, faults),
    )
}
