//! A build has the same bytes on any threads and workers, whichever of them fail, and when resumed.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use crate::support::{Run, Scratch, memory};

const CHECKPOINT: &str = ".out.cubepress-checkpoint";

/// The build on one thread, with no workers.
static EXPECTED: LazyLock<BTreeMap<String, String>> = LazyLock::new(|| {
    let scratch = design();
    build(&scratch, &["--jobs", "1"]).exits(0);
    scratch.files("out")
});

fn design() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("memory.bench", memory(6, 2));
    scratch
}

fn build(scratch: &Scratch, options: &[&str]) -> Run {
    scratch.cubepress(&[&["build", "memory.bench", "-o", "out"], options].concat())
}

#[track_caller]
fn builds_the_same(scratch: &Scratch, options: &[&str]) -> Run {
    let run = build(scratch, options).exits(0);
    assert!(scratch.files("out") == *EXPECTED, "{options:?}");
    assert!(!scratch.path(CHECKPOINT).exists());
    run
}

/// The number in each line of the log that has this text before it.
fn logged(scratch: &Scratch, before: &str) -> Vec<usize> {
    let number = |rest: &str| rest.split(' ').next().unwrap().replace(',', "").parse().unwrap();
    scratch.read("out/build.log").split(before).skip(1).map(number).collect()
}

/// A launcher that runs `action` when its worker has sent 60 messages, a small part of them all.
fn failing_launcher(scratch: &Scratch, action: &str) -> &'static str {
    scratch.write("launch.sh", format!("exec \"$@\" > >(sed -u 60q; {action})"));
    "bash launch.sh"
}

#[test]
fn threads_and_workers_change_no_byte() {
    let scratch = design();
    builds_the_same(&scratch, &["--jobs", "3"]);
    let launcher = "sh -c 'echo a banner; cd /; exec \"$@\"' launcher";
    let run = builds_the_same(&scratch, &["--jobs", "1", "--workers", "2", "--launcher", launcher]);
    let jobs = logged(&scratch, " did ");
    assert!(jobs.len() == 2 && jobs.iter().all(|&count| count > 0), "{jobs:?}");
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

#[test]
fn the_share_of_a_worker_that_dies_or_hangs_is_done_again() {
    let scratch = design();
    let killed = failing_launcher(&scratch, "kill -KILL $$");
    builds_the_same(&scratch, &["--jobs", "1", "--workers", "2", "--launcher", killed])
        .says(&["worker 1 has stopped", "worker 2 has stopped"]);
    assert!(scratch.read("out/build.log").contains("worker 1 has stopped"));
    let hung = failing_launcher(&scratch, "touch hung; cat 3>&1 >/dev/null");
    builds_the_same(&scratch, &["--jobs", "1", "--workers", "1", "--launcher", hung]);
    assert!(scratch.path("hung").exists());
}

#[test]
fn a_worker_with_other_inputs_gets_no_jobs() {
    let scratch = design();
    scratch.write("other.bench", memory(6, 2).replace("OR(n5_1", "NOR(n5_1"));
    let launcher = "sh -c 'cp other.bench memory.bench; exec \"$@\"' launcher";
    builds_the_same(&scratch, &["--workers", "1", "--launcher", launcher])
        .says(&["other input files"]);
    assert_eq!(logged(&scratch, " did "), [0]);
}

#[test]
fn an_interrupted_build_resumes_from_its_checkpoint() {
    let scratch = design();
    let interrupts = failing_launcher(&scratch, "kill -TERM $PPID");
    build(&scratch, &["--jobs", "1", "--workers", "1", "--launcher", interrupts]).exits(-1);
    assert!(scratch.path(CHECKPOINT).exists() && !scratch.path("out").exists());
    build(&scratch, &["--resume", "--seed", "2"])
        .exits(2)
        .says(&["another config", "leave out --resume"]);
    builds_the_same(&scratch, &["--resume", "--workers", "1"]);
    assert!(logged(&scratch, "Resuming after ")[0] > 10);
    builds_the_same(&scratch, &["--resume"]);
    assert!(scratch.read("out/build.log").contains("There is no checkpoint"));
}

#[test]
fn a_build_that_cannot_write_keeps_its_rounds() {
    let scratch = design();
    scratch.write("out/.cubepress-build", "").write("out/report.json", "mine");
    build(&scratch, &[]).exits(2).says(&["report.json is not from cubepress", "--resume"]);
    std::fs::remove_file(scratch.path("out/report.json")).unwrap();
    builds_the_same(&scratch, &["--resume"]);
    assert!(logged(&scratch, "Resuming after ")[0] > 10);
}

#[test]
fn a_log_of_the_users_own_stays() {
    let scratch = design();
    scratch.write("out/.cubepress-build", "").write("out/build.log", "mine");
    build(&scratch, &[]).exits(0).says(&["build.log is not from cubepress"]);
    assert_eq!(scratch.read("out/build.log"), "mine");
}

#[test]
fn a_worker_that_never_starts_is_reported() {
    let options = ["--workers", "1", "--launcher", "sh -c 'exec cat 3>&1 >/dev/null'"];
    builds_the_same(&design(), &options).says(&["worker 1 had not started"]);
}

#[test]
fn a_launcher_that_cannot_start_is_refused() {
    let scratch = design();
    for (launcher, words) in [("no-such-launcher -n1", "`no-such-launcher`"), ("sh -c '", "quote")]
    {
        build(&scratch, &["--workers", "1", "--launcher", launcher]).exits(2).says(&[words]);
        assert!(!scratch.path(CHECKPOINT).exists());
    }
    build(&scratch, &["--launcher", "srun"]).exits(2).says(&["--workers"]);
    scratch.cubepress(&["worker"]).exits(2).says(&["cubepress build --workers"]);
}

#[test]
fn the_log_times_each_phase_and_progress_shows_without_a_terminal() {
    let scratch = design();
    let program = ["CUBEPRESS_PROGRESS_SECONDS=0.001", env!("CARGO_BIN_EXE_cubepress")];
    let build = |option| {
        scratch
            .run("env", &[&program[..], &["build", "memory.bench", "-o", "out", option]].concat())
            .exits(0)
    };
    let phases =
        ["classifying faults: ", "choosing the codec: ", "writing the build: ", "s of CPU"];
    build("--verbose").says(&phases).says(&[
        "generating tests: ",
        "% of the target faults detected",
        " left",
    ]);
    assert_eq!(build("--quiet").stderr, "");
    assert!(phases.iter().all(|phase| scratch.read("out/build.log").contains(phase)));
}

#[test]
#[ignore = "`make test-flows` runs it, with a Slurm of its own"]
fn slurm_starts_the_workers_and_one_may_be_cancelled() {
    let scratch = design();
    let srun = "srun --ntasks=1 --cpus-per-task=1";
    builds_the_same(&scratch, &["--jobs", "1", "--workers", "2", "--launcher", srun]);
    assert!(logged(&scratch, " did ").iter().all(|&jobs| jobs > 0));

    let cancelled = failing_launcher(&scratch, "scancel --signal=KILL --name=cancelled");
    let launcher = format!("{cancelled} {srun} --job-name=cancelled");
    builds_the_same(&scratch, &["--jobs", "1", "--workers", "1", "--launcher", &launcher]);
    let states =
        scratch.run("squeue", &["--noheader", "--states=all", "--name=cancelled"]).exits(0);
    assert_eq!(states.stdout.lines().count(), 1);

    // The node has room for two workers, so the third is still queued when the build ends.
    builds_the_same(&scratch, &["--workers", "3", "--launcher", srun]);
    assert_eq!(scratch.run("squeue", &["--noheader", "--states=pending"]).exits(0).stdout, "");
}
