//! What all commands share: their common options, and the form of their results.

use std::path::Path;

use clap::Args;
use serde::Serialize;

use crate::base::Verbosity;

pub const DEFAULT_SEED: u64 = 1;

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Common {
    /// The number of threads; results do not depend on it [default: all cores]
    #[arg(long, short, global = true, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// The seed of every random choice
    #[arg(long, global = true, value_name = "N", default_value_t = DEFAULT_SEED)]
    pub seed: u64,
    /// Print one JSON object on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Print only errors, warnings and what --json asks for
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Also print each phase as it ends, with its time and memory
    #[arg(long, short, global = true, conflicts_with = "quiet")]
    pub verbose: bool,
}

impl Common {
    pub fn verbosity(&self) -> Verbosity {
        match (self.quiet, self.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        }
    }
}

/// The result of a command, as text and as JSON, and whether its checks passed.
pub struct CommandOutcome {
    pub text: String,
    pub json: serde_json::Value,
    pub passed: bool,
}

impl CommandOutcome {
    pub fn new(text: String, figures: &impl Serialize) -> Self {
        let json = serde_json::to_value(figures).expect("figures are plain data");
        Self { text, json, passed: true }
    }
}

/// Quotes a path for a shell, if it needs quoting.
pub fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "+-./_".contains(c));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', "'\\''")) }
}
