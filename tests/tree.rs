//! The scan tree, from a config to simulated hardware.

use serde_json::Value;

use crate::support::{Scratch, assert_loads_hold, check_corner_cases, data, project};

const CODED: &str = "huffman = { block = 8, coded = 10 }";

/// A config for the cores in these files. `[codec]` is its last table.
fn config(files: &[String], protected: &[usize], keys: &str) -> String {
    let core = |(index, file): (usize, &String)| {
        format!(
            "{{ name = 'c{index}', cubes = '{file}', protected = {} }}",
            protected.contains(&index)
        )
    };
    let cores: Vec<_> = files.iter().enumerate().map(core).collect();
    format!("[input]\ncores = [{}]\n[codec]\nscheme = 'tree'\n{keys}\n", cores.join(", "))
}

fn examples() -> Vec<String> {
    ["cpu", "dsp", "uart"].map(|name| project(&format!("configs/designs/{name}.cubes"))).into()
}

fn number(report: &Value, key: &str) -> u64 {
    report[key].as_u64().unwrap()
}

/// Asserts that every cube of every core is contained in some load, at that core's columns.
fn assert_cores_load(scratch: &Scratch, files: &[String]) {
    let mut start = 0;
    for cubes in files.iter().map(|file| scratch.read(file)) {
        let loads = scratch.read("out/sim/loads.txt");
        assert_loads_hold(
            &loads.lines().map(|load| &load[start..]).collect::<Vec<_>>().join("\n"),
            &cubes,
        );
        start += cubes.lines().last().unwrap().len();
    }
}

#[test]
fn corner_cases_pass_with_several_chains() {
    check_corner_cases("[scan]\nchains = 4\n[codec]\nscheme = 'tree'\n");
}

#[test]
fn corner_cases_pass_with_the_huffman_decoder() {
    check_corner_cases("[codec]\nscheme = 'tree'\nhuffman = { block = 3, coded = 2 }\n");
}

#[test]
fn the_papers_example_takes_four_vectors_and_a_second_output() {
    let scratch = Scratch::new();
    scratch
        .write("a", "111\n010\n")
        .write("b", "1011X0\n011101\n11001X\n")
        .write("c", "0010\n100X\nX100\n");
    let files = ["a", "b", "c"].map(String::from);
    let report = scratch.build(&config(&files, &[], "partition = false"));
    let figures =
        ["patterns", "stimulus_bits", "leaves", "outputs"].map(|key| number(&report, key));
    assert_eq!(figures, [4, 24, 3, 2]);
    assert!(report["notes"].to_string().contains("1 above the bound of 3"));
    scratch.check_hardware();
    assert_cores_load(&scratch, &files);
}

#[test]
fn protected_cores_stay_whole_and_are_lined_up() {
    for (protected, keys) in [(&[0][..], ""), (&[0, 1, 2], CODED), (&[1], "channels = 2")] {
        let scratch = Scratch::new();
        scratch.build(&config(&examples(), protected, keys));
        let segments = scratch.json("out/scan_map.json")["segments"].clone();
        for cells in protected.iter().map(|&core| [0..96, 96..160, 160..200][core].clone()) {
            assert!(segments.as_array().unwrap().contains(&cells.collect()));
        }
        scratch.check_hardware();
        assert_cores_load(&scratch, &examples());
    }
}

#[test]
fn a_shift_limit_lowers_peak_toggles_at_a_cost_in_volume() {
    let build =
        |power: &str| Scratch::new().build(&config(&examples(), &[], &format!("[power]\n{power}")));
    let peak = |report: &Value| number(&report["power"], "shift_in_peak");
    let unlimited = build("");
    let limited = build(&format!("shift_limit = {}", (peak(&unlimited) - 1) as f64 / 200.0));
    assert!(peak(&limited) < peak(&unlimited));
    assert!(number(&limited, "stimulus_bits") >= number(&unlimited, "stimulus_bits"));
}

#[test]
fn fills_change_power_but_not_volume() {
    for keys in ["", CODED] {
        let figures = ["aware", "random"].map(|fill| {
            let report = Scratch::new().build(&config(
                &examples(),
                &[],
                &format!("{keys}\n[power]\nfill = '{fill}'"),
            ));
            (number(&report, "stimulus_bits"), report["power"]["shift_in"].as_f64().unwrap())
        });
        assert!(figures[0].0 == figures[1].0 && figures[0].1 < figures[1].1, "{figures:?}");
    }
}

#[test]
fn impossible_requests_are_refused_with_their_rule() {
    let (scratch, cpu) = (Scratch::new(), &examples()[..1]);
    let splices = "splices = [{ depth = 0 }, { cell = 96, depth = 0 }]";
    scratch.refuses(
        &config(cpu, &[], splices),
        &["config.toml:5", "past the end of core `c0`", "0 to 95"],
    );
    scratch
        .refuses(&config(&examples(), &[], "[solve]\nmax_chains = 2"), &["a leaf for each core"]);
    scratch.refuses(&config(cpu, &[], "[scan]\norder = 'interleaved'"), &["in their order"]);
}

#[test]
#[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
fn six_benchmark_cores_merge_to_near_their_bound() {
    let names = ["s5378", "s9234", "s13207", "s15850", "s38417", "s38584"];
    let files: Vec<_> = names.iter().map(|name| data(&format!("cubes/{name}.cubes"))).collect();
    let scratch = Scratch::new();
    let report = scratch.build(&config(&files, &[], "channels = 1\n[solve]\nmax_chains = 32"));
    // The bound is 262 vectors of 1,664 bits.
    assert!((435_968..=460_000).contains(&number(&report, "stimulus_bits")));
    assert_cores_load(&scratch, &files);
}
