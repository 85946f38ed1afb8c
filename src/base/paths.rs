//! Paths as people type them, and as a text file can hold them.

use std::path::{Path, PathBuf};

use super::error::{Error, Result};

/// The path with the home folder in place of a leading `~`, if it has one.
pub fn in_home(path: &Path) -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(path.strip_prefix("~").ok()?))
}

/// The absolute path with its symbolic links resolved, as far as it exists.
pub fn real_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.into());
    let resolved = |above: &Path| {
        Some(above.canonicalize().ok()?.iter().chain(path.strip_prefix(above).ok()?).collect())
    };
    path.ancestors().find_map(resolved).unwrap_or(path.clone())
}

/// The path as text, for a config or a command that must name the file.
pub fn path_text(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| {
        let message = format!("the path {path:?} is not UTF-8, so it cannot be written as text");
        Error::new(message, "rename that file or folder, or reach it through a symbolic link")
    })
}

/// The last part of a path, by which the reports name a file.
pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
