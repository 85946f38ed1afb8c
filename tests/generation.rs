//! ATPG for a codec: coverage, compression and aliasing.

use serde_json::Value;

use crate::support::{SCHEMES, Scratch, assert_loads_hold, banks};

const INPUT: &str = "[input]\nnetlist = 'd.bench'\n[scan]\nwrap = 'inputs'\n";

fn with_design(count: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("d.bench", banks(count, 1));
    scratch
}

/// Asserts that the loads in `out` detect every testable fault, and that the report agrees.
#[track_caller]
fn assert_complete(scratch: &Scratch, faults: &str) {
    let detected = |words: &[&str]| -> Value {
        let run = scratch.cubepress(&[words, &["--faults", faults, "--json"]].concat());
        run.exits(0).json()["detected"].take()
    };
    let possible = detected(&["atpg", "d.bench", "-o", "free.cubes"]);
    assert_eq!(scratch.json("out/report.json")["coverage"]["detected"], possible);
    assert_eq!(detected(&["faultsim", "d.bench", "out/sim/loads.txt"]), possible);
}

fn every_scheme_is_complete(faults: &str) {
    let scratch = with_design(8);
    for scheme in SCHEMES {
        println!("{scheme}");
        scratch.build(&format!("{INPUT}[codec]\nscheme = '{scheme}'\n[atpg]\nfaults = '{faults}'"));
        assert_complete(&scratch, faults);
        scratch.cubepress(&["sim", "out", "--simulator", "icarus"]).exits(0);
        let program = scratch.read("out/patterns/d.vec");
        assert_eq!(program.contains("\nlaunch P"), faults == "transition");
    }
}

#[test]
fn every_scheme_detects_every_stuck_at_fault() {
    every_scheme_is_complete("stuck-at");
}

#[test]
fn every_scheme_detects_every_transition_fault() {
    every_scheme_is_complete("transition");
}

#[test]
fn generating_for_a_codec_takes_fewer_bits_than_encoding_finished_cubes() {
    let scratch = with_design(30);
    let rest = "[codec]\nscheme = 'linear'\n";
    let generated = scratch.build(&format!("{INPUT}{rest}"));
    scratch.cubepress(&["atpg", "d.bench", "-o", "d.cubes"]).exits(0);
    let own = INPUT.replace("[scan]", "cubes = 'd.cubes'\n[scan]");
    let encoded = scratch.build(&format!("{own}{rest}"));
    assert_loads_hold(&scratch.read("out/sim/loads.txt"), &scratch.read("d.cubes"));
    assert_eq!(encoded["responses"], "simulated");
    let bits = |report: &Value| report["stimulus_bits"].as_u64().unwrap();
    assert!(2 * bits(&generated) < bits(&encoded), "{} {}", bits(&generated), bits(&encoded));
}

#[test]
fn pinned_hardware_gets_new_patterns_for_changed_logic() {
    let scratch = with_design(8);
    scratch.build(&format!("{INPUT}[codec]\nscheme = 'mdc'"));
    let (rtl, patterns) = (scratch.files("out/rtl"), scratch.files("out/patterns"));
    scratch.write("d.bench", banks(8, 2));
    scratch.cubepress(&["build", "out/solved.toml", "-o", "out"]).exits(0);
    assert!(scratch.files("out/rtl") == rtl && scratch.files("out/patterns") != patterns);
    assert_complete(&scratch, "stuck-at");
}

#[test]
fn a_fault_that_aliases_in_the_compactor_is_detected_another_way() {
    // Each net feeds two cells of one slice, so its errors cancel in an XOR of all chains.
    let pair = |n| format!("p{n} = DFF(d{n})\nq{n} = DFF(d{n})\nd{n} = NAND(p{n}, q{n})\n");
    let scratch = Scratch::new();
    scratch.write("d.bench", (0..12).map(pair).collect::<String>());
    let config = |compactor: &str| {
        format!("{INPUT}chains = 4\norder = 'interleaved'\n[codec]\nscheme = 'mdc'\n{compactor}")
    };
    assert_ne!(scratch.build(&config("[compactor]\nkind = 'xor'"))["bypass_patterns"], 0);
    assert_complete(&scratch, "stuck-at");
    // A MISR avoids that, where its area has no price.
    assert_eq!(scratch.build(&config("[solve]\nobjective = 'volume'"))["bypass_patterns"], 0);
    assert_complete(&scratch, "stuck-at");
}

#[test]
fn cores_that_are_netlists_share_a_tree() {
    let scratch = with_design(4);
    scratch.write("e.bench", banks(7, 2));
    let cores = "[{ name = 'd', netlist = 'd.bench' }, { name = 'e', netlist = 'e.bench' }]";
    let report = scratch.build(&format!(
        "[input]\ncores = {cores}\n[scan]\nwrap = 'inputs'\n[codec]\nscheme = 'tree'"
    ));
    let alone = |core| {
        let atpg = scratch.cubepress(&["atpg", core, "-o", "free.cubes", "--json"]).json();
        atpg["detected"].as_u64().unwrap()
    };
    assert_eq!(report["coverage"]["detected"], alone("d.bench") + alone("e.bench"));
    scratch.check_hardware();
}

#[test]
fn explore_gives_coverage_against_stimulus() {
    let scratch = with_design(4);
    scratch.cubepress(&["explore", "d.bench", "-o", "out"]).exits(0);
    assert!(scratch.read("out/explore.html").contains("overage"));
}

#[test]
fn a_netlist_beside_given_cubes_is_tested_at_its_wrapped_outputs() {
    let scratch = Scratch::new();
    let flops: String =
        (0..14).map(|bit| format!("INPUT(a{bit})\nq{bit} = DFF(a{bit})\n")).collect();
    let all: Vec<_> = (0..14).map(|bit| format!("q{bit}")).collect();
    scratch
        .write("d.bench", format!("{flops}OUTPUT(y)\ny = AND({})\n", all.join(", ")))
        .write("e.cubes", "01X");
    let cores = "[{ name = 'd', netlist = 'd.bench' }, { name = 'e', cubes = 'e.cubes' }]";
    let report = scratch.build(&format!(
        "[input]\ncores = {cores}\n[scan]\nwrap = 'all'\n[codec]\nscheme = 'plain'\n[atpg]\nfaults = 'transition'"
    ));
    // Both transitions of the gate's 14 inputs and of its output.
    assert_eq!(report["coverage"]["detected"], 30);
}

#[test]
fn a_fill_for_capture_power_keeps_the_cubes_of_a_core_with_no_netlist() {
    let scratch = with_design(4);
    scratch.write("e.cubes", "1101X1");
    let cores = "[{ name = 'e', cubes = 'e.cubes' }, { name = 'd', netlist = 'd.bench' }]";
    for power in ["fill = 'capture'", "capture_limit = 0.5"] {
        scratch.build(&format!("input.cores = {cores}\ncodec.scheme = 'plain'\npower.{power}"));
        let loads = scratch.read("out/sim/loads.txt");
        assert!(loads.lines().any(|load| load.starts_with("1101") && load[5..].starts_with('1')));
    }
}
