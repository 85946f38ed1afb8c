//! Chains that follow a placed DEF, and the `SCANCHAINS` that let layout reorder them.

use std::collections::HashMap;
use std::fmt::Write;

use itertools::Itertools;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{SCHEMES, Scratch, build, built, data, mapped, mapped_banks, number, passes};

/// Puts the flip-flops of `design` on a grid of 10 µm and 12 columns, in a random order.
fn placed(design: &str) -> String {
    let flops = design.lines().filter_map(|line| line.strip_prefix("DFF ")?.split(' ').next());
    let mut flops = flops.collect_vec();
    flops.shuffle(&mut ChaCha8Rng::seed_from_u64(1));
    let mut text = format!(
        "VERSION 5.8 ;\nDESIGN top ;\nUNITS DISTANCE MICRONS 100 ;\nCOMPONENTS {} ;\n",
        flops.len()
    );
    for (at, flop) in flops.iter().enumerate() {
        writeln!(text, "- {flop} DFF + PLACED ( {} {} ) N ;", at % 12 * 1000, at / 12 * 1000)
            .unwrap();
    }
    text + "END COMPONENTS\nEND DESIGN\n"
}

fn with_def(design: &str, settings: &str) -> Scratch {
    let scratch = mapped(design, &format!("def = 'top.def'\n{settings}"));
    scratch.write("top.def", placed(design));
    scratch
}

/// The names of each segment's cells.
fn segments(map: &Value) -> Vec<Vec<String>> {
    let name =
        |cell: &Value| map["cells"][cell.as_u64().unwrap() as usize].as_str().unwrap().into();
    let cells = |segment: &Value| segment.as_array().unwrap().iter().map(name).collect();
    map["segments"].as_array().unwrap().iter().map(cells).collect()
}

/// The Manhattan length within the segments of `map`, in the units of `def`.
fn length(def: &str, map: &Value) -> f64 {
    let place = |line: &str| {
        let words = line.split_whitespace().collect_vec();
        let at = words.iter().position(|&word| word == "PLACED")?;
        Some((words[1].to_owned(), [2, 3].map(|it| words[at + it].parse::<f64>().unwrap())))
    };
    let places: HashMap<_, _> = def.lines().filter_map(place).collect();
    let step = |pair: &[String]| {
        (0..2).map(|it| (places[&pair[0]][it] - places[&pair[1]][it]).abs()).sum::<f64>()
    };
    segments(map).iter().flat_map(|cells| cells.windows(2)).map(step).sum()
}

#[test]
fn every_scheme_with_a_free_order_follows_the_placement() {
    let design = mapped_banks("top", 12, &["clk"]);
    for scheme in SCHEMES.into_iter().filter(|&scheme| scheme != "tree") {
        let scratch =
            with_def(&design, &format!("[codec]\nscheme = '{scheme}'\n[scan]\nchains = 6"));
        build(&scratch).exits(0).says(&["placement", "scan wire"]);
        let (map, report) = (scratch.json("out/scan_map.json"), scratch.json("out/report.json"));
        let um = length(&scratch.read("top.def"), &map) / 100.0;
        // On a full grid, the best path takes one step from each cell to the next.
        let best = 10.0 * (number(&report, "/cells") - number(&report, "/segments"));
        assert!(um <= 1.05 * best, "{scheme}: {um} against {best}");
        assert_eq!(number(&report, "/placement/wire_length_um"), um);
        let lines =
            scratch.read("out/report.html").split("class=\"die\"").nth(1).map(str::to_owned);
        let drawn = lines.unwrap().split("</svg>").next().unwrap().matches("<polyline").count();
        assert_eq!(drawn as f64, number(&report, "/segments"));
        passes(&scratch, &["--patterns", "4"]);
    }
}

#[test]
fn the_cells_of_each_clock_stay_together() {
    let design = mapped_banks("top", 12, &["clk_a", "clk_b"]);
    let scratch = with_def(&design, "[codec]\nscheme = 'plain'\nchannels = 3");
    build(&scratch).exits(0);
    let bank = |name: &String| name[1..].split('_').next().unwrap().parse::<usize>().unwrap();
    let changes = |cells: &Vec<String>| cells.iter().map(|it| bank(it) % 2).dedup().count() - 1;
    assert_eq!(segments(&scratch.json("out/scan_map.json")).iter().map(changes).sum::<usize>(), 1);
    passes(&scratch, &["--patterns", "4"]);
}

#[test]
fn solved_toml_pins_the_chains_whatever_becomes_of_the_placement() {
    let design = mapped_banks("top", 12, &["clk"]);
    let scratch = with_def(&design, "[codec]\nscheme = 'mdc'\n[scan]\nchains = 6");
    build(&scratch).exits(0);
    let moved = scratch.read("top.def").replace(" 1000 ) N", " 90000 ) N");
    scratch.write("top.def", &moved);
    let again = |options: &[&str]| {
        let command = ["build", "out/solved.toml", "-o", "again"];
        scratch.cubepress(&[&command, options].concat()).exits(0);
        assert_eq!(scratch.files("again/rtl"), scratch.files("out/rtl"));
        assert_eq!(scratch.read("again/scan_map.json"), scratch.read("out/scan_map.json"));
        scratch.json("again/report.json")["placement"]["wire_length_um"].as_f64()
    };
    let um = Some(length(&moved, &scratch.json("out/scan_map.json")) / 100.0);
    assert_eq!(again(&[]), um);
    assert_eq!(again(&["--netlist", "out/netlist/dut.v", "--def", "top.def"]), um);
    std::fs::remove_file(scratch.path("top.def")).unwrap();
    assert_eq!(again(&["--netlist", "out/netlist/dut.v"]), None);
    let command = ["build", "out/solved.toml", "--netlist", "design.v", "-o", "anew"];
    scratch.cubepress(&command).exits(0).says(&["warning: design.v has no scan"]);
    scratch.write("empty.log", "").cubepress(&["diagnose", "out", "empty.log"]).exits(0);
}

#[test]
fn a_def_that_does_not_fit_the_netlist_is_refused() {
    let design = mapped_banks("top", 2, &["clk"]);
    let (scratch, def) = (with_def(&design, ""), placed(&design));
    let line = def.lines().find(|line| line.contains("r1_3")).unwrap();
    for (old, new, words) in [
        ("DESIGN top", "DESIGN other", "of `other`, and the netlist is `top`"),
        (line, "", "lacks the flip-flop `r1_3`"),
        (line, "- r1_3 DFF + UNPLACED ;", "`r1_3` is not placed"),
        ("r1_3 DFF", "r1_3 NAND2", "`r1_3` is a flip-flop in the netlist, and a `NAND2` here"),
    ] {
        scratch.write("top.def", def.replace(old, new));
        build(&scratch).exits(2).says(&["top.def:", words]);
    }
}

#[test]
fn keys_that_rule_out_the_placement_are_refused() {
    let design = mapped_banks("top", 2, &["clk"]);
    build(&mapped(&design, "[scan]\norder = 'placement'")).exits(2).says(&["add `def`"]);
    for (settings, words) in [
        ("[codec]\nscheme = 'tree'", "contiguous"),
        ("[codec]\nbroadcast = true", "cannot follow the placement"),
        ("[scan]\ncell_order = [0, 1, 1]", "each cell from 0 to 17 once"),
        ("[scan]\norder = 'interleaved'\ncell_order = [0]", "needs `order"),
    ] {
        build(&with_def(&design, settings)).exits(2).says(&[words]);
    }
    let scratch = with_def(&design, "[codec]\nscheme = 'tree'\n[scan]\norder = 'contiguous'");
    build(&scratch).exits(0).says(&["scan wire"]);
}

#[test]
fn hierarchical_names_and_wrapped_pins_are_found() {
    let design = "module pair (input clk, d, output q);
          DFF \\r[0]  (.CK(clk), .D(d), .Q(n)), \\r[1]  (.CK(clk), .D(n), .Q(q));
        endmodule
        module top (input clk, input [1:0] d, output [1:0] q);
          pair u (clk, d[0], q[0]), v (clk, d[1], q[1]);
        endmodule";
    let scratch =
        with_def(design, "[scan]\nwrap = 'inputs'\n[codec]\nscheme = 'plain'\nchannels = 1");
    let def = r"DESIGN top ; UNITS DISTANCE MICRONS 1 ; COMPONENTS 4 ;
        - u/r\[0\] DFF + PLACED ( 40 0 ) N ; - u/r\[1\] DFF + PLACED ( 10 0 ) N ;
        - v.r[0] DFF + PLACED ( 20 0 ) N ; - v.r[1] DFF + PLACED ( 0 0 ) N ; END COMPONENTS
        PINS 2 ; - d[0] + NET d[0] + PLACED ( 30 0 ) N ; - d[1] + NET d[1] ; END PINS END DESIGN";
    build(scratch.write("top.def", def)).exits(0).says(&["40 µm", "no place yet: 1"]);
    let mut order = segments(&scratch.json("out/scan_map.json")).concat();
    assert_eq!(order.pop().unwrap(), "d[1]");
    let along = ["v/r[1]", "u/r[1]", "v/r[0]", "d[0]", "u/r[0]"];
    assert!(order.iter().eq(along) || order.iter().rev().eq(along), "{order:?}");
}

/// Shuffles each chain of `def` in a flat netlist, as a layout tool may. Also counts the moved cells.
fn reordered(netlist: &str, def: &str) -> (String, usize) {
    let (mut text, mut moved) = (netlist.to_owned(), 0);
    let net_at = |text: &str, [instance, pin]: [&str; 2]| {
        let line = text.find(&format!(" {instance} (")).unwrap();
        let start = line + text[line..].find(&format!(".{pin}(")).unwrap() + pin.len() + 2;
        start..start + text[start..].find(')').unwrap()
    };
    for chain in def.split("\n- ").skip(1) {
        let (mut cells, mut ends) = (Vec::new(), Vec::new());
        for option in chain.split('+').skip(1).map(|it| it.split_whitespace().collect_vec()) {
            // Each member is `name ( IN pin ) ( OUT pin )`.
            let members = option[1..].chunks_exact(9).map(|it| ([it[0], it[3]], [it[0], it[7]]));
            match option[0] {
                "FLOATING" => cells.extend(members),
                "ORDERED" => cells.extend(members.reduce(|first, last| (first.0, last.1))),
                "PARTITION" => assert!(chain.starts_with(option[1])),
                _ => ends.push([option[1], option[2]]),
            }
        }
        cells.shuffle(&mut ChaCha8Rng::seed_from_u64(2));
        moved += cells.len();
        let drivers = [ends[0]].into_iter().chain(cells.iter().map(|cell| cell.1));
        for (driver, load) in drivers.zip(cells.iter().map(|cell| cell.0).chain([ends[1]])) {
            let net = text[net_at(&text, driver)].to_owned();
            text.replace_range(net_at(&text, load), &net);
        }
    }
    (text, moved)
}

#[test]
fn any_order_that_the_scan_chains_allow_keeps_mission_mode_and_gets_passing_patterns() {
    let banks = mapped_banks("top", 8, &["clk_a", "clk_b"]);
    // Some flip-flops have no scan cell in the library, and some are in a chain of the design's own.
    let mixed = (0..8).fold(banks, |text, bit| {
        text.replace(&format!("DFF r1_{bit} (.CK("), &format!("DFFN r1_{bit} (.CKN("))
    });
    let design = (1..8).fold(mixed, |text, bit| {
        text.replace(
            &format!("DFF r2_{bit} ("),
            &format!("SDFF r2_{bit} (.SE(a), .SI(q2_{}), ", bit - 1),
        )
    });
    for settings in ["hold = 'clock-gate'", "hold = 'mux'"] {
        let keys = format!(
            "[codec]\nscheme = 'mdc'\n[scan]\nchains = 4\norder = 'contiguous'\n{settings}"
        );
        let (scratch, _) = built(&design, &keys);
        let netlist = scratch.read("out/netlist/dut.v");
        let (routed, moved) = reordered(&netlist, &scratch.read("out/netlist/dut_scan.def"));
        assert!(moved >= 30 && routed != netlist, "{settings}: {moved}");
        scratch.write("out/netlist/dut.v", &routed);
        scratch.run("make", &["-s", "-C", "out/sim", "icarus-mission"]).exits(0);
        assert_ne!(scratch.run("make", &["-s", "-C", "out/sim", "icarus-gates"]).status, 0);
        let command = ["build", "out/solved.toml", "--netlist", "out/netlist/dut.v", "-o", "final"];
        let run = scratch.cubepress(&command).exits(0);
        assert!(!run.stdout.contains("lock-up"), "{}", run.stdout);
        scratch.cubepress(&["sim", "final", "--simulator", "icarus", "--patterns", "4"]).exits(0);
    }
}

#[test]
fn the_scan_chains_are_connected_as_written_in_a_mapped_hierarchy() {
    let design = mapped_banks("part", 1, &["clk"])
        + "module top (input clk, a, b, output y, z); part u (clk, a, b, y), v (clk, b, y, z); endmodule";
    let scratch = mapped(&design, "[codec]\nscheme = 'plain'\nchannels = 1");
    scratch.cubepress(&["build", "dut.toml", "-o", "out", "--synth"]).exits(0);
    let script = "read_liberty -lib cells.lib; read_verilog out/netlist/dut_mapped.v; hierarchy -top top; \
                  flatten; write_json flat.json";
    scratch.run("yosys", &["-q", "-p", script]).exits(0);
    let (cells, def) = (
        &scratch.json("flat.json")["modules"]["top"]["cells"],
        scratch.read("out/netlist/dut_scan.def"),
    );
    let (mut drivers, mut loads) = (Vec::new(), Vec::new());
    let net = |cell: &str, pin: &str| {
        cells[cell.replace('/', ".")]["connections"][pin][0].as_u64().unwrap()
    };
    for line in def.lines() {
        match line.split_whitespace().collect_vec()[..] {
            ["+", "START", cell, pin] => drivers.push(net(cell, pin)),
            ["+", "STOP", cell, pin, ";"] => loads.push(net(cell, pin)),
            [cell, "(", "IN", input, ")", "(", "OUT", output, ")"] => {
                loads.push(net(cell, input));
                drivers.push(net(cell, output));
            }
            _ => {}
        }
    }
    assert!(def.contains("cubepress_buffer") && loads.len() >= 17, "{def}");
    assert_eq!(drivers.iter().sorted().collect_vec(), loads.iter().sorted().collect_vec());
}

#[test]
#[cfg_attr(not(benchmark_data), ignore = "needs the benchmark data")]
fn a_placed_cipher_gets_short_chains_for_few_more_tester_bits() {
    let scratch = Scratch::new();
    let liberty = ["ao", "invbuf", "oa", "seq", "simple"]
        .map(|it| data(&format!("liberty/asap7_{it}.lib.gz")));
    let (netlist, def) = (data("verilog/aes_asap7.v.gz"), data("def/aes_asap7.def.gz"));
    let input = format!("[input]\nnetlist = {netlist:?}\nliberty = {liberty:?}");
    let [plain, placed] = [String::new(), format!("def = {def:?}")].map(|key| {
        scratch.write("dut.toml", format!("{input}\n{key}\n[scan]\nchains = 16"));
        build(&scratch).exits(0);
        number(&scratch.json("out/report.json"), "/tester_bits")
    });
    let def = scratch.run("zcat", &[&def]).stdout;
    assert!(length(&def, &scratch.json("out/scan_map.json")) <= 1_300_000.0);
    assert!(placed <= 1.1 * plain, "{placed} against {plain}");
}
