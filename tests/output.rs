//! A build's folder is reproducible, is replaced atomically, and keeps the user's files.

use crate::support::{SCHEMES, Scratch, assert_loads_hold, project};

fn with_cubes() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("a.cubes", "01XX10X1\nX1X0X1XX\n110XXXX0\n");
    scratch
}

fn build(scratch: &Scratch, scheme: &str, status: i32) {
    scratch.cubepress(&["build", "a.cubes", "--scheme", scheme, "-o", "out"]).exits(status);
}

#[test]
fn the_bytes_do_not_depend_on_jobs() {
    let (scratch, cubes) = (Scratch::new(), project("configs/designs/example.cubes"));
    for scheme in SCHEMES {
        for jobs in ["1", "3"] {
            scratch
                .cubepress(&["build", &cubes, "--scheme", scheme, "--jobs", jobs, "-o", jobs])
                .exits(0);
        }
        assert!(scratch.files("1") == scratch.files("3"), "{scheme}");
    }
}

#[test]
fn solved_toml_gives_the_same_rtl_for_other_cubes_of_that_width() {
    for scheme in SCHEMES {
        let scratch = Scratch::new();
        let random = "[input]\nrandom = { cells = 96, cubes = 20, density = 0.03 }";
        scratch.build(&format!("{random}\n[codec]\nscheme = \"{scheme}\""));
        let dense = ["01101".repeat(20), "1X0".repeat(32), "X".repeat(96)]
            .map(|c| format!("{}\n", &c[..96]))
            .concat();
        scratch.write("dense.cubes", &dense).write("narrow.cubes", "01X\n");
        scratch
            .cubepress(&["build", "out/solved.toml", "--cubes", "dense.cubes", "-o", "other"])
            .exits(0);
        assert_eq!(scratch.files("out/rtl"), scratch.files("other/rtl"), "{scheme}");
        assert_loads_hold(&scratch.read("other/sim/loads.txt"), &dense);
        scratch.cubepress(&["sim", "other", "--simulator", "icarus"]).exits(0);
        let narrow = scratch.cubepress(&[
            "build",
            "out/solved.toml",
            "--cubes",
            "narrow.cubes",
            "-o",
            "other",
        ]);
        narrow.exits(2).says(&["has 3 cells, not 96"]);
    }
}

#[test]
fn a_moved_project_builds_from_its_solved_toml() {
    let scratch = Scratch::new();
    scratch.write("old/in/a.cubes", "01XX\n");
    scratch.cubepress(&["build", "old/in/a.cubes", "-o", "old/build/a"]).exits(0);
    std::fs::rename(scratch.path("old"), scratch.path("new")).unwrap();
    scratch.cubepress(&["build", "new/build/a/solved.toml", "-o", "new/build/a"]).exits(0);
}

#[test]
fn a_foreign_folder_is_never_overwritten() {
    let scratch = with_cubes();
    scratch.write("out/report.json", "mine");
    build(&scratch, "plain", 2);
    assert_eq!(
        scratch.files("out").into_iter().collect::<Vec<_>>(),
        [("report.json".into(), "mine".into())]
    );
    scratch
        .cubepress(&["build", "a.cubes", "-o", "a.cubes"])
        .exits(2)
        .says(&["not a cubepress build"]);
}

#[test]
fn a_new_build_drops_our_old_files_and_keeps_the_users() {
    let scratch = with_cubes();
    scratch.build("name = \"old\"\n[input]\ncubes = \"a.cubes\"");
    scratch.write("out/notes.txt", "mine").write("out/sim/logs/1.log", "also mine");
    build(&scratch, "plain", 0);
    let files = scratch.files("out");
    assert!(files.keys().all(|name| !name.contains("old")));
    assert_eq!([&files["notes.txt"], &files["sim/logs/1.log"]], ["mine", "also mine"]);
}

#[test]
fn a_failed_or_killed_run_leaves_the_earlier_build_whole() {
    let scratch = with_cubes();
    build(&scratch, "plain", 0);
    let before = scratch.files("out");
    // A file-size limit simulates a full disk. Without the trap, it kills the run in mid-write.
    for (trap, status) in [("trap '' XFSZ;", 2), ("", 128 + 25)] {
        let command =
            format!("{trap} ulimit -f 4; \"$0\" build a.cubes --scheme mdc -o out; exit $?");
        scratch.run("sh", &["-c", &command, env!("CARGO_BIN_EXE_cubepress")]).exits(status);
        assert!(scratch.files("out") == before);
    }
    build(&scratch, "mdc", 0);
    assert!(scratch.files(".").keys().all(|name| name == "a.cubes" || name.starts_with("out/")));
}

#[test]
fn a_name_that_means_something_to_a_tool_stays_a_name() {
    for name in ["module", "verilator"] {
        let scratch = with_cubes();
        scratch.build(&format!("name = '{name}'\ninput.cubes = 'a.cubes'\ncodec.scheme = 'mdc'"));
        scratch.check_hardware();
        let wrapper = format!("out/integration/{name}_wrapper.v");
        let folders = ["-y", "out/rtl", "-y", "out/integration"];
        scratch.run("verilator", &[&["--lint-only", &wrapper], &folders[..]].concat()).exits(0);
    }
}

#[test]
fn more_chains_than_cells_are_built_and_noted() {
    for scheme in SCHEMES {
        let scratch = with_cubes();
        let config =
            format!("input.cubes = 'a.cubes'\nscan.chains = 20\ncodec.scheme = '{scheme}'");
        assert!(scratch.build(&config)["notes"].to_string().contains("only 8 cells"));
        scratch.cubepress(&["sim", "out", "--simulator", "icarus"]).exits(0);
        assert_loads_hold(&scratch.read("out/sim/loads.txt"), &scratch.read("a.cubes"));
    }
}
