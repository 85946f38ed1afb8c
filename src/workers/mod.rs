//! Runs rounds of jobs on threads and on worker processes, and saves each round as a checkpoint.
//!
//! A worker runs the same build as the process that started it, its coordinator. In each round it
//! does some of the jobs and receives the results of all. Every process therefore has the same
//! state at the start of the next round, and only job numbers and results are ever sent.

mod checkpoint;
mod coordinator;
mod launch;
mod message;
mod pool;
mod threads;
mod worker;

pub use launch::WorkerArguments;
pub use pool::WorkerPool;
pub use threads::Workspaces;
pub use worker::receive_command;
