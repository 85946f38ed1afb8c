//! Multilayer data copy, from a config to simulated hardware.

use serde_json::Value;

use crate::support::{Scratch, assert_loads_hold, check_corner_cases, data, project};

fn config(tables: &str) -> String {
    let cubes = project("configs/designs/example.cubes");
    format!("[input]\ncubes = {cubes:?}\n[codec]\nscheme = \"mdc\"\n{tables}")
}

fn figure(report: &Value, pointer: &str) -> f64 {
    report.pointer(pointer).unwrap().as_f64().unwrap()
}

#[test]
fn corner_cases_pass() {
    for keys in ["", "layers = [8, 4, 2]\n[scan]\norder = \"contiguous\""] {
        check_corner_cases(&format!("[codec]\nscheme = \"mdc\"\n{keys}"));
    }
}

#[test]
fn any_depth_of_layers_goes_through_the_rtl() {
    let cubes = std::fs::read_to_string(project("configs/designs/example.cubes")).unwrap();
    let cubes = cubes.lines().step_by(9).collect::<Vec<_>>().join("\n");
    for layers in ["[1]", "[6, 3, 1]", "[144, 72, 24, 6, 2]"] {
        let scratch = Scratch::new();
        let tables = format!("[codec]\nlayers = {layers}\n[compactor]\nkind = \"misr\"");
        scratch
            .write("some.cubes", &cubes)
            .build(&format!("[input]\ncubes = \"some.cubes\"\n{tables}"));
        scratch.check_hardware();
        assert_loads_hold(&scratch.read("out/sim/loads.txt"), &cubes);
    }
}

#[test]
fn an_impossible_request_names_its_rule() {
    for (keys, rule) in [
        ("layers = [32, 6, 3]", "layer 6 does not divide 32"),
        ("layers = [4, 8]", "layer 8 does not divide 4"),
        ("layers = [8, 8, 2]", "layer 8 is given twice"),
        ("layers = []", "at least one layer"),
        ("layers = [8, 0]", "a whole number from 1"),
        ("channels = 2", "one channel"),
        ("layers = [8, 4]\n[scan]\nchains = 16", "`chains` is 16"),
        ("layers = [8, 4]\n[solve]\nmax_chains = 7", "`max_chains` is 7"),
    ] {
        Scratch::new().refuses(&config(keys), &["config.toml:5:", rule]);
    }
}

#[test]
fn given_chains_and_limits_are_kept() {
    let build = |tables: &str| Scratch::new().build(&config(tables));
    assert_eq!(build("[scan]\nchains = 101")["segments"], 101);
    let unlimited = build("");
    let area = |report: &Value| figure(report, "/area/codec_ge") + figure(report, "/area/hold_ge");
    let small = build(&format!("[solve]\nmax_area_ge = {}", area(&unlimited) / 3.0));
    assert!((area(&unlimited) / 6.0..=area(&unlimited) / 3.0).contains(&area(&small)));

    let peak = |report: &Value| figure(report, "/power/shift_in_peak") / 600.0;
    let limit = 0.9 * peak(&unlimited);
    let limited = build(&format!("[power]\nshift_limit = {limit}"));
    assert!(peak(&limited) <= limit);
    assert!(figure(&limited, "/stimulus_bits") < figure(&limited, "/raw_bits") / 2.0);
}

#[test]
#[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
fn the_benchmarks_take_less_than_under_the_papers_greedy_encoder() {
    let greedy = [
        ("s5378", 14_279),
        ("s9234", 22_800),
        ("s13207", 21_902),
        ("s15850", 23_300),
        ("s35932", 5_737),
        ("s38417", 98_449),
        ("s38584", 73_062),
        ("b15_sa", 54_529),
        ("b15_tf", 96_520),
    ];
    for (name, greedy) in greedy {
        let cubes = data(&format!("cubes/{name}.cubes"));
        let tables = "[codec]\nscheme = \"mdc\"\n[solve]\nmax_chains = 64";
        let report = Scratch::new().build(&format!("[input]\ncubes = {cubes:?}\n{tables}"));
        assert!(figure(&report, "/stimulus_bits") <= 0.88 * f64::from(greedy), "{name}");
    }
}
