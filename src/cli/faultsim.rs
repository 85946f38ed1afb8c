//! The arguments and the summary of `faultsim`.

use std::path::PathBuf;

use super::common::{CommandOutcome, Common};
use crate::base::Result;
use crate::flow::faultsim::{self, Grade, NetlistArguments, PatternSource};
use crate::report::percent;

#[derive(clap::Args)]
pub struct FaultsimArguments {
    #[command(flatten)]
    subject: NetlistArguments,
    /// A pattern file: one pattern per line in 0, 1 and X, with the data inputs first and then the
    /// flip-flops, in netlist order
    #[arg(required_unless_present = "random")]
    patterns: Option<PathBuf>,
    /// Fault-simulate N random patterns instead of a file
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
