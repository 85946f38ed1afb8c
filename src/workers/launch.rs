//! Starts and stops the worker processes.

use std::env;
use std::io;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::message::{WorkerCommand, send};
use crate::base::{Error, Result};

/// How long a launcher gets to end by itself, and then to release its allocation when told to end.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Default, clap::Args)]
pub struct WorkerArguments {
    /// Share test generation with this many worker processes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1024))]
    pub workers: Option<u16>,
    /// The command that starts each worker, such as "srun -n1 -c16" [default: on this machine]
    #[arg(long, value_name = "COMMAND", requires = "workers", allow_hyphen_values = true)]
    pub launcher: Option<String>,
    /// Go on from the checkpoint of an interrupted build into the same folder
    #[arg(long)]
    pub resume: bool,
}

/// The launchers' processes. Dropping this stops them.
#[derive(Default)]
pub struct Launchers(pub Vec<Child>);

impl Launchers {
    pub fn start(arguments: &WorkerArguments) -> Result<Self> {
        let launcher = arguments.launcher.as_deref().unwrap_or("");
        let words = shlex::split(launcher).ok_or_else(|| {
            Error::new(format!("--launcher has an open quote: {launcher}"), "close the quote")
        })?;
        let mut launchers = Self::default();
        for _ in 0..arguments.workers.unwrap_or(0) {
            launchers.0.push(start_one(&words).map_err(|cause| {
                let program = words.first().map_or("cubepress", String::as_str);
                let message = format!("cannot start a worker with `{program}`: {cause}");
                Error::new(message, "correct --launcher, or ask for fewer --workers")
            })?);
        }
        Ok(launchers)
    }

    /// Waits for all to end, but no longer than [`GRACE`].
    fn wait(&mut self) {
        let start = Instant::now();
        while !self.0.is_empty() && start.elapsed() < GRACE {
            std::thread::sleep(Duration::from_millis(5));
            self.0.retain_mut(|child| matches!(child.try_wait(), Ok(None)));
        }
    }
}

fn start_one(launcher: &[String]) -> io::Result<Child> {
    let program = [env::current_exe()?.into_os_string(), "worker".into()];
    let words: Vec<_> = launcher.iter().map(Into::into).chain(program).collect();
    let (folder, arguments) = (env::current_dir()?.into(), env::args_os().collect());
    let mut command = Command::new(&words[0]);
    let mut child =
        command.args(&words[1..]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    // If the launcher has ended already, that is reported like any worker's death.
    _ = send(child.stdin.as_mut().expect("it is piped"), &WorkerCommand { folder, arguments });
    Ok(child)
}

impl Drop for Launchers {
    fn drop(&mut self) {
        self.wait();
        // A queued `srun` cancels its job on this signal.
        #[cfg(target_os = "linux")]
        for child in &self.0 {
            use rustix::process::{Pid, Signal, kill_process};
            _ = kill_process(Pid::from_child(child), Signal::TERM);
        }
        self.wait();
        for child in &mut self.0 {
            _ = child.kill().and_then(|()| child.wait());
        }
    }
}
