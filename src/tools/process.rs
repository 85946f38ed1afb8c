//! Runs another program.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::base::{Error, Result};

/// A failed program's error comes last, so only this many lines from the end are shown.
const EXCERPT_LINES: usize = 12;

pub struct ProcessOutput {
    pub succeeded: bool,
    /// Standard output, then standard error.
    pub text: String,
}

impl ProcessOutput {
    /// The end of the output, where a program says why it failed.
    pub fn excerpt(&self) -> String {
        let lines: Vec<_> = self.text.lines().collect();
        lines[lines.len().saturating_sub(EXCERPT_LINES)..].join("\n")
    }
}

/// Fails if `program` is not on the PATH, and names the Debian `package` to install.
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

/// Runs `command` in `folder`, without a shell.
pub fn run_program(command: &[String], folder: &Path) -> Result<ProcessOutput> {
    let mut process = Command::new(&command[0]);
    // The flags of a calling make must not reach the make that Verilator starts.
    process.args(&command[1..]).current_dir(folder).stdin(Stdio::null()).env_remove("MAKEFLAGS");
    let output = process.output().map_err(|cause| {
        Error::new(format!("cannot run `{}`: {cause}", command[0]), "check its installation")
    })?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    Ok(ProcessOutput { succeeded: output.status.success(), text })
}
