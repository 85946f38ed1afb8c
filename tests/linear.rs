//! The ring generator, from a config to simulated hardware.

use crate::support::{Scratch, assert_loads_hold, check_corner_cases, data, project};

const RANDOM: &str = "[input]\nrandom = { cells = 120, cubes = 12, density = 0.1 }\n";

fn config(cubes: &str, keys: &str, tables: &str) -> String {
    format!("[input]\ncubes = '{cubes}'\n[codec]\nscheme = 'linear'\n{keys}\n{tables}\n")
}

#[test]
fn corner_cases_pass_at_an_adaptive_rate() {
    check_corner_cases("[scan]\nchains = 5\n[codec]\nscheme = 'linear'\nring = 12\n");
}

#[test]
fn corner_cases_pass_at_a_fixed_rate() {
    check_corner_cases(
        "[scan]\nchains = 4\n[codec]\nscheme = 'linear'\nrate = 'fixed'\nring = 4\n",
    );
}

#[test]
fn every_kind_of_pacing_passes() {
    let cubes = project("configs/designs/uart.cubes");
    for keys in [
        "ring = 24\nchannels = 1\nstep = 0.125\ncarry = true\ngroups = 3",
        "ring = 16\nchannels = 3\nstep = 1\ncarry = true",
        "ring = 16\nchannels = 7\nstep = 64\ncarry = false",
        "ring = 8\nchannels = 2\nwarmup = 4\ngroups = 2",
        "ring = 16\nchannels = 2\nzones = 4",
        "ring = 16\nchannels = 5\nzones = 10",
        "ring = 16\nchannels = 1\nzones = 1",
    ] {
        let scratch = Scratch::new();
        scratch.build(&config(&cubes, keys, "[scan]\nchains = 10"));
        scratch.check_hardware();
        assert_loads_hold(&scratch.read("out/sim/loads.txt"), &scratch.read(&cubes));
    }
}

#[test]
fn a_ring_that_is_given_is_built() {
    let keys = "polynomial = [5, 2, 0]\ninjectors = [[0], [3]]\ntaps = [[4], [0, 2]]";
    let scratch = Scratch::new();
    scratch.build(&format!("name = 'own'\n{RANDOM}[codec]\nscheme = 'linear'\n{keys}\n"));
    let ring = scratch.read("out/rtl/own_ring.v");
    let lines = ["x^5 + x^2 + 1", "INJECTOR_1 = 5'h08;", "phases[1] = state[0] ^ state[2];"];
    assert!(lines.iter().all(|line| ring.contains(line)), "{ring}");
    scratch.check_hardware();
}

#[test]
fn an_impossible_request_names_its_rule() {
    for (keys, rule) in [
        ("polynomial = [4, 3, 2, 1, 0]", "must be primitive"),
        ("polynomial = [4, 1, 0]\nring = 5", "its degree is 4"),
        (
            "ring = 32\ntaps = [[5, 9], [6, 10]]",
            "apart in the ring's sequence, and outputs 0 and 1",
        ),
        ("ring = 8\ntaps = [[1], [8]]", "there is no stage 8"),
        ("ring = 8\ninjectors = [[1, 1]]", "names a stage twice"),
        ("ring = 8\ninjectors = [[]]", "none of them empty"),
        ("ring = 8\ninjectors = [[1]]\nchannels = 2", "`channels` is 2"),
        ("taps = [[1]]", "needs `ring`"),
        ("ring = 8\ntaps = [[1]]\n[scan]\nchains = 3", "3 chains shift at once"),
        ("ring = 3\n[scan]\nchains = 5", "at most 4 chains"),
        ("ring = 3\nchannels = 4", "at most 3 channels"),
        ("groups = 4\n[scan]\nchains = 3", "cannot make 4 groups"),
        ("zones = 4\nchannels = 3", "multiple of the 3 channels"),
        ("zones = 4\ngroups = 2", "all chains in one group"),
        ("zones = 4\nrate = 'adaptive'", "needs rate = \"fixed\""),
        ("step = 3", "power of two"),
        ("step = 0.01", "power of two"),
        ("step = 0\ncarry = true", "needs a header"),
        ("rate = 'fixed'\ncarry = true", "needs rate = \"adaptive\""),
        ("rate = 'adaptive'\nwarmup = 3", "needs rate = \"fixed\""),
    ] {
        let config = format!("{RANDOM}[codec]\nscheme = 'linear'\n{keys}\n");
        Scratch::new().refuses(&config, &[rule, "config.toml:"]);
    }
}

#[test]
fn the_aware_fill_saves_shift_power_at_no_cost_in_bits() {
    let figures = |fill: &str| {
        let report = Scratch::new().build(&format!(
            "[input]\nrandom = {{ cells = 700, cubes = 30, density = 0.02 }}\n[scan]\nchains = 20\n\
             [codec]\nscheme = 'linear'\nrate = 'fixed'\nchannels = 2\nring = 8\n\
             [power]\nfill = '{fill}'\n"
        ));
        (report["stimulus_bits"].as_u64(), report["power"]["shift_in"].as_f64().unwrap())
    };
    let (aware, random) = (figures("aware"), figures("random"));
    assert!(aware.0 == random.0 && aware.1 < 0.6 * random.1, "{aware:?} {random:?}");
}

#[test]
#[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
fn real_cubes_take_little_more_than_their_care_bits() {
    for set in ["s5378", "s13207", "s35932"] {
        let cubes = data(&format!("cubes/{set}.cubes"));
        let scratch = Scratch::new();
        let report = scratch.build(&config(&cubes, "", "[solve]\nmax_chains = 64"));
        let text = scratch.read(&cubes);
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        let care = lines.flat_map(str::chars).filter(|&bit| bit != 'X').count();
        assert!(report["stimulus_bits"].as_f64().unwrap() < 1.06 * care as f64, "{set}");
        assert_loads_hold(&scratch.read("out/sim/loads.txt"), &text);
    }
}
