//! The prefix of every module and file.

use std::path::Path;

use crate::formats::settings::{Given, Section};
use super::input::CoreInput;

/// Leaves room for suffixes in tools that cut long identifiers.
const MAX_LENGTH: usize = 80;

/// The given name, or one from the input.
pub fn checked(
    root: &mut Section,
    given: Option<Given<String>>,
    cores: &[CoreInput],
    config: &Path,
) -> String {
    let Some(given) = given else {
        let top = |core: &CoreInput| core.netlist.as_ref()?.top.as_deref().map(identifier);
        return match cores {
            [core] => top(core).unwrap_or_else(|| name_from(core.file().unwrap_or(config))),
            _ => name_from(config),
        };
    };
    if identifier(&given) != given.value {
        let rule = format!(
            "`name` starts every module's name, so it holds up to {MAX_LENGTH} letters, digits and \
             underscores, and starts with a letter"
        );
        root.refuse(given.refuse(rule, format!("write name = \"{}\"", identifier(&given))));
    }
    given.value
}

/// A name for the design in `file`.
pub fn name_from(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_end_matches(".gz");
    identifier(name.rsplit_once('.').map_or(name, |parts| parts.0))
}

fn identifier(text: &str) -> String {
    let lead = if text.starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "design_" };
    let plain = text.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    lead.chars().chain(plain).take(MAX_LENGTH).collect()
}
