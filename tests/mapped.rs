//! `netlist/NAME_mapped.v`, the netlist of library cells that `build --synth` writes.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::shuttle::shuttle;
use crate::support::{
    Run, SCHEMES, Scratch, data, mapped, mapped_banks, number, passes, project, unruly_netlist,
};

const FILE: &str = "out/netlist/dut_mapped.v";

/// Two instances of a module with constants in it and on its ports, and constant outputs.
const CONSTANTS: &str = "module gate (input a, b, output y, zero);
  AOI21 g (.A(a), .B(1'b1), .C(b), .Y(y)); assign zero = 1'b0;
endmodule
module top (input clk, a, b, output q, r, output [2:0] fixed);
  gate first (.a(a), .b(1'b0), .y(m), .zero(fixed[0])); gate second (.a(q), .b(b), .y(n), .zero(z));
  DFFR u (.CK(clk), .RN(1'b1), .D(m), .Q(q)); DFF v (.CK(clk), .D(n), .Q(r));
  assign fixed[2:1] = 2'b11;
endmodule";

fn synthesise(scratch: &Scratch) -> Run {
    scratch.cubepress(&["build", "dut.toml", "-o", "out", "--synth"])
}

/// Yosys's check that the file needs only the libraries, and has no operator and no constant.
/// Returns the kinds of its cells and modules.
#[track_caller]
fn cells_in(scratch: &Scratch, libraries: &str) -> BTreeSet<String> {
    let script = format!(
        "read_liberty -lib {libraries}; read_verilog {FILE}; hierarchy -check -auto-top; proc; \
         select -assert-none t:$*; write_json cells.json"
    );
    scratch.run("yosys", &["-q", "-p", &script]).exits(0);
    assert!(!scratch.read(FILE).contains("1'b"));
    let json = scratch.json("cells.json");
    let modules = json["modules"].as_object().unwrap().values();
    let cells = modules.flat_map(|module| module["cells"].as_object().unwrap().values());
    cells.map(|cell| cell["type"].as_str().unwrap().to_owned()).collect()
}

/// Builds and checks a design in the tutorial's cells. Returns the kinds of the cells.
#[track_caller]
fn check(scratch: &Scratch) -> BTreeSet<String> {
    synthesise(scratch).exits(0).says(&["netlist/dut_mapped.v adds"]);
    let runs =
        scratch.cubepress(&["sim", "out", "--simulator", "icarus", "--json"]).exits(0).json();
    let is_mapped = |run: &&Value| run["testbench"] == "mapped";
    assert_eq!(runs["runs"].as_array().unwrap().iter().filter(is_mapped).count(), 2);
    cells_in(scratch, "cells.lib; read_liberty -lib banks.lib")
}

#[track_caller]
fn check_after_layout(scratch: &Scratch) {
    scratch.run("mv", &["out", "first"]).exits(0);
    let netlist = "first/netlist/dut_mapped.v";
    let build = ["build", "first/solved.toml", "--netlist", netlist, "-o", "out", "--synth"];
    scratch.cubepress(&build).exits(0).says(&["no mapped netlist: this build is after layout"]);
    passes(scratch, &[]);
}

#[test]
fn every_scheme_maps_passes_and_builds_again_as_after_layout() {
    for (scheme, kind) in SCHEMES.into_iter().zip(["xor", "misr"].into_iter().cycle()) {
        let tables = format!("[codec]\nscheme = '{scheme}'\n[compactor]\nkind = '{kind}'");
        let scratch = mapped(&mapped_banks("top", 4, &["clk"]), &tables);
        check(&scratch);
        check_after_layout(&scratch);
    }
}

#[test]
fn the_tap_and_shared_pins_map() {
    for pins in ["jtag = true", "preset = 'tiny-tapeout'\ntest_mode = 'ui_in[7]'"] {
        let scratch = mapped(&shuttle("clk"), &format!("[pins]\n{pins}"));
        assert_eq!(check(&scratch).contains("TBUF"), pins.contains("jtag"));
        // Only the design's own are left.
        assert!(scratch.read(FILE).lines().all(|it| !it.contains("assign") || it.contains("= s[")));
        check_after_layout(&scratch);
    }
}

#[test]
fn a_tap_is_found_after_layout_has_removed_what_the_codec_does_not_read() {
    let scratch = mapped(&shuttle("clk"), "[codec]\nscheme = 'plain'\n[pins]\njtag = true");
    synthesise(&scratch).exits(0);
    let script = format!(
        "read_liberty -lib cells.lib; read_verilog {FILE}; hierarchy -auto-top; opt_clean; \
         write_verilog -noattr routed.v"
    );
    scratch.run("yosys", &["-q", "-p", &script]).exits(0);
    let cells = |file| scratch.read(file).matches(" cubepress_jtag_u").count();
    assert!(cells("routed.v") < cells(FILE));
    scratch
        .cubepress(&["build", "out/solved.toml", "--netlist", "routed.v", "-o", "final"])
        .exits(0);
    scratch.cubepress(&["sim", "final", "--simulator", "icarus"]).exits(0);
}

/// Verilator starts each flip-flop at random, and the TAP gives the codec's reset no edge.
#[test]
fn a_codec_behind_a_tap_passes_in_verilator_from_any_state() {
    let scratch = mapped(CONSTANTS, "[codec]\nscheme = 'mdc'\n[pins]\njtag = true");
    synthesise(&scratch).exits(0);
    let script = "cd out/sim; verilator --binary --timing -Wno-fatal --x-initial unique -o bench \
                  -MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0 --top-module dut_gates_tb \
                  dut_gates_tb.v ../netlist/dut_mapped.v cells.v; \
                  for n in $(seq 12); do obj_dir/bench +verilator+rand+reset+2 +verilator+seed+$n; done";
    assert_eq!(scratch.run("sh", &["-ec", script]).exits(0).stdout.matches("PASS").count(), 12);
}

#[test]
fn drc_fixes_map_and_unknown_values_stay_blocked() {
    for (seed, unknowns) in [(18, "block"), (20, "mask"), (19, "block"), (24, "mask")] {
        let tables = format!("[scan]\nunknowns = '{unknowns}'\n[codec]\nscheme = 'mdc'");
        check(&mapped(&unruly_netlist(seed), &tables));
    }
}

#[test]
fn constants_are_tied_and_the_design_keeps_its_cells_and_modules() {
    let scratch = mapped(CONSTANTS, "");
    assert!(check(&scratch).is_superset(&["TIE0", "TIE1", "gate"].map(String::from).into()));
    let (inserted, text) = (scratch.read("out/netlist/dut.v"), scratch.read(FILE));
    let modules = |text: &str| text.matches("endmodule").count();
    assert_eq!(modules(&text), modules(&inserted));
    assert!(!text.contains("assign"));
    let is_own = |line: &&str| line.contains(" g (") || line.contains("SDFF");
    for line in inserted.lines().filter(is_own) {
        assert!(text.contains(line.split("1'b").next().unwrap()), "{line}");
    }
    synthesise(&scratch).exits(0);
    assert_eq!(scratch.read(FILE), text);
    scratch.cubepress(&["build", "dut.toml", "-o", "out"]).exits(0);
    assert!(!scratch.path(FILE).exists());
}

#[test]
fn the_added_area_is_that_which_yosys_counts() {
    let scratch = mapped(CONSTANTS, "[codec]\nscheme = 'mdc'\n[pins]\njtag = true");
    synthesise(&scratch).exits(0);
    let ge = |file: &str, cells: &str| {
        let script = format!(
            "read_verilog {file}; hierarchy -top top; flatten; stat -liberty cells.lib {cells}"
        );
        let log = scratch.run("yosys", &["-p", &script]).exits(0).stdout;
        log.rsplit("top': ").next().unwrap().lines().next().unwrap().parse::<f64>().unwrap() / 4.0
    };
    let report = scratch.json("out/report.json");
    for (key, wanted) in [
        ("mapped/added_ge", ge(FILE, "") - ge("design.v", "")),
        ("mapped/tap_ge", ge(FILE, "c:cubepress_jtag_*")),
        ("codec_ge", ge(FILE, "c:cubepress_codec_*")),
    ] {
        assert!((number(&report, &format!("/synthesis/{key}")) - wanted).abs() < 0.06, "{key}");
    }
}

/// Insertion must then write gate primitives, and the codec must set through a reset pin.
#[test]
fn cells_that_the_library_or_the_config_bans_are_not_added() {
    let banned = ["AND2", "OR2", "MUX2", "CKGATE", "TIE0", "DFFS", "DFFN", "DFFR"];
    let tables =
        format!("[scan]\ndont_use = {banned:?}\n[codec]\nscheme = 'mdc'\n[pins]\njtag = true");
    let design = "module top (input clk, a, output q);\n\
                  DFF r0 (.CK(clk), .D(a), .Q(b)); DFF r1 (.CK(clk), .D(b), .Q(c));\n\
                  NAND2 g (.A(b), .B(c), .Y(d)); DFF r2 (.CK(clk), .D(d), .Q(q)); endmodule";
    let scratch = mapped(design, &tables);
    let cells =
        scratch.read("cells.lib").replace("cell (XOR2) {", "cell (XOR2) { dont_use : true;");
    let used = check(scratch.write("cells.lib", cells));
    assert!(banned.iter().chain(&["XOR2"]).all(|cell| !used.contains(*cell)), "{used:?}");
    assert!(scratch.read("out/netlist/dut.v").contains("  and cubepress_"));
    assert!(used.contains("LATCHN") || used.contains("LATCH"));
    check_after_layout(&scratch);
}

#[test]
fn added_cells_are_powered_and_no_tie_cell_drives_a_supply() {
    let design = CONSTANTS
        .replace("(.CK(clk)", "(.VDD(vdd), .VSS(vss), .CK(clk)")
        .replace("output q, r,", "inout vdd, output q, r,")
        .replace("  gate first", "  supply0 vss;\n  gate first");
    let scratch = mapped(&design, "[codec]\nscheme = 'mdc'");
    let supplies =
        "pg_pin (VDD) { pg_type : primary_power; } pg_pin (VSS) { pg_type : primary_ground; }";
    let cells = scratch.read("cells.lib").replace("area :", &format!("{supplies} area :"));
    synthesise(scratch.write("cells.lib", cells)).exits(0);
    let text = scratch.read(FILE);
    let added = text.lines().filter(|line| line.contains(" cubepress_") && line.contains(" (."));
    assert!(
        added.inspect(|it| assert!(it.contains(".VDD(") && it.contains(".VSS("), "{it}")).count()
            > 9
    );
    assert!(text.contains("assign vss = 1'b0;") && text.matches("1'b").count() == 1);
    passes(&scratch, &[]);
}

#[test]
fn the_build_says_what_it_could_not_map() {
    let scratch = mapped(CONSTANTS, "[scan]\ndont_use = ['TIE*']");
    synthesise(&scratch).exits(0).says(&["warning", "no tie cell"]);
    let left = number(&scratch.json("out/report.json"), "/synthesis/mapped/untied_constants");
    assert!(left > 0.0 && scratch.read(FILE).contains(".RN(1'b1)"));
    passes(&scratch, &[]);

    let with_gate = CONSTANTS.replace("assign zero = 1'b0;", "nor h (zero, a, b);");
    for (design, tables, reason) in [
        (CONSTANTS, "[scan]\ndont_use = ['TBUF']\n[pins]\njtag = true", "no three-state buffer"),
        (CONSTANTS, "[scan]\ndont_use = ['BUF']", "no buffer"),
        (&with_gate, "", "`first/h` is not a library cell"),
    ] {
        let scratch = mapped(design, tables);
        synthesise(&scratch).exits(0).says(&["warning: no mapped netlist is written", reason]);
        let report = scratch.json("out/report.json");
        assert!(report["synthesis"]["not_mapped"].as_str().unwrap().contains(reason));
        assert!(!scratch.path(FILE).exists());
    }
    let bench = project("configs/designs/adder.bench");
    scratch.cubepress(&["build", &bench, "--synth"]).exits(0).says(&["has no Liberty file"]);
}

/// The real Yosys runs, and then a script spoils its result.
#[test]
fn a_wrong_mapping_fails_the_proof_and_leaves_the_earlier_build() {
    for (pins, spoil, words) in [
        ("", r"s/\.\([ABS]\)(scan_en)/.\1(scan_rst_n)/", "/CK` differs"),
        ("[pins]\njtag = true", r"s/\.RN(trst_n)/.RN(tms)/", "does not hold the TAP's `test_mode`"),
    ] {
        let scratch =
            mapped(&mapped_banks("top", 4, &["clk"]), &format!("[codec]\nscheme = 'mdc'\n{pins}"));
        synthesise(&scratch).exits(0);
        let text = scratch.read(FILE);
        let yosys = format!("#!/bin/sh\nPATH=${{PATH#*:}}\nyosys \"$@\" && sed -i '{spoil}' *.net");
        let build = "chmod +x bin/yosys; PATH=$PWD/bin:$PATH \"$0\" build dut.toml -o out --synth";
        let run = scratch
            .write("bin/yosys", yosys)
            .run("sh", &["-c", build, env!("CARGO_BIN_EXE_cubepress")]);
        run.exits(1).says(&["in the mapped netlist, the proof of mission mode failed", words]);
        assert_eq!(scratch.read(FILE), text);
    }
}

#[test]
fn the_makefile_and_the_options_of_sim_reach_the_mapped_netlist() {
    let scratch = mapped(&mapped_banks("top", 4, &["clk"]), "[codec]\nscheme = 'mdc'");
    synthesise(&scratch).exits(0);
    scratch.write("nand.v", "module NAND2 (input A, B, output Y); nand (Y, A, B); endmodule");
    let options = ["--parallel", "--patterns", "5", "--models", "nand.v"];
    let sim = [&["sim", "out", "--simulator", "icarus"], &options[..]].concat();
    let make = ["-C", "out/sim", "icarus-mapped"];
    scratch.cubepress(&sim).exits(0).says(&["mapped"]);
    scratch.run("make", &make).exits(0).says(&["PASS"]);
    scratch.write(
        FILE,
        scratch.read(FILE).replace("  NAND2 cubepress_codec", "  NOR2 cubepress_codec"),
    );
    scratch.cubepress(&sim).exits(1);
    scratch.run("make", &make).exits(2).says(&["FAIL"]);
}

#[test]
#[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
fn gcd_maps_to_sky130_ihp_and_gf180() {
    let scratch = Scratch::new();
    // Yosys 0.23 cannot read the unquoted functions in GF180's file.
    let unpack = "gzip -dc \"$0\" | sed 's/: \\(![A-Z]*\\) ;/: \"\\1\" ;/' >\"$1\"";
    for library in ["sky130hd_tt", "sg13g2_typ", "gf180_7t"] {
        scratch.run("sh", &["-c", unpack, &data(&format!("liberty/{library}.lib.gz")), library]);
    }
    let (sky, ihp) = (data("verilog/gcd_sky130hd.v"), data("verilog/gcd_ihp.v"));
    let remap = format!(
        "read_liberty -ignore_miss_func sky130hd_tt; read_verilog {sky}; synth -flatten -top gcd; \
         dfflibmap -liberty gf180_7t; abc -liberty gf180_7t; opt_clean -purge; \
         write_verilog -noattr -noexpr gcd.v"
    );
    scratch.run("yosys", &["-q", "-p", &remap]).exits(0);
    for (netlist, library, scheme) in [
        (&*sky, "sky130hd_tt", "linear"),
        (&ihp, "sg13g2_typ", "mdc"),
        ("gcd.v", "gf180_7t", "mdc"),
    ] {
        let liberty = data(&format!("liberty/{library}.lib.gz"));
        let input = format!("[input]\nnetlist = '{netlist}'\nliberty = ['{liberty}']");
        scratch.write("dut.toml", format!("name = 'dut'\n{input}\n[codec]\nscheme = '{scheme}'"));
        synthesise(&scratch).exits(0);
        cells_in(&scratch, library);
        scratch.cubepress(&["sim", "out", "--simulator", "icarus"]).exits(0).says(&["mapped"]);
    }
}
