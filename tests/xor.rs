//! Adjustable-width XOR expansion, from a config to simulated hardware.

use crate::support::{Scratch, assert_loads_hold, check_corner_cases, data, project};

const RANDOM: &str = "[input]\nrandom = { cells = 60, cubes = 12, density = 0.2 }\n";

fn config(cubes: &str, keys: &str) -> String {
    format!("[input]\ncubes = '{cubes}'\n[codec]\nscheme = 'xor'\n{keys}\n")
}

#[test]
fn corner_cases_pass() {
    check_corner_cases("[scan]\nchains = 7\n[codec]\nscheme = 'xor'\nchannels = 3\ncontrol = 1\n");
}

#[test]
fn every_kind_of_stepper_passes() {
    let cubes = project("configs/designs/uart.cubes");
    for keys in [
        "channels = 4\ncontrol = 0\n[scan]\nchains = 12",
        "channels = 4\nfactors = [2]\n[scan]\nchains = 12",
        "channels = 6\nfactors = [4, 1, 3, 2]\n[scan]\nchains = 16",
        "channels = 19\ncontrol = 3\n[scan]\nchains = 500",
    ] {
        let scratch = Scratch::new();
        scratch.build(&config(&cubes, keys));
        scratch.check_hardware();
        assert_loads_hold(&scratch.read("out/sim/loads.txt"), &scratch.read(&cubes));
    }
}

#[test]
fn a_network_that_is_given_is_built() {
    let keys = "control = 1\nnetwork = [[0, 2], [0], [1], [0, 1, 2], [2], [1, 2]]";
    let scratch = Scratch::new();
    scratch.build(&format!("name = 'own'\n{RANDOM}[codec]\nscheme = 'xor'\n{keys}\n"));
    let top = scratch.read("out/rtl/own_decompressor.v");
    let lines = ["code[0] = scan_in[0] ^ scan_in[2];", "expand[4] = word[1] ^ word[2];"];
    assert!(lines.iter().all(|line| top.contains(line)), "{top}");
    scratch.check_hardware();
}

#[test]
fn an_impossible_request_names_its_rule() {
    for (keys, rule) in [
        // The second block is independent in itself, but its sum is the control row.
        ("control = 1\nnetwork = [[0], [1], [2], [0, 1], [1]]", "block 1 (chains 2 to 3)"),
        ("control = 1\nnetwork = [[0], [1, 2], [1, 2]]", "must be independent, and block 0"),
        ("control = 1\nnetwork = [[0], [1], [5]]\nchannels = 3", "takes 6 channels"),
        ("control = 1\nnetwork = [[0], [1], [2]]\n[scan]\nchains = 3", "makes 2 chains"),
        ("control = 1\nnetwork = [[0], []]", "row 1 of `network`"),
        ("control = 1\nnetwork = [[0]]", "and then 1 to"),
        ("control = 1\nnetwork = [[0], [0]]", "leave none for data"),
        ("network = [[0], [1]]", "needs `control`"),
        ("control = 3\nchannels = 3", "leave none for data"),
        ("control = 2\nfactors = [1, 2]", "one factor for each code"),
        ("factors = [1, 2, 3]", "one factor for each code"),
        ("factors = []", "one factor for each code"),
        ("factors = [1, 4]\nchannels = 3\n[scan]\nchains = 6", "at most one slice"),
    ] {
        let config = format!("{RANDOM}[codec]\nscheme = 'xor'\n{keys}\n");
        Scratch::new().refuses(&config, &[rule, "config.toml:"]);
    }
}

/// The paper's method, with three control bits and evenly spaced factors, takes 13,946 bits.
#[test]
#[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
fn real_cubes_take_a_fifth_less_than_under_the_greedy_method() {
    let cubes = data("cubes/s5378.cubes");
    let scratch = Scratch::new();
    let report = scratch.build(&config(&cubes, "channels = 19\n[solve]\nmax_chains = 256"));
    assert!(report["stimulus_bits"].as_f64().unwrap() < 0.8 * 13_946.0);
    assert_loads_hold(&scratch.read("out/sim/loads.txt"), &scratch.read(&cubes));
}
