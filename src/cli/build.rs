//! The arguments and the summary of `build`.

use std::path::{Path, PathBuf};

use crate::base::Result;
use crate::config::{Config, Request};
use crate::flow::build;
use super::{Common, Outcome, shell_word};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    request: Request,
    /// The folder to write: new, empty or an earlier build [default: build/NAME]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Also map the codec with Yosys, and report its area and logic depth
    #[arg(long)]
    synth: bool,
}

pub fn run(arguments: Arguments, common: &Common) -> Result<Outcome> {
    let mut config = Config::read(&arguments.request)?;
    let folder = arguments.output.unwrap_or_else(|| Path::new("build").join(&config.name));
    let report = build::run(&mut config, &folder, common.seed, arguments.synth)?;
    let text = format!(
        "{report}\nWrote {}. Next: cubepress sim {}",
        folder.display(),
        shell_word(&folder)
    );
    Ok(Outcome::new(text, &report))
}
