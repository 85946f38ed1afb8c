//! `sim --patterns N` checks all of the first patterns, and stops soon after them.

use itertools::iproduct;

use crate::support::{Scratch, build, mapped};

/// Twelve flip-flops whose next state only the scan chain can observe.
fn register(settings: &str) -> Scratch {
    let stage = |n: usize| {
        format!(
            "XOR2 g{n} (.A(q[{n}]), .B(a), .Y(d{n})); DFF r{n} (.CK(clk), .D(d{n}), .Q(q[{}]));\n",
            (n + 1) % 12
        )
    };
    let stages: String = (0..12).map(stage).collect();
    let head = "module m (input clk, a, output y);\nwire [11:0] q; assign y = q[0];";
    mapped(&format!("{head}\n{stages}endmodule\n"), settings)
}

#[test]
fn the_first_patterns_are_simulated_to_the_end_of_their_unload() {
    let scratch = register("[codec]\nscheme = 'plain'");
    build(&scratch).exits(0);
    // Inverts the last compared bit of the second pattern's unload.
    let program = scratch.read("out/patterns/dut.vec");
    let mut lines: Vec<String> = program.lines().map(String::from).collect();
    let starts_capture =
        |&n: &usize| lines[n].contains("capture") && lines[n - 1].contains("shift");
    let third = (1..lines.len()).filter(starts_capture).nth(2).unwrap();
    let is_compared = |line: &&mut String| line.split_once(':').unwrap().1.contains(['0', '1']);
    let line = lines[..third].iter_mut().rev().find(is_compared).unwrap();
    let at = line.rfind(['0', '1']).unwrap();
    line.replace_range(at..=at, if line[at..].starts_with('0') { "1" } else { "0" });
    scratch.write("out/patterns/dut.vec", lines.join("\n") + "\n");

    let sim = |count| scratch.cubepress(&["sim", "out", "--simulator=icarus", "--patterns", count]);
    // The chain test is left out.
    scratch.write("out/patterns/dut_chain.vec", "");
    sim("1").exits(0).says(&["only the first 1 patterns"]);
    sim("2").exits(1).says(&["pattern 1, cycle"]);
    sim("0").exits(2);
}

#[test]
fn an_error_of_the_first_pattern_is_followed_through_the_misr() {
    let scratch = register("[codec]\nscheme = 'linear'\n[compactor]\nkind = 'misr'");
    build(&scratch).exits(0);
    let (netlist, faults) =
        (scratch.read("out/netlist/dut.v"), scratch.read("out/chip_faults.tsv"));
    let mut count = 0;
    for (n, value) in iproduct!(0..12, 0..2) {
        if faults.contains(&format!("r{n}/D\tstuck-at-{value}\tdetected\t0\t")) {
            let faulty = netlist.replace(&format!(".D(d{n})"), &format!(".D(1'b{value})"));
            scratch.write("out/netlist/dut.v", faulty);
            let program = "iverilog -o bench -y ../rtl dut_gates_tb.v ../netlist/dut.v cells.v";
            let command = format!("cd out/sim && {program} && vvp -n bench +patterns=1");
            scratch.run("sh", &["-c", &command]).exits(1).says(&["FAIL pattern"]);
            count += 1;
        }
    }
    assert!(count >= 6, "{count}");
}
