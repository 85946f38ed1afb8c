//! The arguments and the summary of `explore`.

use std::path::PathBuf;

use crate::base::Result;
use crate::config::{Config, Request};
use crate::flow::explore;
use super::{Common, DEFAULT_SEED, Outcome, shell_word};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    request: Request,
    /// The folder to write: new, empty or one of cubepress's [default: build/NAME-explore]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn run(arguments: Arguments, &Common { seed, .. }: &Common) -> Result<Outcome> {
    let config = Config::read(&arguments.request)?;
    let folder =
        arguments.output.unwrap_or_else(|| format!("build/{}-explore", config.name).into());
    let exploration = explore::run(&config, &folder, seed)?;
    let text = format!(
        "{exploration}\nWrote {}, and each row's config. Next: cubepress build {}{}",
        folder.join("explore.html").display(),
        shell_word(&folder.join(&exploration.candidates[0].config_file)),
        if seed == DEFAULT_SEED { String::new() } else { format!(" --seed {seed}") },
    );
    Ok(Outcome::new(text, &exploration))
}
