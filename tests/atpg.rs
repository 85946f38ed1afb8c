//! `atpg` and `faultsim`.

use crate::support::{Scratch, banks, data};

/// `y` always equals `a`, so `b` is redundant.
const REDUNDANT: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = OR(a, n)\n";

#[test]
fn the_coverage_of_atpg_matches_fault_simulation_of_its_cubes() {
    let scratch = Scratch::new();
    scratch.write("d.bench", banks(6, 1));
    for faults in ["stuck-at", "transition"] {
        let run = |words: &[&str]| {
            scratch.cubepress(&[words, &["--faults", faults, "--json"]].concat()).exits(0).json()
        };
        let atpg = run(&["atpg", "d.bench", "-o", "d.cubes"]);
        assert_eq!(atpg["aborted"], 0);
        assert!(scratch.read("d.cubes").contains('X'));
        assert_eq!(run(&["faultsim", "d.bench", "d.cubes"])["detected"], atpg["detected"]);
        // The logic is shallow, so random patterns detect every testable fault.
        assert_eq!(run(&["faultsim", "d.bench", "--random", "9999"])["detected"], atpg["detected"]);
    }
}

#[test]
fn the_list_gives_each_fault_its_status_and_first_pattern() {
    let scratch = Scratch::new();
    scratch.write("d.bench", REDUNDANT).write("p", "0X\n1X\n");
    let lines = |word: &str| -> Vec<String> {
        scratch.read("list").lines().filter(|line| line.contains(word)).map(Into::into).collect()
    };
    scratch.cubepress(&["atpg", "d.bench", "-o", "d.cubes", "--list", "list"]).exits(0);
    assert_eq!(lines("untestable").len(), 2);
    assert!(lines("untestable").contains(&"b\tstuck-at-1\tuntestable\t-\tredundant\t-".into()));
    scratch.cubepress(&["faultsim", "d.bench", "p", "--list", "list"]).exits(0);
    let mut at_a = lines("a\t");
    at_a.sort();
    assert_eq!(
        at_a,
        ["a\tstuck-at-0\tdetected\t1\tpatterns\t-", "a\tstuck-at-1\tdetected\t0\tpatterns\t-"]
    );
}

#[test]
fn threads_and_vector_instructions_change_nothing() {
    let results = |setting: &str, jobs: &str| {
        let scratch = Scratch::new();
        scratch.write("d.bench", banks(12, 2));
        for words in [
            &["atpg", "d.bench", "-o", "d.cubes", "--faults", "transition"][..],
            &["faultsim", "d.bench", "--random", "3000", "--list", "list"],
            &["build", "d.bench", "-o", "out"],
        ] {
            let program = [setting, env!("CARGO_BIN_EXE_cubepress"), "--jobs", jobs];
            scratch.run("env", &[&program, words].concat()).exits(0);
        }
        (scratch.read("d.cubes"), scratch.read("list"), scratch.files("out/patterns"))
    };
    assert!(results("CUBEPRESS_SIMD=off", "1") == results("CUBEPRESS_SIMD=on", "3"));
}

#[test]
fn patterns_of_another_width_are_refused_and_no_input_is_overwritten() {
    let scratch = Scratch::new();
    scratch.write("d.bench", REDUNDANT).write("p", "01\n011\n");
    scratch.cubepress(&["faultsim", "d.bench", "p"]).exits(2).says(&["p:2"]);
    scratch.cubepress(&["atpg", "d.bench", "-o", "d.bench"]).exits(2);
    assert_eq!(scratch.read("d.bench"), REDUNDANT);
}

#[test]
#[cfg_attr(not(benchmark_data), ignore = "set CUBEPRESS_DATA to the benchmark data")]
fn public_circuits_have_their_published_counts() {
    for (name, faults, detectable) in [("s5378", 4603, 4563), ("s9234", 6927, 6475)] {
        let circuit = data(&format!("bench/{name}.bench"));
        let atpg = Scratch::new().cubepress(&["atpg", &circuit, "-o", "c", "--json"]).json();
        let counts = ["faults", "detected", "aborted"].map(|key| atpg[key].as_u64().unwrap());
        assert_eq!(counts, [faults, detectable, 0]);
    }
}
