//! `linear` loads identical instances with the same values.

use crate::support::faults::detected_faults_fail;
use crate::support::{build, built, mapped, mapped_banks, number};

const CODEC: &str =
    "[compactor]\nkind = 'misr'\n[scan]\nchains = 28\n[codec]\nscheme = 'linear'\nchannels = 1";

fn four_cores() -> String {
    let core = |n| format!("core c{n} (.clk(clk), .a(a[{n}]), .b(b), .q0_0(y[{n}]));\n");
    let top = "module top (input clk, input [3:0] a, output [3:0] y);\nDFF r (.CK(clk), .D(y[0]), .Q(b));";
    format!(
        "{}{top}\n{}endmodule\n",
        mapped_banks("core", 10, &["clk"]),
        (0..4).map(core).collect::<String>()
    )
}

#[test]
fn identical_cores_share_their_care_bits() {
    let (_, apart) = built(&four_cores(), &format!("{CODEC}\nbroadcast = false"));
    let (scratch, shared) = built(&four_cores(), CODEC);
    assert!(shared["architecture"].as_str().unwrap().ends_with("broadcast"));
    assert_eq!(shared["coverage"]["detected"], apart["coverage"]["detected"]);
    let compressed =
        |it| number(it, "/stimulus_bits") - number(it, "/cells") * number(it, "/bypass_patterns");
    assert!(compressed(&shared) < 0.7 * compressed(&apart));
    scratch.check_hardware();
    assert!(detected_faults_fail(&scratch, 10) >= 10);
    let command =
        ["build", "out/solved.toml", "--netlist", "out/netlist/dut.v", "-o", "final", "--json"];
    let after_layout = scratch.cubepress(&command).exits(0).json();
    assert_eq!(after_layout["coverage"]["undetected"], 0);
    assert_eq!(scratch.files("final/rtl"), scratch.files("out/rtl"));
}

#[test]
fn solved_toml_gives_the_same_chains_whether_or_not_the_cores_share() {
    for chains in [3, 4, 9] {
        let settings =
            format!("[scan]\nchains = {chains}\norder = 'interleaved'\n[codec]\nring = 16");
        let (scratch, report) = built(&four_cores(), &settings);
        assert_eq!(report["architecture"].as_str().unwrap().contains("broadcast"), chains > 3);
        scratch.cubepress(&["build", "out/solved.toml", "-o", "again"]).exits(0);
        assert_eq!(scratch.files("again/netlist"), scratch.files("out/netlist"), "{chains}");
    }
    let few = mapped(&four_cores(), "[scan]\nchains = 3\n[codec]\nbroadcast = true");
    build(&few).exits(2).says(&["dut.toml:8", "each of the 4 instances"]);
}

#[test]
fn instances_whose_values_meet_do_not_share() {
    let register = "module word (input clk, input [7:0] d, output [7:0] q); DFF r[7:0] (.CK(clk), .D(d), .Q(q)); endmodule";
    let top = "module top (input clk, input [7:0] d, output [7:0] y); wire [7:0] p, q;
               word u (clk, d, p); word v (clk, p, q); NAND2 g[7:0] (.A(p), .B(q), .Y(y)); endmodule";
    let (_, report) =
        built(&format!("{register}\n{top}"), "[scan]\nchains = 4\n[codec]\nscheme = 'linear'");
    assert!(!report["architecture"].as_str().unwrap().contains("broadcast"));
    let flat = mapped(&mapped_banks("top", 4, &["clk"]), "[codec]\nbroadcast = true");
    build(&flat).exits(2).says(&["dut.toml:6", "instances of one module"]);
}
