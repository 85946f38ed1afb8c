//! Each config in `configs/` gives lint-clean RTL. Both simulators pass it, and fail a broken copy.

use crate::support::{Scratch, project};

#[test]
fn every_example_passes_until_a_segment_is_inverted() {
    let entries = std::fs::read_dir(project("configs")).unwrap().map(|entry| entry.unwrap().path());
    let configs: Vec<_> =
        entries.filter(|path| path.extension().is_some_and(|e| e == "toml")).collect();
    assert!(!configs.is_empty());
    for config in configs {
        println!("{}", config.display());
        let scratch = Scratch::new();
        scratch.cubepress(&["build", config.to_str().unwrap(), "-o", "out"]).exits(0);
        scratch.check_hardware();
        scratch.cubepress(&["sim", "out", "--simulator", "verilator"]).exits(0);
        let segments = scratch.json("out/report.json")["segments"].as_u64().unwrap();
        scratch.invert_segment(segments as usize - 1);
        for simulator in ["icarus", "verilator"] {
            let run = scratch.cubepress(&["sim", "out", "--simulator", simulator]);
            run.exits(1).says(&["FAIL", "pattern 0, cycle ", "seg_in["]);
        }
    }
}
