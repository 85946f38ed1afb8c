//! The arguments and the summary of `build`.

use std::path::{Path, PathBuf};

use super::{Common, Outcome, shell_word};
use crate::base::Result;
use crate::config::{Config, Request};
use crate::flow::build;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    request: Request,
    /// The folder to write: new, empty or an earlier build [default: build/NAME]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn run(arguments: Arguments, common: &Common) -> Result<Outcome> {
    let config = Config::read(&arguments.request)?;
    let folder = arguments.output.unwrap_or_else(|| Path::new("build").join(&config.name));
    let report = build::run(&config, &folder, common.seed)?;
    let text = format!(
        "{report}\nWrote {}. Next: cubepress sim {}",
        folder.display(),
        shell_word(&folder)
    );
    Ok(Outcome::new(text, &report))
}
