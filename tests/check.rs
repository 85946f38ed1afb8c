//! `cubepress check`.

use crate::support::{Scratch, build, built, mapped, mapped_banks, unruly_netlist};

#[test]
fn check_finds_the_violations_of_a_build_and_writes_nothing() {
    for seed in [2, 8, 17, 20] {
        let scratch = mapped(&unruly_netlist(seed), "");
        let before = scratch.files(".");
        let check = scratch.cubepress(&["check", "dut.toml", "--json"]).exits(0).json();
        assert_eq!(scratch.files("."), before);
        build(&scratch).exits(0);
        let mut report = scratch.json("out/report.json");
        for violation in report["design_rules"].as_array_mut().unwrap() {
            violation.as_object_mut().unwrap().shift_remove("lost_faults");
            assert!(!check["design_rules_passed"].as_array().unwrap().contains(&violation["rule"]));
        }
        for key in ["cells", "design_rules", "design_rules_passed"] {
            assert_eq!(check[key], report[key]);
        }
    }
}

#[test]
fn a_violation_that_no_build_fixes_fails_the_check() {
    let (scratch, _) =
        built(&mapped_banks("top", 4, &["c0", "c1"]), "[codec]\nscheme = 'plain'\nchannels = 1");
    let netlist = scratch.read("out/netlist/dut.v");
    let is_latch = |line: &&str| line.contains("LATCHN") && line.contains(".GN(c0)");
    let latch = netlist.lines().find(is_latch).unwrap();
    let buffer = latch
        .replace("LATCHN", "BUF")
        .replace(".GN(c0), ", "")
        .replace(".D(", ".A(")
        .replace(".Q(", ".Y(");
    scratch.write("routed.v", netlist.replace(latch, &buffer));
    scratch
        .cubepress(&["check", "out/solved.toml", "--netlist", "routed.v"])
        .exits(1)
        .says(&["no lock-up latch"]);
}

#[test]
fn cubes_have_no_design_rules() {
    Scratch::new()
        .write("c.cubes", "01X\n")
        .cubepress(&["check", "c.cubes"])
        .exits(2)
        .says(&["netlist"]);
}
