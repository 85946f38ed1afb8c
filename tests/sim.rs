//! `sim`, and the Makefile that does the same without cubepress.

use crate::support::{Scratch, check_corner_cases};

fn built() -> Scratch {
    let scratch = Scratch::new();
    scratch.build("name = \"chip\"\n[input]\nrandom = { cells = 30, cubes = 3, density = 0.3 }\n[codec]\nscheme = \"plain\"");
    scratch
}

fn edit(scratch: &Scratch, file: &str, from: &str, to: &str) {
    let text = scratch.read(file);
    assert!(text.contains(from));
    scratch.write(file, text.replacen(from, to, 1));
}

fn fails_with(scratch: &Scratch, words: &[&str]) {
    scratch.cubepress(&["sim", "out", "--simulator", "icarus"]).exits(1).says(words);
}

#[test]
fn a_wrong_or_unknown_output_names_its_pattern_cycle_and_signal() {
    for (wrong, word) in [("~compacted;", "expected"), ("'bx;", "is x")] {
        let scratch = built();
        edit(&scratch, "out/rtl/chip_codec.v", ": compacted;", &format!(": {wrong}"));
        fails_with(&scratch, &["pattern 0, cycle ", "chain test, cycle ", "scan_out[", word]);
    }
}

#[test]
fn a_segment_that_holds_in_capture_fails() {
    let scratch = built();
    edit(
        &scratch,
        "out/rtl/chip_codec.v",
        "compress ? decoded_shift",
        "!scan_en ? 0 : compress ? decoded_shift",
    );
    fails_with(&scratch, &["seg_shift[0] is 0 while scan_en is 0"]);
}

#[test]
fn damaged_files_cannot_pass() {
    for file in ["out/patterns/chip.vec", "out/sim/loads.txt", "out/rtl/chip_compactor.v"] {
        let scratch = built();
        let text = scratch.read(file);
        scratch.write(file, &text[..text.len() - 20]);
        fails_with(&scratch, &["FAIL"]);
    }
}

#[test]
fn waves_and_the_makefile_work_in_a_path_with_spaces() {
    let scratch = built();
    std::fs::rename(scratch.path("out"), scratch.path("my $build")).unwrap();
    assert_eq!(
        scratch.cubepress(&["sim", "my $build", "--waves", "--json"]).exits(0).json()["passed"],
        true
    );
    for simulator in ["icarus", "verilator"] {
        assert!(
            scratch
                .read(&format!("my $build/sim/codec_patterns_{simulator}.vcd"))
                .contains("seg_shift")
        );
    }
    scratch.run("make", &["-C", "my $build/sim"]).exits(0).says(&["PASS"]);
    std::fs::rename(scratch.path("my $build"), scratch.path("out")).unwrap();
    scratch.invert_segment(0);
    scratch.run("make", &["-C", "out/sim", "icarus"]).exits(2).says(&["FAIL"]);
}

#[test]
fn a_missing_simulator_or_build_is_bad_input() {
    let scratch = built();
    for (simulator, package) in [("icarus", "iverilog"), ("verilator", "verilator")] {
        let command = [
            "PATH=/nowhere",
            env!("CARGO_BIN_EXE_cubepress"),
            "sim",
            "out",
            "--simulator",
            simulator,
        ];
        scratch.run("env", &command).exits(2).says(&[&format!("apt-get install {package}")]);
    }
    scratch.cubepress(&["sim", "."]).exits(2).says(&["not a cubepress build"]);
}

#[test]
fn corner_cases_pass_under_each_compactor() {
    for compactor in ["kind = \"misr\"", "mask = true\noutputs = 2"] {
        check_corner_cases(&format!(
            "[codec]\nscheme = \"plain\"\nchannels = 3\n[compactor]\n{compactor}"
        ));
    }
}

#[test]
fn a_program_with_resets_passes() {
    for tables in
        ["[codec]\nscheme = \"mdc\"\n[compactor]\nkind = \"misr\"", "[codec]\nscheme = \"linear\""]
    {
        let scratch = Scratch::new();
        let input = "name = \"chip\"\n[input]\nrandom = { cells = 90, cubes = 10, density = 0.05 }";
        scratch
            .build(&format!("{input}\n[tester]\nreset_every = 4\n[timing]\nsettle = 0\n{tables}"));
        assert_eq!(scratch.read("out/patterns/chip.vec").matches("# reset").count(), 3);
        scratch.check_hardware();
    }
}
