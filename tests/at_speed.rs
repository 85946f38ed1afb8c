//! False and multicycle paths, and a `capture_ns` for each clock.

use itertools::Itertools;
use serde_json::json;

use crate::support::{Scratch, build, mapped, mapped_banks, number};

/// `BUF` stands only on the slow paths of these designs.
const SLOW_BUFFER: &str =
    "`timescale 1ns/1ps\nmodule BUF (input A, output Y); assign #7 Y = A; endmodule\n";

const AT_SPEED: &str = "[atpg]\nfaults = ['transition', 'stuck-at']\n[timing]\ncapture_ns = 5";

/// Banks in which bits 0 to 3 of bank 1 reach bank 0 through a buffer each.
fn design(clocks: &[&str]) -> String {
    let banks = mapped_banks("top", 6, clocks);
    let slowed = |line: &str| match line.contains(" uf0_") || line.contains(" ug0_") {
        true => (0..4).fold(line.to_owned(), |it, bit| {
            it.replace(&format!("(q1_{bit})"), &format!("(late{bit})"))
        }),
        false => line.to_owned(),
    };
    let buffers =
        (0..4).map(|bit| format!("BUF slow{bit} (.A(q1_{bit}), .Y(late{bit}));\n")).join("");
    banks.lines().map(slowed).join("\n").replace("endmodule", &(buffers + "endmodule"))
}

/// The exit status of the gate-level testbench with the slow buffers.
fn slowed_chip(scratch: &Scratch, folder: &str) -> i32 {
    let command = ["sim", folder, "--simulator", "icarus", "--models", "slow.v"];
    scratch.write("slow.v", SLOW_BUFFER).cubepress(&command).status
}

#[test]
fn a_good_chip_with_a_two_cycle_path_passes_only_with_the_exception() {
    let exception = "exceptions = [{ from = ['r1_0', 'r1_1', 'q1_2', 'q1_3'], to = 'r0_*' }]";
    for codec in [
        "'plain'",
        "'mdc'\n[compactor]\nmask = true",
        "'linear'",
        "'xor'\n[compactor]\nmask = false",
        "'lpils'\n[compactor]\nkind = 'misr'",
    ] {
        let [before, after] = ["", exception].map(|key| {
            let scratch =
                mapped(&design(&["clk"]), &format!("{AT_SPEED}\n{key}\n[codec]\nscheme = {codec}"));
            build(&scratch).exits(0);
            assert_eq!(slowed_chip(&scratch, "out"), i32::from(key.is_empty()), "{codec} {key}");
            let injected = ["sim", "out", "--inject", "m3_0/Y=stuck-at-1", "--log", "chip.fail"];
            scratch.cubepress(&injected).says(&["chip.fail"]);
            scratch.cubepress(&["diagnose", "out", "chip.fail"]).says(&["exactly", "m3_0/Y"]);
            (scratch.json("out/report.json"), scratch.read("out/faults.tsv"))
        });
        let figure = |key: &str| {
            [&before.0, &after.0].map(|it| number(it, &format!("/coverage_by_model/{key}")))
        };
        let lost = number(&after.0, "/timing_exceptions/lost_faults");
        assert_eq!(figure("transition/detected")[0] - lost, figure("transition/detected")[1]);
        for key in ["transition/untestable", "stuck-at/detected"] {
            assert_eq!(figure(key)[0], figure(key)[1], "{key}");
        }
        let verdict = |site: &str| {
            let row = after.1.lines().find(|row| row.starts_with(&format!("{site}\tslow-to-rise")));
            row.unwrap().to_owned()
        };
        assert!(
            verdict("slow0/Y").contains("atpg-untestable")
                && verdict("slow0/Y").contains("timing exception")
        );
        // A start point keeps its other paths, and so does an end point.
        for site in ["r1_0/Q", "r0_0/D"] {
            assert!(verdict(site).contains("\tdetected"), "{}", verdict(site));
        }
    }
}

#[test]
fn an_exception_can_be_added_after_tape_out() {
    let settings = format!("{AT_SPEED}\n[codec]\nscheme = 'linear'\n[scan]\nchains = 4");
    let scratch = mapped(&design(&["clk"]), &settings);
    build(&scratch).exits(0);
    scratch.write("top.sdc", "set_multicycle_path 2 -from [get_cells {r1_0 r1_1 r1_2 r1_3}]\n");
    let options = ["--netlist", "out/netlist/dut.v", "--sdc", "top.sdc", "-o", "final"];
    scratch.cubepress(&[&["build", "out/solved.toml"], &options[..]].concat()).exits(0);
    assert_eq!(scratch.files("final/rtl"), scratch.files("out/rtl"));
    assert_eq!([slowed_chip(&scratch, "out"), slowed_chip(&scratch, "final")], [1, 0]);
    std::fs::remove_file(scratch.path("top.sdc")).unwrap();
    scratch.write("empty.log", "").cubepress(&["diagnose", "final", "empty.log"]).exits(0);
}

#[test]
fn the_exceptions_of_an_sdc_are_taken_or_listed() {
    let scratch = mapped(&design(&["clk"]), &format!("sdc = 'top.sdc'\n{AT_SPEED}"));
    let sdc = "create_clock -name core -period 5 [get_ports clk]
        set_false_path -from [get_ports a]
        set_multicycle_path 2 -setup \\
          -from [get_pins {r1_0/CK r1_1/CK r1_2/CK r1_3/CK}] -to [get_cells r0_*]
        set_multicycle_path 1 -hold -to [get_cells r0_*]
        set_false_path -to [get_cells gone*]
        set_false_path -through [get_nets late0]\n";
    build(scratch.write("top.sdc", sdc)).exits(0).says(&[
        "top.sdc:6",
        "`gone*`",
        "2 taken, 2 not taken",
    ]);
    let found = &scratch.json("out/report.json")["timing_exceptions"];
    // Bit n of bank 0 reads bits n, n + 1 and n + 3 of bank 1, so only bit 4 reads none of 0 to 3.
    let taken = |line, from, to| json!({ "file": "top.sdc", "line": line, "start_points": from, "end_points": to });
    assert_eq!(found["taken"], json!([taken(2, 0, 0), taken(3, 4, 7)]));
    assert_eq!(found["not_taken"][1]["command"], "set_false_path -through [get_nets late0]");
    assert!(scratch.read("out/report.html").contains("top.sdc:7"));
    assert_eq!(slowed_chip(&scratch, "out"), 0);
}

#[test]
fn exceptions_between_clocks_or_from_pins_change_nothing() {
    let design = design(&["clk_a", "clk_b"]);
    let [plain, excepted] = ["", "exceptions = [{ from = 'clk_b', to = 'clk_a' }, { from = 'a' }]"]
        .map(|key| {
            let scratch = mapped(&design, &format!("{AT_SPEED}\n{key}"));
            build(&scratch).exits(0);
            scratch.files("out/patterns")
        });
    assert_eq!(plain, excepted);
}

/// A ring of three flip-flops on `clock`, whose first also reads `input`.
fn ring(name: &str, clock: &str, input: &str) -> String {
    let bit = |at: usize| {
        let (own, next) = (format!("{name}{at}"), format!("{name}{}", (at + 1) % 3));
        let other = if at == 0 { input.into() } else { format!("{own}q") };
        format!(
            "XOR2 x{own} (.A({next}q), .B({other}), .Y({own}d)); DFF {own} (.CK({clock}), .D({own}d), .Q({own}q));\n"
        )
    };
    (0..3).map(bit).join("")
}

#[test]
fn an_exception_covers_what_test_mode_puts_in_place_of_its_ends() {
    let slow = "BUF slow (.A(a0q), .Y(late));";
    let io = "create_clock -name io -period 5\nset_multicycle_path 2 -to io";
    let gated = "AND2 ga (.A(clk), .B(i), .Y(ka)), gb (.A(other), .B(i), .Y(kb));";
    let groups =
        "create_clock clk\ncreate_clock other\nset_clock_groups -async -group clk -group other";
    let ram = "ram k (.A(a0q), .Y(word)); BUF slow (.A(word), .Y(late));";
    let latch = "LATCHN l (.GN(clk), .D(a0q), .Q(held)); BUF slow (.A(held), .Y(late));";
    let gate = "CKGATE b_gate (.CK(clk), .E(late), .GCK(kb));";
    let bus = "INV n (.A(late), .Y(off)); TBUF t (.A(i), .E(late), .Y(bus)), u (.A(a1q), .E(off), .Y(bus));";
    // Wherever this loop is broken, one buffer comes after the break.
    let looped = "NAND2 s (.A(a0q), .B(r2), .Y(s1)), r (.A(a1q), .B(s2), .Y(r1));
        AND2 s_on (.A(s1), .B(i), .Y(s2)), r_on (.A(r1), .B(i), .Y(r2));
        BUF slow[3:0] (.A({s1, s2, r1, r2}), .Y({w, x, u, v}));
        XOR2 j (.A(w), .B(u), .Y(p)), k (.A(x), .B(v), .Y(t)), m (.A(p), .B(t), .Y(late));";
    for (logic, [clock_a, clock_b, input], sdc, wrap) in [
        (format!("{slow} {gate}"), ["clk", "kb", "i"], "set_false_path -to b_gate", "none"),
        (format!("{slow} {bus}"), ["clk", "clk", "bus"], "set_false_path -from a0 -to b0", "none"),
        (format!("{slow} {gated}"), ["ka", "kb", "late"], groups, "none"),
        (looped.into(), ["clk", "clk", "late"], "set_false_path -from {a0 a1} -to b0", "none"),
        (latch.into(), ["clk", "clk", "late"], "set_false_path -from [get_cells l]", "none"),
        (ram.into(), ["clk", "clk", "late"], "set_false_path -from [get_pins k/CK]", "none"),
        (slow.into(), ["clk", "clk", "late"], "set_false_path -from [get_cells a0q_reg]", "none"),
        (format!("{slow} INV o (.A(late), .Y(y));"), ["clk", "clk", "i"], io, "all"),
    ] {
        let design = format!(
            "(* blackbox *) module ram (input A, output Y); endmodule
             module top (input clk, other, i, output y, b0q);\n{logic}\n{}{}endmodule",
            ring("a", clock_a, "i"),
            ring("b", clock_b, input)
        );
        let scratch = mapped(&design, &format!("top = 'top'\n{AT_SPEED}\n[scan]\nwrap = '{wrap}'"));
        build(scratch.write("top.sdc", sdc)).exits(0);
        assert_eq!(slowed_chip(&scratch, "out"), 1, "{sdc}");
        for netlist in ["design.v", "out/netlist/dut.v"] {
            let options = ["--netlist", netlist, "--sdc", "top.sdc", "-o", "final"];
            let run = scratch.cubepress(&[&["build", "out/solved.toml"], &options[..]].concat());
            run.exits(0).says(&["1 taken, 0 not taken"]);
            assert_eq!(slowed_chip(&scratch, "final"), 0, "{sdc} on {netlist}");
        }
    }
}

/// Two clocks that exchange no data, and so capture together. The slow paths are on `clk_b`.
fn two_domains() -> String {
    let fast = mapped_banks("fast", 2, &["clk"]);
    format!(
        "{fast}{}\nmodule chip (input clk_a, clk_b, a, b, output x, y);
           fast f (clk_a, a, b, x); top s (clk_b, a, b, y);\nendmodule\n",
        design(&["clk"])
    )
}

#[test]
fn each_clock_captures_at_its_own_speed() {
    for (clock, wrap, status) in [("clk_a", "none", 1), ("clk_b", "none", 0), ("clk_b", "all", 0)] {
        let keys =
            format!("clocks = {{ {clock} = {{ capture_ns = 9 }} }}\n[scan]\nwrap = '{wrap}'");
        let scratch = mapped(&two_domains(), &format!("{AT_SPEED}\n{keys}"));
        build(&scratch).exits(0);
        assert_eq!(slowed_chip(&scratch, "out"), status, "{clock}");

        let stil = scratch.read("out/patterns/dut.stil");
        let time = |text: &str| {
            text.rsplit('\'').nth(1).unwrap().trim_end_matches("ns").parse::<f64>().unwrap()
        };
        let table = |name: &str| stil.split(&format!("WaveformTable \"{name}\"")).nth(1).unwrap();
        let rise = |name: &str, pin: &str| {
            let mut lines = table(name).lines().filter(|line| line.contains("{ P {"));
            let line = lines.find(|line| line.contains(pin) || line.contains("\"_clk\"")).unwrap();
            time(line.split(" U;").next().unwrap())
        };
        let period = time(table("launch").split(';').next().unwrap());
        for pin in ["clk_a", "clk_b"] {
            let apart = period - rise("launch", pin) + rise("capture_at_speed", pin);
            assert_eq!(apart, if pin == clock { 9.0 } else { 5.0 });
        }
    }
}

#[test]
fn an_added_clock_on_a_shared_pin_keeps_its_name_after_layout() {
    let design = design(&["half"]).replace("input half,", "input clk, mode, spare,").replace(
        "endmodule",
        "INV turn (.A(half), .Y(next)); DFF divider (.CK(clk), .D(next), .Q(half));\nendmodule",
    );
    let keys = "clocks = { test_clk = { capture_ns = 9 } }\n[pins]\ntest_mode = 'mode'\ntest_clk = ['spare']";
    let scratch = mapped(&design, &format!("{AT_SPEED}\n{keys}"));
    build(&scratch).exits(0);
    let command = ["build", "out/solved.toml", "--netlist", "out/netlist/dut.v", "-o", "final"];
    scratch.cubepress(&command).exits(0);
    for folder in ["out", "final"] {
        assert!(scratch.read(&format!("{folder}/patterns/dut_pins.vec")).contains("9 ns on spare"));
        assert_eq!(slowed_chip(&scratch, folder), 0);
    }
}

#[test]
fn a_name_that_is_not_in_the_design_is_refused() {
    for (key, words) in [
        ("exceptions = [{ from = 'r1_9' }]", "is named `r1_9`"),
        ("exceptions = [{}]", "needs `from` or `to`"),
        ("clocks = { clock = { capture_ns = 5 } }", "did you mean `clk`?"),
        ("clocks = { clk = { period = 5 } }", "takes `capture_ns`"),
    ] {
        let scratch = mapped(&design(&["clk"]), &format!("[timing]\n{key}"));
        build(&scratch).exits(2).says(&["dut.toml:6", words]);
    }
}
