//! What a test costs, the plain baseline, and whether a codec pays for itself.

use crate::support::{
    Scratch, banks, build, built, mapped, mapped_banks, memory, number, unruly_netlist,
};

/// The stimulus, pin and response bits of a `.vec` file, and its length in nanoseconds.
fn counted(vec: &str, shift_ns: f64, capture_ns: f64) -> [f64; 4] {
    let mut rows =
        vec.lines().filter(|it| !it.starts_with('#')).map(|it| it.split(' ').collect::<Vec<_>>());
    let (header, rows) = (rows.next().unwrap(), rows.collect::<Vec<_>>());
    let at = |name| header.iter().position(|&column| column == name).unwrap();
    let last = rows.iter().rposition(|row| row[0] == "capture").unwrap();
    let shifts = rows[..last].iter().filter(|row| row[1] == "P" && row[at("scan_en")] == "1");
    let captures = rows.iter().filter(|row| row[0] == "capture");
    let compared = rows.iter().map(|row| row[at(":")..].concat().matches(['0', '1']).count());
    let launches = rows.iter().filter(|row| row[0] == "launch").count() as f64;
    [
        shifts.map(|row| row[at("scan_in")].len()).sum::<usize>() as f64,
        captures.map(|row| row[at("test_mode") + 1..at(":")].concat().len()).sum::<usize>() as f64,
        compared.sum::<usize>() as f64,
        (rows.len() as f64 - launches) * shift_ns + launches * capture_ns,
    ]
}

#[test]
fn tester_bits_and_test_time_are_those_of_the_program_and_of_a_plain_build() {
    for seed in 0..9 {
        let faults =
            ["'stuck-at'", "'transition'", "['transition', 'stuck-at']"][seed as usize % 3];
        let settings = |scheme: &str| {
            let resets = if seed % 2 == 0 { "reset_every = 4" } else { "" };
            format!(
                "[codec]\nscheme = '{scheme}'\nchannels = 1\n[atpg]\nfaults = {faults}\n\
                 [timing]\nshift_ns = 40\ncapture_ns = 4\nsettle = 2\n[tester]\n{resets}"
            )
        };
        let design = unruly_netlist(seed + 10);
        let [(_, plain), (scratch, ours)] =
            ["plain", "mdc"].map(|it| built(&design, &settings(it)));
        let [stimulus, pins, responses, ns] =
            counted(&scratch.read("out/patterns/dut.vec"), 40.0, 4.0);
        let figures = ["/stimulus_bits", "/pin_bits", "/response_bits", "/tester_bits"];
        let all = stimulus + pins + responses;
        assert_eq!(
            figures.map(|key| number(&ours, key)),
            [stimulus, pins, responses, all],
            "{seed}"
        );
        assert!((number(&ours, "/test_seconds") * 1e9 - ns).abs() < 1e-3, "{seed}");
        for key in ["patterns", "stimulus_bits", "tester_bits", "tester_periods", "test_seconds"] {
            assert_eq!(
                [&ours["plain"][key], &plain["plain"][key]],
                [&plain[key]; 2],
                "{seed}: {key}"
            );
        }
        assert_eq!(ours["plain"]["estimated"], false);
    }
}

#[test]
fn a_small_design_gets_plain_scan_and_is_told_why() {
    let (_, report) = built(&mapped_banks("top", 2, &["clk"]), "");
    assert_eq!([&report["scheme"], &report["objective"]], ["plain", "tester-bits"]);
    assert!(report["choice"].as_str().unwrap().starts_with("No codec"), "{}", report["choice"]);
    let (_, limited) = built(&mapped_banks("top", 2, &["clk"]), "[solve]\nmax_chains = 8");
    assert_eq!(limited["limits"]["max_area_percent"]["value"], 3.0);
    // Format 2 keeps its objective and its limit of 3,000 GE.
    let scratch = mapped(&mapped_banks("top", 2, &["clk"]), "");
    scratch.write("dut.toml", format!("format = 2\n{}", scratch.read("dut.toml")));
    build(&scratch).exits(0);
    let earlier = scratch.json("out/report.json");
    assert!(earlier["objective"] == "volume" && number(&earlier, "/insertion/codec_percent") > 3.0);
}

#[test]
fn a_codec_keeps_its_share_of_the_design_and_beats_plain_scan() {
    let design = mapped_banks("top", 60, &["clk"]);
    let mut bits = Vec::new();
    for (limit, settings) in [(3.0, ""), (0.8, "[solve]\nmax_area_percent = 0.8")] {
        let (_, report) = built(&design, settings);
        let ge = number(&report, "/area/codec_ge") + number(&report, "/area/hold_ge");
        let percent = 100.0 * ge / number(&report, "/insertion/logic_ge");
        assert!(
            percent <= limit
                && (number(&report, "/insertion/codec_percent") - percent).abs() < 1e-3
        );
        assert!(number(&report, "/tester_bits") < 0.7 * number(&report, "/plain/tester_bits"));
        bits.push(number(&report, "/tester_bits"));
    }
    assert!(bits[0] < bits[1], "{bits:?}");

    let scratch = mapped(&design, "[codec]\nscheme = 'linear'\n[solve]\nmax_area_percent = 0.1");
    let error =
        build(&scratch).exits(2).says(&["`max_area_percent` is too small", "dut.toml:8"]).stderr;
    let enough = error.split("set `").nth(1).unwrap().split('`').next().unwrap();
    built(&design, &format!("[codec]\nscheme = 'linear'\n[solve]\n{enough}"));
}

#[test]
fn a_share_of_the_area_needs_a_library() {
    let scratch = Scratch::new();
    scratch.write("m.bench", memory(2, 2)).write("c.cubes", "01X\n");
    for input in ["netlist = 'm.bench'", "cubes = 'c.cubes'"] {
        scratch.refuses(
            &format!("input.{input}\nsolve.max_area_percent = 3"),
            &["config.toml:2", "max_area_ge"],
        );
    }
}

#[test]
fn counting_the_pins_gives_fewer_patterns_and_fewer_tester_bits() {
    let pins: String = (0..150).map(|pin| format!("INPUT(p{pin})\nOUTPUT(p{pin})\n")).collect();
    let scratch = Scratch::new();
    scratch.write("b.bench", pins + &banks(40, 1));
    let [volume, all] = ["volume", "tester-bits"].map(|objective| {
        scratch.build(&format!(
            "input.netlist = 'b.bench'\nscan.chains = 40\nsolve.objective = '{objective}'\n\
             codec = {{ ring = 32, channels = 1 }}"
        ))
    });
    for key in ["/patterns", "/tester_bits"] {
        assert!(number(&all, key) < 0.85 * number(&volume, key), "{key}");
    }
    // The objective shapes the patterns, so `solved.toml` keeps it.
    let again =
        scratch.cubepress(&["build", "out/solved.toml", "-o", "again", "--json"]).exits(0).json();
    assert_eq!(again["tester_bits"], all["tester_bits"]);
}

#[test]
fn the_provenance_has_each_input_and_no_folder() {
    let scratch = mapped(&mapped_banks("top", 2, &["clk"]), "");
    let config = scratch.path("dut.toml");
    let command = ["build", config.to_str().unwrap(), "-o", "out", "--seed", "7", "--jobs", "1"];
    scratch.cubepress(&[&command[..], &["--faults", "transition"]].concat()).exits(0);
    let provenance = &scratch.json("out/report.json")["provenance"];
    assert_eq!(provenance["command"], "cubepress build dut.toml --faults transition --seed 7");
    let line = |input: &serde_json::Value| {
        format!("{}  {}\n", input["sha256"].as_str().unwrap(), input["file"].as_str().unwrap())
    };
    let sums: Vec<_> = provenance["inputs"].as_array().unwrap().iter().map(line).collect();
    assert_eq!(sums.len(), 4);
    scratch.write("sums", sums.concat()).run("sha256sum", &["--check", "sums"]).exits(0);
}

#[test]
fn care_bits_leave_out_the_values_that_the_codec_forces() {
    // Under broadcast scan, each care bit forces a cell of every other chain.
    let settings =
        "[scan]\nchains = 16\n[codec]\nscheme = 'lpils'\nchannels = 1\n[atpg]\neffort = 0";
    let (_, report) = built(&mapped_banks("top", 32, &["clk"]), settings);
    assert!(number(&report, "/care_bits") < 0.5 * number(&report, "/raw_bits"));
}
