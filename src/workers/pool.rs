//! The interface to rounds of jobs, which is the same alone, in a coordinator and in a worker.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::checkpoint::Checkpoint;
use super::coordinator::Coordinator;
use super::launch::{Launchers, WorkerArguments};
use super::message::encode;
use super::worker;
use crate::base::Result;

enum PoolRole {
    Alone,
    Coordinator(Coordinator),
    Worker { fingerprint: u64 },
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
        let launchers = Launchers::start(arguments).inspect_err(|_| {
            if checkpoint.rounds() == 0 {
                checkpoint.remove();
            }
        })?;
        Ok(Self::new(PoolRole::Coordinator(Coordinator::new(checkpoint, fingerprint, launchers))))
    }

    /// The pool of the coordinator that started this process.
    pub fn join(fingerprint: u64) -> Self {
        Self::new(PoolRole::Worker { fingerprint })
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
            PoolRole::Worker { fingerprint } => worker::take_part(*fingerprint, round, &encoded),
        };
        let decode =
            |result: &Vec<u8>| postcard::from_bytes(result).expect("the same program sent it");
        results.iter().map(decode).collect()
    }

    /// Stops the workers, after the last round.
    pub fn dismiss_workers(&self) {
        if let PoolRole::Coordinator(coordinator) = &self.role {
            coordinator.dismiss_workers();
        }
    }
}

/// The checkpoint outlives only a run that is interrupted.
impl Drop for WorkerPool {
    fn drop(&mut self) {
        if let PoolRole::Coordinator(coordinator) = &self.role {
            coordinator.dismiss_workers();
            coordinator.remove_checkpoint();
        }
    }
}

/// Each thread takes the next job as it becomes free, since jobs differ widely in length.
pub(super) fn on_threads<T: Send>(jobs: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let take = || Some(next.fetch_add(1, Relaxed)).filter(|&index| index < jobs);
    let threads = (0..rayon::current_num_threads().min(jobs)).into_par_iter();
    let mut results: Vec<(usize, T)> =
        threads.flat_map_iter(|_| std::iter::from_fn(take).map(|it| (it, job(it)))).collect();
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Working memory that is too large to allocate for each job. A job borrows whichever is free.
pub struct Workspaces<T>(Mutex<Vec<T>>);

impl<T> Default for Workspaces<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Workspaces<T> {
    pub fn with<R>(&self, new: impl FnOnce() -> T, job: impl FnOnce(&mut T) -> R) -> R {
        let free = self.0.lock().expect("no thread panics").pop();
        let mut workspace = free.unwrap_or_else(new);
        let result = job(&mut workspace);
        self.0.lock().expect("no thread panics").push(workspace);
        result
    }
}
