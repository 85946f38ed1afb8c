//! A worker's side of a round.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{stdin, stdout};
use std::mem::take;
use std::sync::Mutex;

use super::message::{CoordinatorReply, JobResult, WorkerCommand, WorkerRequest, receive, send};
use super::threads::on_threads;
use crate::base::{Error, Result};

/// Enters the coordinator's working directory, and returns its command line.
pub fn receive_command() -> Result<Vec<OsString>> {
    let Some(WorkerCommand { folder, arguments }) = receive(&mut stdin().lock()) else {
        let remedy = "use `cubepress build --workers N`, with a launcher that passes on its input";
        return Err(Error::new("this worker got no command on its standard input", remedy));
    };
    std::env::set_current_dir(&folder).map_err(|cause| {
        let message = format!("a worker cannot enter {}: {cause}", folder.display());
        Error::new(message, "build in a folder that all the machines share")
    })?;
    Ok(arguments)
}

pub struct Worker {
    fingerprint: u64,
    /// The results of the next rounds, which the others have finished already.
    finished: Mutex<VecDeque<Vec<JobResult>>>,
}

impl Worker {
    pub fn new(fingerprint: u64) -> Self {
        Self { fingerprint, finished: Mutex::default() }
    }

    /// Does the jobs that the coordinator gives out, until it sends the results of all.
    pub fn take_part(
        &self,
        round: usize,
        job: &(dyn Fn(usize) -> JobResult + Sync),
    ) -> Vec<JobResult> {
        let (fingerprint, threads) = (self.fingerprint, rayon::current_num_threads());
        let (mut finished, mut done) =
            (self.finished.lock().expect("no thread panics"), Vec::new());
        loop {
            if let Some(all) = finished.pop_front() {
                return all;
            }
            let request = WorkerRequest { fingerprint, round, threads, results: take(&mut done) };
            let sent = send(&mut stdout().lock(), &request);
            match sent.ok().and_then(|()| receive(&mut stdin().lock())) {
                Some(CoordinatorReply::Jobs(jobs)) => {
                    done = on_threads(jobs.len(), |at| job(jobs[at]))
                }
                Some(CoordinatorReply::Rounds(rounds)) => finished.extend(rounds),
                // The coordinator has finished or has been stopped.
                None => std::process::exit(0),
            }
        }
    }
}
