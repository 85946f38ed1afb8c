//! Low-power Illinois scan, from a config to simulated hardware.

use crate::support::{Scratch, assert_loads_hold, check_corner_cases, data, design_coverage};

fn config(keys: &str) -> String {
    format!("[input]\ncubes = \"some.cubes\"\n[codec]\nscheme = \"lpils\"\n{keys}")
}

/// Cubes for 8 interleaved chains, with about one care bit in `rarity`. Chain `c` never conflicts
/// with those of the same `groups[c]`.
fn cubes(count: u64, cells: u64, rarity: u64, groups: [u64; 8]) -> String {
    let mix = |x: u64| (x ^ x >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = |a: u64, b: u64| mix(mix(mix(a << 32 | b))) >> 32;
    let bit = |cube, cell: u64| match hash(cube, cell) % rarity {
        0 => ['0', '1'][hash(!cube, cell / 8 * 8 + groups[cell as usize % 8]) as usize % 2],
        _ => 'X',
    };
    (0..count).flat_map(|cube| (0..cells).map(move |cell| bit(cube, cell)).chain(['\n'])).collect()
}

#[test]
fn corner_cases_pass() {
    for keys in ["", "block = 1\ngroups = [0, 1, 0, 0]", "low_power = false\ngroups = [0, 0, 0]"] {
        check_corner_cases(&format!("[codec]\nscheme = \"lpils\"\n{keys}"));
    }
}

#[test]
fn blocks_save_most_of_the_toggles_of_plain_illinois_scan() {
    let scratch = Scratch::new();
    scratch.write("some.cubes", cubes(100, 1280, 200, [0; 8]));
    let tables = "[scan]\nchains = 8\norder = \"interleaved\"\n[power]\nfill = \"random\"";
    let toggles = |low_power: bool| {
        let keys = format!("channels = 1\nblock = 20\nlow_power = {low_power}\n{tables}");
        let report = scratch.build(&config(&keys));
        assert_eq!(
            (&report["bypass_patterns"], &report["stimulus_bits"]),
            (&0.into(), &16_000.into())
        );
        assert_eq!(report["notes"].to_string().contains("Peak power does not fall"), low_power);
        report["power"]["shift_in"].as_f64().unwrap()
    };
    // Under random fill, half of the 1 + 2 + ... + n chances to toggle in n cells are taken.
    let (chain, block) = (160.0 * 161.0 / 4.0, 20.0 * 21.0 / 4.0);
    assert!((toggles(false) / (8.0 * chain) - 1.0).abs() < 0.03);
    assert!((toggles(true) / (chain + 7.0 * 8.0 * block) - 1.0).abs() < 0.03);
}

#[test]
fn chains_that_conflict_take_other_channels_or_else_bypass() {
    let (scratch, cubes) = (Scratch::new(), cubes(20, 173, 7, [0, 1, 1, 0, 2, 2, 0, 1]));
    scratch.write("some.cubes", &cubes);
    for (channels, bypassed) in [(3, 0..=0), (2, 1..=19)] {
        let report = scratch
            .build(&config(&format!("channels = {channels}\nblock = 4\n[scan]\nchains = 8")));
        assert!(bypassed.contains(&report["bypass_patterns"].as_u64().unwrap()), "{report}");
        scratch.check_hardware();
        assert_loads_hold(&scratch.read("out/sim/loads.txt"), &cubes);
    }
}

#[test]
fn the_limits_are_kept() {
    let scratch = Scratch::new();
    scratch.write("some.cubes", cubes(30, 640, 20, [0; 8]));
    let figure = |tables: &str, pointer: &str| {
        scratch.build(&config(tables)).pointer(pointer).unwrap().as_f64().unwrap()
    };
    let area = figure("", "/area/codec_ge") / 2.0;
    assert!(figure(&format!("[solve]\nmax_area_ge = {area}"), "/area/codec_ge") <= area);
    let peak = figure("", "/power/shift_in_peak") * 0.6;
    let limit = format!("[power]\nshift_limit = {}", peak / 640.0);
    assert!(figure(&limit, "/power/shift_in_peak") <= peak);
}

#[test]
fn an_impossible_request_names_its_rule() {
    let scratch = Scratch::new();
    scratch.write("some.cubes", cubes(2, 80, 4, [0; 8]));
    for (keys, rule) in [
        ("block = 11\n[scan]\nchains = 8", "a block of 11 is longer than its chain of 10"),
        ("block = 81", "a block of 81 is longer than its chain of 80"),
        ("block = 0", "a whole number from 1"),
        ("groups = [0, 2, 0]", "channel 1 has no reference chain"),
        ("groups = []", "must list 1 to"),
        ("groups = [0, 1]\n[scan]\nchains = 3", "`chains` is 3"),
        ("groups = [0, 1]\nchannels = 1", "`channels` is 1"),
        ("channels = 4\n[scan]\nchains = 3", "each channel needs a reference chain"),
    ] {
        scratch.refuses(&config(keys), &["config.toml:5:", rule]);
    }
}

#[test]
#[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
fn generated_tests_compress_and_save_a_third_of_all_shift_toggles() {
    let netlist = data("bench/s13207.bench");
    let [with, without] = [true, false].map(|low_power| {
        let input = format!("[input]\nnetlist = {netlist:?}\n[scan]\nwrap = \"inputs\"");
        let codec = format!("[codec]\nscheme = \"lpils\"\nlow_power = {low_power}");
        Scratch::new().build(&format!("{input}\n{codec}\n[power]\nfill = \"random\""))
    });
    let toggles = |report: &serde_json::Value| {
        ["shift_in", "shift_out"]
            .map(|key| report["power"][key].as_f64().unwrap())
            .iter()
            .sum::<f64>()
    };
    assert_eq!(design_coverage(&with), design_coverage(&without));
    assert!(toggles(&with) <= 0.7 * toggles(&without));
    assert!(with["stimulus_bits"].as_u64().unwrap() * 6 < with["raw_bits"].as_u64().unwrap());
}
