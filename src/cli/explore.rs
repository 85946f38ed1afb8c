//! The arguments and the summary of `explore`.

use std::path::PathBuf;

use super::common::{CommandOutcome, Common, DEFAULT_SEED, shell_word};
use crate::base::Result;
use crate::config::{Config, ConfigRequest};
use crate::flow::explore;

#[derive(clap::Args)]
pub struct ExploreArguments {
    #[command(flatten)]
    request: ConfigRequest,
    /// The output folder: new, empty or written by cubepress [default: build/NAME-explore]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also map each codec with Yosys, and report its area and logic depth
    #[arg(long)]
    synth: bool,
}

pub fn run(arguments: ExploreArguments, &Common { seed, .. }: &Common) -> Result<CommandOutcome> {
    let config = Config::read(&arguments.request)?;
    let folder =
        arguments.output.unwrap_or_else(|| format!("build/{}-explore", config.name).into());
    let exploration = explore::run(&config, &folder, seed, arguments.synth)?;
    let text = format!(
        "{exploration}\nWrote {}, the table as CSV, and each row's config. Next: cubepress build {}{}",
        folder.join("explore.html").display(),
        shell_word(&folder.join(&exploration.candidates[0].config_file)),
        if seed == DEFAULT_SEED { String::new() } else { format!(" --seed {seed}") },
    );
    Ok(CommandOutcome::new(text, &exploration))
}
