//! Fuzzes configs. Each goes on to a build, since some keys are only checked against the cubes.

use std::fs;
use std::path::Path;

use itertools::Itertools;

use super::build;
use crate::config::{Config, ConfigRequest};
use crate::formats::mutation::{mutated, rounds};

#[test]
fn damaged_configs_never_panic() {
    let tokens = "0 1 2 3 9 64 65 -1 0.5 nan 4294967296 true \" ' [ ] { } , = . # \\ é \n []";
    let tokens = tokens.split(' ').collect_vec();
    let release = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/release");
    let configs = fs::read_dir(&release).unwrap().map(|entry| entry.unwrap().path()).sorted();
    let configs = configs.filter_map(|case| fs::read_to_string(case.join("solved.toml")).ok());
    // Remove the comments, since a mutation in one changes nothing.
    let keys = |text: String| text.lines().filter(|line| !line.starts_with('#')).join("\n");
    let configs = configs.map(keys).collect_vec();
    let scratch = tempfile::tempdir().unwrap();
    fs::copy(release.join("design.cubes"), scratch.path().join("design.cubes")).unwrap();
    fs::create_dir(scratch.path().join("case")).unwrap();
    let request =
        ConfigRequest { config: scratch.path().join("case/c.toml"), ..ConfigRequest::default() };
    let built = (0..rounds()).zip(configs.iter().cycle()).filter(|&(seed, valid)| {
        let text = mutated(valid, &tokens, seed);
        fs::write(&request.config, &text).unwrap();
        let build = || {
            let build = |config| {
                build::run(&config, &scratch.path().join("out"), 1, false, &Default::default())
            };
            Config::read(&request).and_then(build).map_err(|error| error.to_string()).is_ok()
        };
        std::panic::catch_unwind(build).unwrap_or_else(|_| panic!("seed {seed}:\n{text}"))
    });
    let built = built.count() as u64;
    assert!(built > rounds() / 100 && built < rounds() / 2, "{built} were built");
}
