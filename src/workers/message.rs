//! The messages between a coordinator and a worker, on the worker's standard input and output.
//!
//! Each is one marked line of text, since launchers buffer by lines and may print lines too.

use std::ffi::OsString;
use std::io::{self, BufRead, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const MARK: &str = "cubepress-message ";

/// The encoded result of one job.
pub type JobResult = Vec<u8>;

/// The first message to a worker.
#[derive(Serialize, Deserialize)]
pub struct WorkerCommand {
    pub folder: OsString,
    pub arguments: Vec<OsString>,
}

/// What a worker sends whenever it is ready for jobs.
#[derive(Serialize, Deserialize)]
pub struct WorkerRequest {
    /// The hash of its program, config and inputs.
    pub fingerprint: u64,
    pub round: usize,
    pub threads: usize,
    /// The results of the jobs that it was last given, in the same order.
    pub results: Vec<JobResult>,
}

#[derive(Serialize, Deserialize)]
pub enum CoordinatorReply {
    Jobs(Vec<usize>),
    /// The round is over. These are the results of all its jobs, and of any later finished rounds.
    Rounds(Vec<Vec<JobResult>>),
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("every result can be encoded")
}

pub fn send(to: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    writeln!(to, "{MARK}{}", BASE64_STANDARD.encode(encode(message)))?;
    to.flush()
}

/// The next message, or `None` if the other side has gone or the message is damaged.
pub fn receive<T: DeserializeOwned>(from: &mut impl BufRead) -> Option<T> {
    let text = from.split(b'\n').map_while(Result::ok).find_map(|line| {
        Some(String::from_utf8_lossy(&line).split_once(MARK)?.1.trim_end().to_owned())
    })?;
    postcard::from_bytes(&BASE64_STANDARD.decode(text).ok()?).ok()
}
