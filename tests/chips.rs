//! Any mix of DRC violations, under any scheme, gives a working chip and a correct fault list.

use crate::support::faults::detected_faults_fail;
use crate::support::{SCHEMES, build, mapped, passes, unruly_netlist};

/// One seed for each of the generator's 26 parts. Set `CUBEPRESS_NETLISTS` to run more.
const NETLISTS: u64 = 26;

fn check(seed: u64) {
    let pick = |salt: u64, choices: &[&'static str]| {
        choices[((seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(8 * salt as u32) >> 48)
            as usize
            % choices.len()]
    };
    let faults =
        pick(1, &["'stuck-at'", "['transition', 'stuck-at']", "'transition'", "'stuck-at'"]);
    let settings = [
        &format!("[codec]\nscheme = '{}'", SCHEMES[seed as usize % SCHEMES.len()]),
        &format!("[atpg]\nfaults = {faults}"),
        pick(2, &["[timing]\nsettle = 0", "", ""]),
        "[solve]\nmax_chains = 3\n[scan]",
        pick(3, &["hold = 'mux'", "", ""]),
        pick(4, &["wrap = 'all'", "wrap = 'inputs'", "", "", ""]),
        pick(5, &["unknowns = 'mask'", "[compactor]\nkind = 'misr'", "", ""]),
    ];
    let (design, settings) = (unruly_netlist(seed), settings.join("\n"));
    println!("seed {seed}\n{settings}\n{design}");
    let scratch = mapped(&design, &settings);
    // The build proves mission mode, and `sim` compares it with the original netlist.
    build(&scratch).exits(0);
    passes(&scratch, &[]);
    if faults.contains("stuck-at") {
        assert!(detected_faults_fail(&scratch, 40) >= 10);
    }
    // New patterns for the inserted netlist keep its hardware.
    let again = ["build", "out/solved.toml", "--netlist", "out/netlist/dut.v", "-o", "again"];
    scratch.cubepress(&again).exits(0);
    scratch.run("diff", &["-r", "out/rtl", "again/rtl"]).exits(0);
    let unknown = |folder: &str| scratch.read(&format!("{folder}/sim/responses.txt")).contains('X');
    assert!(settings.contains("mask") || !unknown("out") && !unknown("again"));
    scratch.run("make", &["-s", "-C", "again/sim", "icarus-gates"]).exits(0);
}

fn seeds(first: u64) -> impl Iterator<Item = u64> {
    let count =
        std::env::var("CUBEPRESS_NETLISTS").map_or(NETLISTS, |count| count.parse().unwrap());
    (first..count).step_by(2)
}

#[test]
fn even_seeds_give_working_chips_whose_detected_faults_fail() {
    seeds(0).for_each(check);
}

#[test]
fn odd_seeds_give_working_chips_whose_detected_faults_fail() {
    seeds(1).for_each(check);
}
