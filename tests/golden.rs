//! Packed golden vectors: their format, and the testbenches that read them.

use std::fs;

use crate::support::{Run, Scratch, build, mapped};

const PACKED: &str = "[output]\npacked = true";

fn bytes(scratch: &Scratch, file: &str) -> Vec<u8> {
    fs::read(scratch.path(file)).unwrap()
}

/// Turns a packed file into the text one, as `docs/build.md` defines it.
fn unpack(file: &[u8]) -> String {
    let (header, mut rest) = file.split_at(file.iter().position(|&b| b == b'\n').unwrap() + 1);
    let words = str::from_utf8(header).unwrap().strip_prefix("cubepress packed 1, ").unwrap();
    let cells: usize = words.strip_suffix(" cells\n").unwrap().parse().unwrap();
    let (mut unknown, mut text) = (vec![0; cells.div_ceil(8)], String::new());
    let mut crc = flate2::Crc::new();
    crc.update(header);
    while !rest.is_empty() {
        let record = rest;
        let mut next = || *rest.split_off_first().unwrap();
        if next() == 1 {
            for group in unknown.chunks_mut(8) {
                let changed = next();
                (0..8).filter(|at| changed >> at & 1 == 1).for_each(|at| group[at] = next());
            }
        }
        let values = rest.split_off(..unknown.len()).unwrap();
        crc.update(&record[..record.len() - rest.len()]);
        assert_eq!(rest.split_off(..4).unwrap(), crc.sum().to_le_bytes());
        let symbol = |cell: usize| {
            let [unknown, value] = [&unknown[..], values].map(|it| it[cell / 8] >> (cell % 8) & 1);
            ['0', '1', 'X'][usize::from(2 * unknown + value)]
        };
        text.extend((0..cells).map(symbol).chain(['\n']));
    }
    text
}

/// A netlist of more than 64 scan cells, some of which capture X in some of the patterns.
fn with_unknowns(settings: &str) -> Scratch {
    let stage = |bit: usize| {
        let other = if bit % 23 == 5 { "x" } else { "e" };
        let next = bit + 1;
        format!(
            "NAND2 g{bit} (.A(s[{bit}]), .B({other}), .Y(n{bit}));
             DFF r{bit} (.CK(clock), .D(n{bit}), .Q(s[{next}]));\n"
        )
    };
    let design = format!(
        "module ram (input a, output q); endmodule
         module top (input clock, d, e, output q); wire [75:0] s; assign s[0] = d, q = s[75];
         ram memory (.a(d), .q(x));\n{}endmodule\n",
        (0..75).map(stage).collect::<String>()
    );
    let tables = "[scan]\nunknowns = 'mask'\nchains = 4\n[codec]\nscheme = 'plain'";
    let tables = format!("cubes = 'open.cubes'\n{tables}\n[power]\nfill = 'random'\n{settings}");
    let scratch = mapped(&design, &tables);
    // A parallel simulation shifts the first few patterns, so there must be more than those.
    scratch.write("open.cubes", format!("X1{}\n", "X".repeat(75)).repeat(10));
    build(&scratch).exits(0);
    scratch
}

/// Compiles one testbench of `out` once, for [`rerun`].
fn compile(scratch: &Scratch, simulator: &str, sources: &str) {
    let command = match simulator {
        "icarus" => "iverilog -g2005 -o bench",
        _ => "verilator --binary --timing -Wno-fatal -MAKEFLAGS OPT_FAST=-O0 -o ../bench",
    };
    scratch.run("sh", &["-c", &format!("cd out/sim && {command} -y ../rtl {sources}")]).exits(0);
}

fn rerun(scratch: &Scratch) -> Run {
    scratch.run("sh", &["-c", "cd out/sim && ./bench"])
}

#[test]
fn packed_files_hold_the_same_vectors_and_pass_in_both_simulators() {
    let (text, packed) = (with_unknowns(""), with_unknowns(PACKED));
    for name in ["loads", "responses"] {
        let file = format!("out/sim/{name}.txt");
        assert_eq!(unpack(&bytes(&packed, &format!("out/sim/{name}.bin"))), text.read(&file));
        assert!(!packed.path(&file).exists());
    }
    let responses = text.read("out/sim/responses.txt");
    let unknowns = |line: &str| line.match_indices('X').map(|it| it.0).collect::<Vec<_>>();
    let unknowns: Vec<_> = responses.lines().map(unknowns).collect();
    assert!(unknowns[4..].windows(2).any(|pair| pair[0] != pair[1]), "{responses}");
    let passed = packed.cubepress(&["sim", "out", "--parallel"]).exits(0);
    passed.says(&["icarus", "verilator", "gates"]);
    packed.run("make", &["-C", "out/sim", "icarus"]).exits(0).says(&["PASS"]);
}

#[test]
fn a_damaged_packed_file_is_named_in_both_simulators() {
    let scratch = with_unknowns(PACKED);
    let parallel = "-DCUBEPRESS_PARALLEL dut_gates_tb.v ../netlist/dut.v cells.v";
    for (simulator, sources) in [
        ("icarus", "dut_codec_tb.v"),
        ("icarus", parallel),
        ("verilator", &format!("--top-module dut_gates_tb {parallel}")),
    ] {
        compile(&scratch, simulator, sources);
        for name in ["loads.bin", "responses.bin"] {
            let path = format!("out/sim/{name}");
            let whole = bytes(&scratch, &path);
            let fails = || {
                let run = rerun(&scratch).says(&["FAIL", &format!("{name} is missing, damaged")]);
                assert!(run.status != 0 && !run.stdout.contains("PASS"));
            };
            let flipped = |at: usize| [&whole[..at], &[whole[at] ^ 4], &whole[at + 1..]].concat();
            let cut = |length: usize| whole[..length].to_vec();
            let damaged =
                [0, 29, 31, whole.len() / 2, whole.len() - 1].map(|at| [flipped(at), cut(at)]);
            for damaged in damaged.into_iter().flatten().chain([[&whole[..], &[0]].concat()]) {
                scratch.write(&path, damaged);
                fails();
            }
            fs::remove_file(scratch.path(&path)).unwrap();
            fails();
            scratch.write(&path, whole);
        }
        rerun(&scratch).exits(0).says(&["PASS"]);
    }
}

#[test]
fn packed_vectors_detect_wrong_hardware() {
    let scratch = with_unknowns(PACKED);
    let netlist = scratch.read("out/netlist/dut.v");
    // Leave the pins uncompared, so that only the golden vectors can show the wrong gate.
    let bench =
        scratch.read("out/sim/dut_gates_tb.v").replace(" compare_outputs;\n        #", ";\n#");
    scratch.write("out/netlist/dut.v", netlist.replace("g70 (.A(s[70])", "g70 (.A(s[7])"));
    scratch.write("out/sim/dut_gates_tb.v", bench);
    let sim = || scratch.cubepress(&["sim", "out", "--simulator", "icarus", "--parallel"]).exits(1);
    sim().says(&["cell 70 of scan_map.json captured"]);
    scratch.invert_segment(0);
    sim().says(&["seg_in[0] left"]);
}

#[test]
fn a_large_build_takes_about_one_bit_for_each_cell() {
    let scratch = Scratch::new();
    let input = "input.random = { cells = 20000, cubes = 250, density = 0.001 }";
    scratch.build(&format!("{input}\ncodec.scheme = 'plain'"));
    for name in ["loads", "responses"] {
        let file = bytes(&scratch, &format!("out/sim/{name}.bin"));
        assert!(8 * file.len() < 20_000 * 250 * 101 / 100);
        assert_eq!(unpack(&file).len(), 20_001 * 250);
    }
}
