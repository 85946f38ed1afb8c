//! A worker's side of a round.

use std::ffi::OsString;
use std::io::{stdin, stdout};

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

/// Does the jobs that the coordinator gives out, until it sends the results of all.
pub fn take_part(
    fingerprint: u64,
    round: usize,
    job: &(dyn Fn(usize) -> JobResult + Sync),
) -> Vec<JobResult> {
    let (threads, mut results) = (rayon::current_num_threads(), Vec::new());
    loop {
        let sent =
            send(&mut stdout().lock(), &WorkerRequest { fingerprint, round, threads, results });
        match sent.ok().and_then(|()| receive(&mut stdin().lock())) {
            Some(CoordinatorReply::Jobs(jobs)) => {
                results = on_threads(jobs.len(), |at| job(jobs[at]))
            }
            Some(CoordinatorReply::Results(all)) => return all,
            // The coordinator has finished or has been stopped.
            None => std::process::exit(0),
        }
    }
}
