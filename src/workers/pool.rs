//! The interface to rounds of jobs, which is the same alone, in a coordinator and in a worker.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::checkpoint::Checkpoint;
use super::coordinator::Coordinator;
use super::launch::{Launchers, WorkerArguments};
use super::message::encode;
use super::threads::on_threads;
use super::worker::Worker;
use crate::base::Result;

enum PoolRole {
    Alone,
    Coordinator(Coordinator),
    Worker(Worker),
}

pub struct WorkerPool {
    role: PoolRole,
    rounds: AtomicUsize,
}

impl WorkerPool {
    /// A pool of this process's threads, with no checkpoints. A job can run rounds only on this.
    pub fn alone() -> &'static Self {
        static ALONE: WorkerPool = WorkerPool::new(PoolRole::Alone);
        &ALONE
    }

    /// Starts the workers. `fingerprint` is a hash of everything that the results depend on.
    pub fn start(arguments: &WorkerArguments, checkpoint: &Path, fingerprint: u64) -> Result<Self> {
        let mut checkpoint = Checkpoint::open(checkpoint, fingerprint, arguments.resume)?;
        let launchers = Launchers::start(arguments).inspect_err(|_| checkpoint.leave())?;
        Ok(Self::new(PoolRole::Coordinator(Coordinator::new(checkpoint, fingerprint, launchers))))
    }

    /// The pool of the coordinator that started this process.
    pub fn join(fingerprint: u64) -> Self {
        Self::new(PoolRole::Worker(Worker::new(fingerprint)))
    }

    const fn new(role: PoolRole) -> Self {
        Self { role, rounds: AtomicUsize::new(0) }
    }

    /// Returns the result of `job` for each number below `jobs`, wherever it ran. A job must not
    /// depend on which jobs ran before it, and rounds must not run side by side.
    pub fn round<T: Serialize + DeserializeOwned + Send>(
        &self,
        jobs: usize,
        job: impl Fn(usize) -> T + Sync,
    ) -> Vec<T> {
        let (round, encoded) = (self.rounds.fetch_add(1, Relaxed), |index| encode(&job(index)));
        let results = match &self.role {
            PoolRole::Alone => return on_threads(jobs, &job),
            PoolRole::Coordinator(coordinator) => coordinator.run(round, jobs, &encoded),
            PoolRole::Worker(worker) => worker.take_part(round, &encoded),
        };
        let decode =
            |result: &Vec<u8>| postcard::from_bytes(result).expect("the same program sent it");
        results.iter().map(decode).collect()
    }

    /// Stops the workers, after the last round.
    pub fn dismiss_workers(&self) {
        match &self.role {
            PoolRole::Alone => {}
            PoolRole::Coordinator(coordinator) => coordinator.dismiss_workers(),
            // A worker that left before it is told to would be reported as dead.
            PoolRole::Worker(_) => drop(self.round(0, |_| ())),
        }
    }

    /// Deletes the checkpoint, when there is nothing left to resume.
    pub fn remove_checkpoint(&self) {
        if let PoolRole::Coordinator(coordinator) = &self.role {
            coordinator.with_checkpoint(Checkpoint::remove);
        }
    }
}

impl Drop for WorkerPool {
    fn drop(&mut self) {
        if let PoolRole::Coordinator(coordinator) = &self.role {
            coordinator.dismiss_workers();
            coordinator.with_checkpoint(Checkpoint::leave);
        }
    }
}
