//! Runs jobs on the threads of one process.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

/// Each thread takes the next job as it becomes free, since jobs differ widely in length.
pub fn on_threads<T: Send>(jobs: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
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
