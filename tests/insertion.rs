//! Scan and codec insertion: DRC, gate-level simulation, and chain tracing after layout.

use std::fs;

use crate::support::faults::{Row, detected_faults_fail, rows, status_and_class};
use crate::support::{Run, Scratch, build, data, mapped, passes, project};

/// A scratch folder with the design that violates every design rule.
fn unruly(settings: &str) -> Scratch {
    mapped(&fs::read_to_string(project("tests/designs/unruly.v")).unwrap(), settings)
}

/// Settings under which segments mix clock domains and must be able to hold.
const MIXED: &str = "[codec]\nscheme = 'mdc'\nlayers = [4, 2]\n[scan]\norder = 'interleaved'\n";

/// Whether the patterns pass gate-level simulation while `file` is replaced by `text`.
fn passes_with(scratch: &Scratch, file: &str, text: &str) -> bool {
    let original = scratch.read(file);
    assert_ne!(original, text);
    scratch.write(file, text);
    let compile = "iverilog -o bench -y ../rtl dut_gates_tb.v ../netlist/dut.v cells.v";
    let run = scratch.run("sh", &["-c", &format!("cd out/sim && {compile} && vvp -n bench")]);
    scratch.write(file, original);
    assert!(run.stdout.contains("PASS") || run.stdout.contains("FAIL"), "{}", run.stderr);
    run.status == 0
}

#[test]
fn every_drc_violation_is_found_and_fixed_and_its_lost_faults_counted() {
    let scratch = unruly(&format!("{MIXED}exclude = ['wo*1']"));
    build(&scratch).exits(0).says(&["`scan_en` is now `scan_en_design`"]);
    passes(&scratch, &[]);
    let report = scratch.json("out/report.json");
    let violations = report["design_rules"].as_array().unwrap();
    for (rule, instance) in [
        ("several clocks", "second/r0"),
        ("falling edge", "falling"),
        ("gated clock", "gate"),
        ("gated clock", "hold"),
        ("generated clock", "divided"),
        ("clock used as data", "sampled"),
        ("asynchronous set or reset", "second/r1"),
        ("generated set or reset", "divided"),
        ("latch", "plain"),
        ("latch in a loop", "looping"),
        ("three-state net", "bus"),
        ("black box", "memory"),
        ("excluded flip-flop", "word1"),
        ("undriven net", "nowhere"),
        ("scan cell", "old1"),
        ("name clash", "scan_en"),
    ] {
        let mut lists =
            violations.iter().filter(|it| it["rule"] == rule).map(|it| &it["instances"]);
        assert!(lists.any(|list| list.as_array().unwrap().contains(&instance.into())), "{rule}");
    }
    // The replaced reset's logic is unobservable in test mode. It must not count as untestable.
    assert!(
        scratch
            .read("out/faults.tsv")
            .contains("cause/Y\tstuck-at-1\tatpg-untestable\t-\tgenerated set or reset")
    );
    let count = |key: &str| report["coverage"][key].as_u64().unwrap();
    let lost: u64 = violations.iter().map(|it| it["lost_faults"].as_u64().unwrap()).sum();
    assert_eq!(count("faults"), count("detected") + count("untestable") + lost);
}

#[test]
fn every_way_of_holding_wrapping_and_capturing_passes_at_the_gates() {
    for settings in [
        &format!("{MIXED}hold = 'mux'\nwrap = 'all'"),
        &format!("{MIXED}[atpg]\nfaults = 'transition'\n[timing]\nsettle = 0"),
        "[codec]\nscheme = 'lpils'\n[scan]\nwrap = 'inputs'\n[compactor]\nkind = 'misr'",
        "[codec]\nscheme = 'linear'\n[tester]\nreset_every = 3",
    ] {
        let scratch = unruly(settings);
        build(&scratch).exits(0);
        passes(&scratch, &[]);
    }
}

#[test]
fn a_memory_left_unknown_is_masked_and_refused_by_a_misr() {
    let scratch = unruly(&format!("{MIXED}unknowns = 'mask'"));
    build(&scratch).exits(0);
    assert!(scratch.read("out/solved.toml").contains("mask = true"));
    assert!(scratch.read("out/sim/responses.txt").contains('X'));
    passes(&scratch, &[]);
    let scratch = unruly("[scan]\nunknowns = 'mask'\n[compactor]\nkind = 'misr'");
    build(&scratch).exits(2).says(&["unknown value", "memory/data_out"]);
}

#[test]
fn shift_and_capture_survive_skew_between_the_clocks() {
    let scratch = unruly(&format!("{MIXED}wrap = 'all'"));
    build(&scratch).exits(0);
    let (file, bench) = ("out/sim/dut_gates_tb.v", scratch.read("out/sim/dut_gates_tb.v"));
    let late = |clock: &str| {
        let wire = bench.split(&format!(".{clock}(")).nth(1).unwrap().split(')').next().unwrap();
        bench.replace(&format!("] {wire} ="), &format!("] #5 {wire} ="))
    };
    for clock in ["fast", "slow", "test_clk", "scan_clk"] {
        assert!(passes_with(&scratch, file, &late(clock)), "{clock}");
    }
    // With the lock-up latches made transparent, the same skew fails.
    let netlist = scratch.read("out/netlist/dut.v");
    let open = netlist.replace(".GN(scan_clk)", ".GN(1'b0)");
    scratch.write("out/netlist/dut.v", open);
    assert!(!passes_with(&scratch, file, &late("fast")));
}

#[test]
fn faults_that_count_as_detected_fail_the_testbench() {
    let scratch = unruly(MIXED);
    build(&scratch).exits(0);
    assert!(detected_faults_fail(&scratch, 100) > 50);
}

#[test]
fn mission_mode_matches_the_original_design() {
    let scratch = unruly(&format!("{MIXED}wrap = 'all'"));
    build(&scratch).exits(0);
    let original = scratch.read("design.v").replace("module unruly", "module original");
    let original = original.replace("stage", "old_stage").replace("ram ", "old_ram ");
    let ports = |side: &str, enable: &str| {
        let inputs = format!(
            ".fast(i[0]), .slow(i[1]), .noisy(i[2]), .reset_n(i[3]), .{enable}(i[4]), .old_in(i[5]), .d(i[9:6])"
        );
        format!(
            "{inputs}, .a({side}[1:0]), .b({side}[3:2]), .y({side}[4]), .z({side}[5]), .\\odd#name ({side}[6]), .pad({side}[7])"
        )
    };
    let bench = |scan_clk: &str| {
        format!(
        "module bench; reg [15:0] i = 0; wire [7:0] was, is; integer n, known = 0;
           original one ({});
           unruly two ({}, .test_mode(1'b0), .scan_en(i[10]), .scan_clk({scan_clk}), .test_clk(i[12]), .scan_in(i[13]));
           initial begin
             for (n = 0; n < 4000; n = n + 1) begin
               #1 i = i ^ 1 << ($random & 15);
               #1 if (was !== is && n > 200) $fatal(1, \"%b is now %b\", was, is);
               known = known + (^was[3:0] !== 1'bx && was[6] !== 1'bx);
             end
             if (known > 2000) $display(\"PASS\");
           end
         endmodule",
        ports("was", "scan_en"),
        ports("is", "scan_en_design")
    )
    };
    scratch.write("original.v", original);
    let files = ["bench.v", "original.v", "out/netlist/dut.v", "models.v"];
    scratch.run("yosys", &["-q", "-p", "read_liberty cells.lib; write_verilog models.v"]).exits(0);
    let compile = [&["-s", "bench", "-o", "bench", "-y", "out/rtl"][..], &files].concat();
    // When `scan_clk` is tied high, its lock-up latches never open.
    for scan_clk in ["i[11]", "1'b1"] {
        scratch.write("bench.v", bench(scan_clk)).run("iverilog", &compile).exits(0);
        scratch.run("vvp", &["-n", "bench"]).exits(0).says(&["PASS"]);
    }
}

#[test]
fn a_divided_clock_and_a_synchronised_reset_still_work_outside_test_mode() {
    let scratch = unruly("[codec]\nscheme = 'plain'");
    let design = "module m (input c, rn, d, output q);
        INV turn (.A(half), .Y(next));
        DFFR divider (.CK(c), .RN(rn), .D(next), .Q(half));
        DFFR sync (.CK(c), .RN(rn), .D(1'b1), .Q(released));
        DFFR user (.CK(half), .RN(released), .D(d), .Q(q));
        endmodule";
    build(scratch.write("design.v", design)).exits(0);
    let bench = "module bench; reg c = 0, rn = 1; wire q;
        m dut (.c(c), .rn(rn), .d(1'b1), .q(q), .test_mode(1'b0));
        initial begin
          #1 rn = 0; #1 $write(\"%b then \", q); rn = 1;
          repeat (12) #1 c = !c;
          #1 $display(\"%b\", q);
        end
        endmodule";
    let compile = "iverilog -o bench -y out/rtl bench.v out/netlist/dut.v out/sim/cells.v -s bench";
    scratch.write("bench.v", bench);
    scratch.run("sh", &["-c", &format!("{compile} && vvp -n bench")]).says(&["0 then 1"]);
}

#[test]
fn faults_that_test_mode_puts_out_of_reach_count_as_atpg_untestable() {
    let scratch = unruly("[atpg]\nfaults = 'transition'\n[codec]\nscheme = 'plain'");
    let design = "module m (input a, b, d, output y, z);
        DFF from (.CK(a), .D(n), .Q(q));
        INV turn (.A(q), .Y(n));
        BUF between (.A(q), .Y(crossing));
        DFF to (.CK(b), .D(crossing), .Q(y));
        AND2 maker (.A(y), .B(d), .Y(made));
        DFF late (.CK(made), .D(d), .Q(z));
        endmodule";
    scratch.write("design.v", design);
    build(&scratch).exits(0).says(&["several clocks", "generated clock"]);
    for (site, rule) in [("between/Y", "several clocks"), ("maker/Y", "generated clock")] {
        assert_eq!(
            status_and_class(&scratch, site, "slow-to-rise"),
            format!("atpg-untestable: {rule}")
        );
    }
}

#[test]
fn scan_cells_that_were_never_stitched_do_not_float() {
    let scratch = unruly("[codec]\nscheme = 'plain'");
    let design = "module m (input c, d, output q);
        SDFF r0 (.CK(c), .D(d), .Q(n));
        SDFF r1 (.CK(c), .D(n), .Q(q), .SE(), .SI());
        endmodule";
    build(scratch.write("design.v", design)).exits(0).says(&["coverage  test coverage 100.00%"]);
    passes(&scratch, &[]);
    let bench = "module bench; reg c = 0; wire q;
        m dut (.c(c), .d(1'b1), .q(q), .test_mode(1'b0));
        initial begin repeat (4) #1 c = !c; #1 $display(\"q is %b\", q); end
        endmodule";
    let compile = "iverilog -o bench -y out/rtl bench.v out/netlist/dut.v out/sim/cells.v -s bench";
    scratch.write("bench.v", bench);
    scratch.run("sh", &["-c", &format!("{compile} && vvp -n bench")]).says(&["q is 1"]);
}

#[test]
fn the_area_that_insertion_adds_is_what_yosys_counts() {
    let scratch = unruly(MIXED);
    build(&scratch).exits(0);
    let area = |file: &str| -> f64 {
        let script = format!(
            "read_liberty -lib cells.lib; read_verilog {file}; hierarchy -top unruly; flatten; \
             stat -liberty cells.lib"
        );
        let log = scratch.run("yosys", &["-p", &script]).exits(0).stdout;
        let line = log.lines().rfind(|line| line.contains("Chip area")).unwrap();
        line.rsplit(' ').next().unwrap().parse().unwrap()
    };
    scratch.write("nand.v", "module unruly; NAND2 g (); endmodule");
    let [nand, before, after] = ["nand.v", "design.v", "out/netlist/dut.v"].map(area);
    let ours = |key: &str| scratch.json("out/report.json")["insertion"][key].as_f64().unwrap();
    assert!((ours("design_ge") - before / nand).abs() <= 1.0);
    assert!((ours("scan_cell_ge") + ours("test_logic_ge") - (after - before) / nand).abs() <= 2.0);
}

#[test]
fn the_constraints_give_the_clock_its_period_in_the_unit_of_the_library() {
    let scratch = unruly("[codec]\nscheme = 'tree'\nhuffman = { block = 4, coded = 2 }");
    let design = "module m (input c, d, output q); DFF r0 (.CK(c), .D(d), .Q(n));
        DFF r1 (.CK(c), .D(n), .Q(q)); endmodule";
    scratch.write("cells.lib", scratch.read("cells.lib").replace("1ns", "1ps"));
    build(scratch.write("design.v", design)).exits(0);
    let ratio = scratch.json("out/report.json")["clock_ratio"].as_f64().unwrap();
    assert!(ratio > 1.0);
    let script = "read_liberty cells.lib; read_verilog out/netlist/dut.v; link_design m
        read_sdc out/netlist/dut.sdc; puts [[get_clocks test_clock_0] period]";
    let run = scratch.write("run.tcl", script).run("sta", &["-no_splash", "-exit", "run.tcl"]);
    let seconds: f64 = run.stdout.lines().last().unwrap().parse().unwrap();
    assert!((seconds * ratio / 100e-9 - 1.0).abs() < 1e-3, "{seconds}");
}

#[test]
fn odd_names_stay_text_in_the_netlist_the_testbench_and_the_constraints() {
    let scratch = unruly("[codec]\nscheme = 'plain'");
    let names = ["a[3]", "$x", "a{b", "a\\b", "[exit]", "-x", "x%s", "a;b"];
    let stage = |(n, name): (usize, &&str)| {
        format!(
            "input \\{name} ; XOR2 g{n} (.A(q[{n}]), .B(\\{name} ), .Y(n{n}));
             DFFR \\r{name} (.CK(\\c.k ), .RN(\\r}}st ), .D(n{n}), .Q(q[{}]));\n",
            n + 1
        )
    };
    let stages: String = names.iter().enumerate().map(stage).collect();
    let ports = names.map(|name| format!("\\{name} ")).join(", ");
    let head = "input \\c.k , \\r}st ; output [8:0] q; assign q[0] = 1'b0;";
    let design = format!("module m (\\c.k , \\r}}st , q, {ports});\n{head}\n{stages}endmodule\n");
    build(scratch.write("design.v", design)).exits(0);
    passes(&scratch, &["--parallel"]);
    let script = "read_liberty cells.lib; read_verilog out/netlist/dut.v; link_design m
        read_sdc out/netlist/dut.sdc; check_setup -verbose -no_input_delay -no_clock";
    let run = scratch.write("run.tcl", script).run("sta", &["-no_splash", "-exit", "run.tcl"]);
    // Only the constant has no delay, and every flip-flop has its clock.
    let said = run.stdout.lines().filter(|line| !line.contains("black box")).collect::<Vec<_>>();
    assert_eq!(said, ["Warning: There is 1 input port missing set_input_delay.", "  test_mode"]);
    assert!(!run.stderr.contains("Error") && !run.stderr.contains(".sdc"), "{}", run.stderr);
}

#[test]
fn the_parallel_testbench_passes_and_detects_a_wrong_response() {
    let scratch = unruly(MIXED);
    build(&scratch).exits(0);
    passes(&scratch, &["--parallel"]);
    let mut responses = scratch.read("out/sim/responses.txt").into_bytes();
    let last = responses.len() - 2;
    responses[last] ^= 1;
    scratch.write("out/sim/responses.txt", responses);
    let run = scratch.cubepress(&["sim", "out", "--simulator", "icarus", "--parallel"]);
    run.exits(1).says(&["of scan_map.json captured"]);
}

#[test]
fn given_models_take_the_place_of_ours() {
    let scratch = unruly(MIXED);
    build(&scratch).exits(0);
    let memory =
        "module ram (input clock, write, input [1:0] address, data_in, output [1:0] data_out);
        assign data_out = address; endmodule\n";
    let models = scratch.read("out/sim/cells.v") + memory;
    scratch.write("vendor models.v", &models).write("wrong.v", models.replace("A ^ B", "A | B"));
    passes(&scratch, &["--models", "vendor models.v"]);
    scratch.cubepress(&["sim", "out", "--simulator", "icarus", "--models", "wrong.v"]).exits(1);
}

#[test]
fn primitive_designs_of_every_shape_get_a_netlist_that_passes() {
    for design in [
        "INPUT(a)\nINPUT(clk)\nOUTPUT(a)\nOUTPUT(q.1)\nq.1 = DFF(wire)\nwire = NAND(a, q.1, clk)\n",
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = XOR(a, b)\n",
        "module \\end (input c, d, output q); dff r (c, q, n); xor (n, d, q); endmodule\n",
    ] {
        let scratch = Scratch::new();
        scratch.write("module.txt", design);
        scratch.cubepress(&["build", "module.txt", "--scheme", "mdc", "-o", "out"]).exits(0);
        passes(&scratch, &["--parallel"]);
    }
}

#[test]
fn added_cells_get_power_and_fill_cells_stay() {
    let scratch = unruly(MIXED);
    let supplies =
        "pg_pin (VDD) { pg_type : primary_power; } pg_pin (VSS) { pg_type : primary_ground; } area";
    scratch.write("cells.lib", scratch.read("cells.lib").replace("  area", supplies));
    let flop = |n: usize| {
        format!("DFFN r{n} (.CKN(c), .D(q[{n}]), .Q(q[{}]), .VDD(p), .VSS(g));\n", n + 1)
    };
    let flops: String = (0..8).map(flop).collect();
    let header = "module m (inout p, g, input c, d, output [8:0] q);\nassign q[0] = d;";
    scratch.write(
        "design.v",
        format!("{header}\n{flops}FILL f [1:0] (.VDD(p), .VSS(g));\nendmodule\n"),
    );
    build(&scratch).exits(0);
    passes(&scratch, &[]);
    let netlist = scratch.read("out/netlist/dut.v");
    let cells = netlist.lines().filter(|line| line.trim_start().starts_with(char::is_uppercase));
    assert!(
        cells.inspect(|line| assert!(line.ends_with(".VDD(p), .VSS(g));"), "{line}")).count() > 20
    );
    assert_eq!(netlist.matches("FILL").count(), 2);
}

#[test]
fn what_cannot_be_done_is_refused() {
    build(&unruly("[scan]\nexclude = ['word3']"))
        .exits(2)
        .says(&["no flip-flop is named `word3`", "dut.toml:6"]);
    let scratch = unruly(MIXED);
    build(&scratch).exits(0);
    let again = ["build", "out/netlist/dut.v", "--liberty", "cells.lib", "-o", "again"];
    scratch.cubepress(&again).exits(2).says(&["has a codec already", "solved.toml"]);
}

#[test]
fn names_like_ours_are_not_taken_for_test_logic() {
    let design = "module m (input c, a, output y); INV cubepress_u1 (.A(a), .Y(my_test_mode));
        DFF r (.CK(c), .D(my_test_mode), .Q(y)); endmodule";
    build(unruly("[codec]\nscheme = 'plain'").write("design.v", design)).exits(0);
}

#[test]
fn test_logic_is_never_inserted_twice() {
    let scratch = unruly("[codec]\nscheme = 'plain'");
    let design = "module m (input c, d, output q); DFF r0 (.CK(c), .D(d), .Q(n));
        DFF r1 (.CK(c), .D(n), .Q(q)); endmodule";
    build(scratch.write("design.v", design)).exits(0);
    let ring = "module ring (input [6:0] i, output [1:0] o); m core (.c(i[0]), .d(i[1]), .test_mode(i[2]),
        .scan_en(i[3]), .scan_rst_n(i[4]), .scan_bypass(i[5]), .scan_in(i[6]), .scan_out(o[0]), .q(o[1])); endmodule";
    scratch.write("ring.v", format!("{}\n{ring}\n", scratch.read("out/netlist/dut.v")));
    let script = "read_liberty -lib cells.lib; read_verilog out/rtl/*.v; synth -flatten -top dut_codec; \
        abc -liberty cells.lib; read_verilog ring.v; hierarchy -top ring; flatten; opt_clean -purge; \
        write_verilog -noattr -noexpr flat.v";
    scratch.run("yosys", &["-q", "-p", script]).exits(0);
    for netlist in ["ring.v", "flat.v"] {
        let fresh = ["build", netlist, "--liberty", "cells.lib", "-o", "again"];
        scratch.cubepress(&fresh).exits(2).says(&["has a codec already"]);
        let pinned = ["build", "out/solved.toml", "--netlist", netlist, "-o", "again"];
        scratch.cubepress(&pinned).exits(2).says(&["has no port `test_mode`", "set `top`"]);
    }
    let traced = ["build", "out/solved.toml", "--netlist", "ring.v", "--top", "m", "-o", "again"];
    scratch.cubepress(&traced).exits(0);
    assert_eq!(scratch.read("again/netlist/dut.v").matches("dut_codec").count(), 1);
}

#[test]
fn after_layout_a_key_that_cannot_be_obeyed_is_refused() {
    let scratch = unruly(&format!("{MIXED}exclude = ['word1']\nunknowns = 'mask'"));
    build(&scratch).exits(0);
    let solved = scratch.read("out/solved.toml");
    let with = |from: &str, to: &str| {
        scratch.write("out/changed.toml", solved.replace(from, to));
        scratch.cubepress(&[
            "build",
            "out/changed.toml",
            "--netlist",
            "out/netlist/dut.v",
            "-o",
            "again",
        ])
    };
    with("word1", "word1").exits(0);
    with("word1", "first/*").exits(2).says(&["`first/r0` is in a scan chain", "changed.toml:"]);
    with("\"mask\"", "\"block\"").exits(2).says(&["no test logic blocks"]);
    with("wrap = \"none\"", "wrap = 'inputs'").exits(2).says(&["has no wrapper cell"]);
    with("\"clock-gate\"", "\"mux\"").exits(2).says(&["holds by a clock gate"]);
}

/// Rebuilds `out` from its `solved.toml`, with another netlist.
fn after_layout(scratch: &Scratch, netlist: &str) -> Run {
    scratch.write("placed.v", netlist);
    scratch.cubepress(&["build", "out/solved.toml", "--netlist", "placed.v", "-o", "out"])
}

#[test]
fn chains_are_traced_after_layout_has_reordered_them_and_changed_the_logic() {
    let scratch = unruly("[codec]\nscheme = 'mdc'\nlayers = [2, 1]\n[scan]\norder = 'contiguous'");
    let stage = |n: usize| {
        format!(
            "NAND2 g{n} (.A(q{}), .B(d), .Y(n{n}));\nDFF r{n} (.CK(c), .D(n{n}), .Q(q{n}));\n",
            (n + 3) % 8
        )
    };
    let stages: String = (0..8).map(stage).collect();
    scratch.write("design.v", format!("module m (input c, d, output q0);\n{stages}endmodule\n"));
    build(&scratch).exits(0);
    let (netlist, rtl) = (scratch.read("out/netlist/dut.v"), scratch.read("out/rtl/dut_codec.v"));

    // r0 r1 r2 r3 becomes r0 r2 r1 r3.
    let link = |text: &str, from: &str, to: &str| {
        text.replace(&format!(".SI({from})"), &format!(".SI({to} )"))
    };
    let reordered = link(&link(&link(&netlist, "q0", "q2"), "q1", "q0"), "q2", "q1");
    assert!(!passes_with(&scratch, "out/netlist/dut.v", &reordered));
    after_layout(&scratch, &reordered.replace("NAND2 g5", "NOR2 g5")).exits(0);
    passes(&scratch, &[]);
    assert_eq!(scratch.read("out/rtl/dut_codec.v"), rtl);
    assert_eq!(scratch.json("out/scan_map.json")["cells"][1], "r2");

    after_layout(&scratch, &link(&netlist, "q1", "q0"))
        .exits(2)
        .says(&["hold 7 cells", "`r1` is in none"]);
    after_layout(&scratch, &link(&netlist, "q1", "n4")).exits(2).says(&["broken just before `r2`"]);
}

/// The bits of an unconnected bus get names on output. Here the usual names are already taken.
#[test]
fn names_added_after_layout_avoid_those_from_insertion() {
    let design = "module m (input c, d, output y); DFF r (.CK(c), .D(d), .Q(y)); endmodule";
    let scratch = mapped(design, "[codec]\nscheme = 'plain'");
    build(&scratch).exits(0);
    let wires: String = (300..700).map(|n| format!("wire cubepress_n{n};\n")).collect();
    let body = format!("{wires}monitor spare (.q());\nendmodule");
    let placed = scratch.read("out/netlist/dut.v").replace("endmodule", &body);
    let stub = "module monitor (output [1:0] q); endmodule";
    after_layout(&scratch, &format!("{stub}\n{placed}")).exits(0);
    passes(&scratch, &[]);
}

/// The inserted netlist, flat, with the codec in library cells.
fn with_mapped_codec(scratch: &Scratch, top: &str) -> String {
    let script = format!(
        "read_liberty -lib cells.lib; read_verilog out/rtl/*.v; synth -flatten -top dut_codec; \
        dfflibmap -liberty cells.lib; abc -liberty cells.lib; read_verilog out/netlist/dut.v; \
        hierarchy -top {top}; flatten; opt_clean; write_verilog -noattr -noexpr mapped.v"
    );
    scratch.run("yosys", &["-q", "-p", &script]).exits(0);
    scratch.read("mapped.v")
}

/// A load of two cells is too short to bring every stage of the ring generator to the chain.
#[test]
fn the_chain_test_reaches_every_flip_flop_of_the_decompressor_and_most_resets() {
    let design = "module m (input c, d, output y); DFF r0 (.CK(c), .D(d), .Q(q));
        DFF r1 (.CK(c), .D(q), .Q(y)); endmodule";
    let settings = "[codec]\nscheme = 'linear'\nring = 64\nstep = 0\n[compactor]\nkind = 'xor'";
    let scratch = mapped(design, settings);
    build(&scratch).exits(0);
    after_layout(&scratch, &with_mapped_codec(&scratch, "m")).exits(0);
    let rows = rows(&scratch, "out/chip_faults.tsv");
    let detected = |pin: &str| {
        let on_pin = rows.iter().filter(|row| row.site.starts_with('_') && row.site.ends_with(pin));
        on_pin.filter(|row| row.fault == "stuck-at-1" && row.status == "detected").count()
    };
    assert_eq!(detected("/CK"), 64);
    assert!(detected("/RN") > 32, "{}", detected("/RN"));
    assert_eq!(detected_faults_fail(&scratch, 150), 150);
}

#[test]
fn every_drc_fix_is_recognised_after_the_codec_is_mapped() {
    let scratch = unruly(MIXED);
    build(&scratch).exits(0);
    let before = scratch.json("out/scan_map.json");
    let memory = scratch.read("design.v").split_inclusive("endmodule").next().unwrap().to_owned();
    let mapped = format!("{memory}\n{}", with_mapped_codec(&scratch, "unruly"));
    assert!(!after_layout(&scratch, &mapped).exits(0).stderr.contains("lock-up"));
    passes(&scratch, &[]);
    let names = |map: serde_json::Value| {
        let segments: Vec<Vec<usize>> = serde_json::from_value(map["segments"].clone()).unwrap();
        let name = |&cell: &usize| map["cells"][cell].to_string().replace('/', ".");
        segments.iter().map(|cells| cells.iter().map(name).collect()).collect::<Vec<Vec<_>>>()
    };
    assert_eq!(names(scratch.json("out/scan_map.json")), names(before));
    // Yosys names the codec's cells `_N_`. They count under "all pins", not as the design's logic.
    let is_codec = |row: &Row| row.site.starts_with('_');
    assert!(!rows(&scratch, "out/faults.tsv").iter().any(is_codec));
    let codec: Vec<_> =
        rows(&scratch, "out/chip_faults.tsv").into_iter().filter(is_codec).collect();
    assert!(2 * codec.iter().filter(|row| row.status == "detected").count() > codec.len());
    assert_eq!(detected_faults_fail(&scratch, 150), 150);
}

#[test]
fn a_lock_up_latch_that_layout_lost_is_reported() {
    let scratch = unruly(MIXED);
    build(&scratch).exits(0);
    let netlist = scratch.read("out/netlist/dut.v");
    assert!(!after_layout(&scratch, &netlist).exits(0).stderr.contains("lock-up"));
    for clock in ["slow", "fast"] {
        let opened = |line: &str| match line.contains("LATCHN cubepress_") {
            true => line.replace(&format!(".GN({clock})"), ".GN(1'b0)"),
            false => line.into(),
        };
        let open: String = netlist.split_inclusive('\n').map(opened).collect();
        assert_ne!(open, netlist);
        after_layout(&scratch, &open).exits(0).says(&["with no lock-up latch between"]);
    }
}

#[test]
#[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
fn gcd_is_covered_and_its_faults_fail_the_testbench() {
    for (design, cells) in [("gcd_sky130hd", "sky130hd_tt"), ("gcd_ihp", "sg13g2_typ")] {
        let design = data(&format!("verilog/{design}.v"));
        let cells = data(&format!("liberty/{cells}.lib.gz"));
        let scratch = Scratch::new();
        scratch.write(
            "dut.toml",
            format!("name = 'dut'\n[input]\nnetlist = '{design}'\nliberty = ['{cells}']"),
        );
        build(&scratch).exits(0).says(&["coverage  test coverage 100.00%"]);
        passes(&scratch, &[]);
        if design.contains("sky") {
            assert_eq!(detected_faults_fail(&scratch, 50), 50);
        }
    }
}
