//! Library cells in the forms that real Liberty files use, and name clashes with the design.

use crate::support::faults::detected_faults_fail;
use crate::support::{Scratch, build, mapped, passes};

/// Settings under which segments hold, and so need clock gates and lock-up latches.
const HOLDING: &str = "[codec]\nscheme = 'mdc'\nlayers = [2, 1]\n";

const PAIR: &str = "module m (input c, d, output y); DFF r0 (.CK(c), .D(d), .Q(q));
    XOR2 g (.A(q), .B(d), .Y(n)); DFF r1 (.CK(c), .D(n), .Q(y)); endmodule";

/// Adds `cells` to the library.
fn with_cells(design: &str, settings: &str, cells: &str) -> Scratch {
    let scratch = mapped(design, settings);
    scratch.write("banks.lib", format!("library (more) {{\n{cells}\n}}"));
    scratch
}

fn inputs(names: &[&str]) -> String {
    names.iter().map(|name| format!("pin ({name}) {{ direction : input; }}\n")).collect()
}

fn rules(scratch: &Scratch) -> String {
    let report = scratch.json("out/report.json");
    report["design_rules"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|it| it["rule"].to_string())
        .collect()
}

fn two_node_gate() -> String {
    format!(
        r#"cell (ICG) {{ area : 30; {}
        statetable ("CK E TE", "N NB") {{
          table : "L L L : - - : L H, L H - : - - : H L, L - H : - - : H L, H - - : - - : N N"; }}
        pin (N) {{ direction : internal; internal_node : N; }}
        pin (GCK) {{ direction : output; state_function : "CK & N"; }} }}"#,
        inputs(&["CK", "E", "TE"])
    )
}

const GATED: &str = "module m (input c, e, d, output y); DFF r0 (.CK(c), .D(d), .Q(q));
    ICG gate (.CK(c), .E(e), .TE(1'b0), .GCK(gated)); DFF r1 (.CK(gated), .D(q), .Q(y)); endmodule";

#[test]
fn a_state_table_with_a_node_and_its_inverse_is_a_clock_gate() {
    let scratch = with_cells(GATED, HOLDING, &two_node_gate());
    build(&scratch).exits(0).says(&["2 cells"]);
    assert_eq!(rules(&scratch), "\"gated clock\"");
    assert!(!scratch.read("out/netlist/dut.v").contains("test_clk"));
    passes(&scratch, &[]);
}

#[test]
fn latches_and_clock_gates_are_made_of_what_the_library_has() {
    let inverting = format!(
        r#"cell (LATQ) {{ area : 15; {} latch (S, SN) {{ enable : "G"; data_in : "!D"; }}
        pin (Q) {{ direction : output; function : "SN"; }} }}"#,
        inputs(&["G", "D"])
    );
    for (banned, latch) in [("'LATCHN', 'CKGATE'", "LATCH"), ("'LATCH*', 'CKGATE'", "LATQ")] {
        let scratch =
            with_cells(PAIR, &format!("{HOLDING}[scan]\ndont_use = [{banned}]"), &inverting);
        build(&scratch).exits(0);
        let netlist = scratch.read("out/netlist/dut.v");
        assert!(netlist.contains(&format!("  {latch} ")), "{netlist}");
        assert!(["always", "LATCHN", "CKGATE"].iter().all(|it| !netlist.contains(it)), "{netlist}");
        // Three latches of 15 are 11 GE.
        assert!(
            scratch.json("out/report.json")["insertion"]["test_logic_ge"].as_f64() > Some(11.0)
        );
        passes(&scratch, &[]);
        assert!(detected_faults_fail(&scratch, 100) > 30);
    }
    let scratch = mapped(PAIR, &format!("{HOLDING}[scan]\ndont_use = ['LATCH*', 'CKGATE']"));
    build(&scratch).exits(2).says(&["needs a latch", "hold = \"mux\""]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn dont_use_keeps_cells_out_and_leaves_the_unit_of_area() {
    let design_ge = |settings: &str| {
        let scratch = mapped(PAIR, settings);
        build(&scratch).exits(0);
        let has_scan_cells = scratch.read("out/netlist/dut.v").contains("SDFF");
        (scratch.json("out/report.json")["insertion"]["design_ge"].clone(), has_scan_cells)
    };
    let (usual, banned) =
        (design_ge(HOLDING), design_ge(&format!("{HOLDING}[scan]\ndont_use = ['S*', 'NAND2']")));
    assert_eq!((usual.0, usual.1, false), (banned.0, true, banned.1));
    build(&mapped(PAIR, "[scan]\ndont_use = ['SDDF']")).exits(2).says(&[
        "no library cell is named `SDDF`",
        "dut.toml:6",
        "\"SDFF\"",
    ]);
}

#[test]
fn a_scan_cell_is_known_from_its_next_state() {
    let cell = |name: &str, pins: &[&str], next: &str| {
        let storage = format!(r#"ff (S, SN) {{ clocked_on : "CK"; next_state : "{next}"; }}"#);
        format!(
            r#"cell ({name}) {{ area : {}; {} {storage} pin (QN) {{ direction : output; function : "S"; }} }}"#,
            pins.len(),
            inputs(pins)
        )
    };
    let cells = cell("FN", &["CK", "D"], "!D")
        + &cell("SFN", &["CK", "D", "A", "B"], "(!D * !A) + (!D * !B) + (A * !B)");
    for first in ["FN r0 (", "SFN r0 (.A(), .B(), "] {
        let design = format!(
            "module m (input c, d, output y); {first}.CK(c), .D(d), .QN(q)); FN r1 (.CK(c), .D(q), .QN(y)); endmodule"
        );
        // The cells that wrap the pins invert too.
        let scratch = with_cells(
            &design,
            "[codec]\nscheme = 'plain'\n[scan]\nwrap = 'all'\ndont_use = ['*DFF*']",
            &cells,
        );
        build(&scratch).exits(0);
        let netlist = scratch.read("out/netlist/dut.v");
        assert_eq!(
            (netlist.matches("  SFN ").count(), netlist.matches("MUX2").count()),
            (4, 1),
            "{netlist}"
        );
        passes(&scratch, &[]);
    }
}

#[test]
fn each_bit_of_a_multi_bit_flip_flop_is_a_scan_cell() {
    let on_buses = r#"type (two) { bit_width : 2; }
        cell (BANK) { area : 38; ff_bank (S, SN, 2) { clocked_on : "CK"; next_state : "D"; clear : "!RN"; }
        pin (CK, RN) { direction : input; } bus (D) { bus_type : two; direction : input; }
        bus (Q) { bus_type : two; direction : output; function : "S"; } }"#;
    let as_two = r#"cell (BANK) { area : 38; pin (CK, D0, D1) { direction : input; }
        ff (S0, SN0) { clocked_on : "CK"; next_state : "D0"; } ff (S1, SN1) { clocked_on : "CK"; next_state : "D1"; }
        pin (Q0) { direction : output; function : "S0"; } pin (Q1) { direction : output; function : "S1"; } }"#;
    for (cell, pins) in
        [(on_buses, ".RN(rn), .D({n, p}), .Q({p, q})"), (as_two, ".D0(n), .D1(p), .Q0(p), .Q1(q)")]
    {
        let design = format!(
            "module m (input c, rn, d, output y); NAND2 g (.A(d), .B(q), .Y(n));
            BANK pair (.CK(c), {pins}); DFF r (.CK(c), .D(q), .Q(y)); endmodule"
        );
        let scratch = with_cells(&design, HOLDING, cell);
        build(&scratch).exits(0).says(&["coverage  test coverage 100.00%"]);
        assert_eq!(
            scratch.json("out/scan_map.json")["cells"],
            serde_json::json!(["pair[0]", "pair[1]", "r"])
        );
        assert!(!rules(&scratch).contains("black box"));
        passes(&scratch, &["--parallel"]);
        // By the library's functions, a 0 on `d` reaches `y` as a 1 on the third edge.
        let bench = "module bench; reg c = 0, d = 1; wire y;
            m dut (.c(c), .rn(1'b1), .d(d), .y(y), .test_mode(1'b0));
            initial begin d = 0; repeat (3) begin #1 c = 1; #1 c = 0; $write(\"%b\", y); end end endmodule";
        let compile =
            "iverilog -o bench -y out/rtl bench.v out/netlist/dut.v out/sim/cells.v -s bench";
        scratch
            .write("bench.v", bench)
            .run("sh", &["-c", &format!("{compile} && vvp -n bench")])
            .says(&["xx1"]);
    }
}

/// Silicon may exist with the chains that format 1 gave, where these cells were black boxes.
#[test]
fn format_1_keeps_its_scan_cells_and_its_ports() {
    let bank =
        "module m (input c, d, output y); DFF2 pair (.CK(c), .D0(d), .D1(p), .Q0(p), .Q1(q));
        DFF r (.CK(c), .D(q), .Q(y)); endmodule";
    let bus = "module m (input c, d, e, inout io, output y); TBUF t (.A(d), .E(e), .Y(io));
        DFF r (.CK(c), .D(io), .Q(y)); endmodule";
    let named = "(* src = \"blackbox.v\" *) module core (input c, d, output q); DFF r (.CK(c), .D(d), .Q(q)); endmodule
        module m (input c, d, output y); core u (c, d, q); DFF r (.CK(c), .D(q), .Q(y)); endmodule";
    for (scratch, cells) in [
        (mapped(bank, HOLDING), "r cubepress_shadow0 cubepress_shadow1"),
        (mapped(bus, HOLDING), "r"),
        (mapped(named, HOLDING), "r cubepress_shadow0"),
        (with_cells(GATED, HOLDING, &two_node_gate()), "r0 r1 cubepress_shadow0"),
    ] {
        scratch.write("dut.toml", format!("format = 1\n{}", scratch.read("dut.toml")));
        build(&scratch).exits(0);
        assert_eq!(
            scratch.json("out/scan_map.json")["cells"],
            serde_json::json!(cells.split(' ').collect::<Vec<_>>())
        );
        assert!(scratch.read("out/solved.toml").contains("format = 1"));
        passes(&scratch, &[]);
    }
}

#[test]
fn a_combinational_loop_is_cut_and_reported() {
    let design = "module m (input c, s, r, output y); NOR2 g0 (.A(r), .B(n), .Y(p));
        NOR2 g1 (.A(s), .B(p), .Y(n)); DFF f (.CK(c), .D(p), .Q(y)); endmodule";
    let scratch = mapped(design, HOLDING);
    build(&scratch).exits(0).says(&["combinational loop: 1", "coverage  test coverage 100.00%"]);
    passes(&scratch, &[]);
    assert!(detected_faults_fail(&scratch, 100) > 30);
    let atpg = ["atpg", "design.v", "--liberty", "cells.lib", "-o", "cubes"];
    scratch.cubepress(&atpg).exits(0).says(&["closes a combinational loop"]);
}

#[test]
fn added_module_names_avoid_those_of_the_design() {
    let design =
        "module audio_codec (input c, d, output q); DFF r (.CK(c), .D(d), .Q(q)); endmodule
        module audio (input c, d, output y); audio_codec u (c, d, y); endmodule";
    let scratch = mapped(design, "");
    let command = ["build", "audio.v", "--liberty", "cells.lib", "--scheme", "plain", "-o", "out"];
    scratch.write("audio.v", design).cubepress(&command).exits(0).says(&["is named `audio_scan`"]);
    assert!(scratch.read("out/netlist/audio_scan.v").contains("module audio_codec ("));
    passes(&scratch, &[]);
    // A name from the config is kept, and the design's module is renamed instead.
    scratch.write("dut.toml", scratch.read("dut.toml").replace("'dut'", "'audio'"));
    build(&scratch).exits(0).says(&["`audio_codec` is now `audio_codec_design`"]);
    passes(&scratch, &[]);
}

#[test]
fn added_net_and_instance_names_avoid_those_of_the_design() {
    let nets: String = (0..60).map(|n| format!("wire cubepress_n{n} = q;\n")).collect();
    let design =
        PAIR.replace("XOR2 g", &format!("wire [1:0] cubepress_seg_in;\n{nets}XOR2 cubepress_u3"));
    let scratch = mapped(&design, HOLDING);
    build(&scratch).exits(0);
    assert!(scratch.read("out/netlist/dut.v").contains("XOR2 cubepress_u3 (.A(q)"));
    passes(&scratch, &[]);
}
