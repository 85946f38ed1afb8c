//! The arguments and the summary of `build`.

use std::path::{Path, PathBuf};

use super::common::{CommandOutcome, Common, shell_word};
use crate::base::Result;
use crate::config::{Config, ConfigRequest};
use crate::flow::build;
use crate::workers::WorkerArguments;

#[derive(clap::Args)]
pub struct BuildArguments {
    #[command(flatten)]
    request: ConfigRequest,
    /// The output folder, which must be new, empty or an earlier build [default: build/NAME]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also map the codec with Yosys: report its area and depth, and write netlist/NAME_mapped.v
    #[arg(long)]
    synth: bool,
    #[command(flatten)]
    workers: WorkerArguments,
}

pub fn run(arguments: BuildArguments, common: &Common) -> Result<CommandOutcome> {
    let config = Config::read(&arguments.request)?;
    let folder = arguments.output.unwrap_or_else(|| Path::new("build").join(&config.name));
    let report = build::run(&config, &folder, common.seed, arguments.synth, &arguments.workers)?;
    let text = format!(
        "{report}\nWrote {}. Next: cubepress sim {}",
        folder.display(),
        shell_word(&folder)
    );
    Ok(CommandOutcome::new(text, &report))
}

/// Takes part in the rounds of the build that has these arguments.
pub fn assist(arguments: BuildArguments, common: &Common) -> Result<()> {
    build::assist(&Config::read(&arguments.request)?, common.seed)
}
