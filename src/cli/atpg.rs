//! The arguments and the summary of `atpg`.

use std::path::PathBuf;

use super::common::{CommandOutcome, Common};
use crate::base::Result;
use crate::flow::atpg;
use crate::flow::faultsim::NetlistArguments;
use crate::report::coverage_lines;

#[derive(clap::Args)]
pub struct AtpgArguments {
    #[command(flatten)]
    subject: NetlistArguments,
    /// The cube file to write
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// Effort spent on reducing the pattern count; run time grows in proportion
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u8).range(0..=100))]
    effort: u8,
}

pub fn run(arguments: AtpgArguments, common: &Common) -> Result<CommandOutcome> {
    let result =
        atpg::run(&arguments.subject, &arguments.output, arguments.effort.into(), common.seed)?;
    let [shares, counts] = coverage_lines(result.coverage, result.fault_model);
    let text = format!("{} patterns: {shares}\n{counts}", result.patterns);
    Ok(CommandOutcome::new(text, &result))
}
