//! Cube files and configs in different encodings and layouts, and the files that are refused.

use crate::support::{Scratch, gzip};

const CLEAN: &str = "01XX10\nX1X0X1\n110XXX\n";

/// The same text in other encodings and with other line endings.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \t\n\n").into(),
        text.trim_end().into(),
        [b"# caf\xe9\n", text.as_bytes()].concat(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip(text.as_bytes()),
        gzip(&little),
        little,
        marked.into(),
    ]
}

fn program(cubes: &[u8], config: &[u8]) -> String {
    let scratch = Scratch::new();
    scratch.write("a.cubes", cubes).write("config", config);
    scratch.cubepress(&["build", "config", "-o", "out"]).exits(0);
    scratch.read("out/patterns/a.vec")
}

const CONFIG: &str = "[input]\ncubes = \"a.cubes\"\n[codec]\nscheme = \"plain\"\n";

#[test]
fn every_form_gives_the_same_program() {
    let clean = program(CLEAN.as_bytes(), CONFIG.as_bytes());
    let typed = [
        "01xx10\nx1x0x1\n110xxx\n",
        "01--10\n-1-0-1\n110---\n",
        "sep=,\n0,1,X,X,1,0,\nX, 1, X, 0, X, 1\n1;1;0;X;X;X\n,,,,,\n",
        "0\t1\tX\tX\t1\t0\n\"X1X0X1\"\n110_XXX # a comment\n",
        "\t01XX10\t\t# indented\n1:\tX\t1\tX\t0\tX\t1\t\n1,\t1,\t0,\tX,\tX,\tX\n",
        "1: 01XX10\n 2: X1X0X1\n10:110XXX\n",
    ];
    for cubes in saved_forms(CLEAN).into_iter().chain(typed.map(Vec::from)) {
        assert_eq!(program(&cubes, CONFIG.as_bytes()), clean, "{cubes:?}");
    }
    for config in saved_forms(CONFIG) {
        assert_eq!(program(CLEAN.as_bytes(), &config), clean, "{config:?}");
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line() {
    let cut_short = gzip(CLEAN.as_bytes())[..20].to_vec();
    let cases: [(&[u8], &[&str]); 11] = [
        (b"", &["a.cubes:1", "no cubes"]),
        (b"# only this\n\n", &["a.cubes:1", "no cubes"]),
        (b"# head\n01X\n\n01\n", &["a.cubes:4:", "has 2 bits", "line 2 has 3", "help"]),
        (b"01X\n0Z1\n", &["a.cubes:2:2", "'Z' is not a bit", "help"]),
        (b"0,,1\n1,,0\n", &["a.cubes:1:3", "a cell is empty"]),
        (b"0\t\t1\n1\t\t0\n", &["a.cubes:1:3", "a cell is empty"]),
        (b"\t0\t1\n\t1\t0\n", &["a.cubes:1:1", "a cell is empty"]),
        (b"0110:10\n1001:01\n", &["a.cubes:1:1", "could be a line's number"]),
        (b"01\nsep=10\n", &["a.cubes:2:1"]),
        (b"0101\n1.01E+2\n", &["a.cubes:2:2"]),
        (&cut_short, &["cannot read a.cubes"]),
    ];
    for (cubes, words) in cases {
        Scratch::new().write("a.cubes", cubes).refuses(CONFIG, words);
    }
    Scratch::new().cubepress(&["build", "gone.cubes"]).exits(2).says(&["cannot read gone.cubes"]);
}

#[test]
fn a_long_line_is_quoted_in_part() {
    let scratch = Scratch::new();
    scratch.write("a.cubes", format!("{}é{}", "0".repeat(5000), "1".repeat(5000)));
    assert!(
        scratch.cubepress(&["build", "a.cubes"]).exits(2).says(&["a.cubes:1:5001"]).stderr.len()
            < 600
    );
}

#[test]
fn an_empty_last_column_is_not_dropped_in_silence() {
    let scratch = Scratch::new();
    let stderr = |cubes: &str| {
        scratch.write("a.cubes", cubes).cubepress(&["build", "a.cubes"]).exits(0).stderr
    };
    assert!(stderr("0,1,\n1,X,\n").contains("every row ends in an empty cell; its 2 bits"));
    assert_eq!(stderr("0,1,\n1,X\n"), "");
}

#[test]
fn a_pipe_loses_no_cube() {
    let scratch = Scratch::new();
    scratch.write("a.cubes", "0X1XX01\n".repeat(1500));
    let script = "cat a.cubes | \"$0\" build /dev/stdin --scheme plain --json";
    let run = scratch.run("sh", &["-c", script, env!("CARGO_BIN_EXE_cubepress")]);
    assert_eq!(run.exits(0).json()["patterns"], 1500);
}
