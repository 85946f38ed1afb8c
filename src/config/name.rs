//! The build's name, which is the prefix of every module and file.

use std::path::Path;

/// Leaves room for suffixes in tools that truncate long identifiers.
pub const MAX_LENGTH: usize = 80;

/// A name for the design in `file`.
pub fn name_from(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_end_matches(".gz");
    identifier(name.rsplit_once('.').map_or(name, |parts| parts.0))
}

pub fn identifier(text: &str) -> String {
    let prefix = if text.starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "design_" };
    let plain = text.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    prefix.chars().chain(plain).take(MAX_LENGTH).collect()
}
