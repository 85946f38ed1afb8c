//! The automatic choice of a codec within the limits, and `explore`.

use serde_json::Value;

use crate::support::{SCHEMES, Scratch, number};

const INPUT: &str = "[input]\nrandom = { cells = 400, cubes = 30, density = 0.03 }";
const LIMITS: &str = "[solve]\nmax_chains = 24\nmax_channels = 4\nmax_area_ge = 600";

fn area(report: &Value) -> f64 {
    number(report, "/area/codec_ge") + number(report, "/area/hold_ge")
}

#[test]
fn the_winner_is_as_good_as_the_best_named_scheme_and_keeps_the_limits() {
    let scratch = Scratch::new();
    let named = SCHEMES
        .map(|scheme| scratch.build(&format!("{INPUT}\n{LIMITS}\n[codec]\nscheme = \"{scheme}\"")));
    let winner = scratch.build(&format!("{INPUT}\n{LIMITS}"));
    for report in named.iter().chain([&winner]) {
        assert!(number(&winner, "/stimulus_bits") <= 1.02 * number(report, "/stimulus_bits"));
        assert!(
            area(report) <= 600.0
                && number(report, "/channels") <= 4.0
                && number(report, "/leaves") <= 24.0
        );
    }
    assert!(winner["choice"].as_str().unwrap().contains("won on volume"));
    assert_eq!(winner["limits"]["max_chains"], serde_json::json!({ "value": 24, "given": true }));
}

#[test]
fn each_objective_wins_on_its_own_figure() {
    type Figure = fn(&Value) -> f64;
    let figures: [(&str, Figure); 4] = [
        ("volume", |report| number(report, "/stimulus_bits")),
        ("time", |report| number(report, "/tester_periods")),
        ("power", |report| number(report, "/power/shift_in")),
        ("area", area),
    ];
    let reports = figures.map(|(word, _)| {
        Scratch::new().build(&format!("{INPUT}\n{LIMITS}\nobjective = \"{word}\""))
    });
    for ((word, figure), winner) in figures.iter().zip(&reports) {
        assert!(reports.iter().all(|other| figure(winner) <= 1.02 * figure(other)), "{word}");
        assert!(reports.iter().any(|other| figure(winner) < figure(other)), "{word}");
    }
}

#[test]
fn default_limits_are_reported_and_given_keys_override_them() {
    let limits = Scratch::new().build(INPUT)["limits"].clone();
    let values =
        ["max_chains", "max_channels", "max_area_ge"].map(|key| number(&limits[key], "/value"));
    assert_eq!(values, [50.0, 8.0, 3000.0]);
    let wide = Scratch::new().build(&format!("{INPUT}\n[scan]\nchains = 200"));
    assert_eq!(wide["limits"]["max_area_ge"], Value::Null);
}

#[test]
fn if_nothing_fits_the_error_gives_a_value_that_does() {
    let (scratch, config) =
        (Scratch::new(), format!("{INPUT}\n[codec]\nscheme = \"mdc\"\n[solve]\n"));
    scratch.write("small.toml", format!("{config}max_area_ge = 5"));
    let error = scratch
        .cubepress(&["build", "small.toml"])
        .exits(2)
        .says(&["`max_area_ge` is too small", "small.toml:6"])
        .stderr;
    scratch.build(&format!(
        "{config}{}",
        error.split("set `").nth(1).unwrap().split('`').next().unwrap()
    ));
}

#[test]
fn a_row_of_explore_builds_to_its_figures() {
    let scratch = Scratch::new();
    scratch
        .write("c.toml", format!("{INPUT}\n{LIMITS}"))
        .cubepress(&["explore", "c.toml", "-o", "x"])
        .exits(0)
        .says(&["best for"]);
    let rows = scratch.json("x/explore.json")["candidates"].as_array().unwrap().clone();
    assert!(SCHEMES.iter().all(|scheme| rows.iter().any(|row| row["scheme"] == *scheme)));
    let costs = |row: &Value| {
        [
            number(row, "/stimulus_bits"),
            number(row, "/tester_periods"),
            number(row, "/power/shift_in"),
            area(row),
        ]
    };
    for row in &rows {
        let file = format!("x/{}", row["config_file"].as_str().unwrap());
        let built = scratch.cubepress(&["build", &file, "-o", "x", "--json"]).exits(0).json();
        for key in ["scheme", "stimulus_bits", "tester_cycles", "power", "area", "bypass_patterns"]
        {
            assert_eq!(built[key], row[key], "{file}");
        }
        let beats = |other: &Value| {
            (0..4).all(|i| costs(other)[i] <= costs(row)[i]) && costs(other) != costs(row)
        };
        assert_eq!(row["pareto"], !rows.iter().any(beats));
    }
}

#[test]
fn the_plain_baseline_is_what_a_plain_build_gives() {
    let plain = |fill: &str| {
        let input =
            "[input]\nrandom = { cells = 203, cubes = 300, density = 0.3 }\n[timing]\nsettle = 2";
        Scratch::new().build(&format!(
            "{input}\n[codec]\nscheme = \"plain\"\nchannels = 4\n[power]\nfill = \"{fill}\""
        ))
    };
    let (least, random) = (plain("aware"), plain("random"));
    for key in ["stimulus_bits", "tester_periods", "tester_bits", "test_seconds"] {
        assert_eq!(least[key], least["plain"][key]);
    }
    assert_eq!(number(&least, "/power/shift_in").round(), number(&least, "/plain/shift_in"));
    assert!(
        (number(&random, "/power/shift_in") / number(&random, "/plain/shift_in_random_fill") - 1.0)
            .abs()
            < 0.02
    );
}
