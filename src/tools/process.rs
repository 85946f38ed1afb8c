//! Runs another program.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::base::{Error, Result};

/// Lines of a failed program's output that are shown.
const EXCERPT: usize = 12;

pub struct Finished {
    pub succeeded: bool,
    /// Standard output, then standard error.
    pub text: String,
}

impl Finished {
    /// The end of the output, where a program says why it failed.
    pub fn excerpt(&self) -> String {
        let lines: Vec<_> = self.text.lines().collect();
        lines[lines.len().saturating_sub(EXCERPT)..].join("\n")
    }
}

/// Refuses to go on without `program`, naming the Debian `package` that holds it.
pub fn require(program: &str, package: &str) -> Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    if std::env::split_paths(&path).any(|folder| folder.join(program).is_file()) {
        return Ok(());
    }
    let remedy = format!(
        "install the package {package}: apt-get install {package}, or take it from conda-forge"
    );
    Err(Error::new(format!("`{program}` is not on the PATH"), remedy))
}

/// Runs `command` in `folder`, with no shell between.
pub fn run_program(command: &[String], folder: &Path) -> Result<Finished> {
    let mut process = Command::new(&command[0]);
    // A make above us must not steer the one that Verilator starts.
    process.args(&command[1..]).current_dir(folder).stdin(Stdio::null()).env_remove("MAKEFLAGS");
    let output = process.output().map_err(|cause| {
        Error::new(format!("cannot run `{}`: {cause}", command[0]), "check its installation")
    })?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    Ok(Finished { succeeded: output.status.success(), text })
}
