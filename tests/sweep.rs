//! `[sweep]`, `--synth` and the CSV table of `explore`.

use serde_json::json;

use crate::support::{Run, Scratch, banks};

const INPUT: &str = "input.random = { cells = 400, cubes = 30, density = 0.03 }";

fn explore(scratch: &Scratch, config: &str, options: &[&str]) -> Run {
    scratch
        .write("c.toml", config)
        .cubepress(&[&["explore", "c.toml", "-o", "x", "--json"], options].concat())
}

#[test]
fn every_combination_is_a_row_that_builds_to_its_figures() {
    let scratch = Scratch::new();
    let sweep = "[sweep]\n'codec.layers' = [[32, 8, 4], [16, 4]]\nscan.order = ['interleaved', 'contiguous']";
    let json = explore(&scratch, &format!("{INPUT}\n{sweep}"), &["--synth"]).exits(0).json();
    let (rows, csv) = (json["candidates"].as_array().unwrap(), scratch.read("x/explore.csv"));
    assert_eq!((rows.len(), csv.lines().count()), (4, 5));
    assert!(csv.starts_with("row,scheme,architecture,codec.layers,scan.order,channels,"));
    let wanted = json!({ "codec.layers": [16, 4], "scan.order": "contiguous" });
    let row = rows.iter().find(|row| row["sweep"] == wanted).unwrap();
    assert_eq!(row["architecture"], "layers 16-4, contiguous");
    let line = format!(
        "{},mdc,\"layers 16-4, contiguous\",\"[16, 4]\",contiguous,1,16,{},",
        row["row"], row["stimulus_bits"]
    );
    assert!(csv.contains(&line), "{csv}");
    let file = format!("x/{}", row["config_file"].as_str().unwrap());
    let built = scratch.cubepress(&["build", &file, "-o", "out", "--json", "--synth"]).exits(0);
    assert!(built.stderr.is_empty());
    for key in ["stimulus_bits", "area", "synthesis"] {
        assert_eq!(built.json()[key], row[key]);
    }
    assert!(rows.iter().filter(|row| row["best_for"] != json!([])).count() <= 4);
    scratch.cubepress(&["build", "c.toml", "-o", "out"]).exits(0).says(&["does not read [sweep]"]);
}

#[test]
fn a_sweep_may_change_the_faults_and_the_scan_cells() {
    let scratch = Scratch::new();
    scratch.write("b.bench", banks(4, 1));
    let sweep =
        "[sweep]\n'scan.wrap' = ['none', 'all']\n'atpg.faults' = ['stuck-at', 'transition']";
    let config = format!("input.netlist = 'b.bench'\ncodec.scheme = 'mdc'\n{sweep}");
    for row in explore(&scratch, &config, &[]).exits(0).json()["candidates"].as_array().unwrap() {
        assert_eq!(row["cells"], if row["sweep"]["scan.wrap"] == "all" { 39 } else { 36 });
        assert_eq!(row["fault_model"], row["sweep"]["atpg.faults"]);
    }
}

#[test]
fn a_bad_sweep_is_refused_at_its_line_and_a_combination_with_no_codec_is_named() {
    let scratch = Scratch::new();
    let with = |sweep: &str| {
        explore(&scratch, &format!("{INPUT}\ncodec.scheme = 'linear'\n[sweep]\n{sweep}"), &[])
    };
    with("'codec.ring' = [16, 'long']").exits(2).says(&["c.toml:4", "`ring` must be"]);
    with("'codec.rnig' = [16]").exits(2).says(&["c.toml:4", "did you mean `ring`"]);
    with("'codec.ring' = 16").exits(2).says(&["c.toml:4", "must be a list"]);
    with("name = ['a']").exits(2).says(&["c.toml:4", "a table and one of its keys"]);
    with("'solve.max_area_percent' = [1, 20]").exits(2).says(&["c.toml:4", "netlist"]);
    let overridden = format!("{INPUT}\n[sweep]\n'codec.scheme' = ['plain', 'mdc']");
    explore(&scratch, &overridden, &["--scheme", "xor"])
        .exits(2)
        .says(&["c.toml:", "overrides it"]);
    let unmapped = "input.netlist = 'b.bench'\n[sweep]\n'solve.max_area_percent' = [1, 20]";
    scratch.write("b.bench", banks(4, 1));
    explore(&scratch, unmapped, &[]).exits(2).says(&["c.toml:3", "area is not known"]);
    with("'solve.max_area_ge' = [400, 500]").exits(0);
    assert!(scratch.read("x/explore.html").contains("different limits"));
    with("'solve.max_area_ge' = [1]").exits(2).says(&["too small"]);
    let run =
        with("'solve.max_area_ge' = [1, 500]").exits(0).says(&["no row for solve.max_area_ge = 1"]);
    assert_eq!(run.json()["candidates"].as_array().unwrap().len(), 1);
}
