//! The output folder. It is written to a staging folder and then moved into place, so that a failed
//! run leaves the previous build intact.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::file::OutputFile;
use crate::base::{Error, Problem, Result, warn};

/// The manifests of `build` and `explore`. Each lists the files that its command wrote, and marks
/// the folder as cubepress's. A command replaces only the files in its own manifest.
const MANIFESTS: [&str; 2] = [".cubepress-build", ".cubepress-explore"];

#[derive(Clone, Copy)]
pub enum OutputKind {
    Build,
    Explore,
}

pub struct Output {
    /// The path as the user gave it, for messages.
    display_path: PathBuf,
    target: PathBuf,
    staging: PathBuf,
    manifest: &'static str,
    written: Vec<String>,
    /// Keeps a second run out of `staging`.
    _lock: File,
}

impl Output {
    /// Refuses a folder that is not empty and not cubepress's. Call this before any long work.
    pub fn check(folder: &Path) -> Result<()> {
        let is_empty = || folder.read_dir().is_ok_and(|mut entries| entries.next().is_none());
        if !folder.exists()
            || MANIFESTS.iter().any(|name| folder.join(name).is_file())
            || is_empty()
        {
            return Ok(());
        }
        let message = format!("{} exists, and is not a cubepress build", folder.display());
        Err(Error::new(message, "name a new or empty folder with -o"))
    }

    /// The file in which a build into `folder` saves its rounds.
    pub fn checkpoint(folder: &Path) -> Result<PathBuf> {
        Ok(beside(folder, "checkpoint").map_err(|cause| Error::writing(folder, cause))?.1)
    }

    pub fn open(folder: &Path, kind: OutputKind) -> Result<Self> {
        Self::check(folder)?;
        Self::stage(folder, MANIFESTS[kind as usize]).map_err(|cause| Error::writing(folder, cause))
    }

    fn stage(folder: &Path, manifest: &'static str) -> io::Result<Self> {
        let (target, staging) = beside(folder, "staging")?;
        fs::create_dir_all(&staging)?;
        let lock = File::open(&staging)?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(io::Error::other("another cubepress is writing it"));
        }
        // An interrupted run may have left files here.
        for entry in staging.read_dir()? {
            let path = entry?.path();
            fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path))?;
        }
        Ok(Self {
            display_path: folder.into(),
            target,
            staging,
            manifest,
            written: Vec::new(),
            _lock: lock,
        })
    }

    pub fn create(&mut self, name: &str) -> Result<OutputFile> {
        let (path, display_path) = (self.staging.join(name), self.display_path.join(name));
        let file = make_parent(&path).and_then(|()| File::create(&path));
        self.written.push(name.into());
        Ok(OutputFile::new(
            display_path.clone(),
            file.map_err(|cause| Error::writing(&display_path, cause))?,
        ))
    }

    pub fn write(&mut self, name: &str, text: impl AsRef<[u8]>) -> Result<()> {
        let mut file = self.create(name)?;
        file.write(text)?;
        file.finish()
    }

    /// Like [`write`](Self::write), but a file of the user's by that name stays, with a warning.
    pub fn write_unless_taken(&mut self, name: &str, text: impl AsRef<[u8]>) -> Result<()> {
        let is_ours = self.earlier_manifest().lines().any(|line| line == name);
        if is_ours || !self.target.join(name).exists() {
            return self.write(name, text);
        }
        let path = self.display_path.join(name);
        let message = format!("{} is not from cubepress, so it is left as it is", path.display());
        warn(&Problem::new(message, "move it away to have cubepress write its own"));
        Ok(())
    }

    fn earlier_manifest(&self) -> String {
        fs::read_to_string(self.target.join(self.manifest)).unwrap_or_default()
    }

    pub fn write_json(&mut self, name: &str, data: &impl serde::Serialize) -> Result<()> {
        self.write(name, serde_json::to_string_pretty(data).expect("plain data") + "\n")
    }

    /// Replaces the earlier build. Files that the user put there stay.
    pub fn commit(mut self) -> Result<()> {
        self.write(self.manifest, self.written.join("\n") + "\n")?;
        self.replace().map_err(|cause| Error::writing(&self.display_path, cause))
    }

    fn replace(&self) -> io::Result<()> {
        if !self.target.exists() {
            return fs::rename(&self.staging, &self.target);
        }
        let manifest = self.earlier_manifest();
        let ours: Vec<&Path> = manifest.lines().chain([self.manifest]).map(Path::new).collect();
        let mut folders = vec![PathBuf::new()];
        while let Some(folder) = folders.pop() {
            for entry in self.target.join(&folder).read_dir()? {
                let entry = entry?;
                let name = folder.join(entry.file_name());
                let kept = self.staging.join(&name);
                if entry.file_type()?.is_dir() {
                    if !ours.iter().any(|file| file.starts_with(&name)) {
                        fs::create_dir_all(&kept)?;
                    }
                    folders.push(name);
                } else if !ours.contains(&name.as_path()) {
                    if kept.exists() {
                        let cause =
                            format!("{} is not from cubepress: move it away", name.display());
                        return Err(io::Error::other(cause));
                    }
                    make_parent(&kept)?;
                    fs::hard_link(entry.path(), &kept)
                        .or_else(|_| fs::copy(entry.path(), &kept).map(drop))?;
                }
            }
        }
        exchange(&self.staging, &self.target)
    }
}

/// Removes the staging folder, which holds a failed build or the one that was replaced.
impl Drop for Output {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.staging);
    }
}

/// The real path of `folder`, and that of a hidden file or folder beside it.
fn beside(folder: &Path, purpose: &str) -> io::Result<(PathBuf, PathBuf)> {
    let target = folder.canonicalize().or_else(|_| std::path::absolute(folder))?;
    let name = target.file_name().ok_or(io::ErrorKind::InvalidFilename)?.to_string_lossy();
    let hidden = target.with_file_name(format!(".{name}.cubepress-{purpose}"));
    Ok((target, hidden))
}

fn make_parent(file: &Path) -> io::Result<()> {
    file.parent().map_or(Ok(()), fs::create_dir_all)
}

/// Swaps two folders, atomically where the system supports that.
fn exchange(new: &Path, old: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, new, CWD, old, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
    }
    let aside = new.with_extension("cubepress-replaced");
    fs::rename(old, &aside)?;
    fs::rename(new, old).inspect_err(|_| drop(fs::rename(&aside, old)))?;
    fs::rename(aside, new)
}
