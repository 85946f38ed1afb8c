//! The coordinator's side of a round: it gives out the jobs, and does those that no worker takes.

use std::collections::VecDeque;
use std::io::BufReader;
use std::process::{ChildStdin, ChildStdout};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::checkpoint::Checkpoint;
use super::launch::Launchers;
use super::message::{CoordinatorReply, JobResult, WorkerRequest, receive, send};
use crate::base::{Problem, count, log, timed, warn};

/// The first round waits this long for the workers. One that starts later catches up.
const START_WAIT: Duration = Duration::from_secs(10);

/// A job is given out again once its worker is this late, plus `SLOWDOWN` times as long as the
/// coordinator worked on the round. A machine that hangs does not close its pipes.
const LATENESS: Duration = Duration::from_secs(2);
const SLOWDOWN: u32 = 4;

/// A late worker gets this many rounds in one message, since a message can take longer than a round.
const CATCH_UP_ROUNDS: usize = 64;

const REMEDY: &str = "the result is the same; if this recurs, check --launcher";

struct RoundState {
    checkpoint: Checkpoint,
    /// The jobs of the open round that nobody has taken, and the results so far.
    waiting: VecDeque<usize>,
    results: Vec<Option<JobResult>>,
    /// For each worker, the jobs that it has done. It is `None` until it reports or dies.
    jobs_done: Vec<Option<usize>>,
    is_closed: bool,
}

impl RoundState {
    /// A result that comes after its round has ended is not needed.
    fn accept(&mut self, round: usize, job: usize, result: JobResult) {
        if round == self.checkpoint.rounds() {
            self.results[job].get_or_insert(result);
        }
    }
}

struct JobBoard {
    state: Mutex<RoundState>,
    changed: Condvar,
    fingerprint: u64,
}

pub struct Coordinator {
    board: Arc<JobBoard>,
    launchers: Mutex<Launchers>,
}

impl Coordinator {
    pub fn new(checkpoint: Checkpoint, fingerprint: u64, mut launchers: Launchers) -> Self {
        let (waiting, results, is_closed) = Default::default();
        let jobs_done = vec![None; launchers.0.len()];
        let state = Mutex::new(RoundState { checkpoint, waiting, results, jobs_done, is_closed });
        let board = Arc::new(JobBoard { state, changed: Condvar::new(), fingerprint });
        for (worker, child) in launchers.0.iter_mut().enumerate() {
            let pipes = child.stdin.take().zip(child.stdout.take()).expect("both are piped");
            let board = board.clone();
            std::thread::spawn(move || board.attend(worker, pipes));
        }
        let starting = |state: &mut RoundState| state.jobs_done.contains(&None);
        if !launchers.0.is_empty() {
            let wait =
                || drop(board.changed.wait_timeout_while(board.lock(), START_WAIT, starting));
            timed("waiting for the workers", wait);
        }
        Self { board, launchers: Mutex::new(launchers) }
    }

    pub fn run(
        &self,
        round: usize,
        jobs: usize,
        job: &(dyn Fn(usize) -> JobResult + Sync),
    ) -> Vec<JobResult> {
        let (board, start) = (&*self.board, Instant::now());
        let mut state = board.lock();
        if round < state.checkpoint.rounds() {
            let saved = state.checkpoint.results(round);
            drop(state);
            return saved.unwrap_or_else(|| (0..jobs).into_par_iter().map(job).collect());
        }
        (state.waiting, state.results) = ((0..jobs).collect(), vec![None; jobs]);
        board.changed.notify_all();
        while state.results.contains(&None) {
            drop(state);
            let take = || board.lock().waiting.pop_front();
            (0..rayon::current_num_threads().min(jobs)).into_par_iter().for_each(|_| {
                for index in std::iter::from_fn(take) {
                    let result = job(index);
                    board.lock().accept(round, index, result);
                }
            });
            let is_out = |it: &mut RoundState| it.waiting.is_empty() && it.results.contains(&None);
            let patience = LATENESS + SLOWDOWN * start.elapsed();
            let waited = board.changed.wait_timeout_while(board.lock(), patience, is_out);
            let timeout;
            (state, timeout) = waited.expect("no thread panics");
            if timeout.timed_out() {
                let message = "a worker has stopped answering, so the others do its jobs";
                warn(&Problem::new(message, REMEDY));
                state.waiting = (0..jobs).filter(|&index| state.results[index].is_none()).collect();
            }
        }
        let results: Vec<JobResult> = state.results.drain(..).flatten().collect();
        state.waiting.clear();
        state.checkpoint.save(&results);
        board.changed.notify_all();
        results
    }

    /// Stops the workers. The checkpoint stays.
    pub fn dismiss_workers(&self) {
        let mut state = self.board.lock();
        if !std::mem::replace(&mut state.is_closed, true) {
            for (worker, jobs) in state.jobs_done.iter().enumerate() {
                log(format!("Worker {} did {} jobs.", worker + 1, count(jobs.unwrap_or(0))));
                if jobs.is_none() {
                    let message = format!("worker {} had not started by the end", worker + 1);
                    warn(&Problem::new(message, REMEDY));
                }
            }
        }
        drop(state);
        self.board.changed.notify_all();
        *self.launchers.lock().expect("no thread panics") = Launchers::default();
    }

    pub fn with_checkpoint(&self, action: impl FnOnce(&mut Checkpoint)) {
        action(&mut self.board.lock().checkpoint);
    }
}

impl JobBoard {
    fn lock(&self) -> MutexGuard<'_, RoundState> {
        self.state.lock().expect("no thread panics")
    }

    /// Answers one worker until it or the build ends. If it dies, its jobs are given out again.
    fn attend(&self, worker: usize, (mut input, output): (ChildStdin, ChildStdout)) {
        let (mut output, mut given) = (BufReader::new(output), (0, Vec::new()));
        let fault = loop {
            let Some(request) = receive::<WorkerRequest>(&mut output) else { break "has stopped" };
            if request.fingerprint != self.fingerprint {
                break "has another version of cubepress or other input files";
            }
            if (request.round, request.results.len()) != (given.0, given.1.len()) {
                break "is more than one process";
            }
            let round = request.round;
            let Some(reply) = self.answer(worker, request, &given.1) else { return };
            given = match &reply {
                CoordinatorReply::Jobs(jobs) => (round, jobs.clone()),
                CoordinatorReply::Rounds(rounds) => (round + rounds.len(), Vec::new()),
            };
            if send(&mut input, &reply).is_err() {
                break "has stopped";
            }
        };
        let mut state = self.lock();
        if !state.is_closed {
            let message = format!("worker {} {fault}, so the others do its share", worker + 1);
            warn(&Problem::new(message, REMEDY));
        }
        if given.0 == state.checkpoint.rounds() {
            state.waiting.extend(given.1);
        }
        state.jobs_done[worker].get_or_insert(0);
        self.changed.notify_all();
    }

    /// Takes the results of the jobs `given`, and waits for more jobs or the end of the round.
    fn answer(
        &self,
        worker: usize,
        WorkerRequest { round, threads, results, .. }: WorkerRequest,
        given: &[usize],
    ) -> Option<CoordinatorReply> {
        let mut state = self.lock();
        *state.jobs_done[worker].get_or_insert(0) += given.len();
        given.iter().zip(results).for_each(|(&job, result)| state.accept(round, job, result));
        self.changed.notify_all();
        let is_idle = |it: &mut RoundState| {
            !it.is_closed && round >= it.checkpoint.rounds() && it.waiting.is_empty()
        };
        let mut state = self.changed.wait_while(state, is_idle).expect("no thread panics");
        if state.is_closed {
            return None;
        }
        if round < state.checkpoint.rounds() {
            let finished = (round..state.checkpoint.rounds()).take(CATCH_UP_ROUNDS);
            let results = finished.map(|round| state.checkpoint.results(round));
            return results.collect::<Option<_>>().map(CoordinatorReply::Rounds);
        }
        let share = threads.min(state.waiting.len().div_ceil(state.jobs_done.len()));
        Some(CoordinatorReply::Jobs(state.waiting.drain(..share).collect()))
    }
}
