//! Checks the chain test's fault dictionary against RTL simulation with each stuck segment.

use crate::support::Scratch;

/// The compared bits of `scan_out` that fail, as `(cycle, bit)`.
fn failures(scratch: &Scratch, segment: u64, stuck_at: u64) -> Vec<(u64, u64)> {
    let fault = format!(
        "reg [SEGMENTS-1:0] stuck; always @* begin stuck = seg_out; stuck[{segment}] = {stuck_at}; end"
    );
    let bench = scratch
        .read("out/sim/chip_codec_tb.v")
        .replace("  chip_codec codec (", &format!("{fault}\n  chip_codec codec ("))
        .replace("(seg_out)", "(stuck)")
        .replace("$fatal(1, \"the testbench failed\");", "begin end");
    scratch.write("out/sim/faulty.v", bench);
    let script = "cd out/sim && iverilog -o faulty -y ../rtl faulty.v && vvp -n faulty +chain";
    let failure = |line: &str| {
        let (cycle, rest) =
            line.strip_prefix("FAIL chain test, cycle ")?.split_once(": scan_out[")?;
        Some((cycle.parse().unwrap(), rest.split_once(']')?.0.parse().unwrap()))
    };
    scratch.run("sh", &["-c", script]).exits(0).stdout.lines().filter_map(failure).collect()
}

/// Checks the dictionary, and returns each fault's row of it.
fn check_dictionary(tables: &str) -> Vec<String> {
    let scratch = Scratch::new();
    let input = "name = \"chip\"\n[input]\nrandom = { cells = 48, cubes = 6, density = 0.1 }";
    let report = scratch.build(&format!("{input}\n{tables}"));
    let table = scratch.json("out/patterns/chip_chain.json");
    let (points, faults) =
        (table["probes"].as_array().unwrap(), table["faults"].as_array().unwrap());
    assert_eq!(faults.len() as u64, 2 * report["segments"].as_u64().unwrap());
    let row = |fault: &serde_json::Value| {
        let number = |value: &serde_json::Value| value.as_u64().unwrap();
        let failed = failures(&scratch, number(&fault["segment"]), number(&fault["stuck_at"]));
        assert!(!failed.is_empty(), "{fault} passes under {tables}");
        let fails = |point: &serde_json::Value| {
            failed.contains(&(number(&point["cycle"]), number(&point["scan_out"])))
        };
        let row: String = points.iter().map(|point| if fails(point) { '1' } else { '0' }).collect();
        assert_eq!(fault["fails"], row, "{tables}");
        row
    };
    faults.iter().map(row).collect()
}

#[test]
fn parallel_segments_are_told_apart_on_one_output() {
    // With one channel and no control bit, an XOR network would send all chains the same bits.
    let xor = "scheme = 'xor'\nchannels = 3\ncontrol = 1";
    for codec in ["scheme = 'plain'", "scheme = 'mdc'", "scheme = 'linear'", xor] {
        for kind in ["xor", "misr"] {
            let tables = format!(
                "[scan]\nchains = 6\n[codec]\n{codec}\n[compactor]\nkind = \"{kind}\"\noutputs = 1"
            );
            let mut rows = check_dictionary(&tables);
            rows.sort();
            rows.dedup();
            assert_eq!(rows.len(), 12, "{tables}");
            assert!(rows.iter().all(|row| row.contains('1')));
        }
    }
}

#[test]
fn stuck_segments_in_series_are_all_detected() {
    check_dictionary("[scan]\nchains = 3\n[codec]\nscheme = \"lpils\"\nblock = 5");
    check_dictionary("[codec]\nscheme = \"tree\"\n[solve]\nmax_chains = 4");
}

#[test]
fn more_faults_than_fit_in_a_word_are_told_apart() {
    let rows = check_dictionary("[scan]\nchains = 40\n[codec]\nscheme = 'xor'\nchannels = 6");
    let columns = (0..rows[0].len()).map(|length| {
        let prefixes = rows.iter().map(|row| row[..=length].to_owned());
        prefixes.chain(["0".repeat(length + 1)]).collect::<std::collections::BTreeSet<_>>().len()
    });
    // Every observation point must distinguish more faults than those before it.
    assert!(columns.is_sorted_by(|a, b| a < b), "{rows:?}");
}
