//! An input within the stated limits runs in the memory that there is, or is refused with its need.
#![cfg(target_os = "linux")]

use crate::support::{Run, Scratch, gzip, project};

/// Runs `cubepress` with `megabytes` of address space.
fn within(megabytes: usize, scratch: &Scratch, arguments: &str) -> Run {
    let command = format!("ulimit -v {}; exec \"$0\" {arguments} --jobs 1", 1024 * megabytes);
    scratch.run("sh", &["-c", &command, env!("CARGO_BIN_EXE_cubepress")])
}

#[track_caller]
fn is_refused(scratch: &Scratch, arguments: &str, words: &[&str]) {
    let run = within(300, scratch, arguments).exits(2).says(words);
    run.says(&["would need", "MB of memory", "MB are available", "give the job more memory"]);
}

/// A chain of 2^`levels` gates, in a binary tree of modules whose instances are named after `name`.
fn hierarchy(levels: usize, name: &str) -> String {
    let module = |level, body| format!("module m{level}(input a, b, output y); {body} endmodule\n");
    let outer = (1..=levels)
        .map(|level| module(level, format!("m{} {name}0(a, b, t), {name}1(t, b, y);", level - 1)));
    module(0, "nand g(y, a, b);".into()) + &outer.collect::<String>()
}

#[test]
fn a_netlist_that_would_not_fit_is_refused_before_it_is_flattened() {
    let scratch = Scratch::new();
    scratch.write("deep.v", hierarchy(22, "u"));
    for command in ["atpg deep.v -o cubes", "build deep.v -o out", "faultsim deep.v --random 1"] {
        is_refused(&scratch, command, &["deep.v", "4,194,305 cells"]);
    }
    let gates = (0..100_000).map(|at| format!("n{} = NAND(n{at}, b)\n", at + 1));
    scratch.write("long.bench", format!("INPUT(n0, b)\n{}", gates.collect::<String>()));
    is_refused(&scratch, "atpg long.bench -o cubes", &["long.bench", "test generation"]);
    within(300, &scratch, "faultsim long.bench --random 1").exits(0);
}

#[test]
fn long_paths_take_no_memory_for_each_net() {
    let scratch = Scratch::new();
    scratch.write("deep.v", hierarchy(14, &"u".repeat(2000)));
    within(500, &scratch, "faultsim deep.v --random 1").exits(0);
    is_refused(&scratch, "faultsim deep.v --random 1 --list faults.tsv", &["a fault list"]);
}

#[test]
fn wide_buses_are_counted() {
    let scratch = Scratch::new();
    let design = "module m(input a); wire [65535:0] w = 65536'bx; endmodule\n\
                  module top(input a, output y); m u[299:0](a); not (y, a); endmodule";
    is_refused(scratch.write("wide.v", design), "faultsim wide.v --random 1", &["wide.v"]);
}

#[test]
fn a_library_of_wide_cells_is_refused() {
    let scratch = Scratch::new();
    let cell = |at| format!("cell (c{at}) {{ bus (d) {{ bus_type : t; direction : input; }} }}\n");
    let cells: String = (0..500).map(cell).collect();
    scratch
        .write("wide.lib", format!("library (l) {{ type (t) {{ bit_width : 16384; }} {cells} }}"));
    scratch.write("small.v", hierarchy(1, "u"));
    is_refused(&scratch, "faultsim small.v --liberty wide.lib --random 1", &["wide.lib"]);
}

#[test]
fn cubes_that_would_not_fit_are_refused() {
    let scratch = Scratch::new();
    let random = "[input]\nrandom = { cells = 67108864, cubes = 256, density = 0.001 }";
    scratch.write("random.toml", random).write("many.cubes", "01\n".repeat(3_000_000));
    is_refused(&scratch, "build random.toml -o out", &["random.toml", "256 cubes"]);
    is_refused(&scratch, "build many.cubes -o out", &["many.cubes"]);
}

#[test]
fn a_text_that_would_not_fit_is_refused() {
    let scratch = Scratch::new();
    for (name, piece) in [("line.v", "////////////////"), ("lines.v", "///////////////\n")] {
        scratch.write(name, gzip(piece.repeat(1 << 16)).repeat(200));
        is_refused(&scratch, &format!("faultsim {name} --random 1"), &[name]);
    }
    scratch.write("list.v", format!("module m; and (a{}); endmodule", ",a".repeat(4_000_000)));
    is_refused(&scratch, "faultsim list.v --random 1", &["list.v"]);
    scratch.write("words.stil", format!("STIL 1.0;{}", "a;".repeat(4_000_000)));
    is_refused(&scratch, "build words.stil -o out", &["words.stil"]);
}

#[test]
fn a_variable_replaces_what_the_system_reports() {
    let scratch = Scratch::new();
    scratch.write("deep.v", hierarchy(13, "u"));
    let program = env!("CARGO_BIN_EXE_cubepress");
    let run = |input: &str| {
        scratch.run("env", &["CUBEPRESS_MEMORY_MB=20", program, "build", input, "-o", "out"])
    };
    run("deep.v").exits(2).says(&["would need", "CUBEPRESS_MEMORY_MB"]);
    run(&project("configs/designs/example.cubes")).exits(0);
}
