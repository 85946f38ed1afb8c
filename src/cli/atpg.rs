//! The arguments and the summary of `atpg`.

use std::path::PathBuf;

use super::common::{CommandOutcome, Common};
use crate::base::Result;
use crate::flow::atpg;
use crate::flow::faultsim::Subject;
use crate::report::coverage_lines;

#[derive(clap::Args)]
pub struct AtpgArguments {
    #[command(flatten)]
    subject: Subject,
    /// Where the cubes go
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// How hard to try for fewer patterns; the time grows in step
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u8).range(0..=100))]
    effort: u8,
}

pub fn run(arguments: AtpgArguments, common: &Common) -> Result<CommandOutcome> {
    let made =
        atpg::run(&arguments.subject, &arguments.output, arguments.effort.into(), common.seed)?;
    let [shares, counts] = coverage_lines(made.coverage, made.fault_model);
    let text = format!("{} patterns: {shares}\n{counts}", made.patterns);
    Ok(CommandOutcome::new(text, &made))
}
