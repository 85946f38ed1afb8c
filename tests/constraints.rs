//! The constraints, as OpenSTA reads them. Each expected slack is worked out from the tester's
//! waveform and the fixed delays of `data/timed_cells.lib`: 0.1 ns a cell, 0.1 ns of setup, and
//! 8 ns for `delay`.

use crate::support::Scratch;

const CELLS: &str = include_str!("data/timed_cells.lib");

/// Builds module `m` with a tester period of 10 ns, and maps its codec.
fn built(design: &str, settings: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("cells.lib", CELLS).write("design.v", design);
    let input = "name = 'dut'\n[input]\nnetlist = 'design.v'\nliberty = ['cells.lib']";
    let scheme = if settings.contains("scheme") { "" } else { "[codec]\nscheme = 'plain'" };
    scratch.build(&format!("{input}\n[timing]\nshift_ns = 10\n{settings}\n{scheme}"));
    let map = "read_liberty -lib cells.lib; read_verilog out/rtl/*.v; synth -flatten -top dut_codec
        dfflibmap -liberty cells.lib; abc -liberty cells.lib; splitnets; opt_clean -purge
        insbuf -buf buffer A Y; write_verilog -noattr -noexpr -simple-lhs codec.v";
    scratch.run("yosys", &["-q", "-p", map]).exits(0);
    scratch
}

#[track_caller]
fn opensta(scratch: &Scratch, script: &str) -> String {
    let run = scratch.write("run.tcl", script).run("sta", &["-no_splash", "-exit", "run.tcl"]);
    let said = format!("{}{}", run.stderr, run.stdout);
    // OpenSTA exits with 0 whatever happens.
    assert!(!said.contains("Error") && !said.contains(".sdc"), "{said}");
    run.stdout
}

#[track_caller]
fn in_mode(scratch: &Scratch, mode: &str, command: &str) -> String {
    let design = "read_verilog codec.v; read_verilog out/netlist/dut.v; link_design m";
    let constraints = format!("set scan_mode {mode}; read_sdc out/netlist/dut.sdc");
    opensta(scratch, &format!("read_liberty cells.lib; {design}\n{constraints}\n{command}"))
}

/// The worst slack of the paths that `report_checks` finds with `options`, if it times any.
#[track_caller]
fn slack(scratch: &Scratch, mode: &str, options: &str) -> Option<f64> {
    let report = in_mode(scratch, mode, &format!("report_checks {options}"));
    let slacks =
        report.lines().filter_map(|line| line.split_once("slack (")?.0.trim().parse().ok());
    slacks.min_by(f64::total_cmp)
}

/// The period of clock `name` and the time of its falling edge, in nanoseconds.
fn waveform(name: &str) -> String {
    format!(
        "set clock [get_clocks {name}]
         puts [format {{%.3f %.3f}} [expr [$clock period] * 1e9] [expr [lindex [$clock waveform] 1] * 1e9]]"
    )
}

#[test]
fn a_path_through_a_set_or_a_reset_is_timed() {
    for (cell, pin) in [("scan_flop_reset", "RN"), ("scan_flop_set", "SN")] {
        let design = format!(
            "module m (input clk, rst_n, d, output q, y);
               {cell} first (.CK(clk), .{pin}(rst_n), .D(d), .SE(1'b0), .SI(1'b0), .Q(n));
               delay slow (.A(n), .Y(y));
               plain_flop last (.CK(clk), .D(y), .Q(q));
             endmodule"
        );
        let scratch = built(&design, "");
        // The pin changes 5 ns before the clock rises, and 4 ns before the outputs are compared.
        assert_eq!(slack(&scratch, "pins", "-from rst_n -to last/D"), Some(-3.2), "{cell}");
        assert_eq!(slack(&scratch, "pins", "-from rst_n -to y"), Some(-4.1), "{cell}");
        assert_eq!(slack(&scratch, "capture", "-to last/D"), Some(1.8), "{cell}");
    }
}

#[test]
fn the_whole_path_from_a_pin_through_a_latch_is_timed() {
    // The first latch is transparent while the clock is idle, and the others in test mode.
    for latch in ["latch_low l (.GN(clk)", "latch_high l (.G(clk)", "latch_high l (.G(enable)"] {
        let design = format!(
            "module m (input clk, enable, a, output q);
               {latch}, .D(a), .Q(n));
               delay slow (.A(n), .Y(late));
               plain_flop last (.CK(clk), .D(late), .Q(q));
             endmodule"
        );
        assert_eq!(slack(&built(&design, ""), "pins", "-to last/D"), Some(-3.2), "{latch}");
    }
}

/// A design with a path of 16.2 ns from the clock of `first` to the data pin of `last`.
fn slow_path(launch: &str) -> String {
    format!(
        "module m (input clk, other, a, output q);
           plain_flop first (.CK({launch}), .D(a), .Q(n0));
           delay slow0 (.A(n0), .Y(n1)), slow1 (.A(n1), .Y(n2));
           plain_flop last (.CK(clk), .D(n2), .Q(q));
         endmodule"
    )
}

#[test]
fn a_path_between_clocks_has_the_time_from_shift_to_capture() {
    for (settle, expected) in [(0, -6.2), (1, 3.8)] {
        let scratch = built(&slow_path("other"), &format!("capture_ns = 2\nsettle = {settle}"));
        assert_eq!(slack(&scratch, "capture", "-to last/D"), Some(expected));
        assert_eq!(slack(&scratch, "capture", "-to last/D -path_delay min"), None);
        assert_eq!(slack(&scratch, "pins", "-to last/D"), None);
    }
}

#[test]
fn no_path_has_longer_than_from_shift_to_capture() {
    for (settle, expected) in [(0, -6.2), (9, 33.8)] {
        let scratch = built(&slow_path("clk"), &format!("capture_ns = 50\nsettle = {settle}"));
        assert_eq!(slack(&scratch, "capture", "-to last/D"), Some(expected));
    }
}

#[test]
fn the_huffman_decoder_does_not_shorten_the_capture_pulse() {
    let codec = "[codec]\nscheme = 'tree'\nhuffman = { block = 4, coded = 2 }";
    let scratch = built(&slow_path("clk"), codec);
    assert!(scratch.json("out/report.json")["clock_ratio"].as_u64().unwrap() > 1);
    let stil = scratch.read("out/patterns/dut.stil");
    let table = stil.split("WaveformTable ").find(|table| table.starts_with("\"capture\""));
    assert!(table.unwrap().contains("'5ns' U; '7.5ns' D;"));
    assert_eq!(in_mode(&scratch, "capture", &waveform("test_clock_0")).trim(), "10.000 2.500");
}

#[test]
fn the_codec_reset_has_one_extra_cycle() {
    let scratch = built(&slow_path("clk"), "[codec]\nscheme = 'linear'");
    // With one cycle, less than 5 ns would be left.
    let slack = slack(&scratch, "shift", "-from scan_rst_n").unwrap();
    assert!((10.0..15.0).contains(&slack), "{slack}");
}

#[test]
fn the_wrapper_has_the_pulse_of_the_stil_in_the_unit_of_the_first_library() {
    let ports = "module m (input clk, scan_in, scan_en, scan_bypass, scan_rst_n, seg_out,
        output scan_out, seg_in); buffer b (.A(scan_in), .Y(scan_out)); endmodule";
    for (unit, given) in [
        ("1ns", ""),
        ("1ps", "liberty = ['first.lib', 'second.lib']"),
        ("100ps", "liberty = ['first.lib']"),
    ] {
        let scratch = Scratch::new();
        scratch.write("first.lib", CELLS.replace("1ns", unit)).write("second.lib", CELLS);
        scratch.write("ports.v", ports).build(&format!(
            "name = 'dut'\n[input]\nrandom = {{ cells = 20, cubes = 2, density = 0.1 }}\n{given}
             [codec]\nscheme = 'plain'\n[timing]\nshift_ns = 40"
        ));
        assert!(scratch.read("out/patterns/dut.stil").contains("'20ns' U; '30ns' D;"));
        let script = format!(
            "read_liberty first.lib; read_verilog ports.v; link_design m
             read_sdc out/integration/dut_wrapper.sdc; set_cmd_units -time ns
             {}; report_checks",
            waveform("clk")
        );
        let report = opensta(&scratch, &script);
        assert_eq!(report.lines().next(), Some("40.000 10.000"), "{unit}");
        let delay = |line: &str| line.contains("input external") && line.contains(" 24.00 ");
        assert!(report.lines().any(delay), "{report}");
    }
}

#[test]
fn a_path_with_an_exception_has_the_time_from_shift_to_capture_and_keeps_its_hold_check() {
    for (exception, expected) in
        [("{ from = 'first', to = 'last' }", 3.8), ("{ to = 'first' }", -14.2)]
    {
        let keys = format!("capture_ns = 2\nexceptions = [{exception}]");
        let scratch = built(&slow_path("clk"), &keys);
        assert_eq!(slack(&scratch, "capture", "-to last/D"), Some(expected));
        assert!(slack(&scratch, "capture", "-to last/D -path_delay min").is_some());
    }
}

#[test]
fn each_clock_is_timed_at_its_own_capture_ns() {
    let design = slow_path("clk").replace(
        "endmodule",
        "plain_flop own (.CK(other), .D(n3), .Q(n4)); delay slow (.A(n4), .Y(n3));\nendmodule",
    );
    let scratch = built(&design, "capture_ns = 9\nclocks = { clk = { capture_ns = 17 } }");
    assert_eq!(slack(&scratch, "capture", "-to last/D"), Some(0.8));
    assert_eq!(slack(&scratch, "capture", "-to own/D"), Some(0.8));
}
