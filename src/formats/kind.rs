//! Tells the kinds of input apart.

use std::path::Path;

use super::source::for_each_line;
use crate::base::{Error, Result};

/// Lines that are read before a file counts as cubes.
const LINES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Config,
    Cubes,
    Stil,
    Netlist,
}

/// Whether a file of cubes is STIL, by its content or else its name. A pipe is not looked into.
pub fn is_stil(path: &Path) -> bool {
    let kind = path.is_file().then(|| FileKind::by_content(path).ok()).flatten();
    kind == Some(FileKind::Stil)
        || path.extension().is_some_and(|end| end.eq_ignore_ascii_case("stil"))
}

impl FileKind {
    /// By its name where that is one of the usual ones, so that a broken file gets the error of
    /// its own reader, and otherwise by its content.
    pub fn of(path: &Path) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        match name.trim_end_matches(".gz").rsplit_once('.').map(|parts| parts.1) {
            Some("toml") => Ok(Self::Config),
            Some("cubes") => Ok(Self::Cubes),
            Some("stil") => Ok(Self::Stil),
            Some("v" | "vg" | "bench" | "lib") => Ok(Self::Netlist),
            // What is read of a pipe here would be lost to its reader.
            _ if path.exists() && !path.is_file() => Ok(Self::Cubes),
            _ => Self::by_content(path),
        }
    }

    fn by_content(path: &Path) -> Result<Self> {
        let (mut found, mut in_comment) = (None, false);
        let read = for_each_line(path, |number, line| {
            let line = line.trim_start();
            in_comment |= line.starts_with("/*");
            if !(in_comment || line.starts_with('#') || line.starts_with("//")) {
                found = Self::of_line(line);
            }
            in_comment &= !line.contains("*/");
            found = found.or((number >= LINES).then_some(Self::Cubes));
            // An error is the one way to stop the reader early.
            if found.is_some() { Err(Error { problems: Vec::new(), status: 2 }) } else { Ok(()) }
        });
        found.map_or(read.map(|()| Self::Cubes), Ok)
    }

    fn of_line(line: &str) -> Option<Self> {
        let is_setting = |(_, value): (&str, &str)| value.contains('"') || !value.contains('(');
        if line.is_empty() {
            None
        } else if line.starts_with("STIL") {
            Some(Self::Stil)
        } else if line.starts_with("sep=") {
            Some(Self::Cubes)
        } else if line.starts_with('[') || line.split_once('=').is_some_and(is_setting) {
            Some(Self::Config)
        } else if line.starts_with("module") || line.contains(['(', '`']) {
            Some(Self::Netlist)
        } else {
            Some(Self::Cubes)
        }
    }
}
