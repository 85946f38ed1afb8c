//! Runs the commands of `docs/tutorial.md`, and checks the result with Yosys and OpenSTA.

use std::fs;

use crate::support::{Scratch, project};

#[test]
fn the_tutorial_runs_and_yosys_and_opensta_accept_its_result() {
    let scratch = Scratch::new();
    for file in fs::read_dir(project("configs/tutorial")).unwrap().map(Result::unwrap) {
        scratch.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    let page = fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let blocks = page.split("```sh\n").skip(1).flat_map(|block| block.split("```").next());
    let commands: Vec<_> = blocks.flat_map(str::lines).collect();
    assert_eq!(commands.len(), 8);
    for command in commands {
        let run = match command.split(' ').collect::<Vec<_>>()[..] {
            ["cubepress", ref arguments @ ..] => scratch.cubepress(arguments),
            [program, ref arguments @ ..] => scratch.run(program, arguments),
            [] => continue,
        };
        // OpenSTA exits with 0 whatever happens.
        let run = run.exits(0);
        let said = run.stdout + &run.stderr;
        assert!(!said.contains("Error") && !said.contains("not found"), "{command}: {said}");
    }
    for build in ["build", "final"] {
        let coverage = &scratch.json(&format!("{build}/report.json"))["coverage"];
        let count = |key: &str| coverage[key].as_u64().unwrap();
        assert_eq!(count("detected") + count("untestable"), count("faults"), "{build}");
    }

    let prove = || {
        let flat = |files: &str, side: &str| {
            format!(
                "read_liberty cells.lib; read_verilog {files}; hierarchy -top outbox; proc; \
                 flatten; rename outbox {side}; design -stash {side}"
            )
        };
        let script = format!(
            "{}; {}; design -copy-from gold gold; design -copy-from gate gate; script {}",
            flat("outbox_gates.v", "gold"),
            flat("build/netlist/outbox.v build/rtl/*.v", "gate"),
            project("tests/designs/equivalence.ys"),
        );
        scratch.run("yosys", &["-q", "-p", &script])
    };
    prove().exits(0);

    scratch.cubepress(&["sim", "build", "--activity"]).exits(0);
    let power = scratch.run("sh", &["-c", "cd build/sim && sta -no_splash -exit power.tcl"]);
    assert!(!power.says(&["Annotated", "Total"]).stdout.contains("Error"));
    scratch.cubepress(&["sim", "build", "--simulator", "verilator", "--parallel"]).exits(0);

    let netlist = scratch.read("build/netlist/outbox.v");
    scratch.write("build/netlist/outbox.v", netlist.replacen("  XOR2 ", "  OR2 ", 1));
    prove().exits(1);
}
