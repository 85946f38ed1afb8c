//! The results of every finished round, in a file from which an interrupted build can go on.
//!
//! The file is a list of records, each after its length and its hash. The first is the build's
//! fingerprint. An interrupt may leave the last one incomplete, and that one is ignored.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::message::{JobResult, encode};
use crate::base::{Error, Problem, Result, count, log, warn};

enum SavedRound {
    /// Where its record starts in the file.
    At(u64),
    /// The round could not be written. Workers may still ask for it.
    Kept(Vec<JobResult>),
}

pub struct Checkpoint {
    path: PathBuf,
    file: Option<File>,
    rounds: Vec<SavedRound>,
    /// The end of the last whole record, or `None` once a write has failed.
    end: Option<u64>,
}

impl Checkpoint {
    /// Without `resume`, the rounds of an earlier run are discarded.
    pub fn open(path: &Path, fingerprint: u64, resume: bool) -> Result<Self> {
        let mut checkpoint = Self { path: path.into(), file: None, rounds: Vec::new(), end: None };
        let Some(mut file) = locked(path).inspect_err(|it| checkpoint.warn(it)).ok() else {
            return Ok(checkpoint);
        };
        let mut end = 0;
        match read_record(&mut file).filter(|_| resume) {
            Some(first) if first != fingerprint.to_le_bytes() => {
                let message = format!(
                    "{} is from a run with another config, input, seed or version of cubepress",
                    path.display()
                );
                return Err(Error::new(message, "leave out --resume to start from the beginning"));
            }
            Some(first) => {
                end = record_length(&first);
                while let Some(record) = read_record(&mut file) {
                    checkpoint.rounds.push(SavedRound::At(end));
                    end += record_length(&record);
                }
                log(format!("Resuming after {} rounds.", count(checkpoint.rounds.len())));
            }
            None if resume => {
                log("There is no checkpoint, so the build starts from the beginning.")
            }
            None => {}
        }
        file.set_len(end).map_err(|cause| Error::writing(path, cause))?;
        (checkpoint.file, checkpoint.end) = (Some(file), Some(end));
        if end == 0 {
            checkpoint.append(&fingerprint.to_le_bytes());
        }
        Ok(checkpoint)
    }

    pub(super) fn rounds(&self) -> usize {
        self.rounds.len()
    }

    pub(super) fn save(&mut self, results: &[JobResult]) {
        let start = self.append(&encode(&results));
        self.rounds.push(start.map_or_else(|| SavedRound::Kept(results.to_vec()), SavedRound::At));
    }

    pub(super) fn results(&mut self, round: usize) -> Option<Vec<JobResult>> {
        match self.rounds.get(round)? {
            SavedRound::Kept(results) => Some(results.clone()),
            SavedRound::At(start) => {
                let file = self.file.as_mut()?;
                file.seek(SeekFrom::Start(*start)).ok()?;
                postcard::from_bytes(&read_record(file)?).ok()
            }
        }
    }

    /// Deletes the file. No round can be read afterwards.
    pub(super) fn remove(&mut self) {
        if self.file.take().is_some() {
            _ = fs::remove_file(&self.path);
        }
    }

    /// Keeps the file of a build that has failed, if it has any rounds.
    pub(super) fn leave(&mut self) {
        if self.rounds.is_empty() {
            self.remove();
        } else if self.file.is_some() {
            let message = format!("the finished rounds are kept in {}", self.path.display());
            warn(&Problem::new(message, "correct the error, and build again with --resume"));
        }
    }

    /// Returns where the record starts, unless it could not be written.
    fn append(&mut self, record: &[u8]) -> Option<u64> {
        let (start, file) = self.end.take().zip(self.file.as_mut())?;
        let head = [record.len() as u64, hash(record)].map(u64::to_le_bytes);
        let written = file.seek(SeekFrom::Start(start));
        let written = written.and_then(|_| file.write_all(&[head.as_flattened(), record].concat()));
        written.inspect_err(|cause| self.warn(cause)).ok()?;
        self.end = Some(start + record_length(record));
        Some(start)
    }

    fn warn(&self, cause: &io::Error) {
        let message = format!("cannot write the checkpoint {}: {cause}", self.path.display());
        warn(&Problem::new(
            message,
            "the build goes on, but --resume will repeat its later rounds",
        ));
    }
}

fn locked(path: &Path) -> io::Result<File> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(io::Error::other("another build is using it")),
        // Some network file systems have no locks.
        _ => Ok(file),
    }
}

fn record_length(record: &[u8]) -> u64 {
    16 + record.len() as u64
}

fn read_record(file: &mut File) -> Option<Vec<u8>> {
    let (mut head, mut record) = ([[0; 8]; 2], Vec::new());
    file.read_exact(head.as_flattened_mut()).ok()?;
    let [length, expected] = head.map(u64::from_le_bytes);
    file.take(length).read_to_end(&mut record).ok()?;
    (hash(&record) == expected).then_some(record)
}

fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_cut_at_any_byte_gives_its_whole_rounds_and_takes_more() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("checkpoint");
        let rounds = [vec![vec![1, 2], vec![]], vec![vec![3; 20]], vec![vec![4]]];
        let mut checkpoint = Checkpoint::open(&path, 7, false).unwrap();
        let save = |round: &Vec<JobResult>| {
            checkpoint.save(round);
            fs::metadata(&path).unwrap().len() as usize
        };
        let ends: Vec<usize> = rounds.iter().map(save).collect();
        drop(checkpoint);
        let whole = fs::read(&path).unwrap();
        assert!(Checkpoint::open(&path, 8, true).is_err());
        for cut in 0..=whole.len() {
            fs::write(&path, &whole[..cut]).unwrap();
            let mut checkpoint = Checkpoint::open(&path, 7, true).unwrap();
            assert_eq!(checkpoint.rounds(), ends.iter().filter(|&&end| end <= cut).count());
            rounds[checkpoint.rounds()..].iter().for_each(|round| checkpoint.save(round));
            assert!((0..3).map(|round| checkpoint.results(round).unwrap()).eq(rounds.clone()));
            assert_eq!(fs::read(&path).unwrap(), whole);
        }
        assert_eq!(Checkpoint::open(&path, 8, false).unwrap().rounds(), 0);
    }
}
