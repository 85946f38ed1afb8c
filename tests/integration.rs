//! `integration/`: the wrapper with its gated clocks, constraints and pipeline registers.

use crate::support::{SCHEMES, Scratch};

const INPUT: &str = "name = \"chip\"\n[input]\nrandom = { cells = 120, cubes = 8, density = 0.04 }\n[solve]\nmax_chains = 12";

fn built(tables: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.build(&format!("{INPUT}\n{tables}"));
    scratch
}

fn replace_body(scratch: &Scratch, part: &str, body: &str) {
    let path = format!("out/integration/chip_{part}.v");
    let text = scratch.read(&path);
    let ports = text[..text.find("\n);").unwrap()].replace("reg ", "wire");
    scratch.write(&path, format!("{ports}\n);\n{body}\nendmodule\n"));
}

#[test]
fn late_clocks_fail_without_the_lock_up_latches() {
    let scratch = built("[codec]\nscheme = \"linear\"");
    replace_body(&scratch, "lockup_latch", "assign q = d;");
    let runs =
        scratch.cubepress(&["sim", "out", "--simulator", "icarus", "--json"]).exits(1).json();
    let passed = |run: &str| {
        runs["runs"].as_array().unwrap().iter().find(|r| r["run"] == run).unwrap()["passed"].clone()
    };
    assert_eq!([passed("patterns"), passed("late-clocks")], [true, false]);
}

#[test]
fn a_gate_that_never_holds_fails() {
    let scratch = built("[codec]\nscheme = \"mdc\"");
    replace_body(&scratch, "clock_gate", "assign gated_clk = clk;");
    scratch.cubepress(&["sim", "out", "--simulator", "icarus"]).exits(1).says(&["FAIL"]);
}

#[test]
fn pipeline_registers_pass_with_their_own_programs() {
    let tables = [
        "pipeline = 1\n[codec]\nscheme = \"mdc\"\n[compactor]\nkind = \"misr\"\n[tester]\nreset_every = 3",
        "pipeline = 3\n[codec]\nscheme = \"lpils\"",
        "pipeline = 2\n[codec]\nscheme = \"xor\"\n[compactor]\nmask = true",
    ];
    for tables in tables {
        let scratch = built(&format!("[integration]\n{tables}"));
        scratch.cubepress(&["sim", "out", "--simulator", "icarus"]).exits(0);
        scratch.write("out/integration/chip.vec", scratch.read("out/patterns/chip.vec"));
        scratch.cubepress(&["sim", "out", "--simulator", "icarus"]).exits(1);
    }
}

#[test]
fn the_wrapper_passes_without_skew_and_meets_timing_when_mapped() {
    for scheme in SCHEMES {
        let scratch = built(&format!("[codec]\nscheme = \"{scheme}\""));
        let on_time =
            "cd out/sim && iverilog -o tb -c ../integration/files.f chip_wrapper_tb.v && vvp -n tb";
        let list =
            scratch.read("out/integration/files.f").replace("\nchip", "\n../integration/chip");
        scratch
            .write("out/integration/files.f", &list)
            .run("sh", &["-c", on_time])
            .exits(0)
            .says(&["PASS"]);

        replace_body(
            &scratch,
            "clock_gate",
            "wire e; latch_low l (.GN(clk), .D(enable), .Q(e)); assign gated_clk = clk & e;",
        );
        replace_body(&scratch, "lockup_latch", "latch_low l (.GN(clk), .D(d), .Q(q));");
        let files = list.lines().map(|file| format!("out/sim/{file} ")).collect::<String>();
        let map = format!(
            "read_liberty -lib cells.lib; read_verilog {files}; synth -flatten -top chip_wrapper; \
             dfflibmap -liberty cells.lib; abc -liberty cells.lib; splitnets; opt_clean -purge; insbuf -buf buffer A Y; \
             write_verilog -noattr -noexpr -simple-lhs mapped.v"
        );
        scratch
            .write("cells.lib", include_str!("data/timed_cells.lib"))
            .run("yosys", &["-q", "-p", &map])
            .exits(0);
        let script = "read_liberty cells.lib\nread_verilog mapped.v\nlink_design chip_wrapper\n\
                      read_sdc out/integration/chip_wrapper.sdc\nreport_checks -path_delay min_max\n";
        let run = scratch
            .write("sta.tcl", script)
            .run("sta", &["-no_splash", "-exit", "sta.tcl"])
            .exits(0)
            .says(&["(MET)"]);
        let said = format!("{}{}", run.stdout, run.stderr);
        assert!(
            ["Error", "Warning", "VIOLATED"].iter().all(|word| !said.contains(word)),
            "{scheme}: {said}"
        );
    }
}
