//! Low-power fill and power limits, with the real responses of a netlist.

use serde_json::Value;

use crate::support::{Scratch, assert_loads_hold, banks, design_coverage};

const LINEAR: &str = "chains = 6\n[codec]\nscheme = 'linear'\nrate = 'fixed'\nchannels = 2";
const XOR: &str = "chains = 24\n[codec]\nscheme = 'xor'\nchannels = 10";

struct Built {
    report: Value,
    /// For each pattern, the cells that differ between its load and its response.
    toggles: Vec<usize>,
    scratch: Scratch,
}

fn build(input: &str, codec: &str, power: &str) -> Built {
    let scratch = Scratch::new();
    scratch.write("d.bench", banks(24, 1));
    scratch.cubepress(&["atpg", "d.bench", "-o", "d.cubes"]).exits(0);
    let report = scratch.build(&format!(
        "[input]\nnetlist = 'd.bench'\n{input}\n[scan]\nwrap = 'inputs'\n{codec}\n[power]\n{power}"
    ));
    let [loads, responses] =
        ["loads", "responses"].map(|it| scratch.read(&format!("out/sim/{it}.txt")));
    let rows = |text| str::lines(text).filter(|line| !line.starts_with('#'));
    let differing = |(a, b): (&str, &str)| a.bytes().zip(b.bytes()).filter(|(a, b)| a != b).count();
    let toggles = rows(&loads).zip(rows(&responses)).map(differing).collect();
    Built { report, toggles, scratch }
}

impl Built {
    fn power(&self, key: &str) -> f64 {
        self.report["power"][key].as_f64().unwrap()
    }

    fn shift(&self) -> f64 {
        self.power("shift_in") + self.power("shift_out")
    }
}

#[test]
fn each_fill_saves_its_kind_of_power_and_costs_no_coverage() {
    for codec in [LINEAR, XOR] {
        let [random, aware, capture] = ["random", "aware", "capture"]
            .map(|fill| build("", codec, &format!("fill = '{fill}'")));
        for built in [&random, &aware, &capture] {
            let mean = built.toggles.iter().sum::<usize>() as f64 / built.toggles.len() as f64;
            assert!((built.power("capture_mean") - mean).abs() < 0.06);
            assert_eq!(built.report["power"]["capture_peak"], *built.toggles.iter().max().unwrap());
            assert_eq!(design_coverage(&built.report), design_coverage(&random.report));
        }
        assert!(aware.shift() < 0.9 * random.shift(), "{codec}");
        assert!(capture.power("capture_mean") < 0.9 * random.power("capture_mean"), "{codec}");
        aware.scratch.check_hardware();
    }
}

#[test]
fn a_capture_limit_is_kept() {
    for codec in [LINEAR, XOR] {
        let (unlimited, limited) = (build("", codec, ""), build("", codec, "capture_limit = 0.2"));
        let most = (0.2 * unlimited.report["cells"].as_f64().unwrap()) as usize;
        assert!(unlimited.toggles.iter().any(|&toggles| toggles > most));
        assert!(limited.toggles.iter().all(|&toggles| toggles <= most), "{:?}", limited.toggles);
        assert_eq!(design_coverage(&limited.report), design_coverage(&unlimited.report));
    }
}

#[test]
fn the_patterns_that_exceed_a_limit_are_listed() {
    let built = build("cubes = 'd.cubes'", XOR, "capture_limit = 0.25");
    let most = (0.25 * built.report["cells"].as_f64().unwrap()) as usize;
    let over: Vec<usize> =
        (0..built.toggles.len()).filter(|&at| built.toggles[at] > most).collect();
    assert!(!over.is_empty() && over.len() < built.toggles.len());
    assert_eq!(built.report["over_capture_limit"], Value::from(over));
}

#[test]
fn given_cubes_are_filled_for_capture_too() {
    let [aware, capture] = ["aware", "capture"]
        .map(|fill| build("cubes = 'd.cubes'", XOR, &format!("fill = '{fill}'")));
    assert!(capture.power("capture_mean") < aware.power("capture_mean"));
    let scratch = capture.scratch;
    assert_loads_hold(&scratch.read("out/sim/loads.txt"), &scratch.read("d.cubes"));
}
