//! Reads a build's fault lists, and forces stuck-at faults into its netlist in Icarus.

use super::Scratch;

/// One line of a fault list.
#[derive(Clone, Debug)]
pub struct Row {
    pub site: String,
    pub fault: String,
    pub status: String,
    pub class: String,
    pub equivalents: String,
}

pub fn rows(scratch: &Scratch, file: &str) -> Vec<Row> {
    let text = scratch.read(file);
    let row = |line: &str| {
        let fields: Vec<_> = line.split('\t').map(String::from).collect();
        let [site, fault, status, _, class, equivalents] = fields.try_into().unwrap();
        Row { site, fault, status, class, equivalents }
    };
    assert!(text.starts_with("site\tfault\tstatus\tpattern\tclass\tequivalents\n"));
    text.lines().skip(1).map(row).collect()
}

/// The status and the class of one fault of the chip in `out`.
#[track_caller]
pub fn status_and_class(scratch: &Scratch, site: &str, fault: &str) -> String {
    let rows = rows(scratch, "out/chip_faults.tsv");
    let row = rows.iter().find(|row| row.site == site && row.fault == fault);
    row.map(|row| format!("{}: {}", row.status, row.class))
        .unwrap_or_else(|| panic!("no {site} {fault}"))
}

/// Injects up to `count` faults, one at a time, into the build `dut` in `out`. They are spread over
/// the detected faults on the top module's cells. Each must give a wrong 0 or 1 from a random
/// initial state; an X is not enough. Returns how many did, which leaves out those that oscillate.
#[track_caller]
pub fn detected_faults_fail(scratch: &Scratch, count: usize) -> usize {
    let mut netlist = scratch.read("out/netlist/dut.v");
    let top = netlist.rfind("\nmodule ").unwrap();
    let mut faults = rows(scratch, "out/chip_faults.tsv");
    faults.retain(|row| row.fault.starts_with("stuck-at"));
    faults.retain(|row| row.status == "detected" && connection(&netlist, top, &row.site).is_some());
    let chosen: Vec<_> = faults.iter().step_by((faults.len() / count).max(1)).take(count).collect();
    let mut added = String::from(
        "  integer fault$;\n  initial if (!$value$plusargs(\"fault=%d\", fault$)) fault$ = -1;\n",
    );
    let mut assigns = String::new();
    for (number, row) in chosen.iter().enumerate() {
        let (span, level) =
            (connection(&netlist, top, &row.site).unwrap(), row.fault.chars().last().unwrap());
        let (net, own) = (netlist[span.clone()].to_owned(), format!("fault${number}"));
        let pin = row.site.rsplit('/').next().unwrap();
        let [to, from] = if pin.starts_with(['Q', 'X', 'Y']) || pin.starts_with("GC") || pin == "q"
        {
            [&net, &own]
        } else {
            [&own, &net]
        };
        added += &format!("  wire {own};\n");
        assigns += &format!(
            "  assign {to} = fault$ === {number} && {from} !== 1'bz ? 1'b{level} : {from};\n"
        );
        netlist.replace_range(span, &own);
    }
    netlist.insert_str(netlist.rfind("endmodule").unwrap(), &assigns);
    netlist.insert_str(top + netlist[top..].find(");\n").unwrap() + 3, &added);
    let bench = scratch
        .read("out/sim/dut_gates_tb.v")
        .replace("seen[i] !== wanted[i]", "seen[i] === !wanted[i]");
    let mut cells = scratch.read("out/sim/cells.v");
    for state in ["state$", "state1$"] {
        let random = format!(
            "reg {state};\n  initial repeat (4) #1 if ({state} === 1'bx) {state} = $random;"
        );
        cells = cells.replace(&format!("reg {state};"), &random);
    }
    scratch.write("out/sim/faulty.v", [bench, netlist, cells].concat());
    let shell = |script: &str| scratch.run("sh", &["-c", &format!("cd out/sim && {script}")]);
    shell("iverilog -o faulty -y ../rtl faulty.v").exits(0);
    let simulate = |fault: &str| {
        shell(&format!(
            "timeout 15 vvp -n faulty +chain {fault} && timeout 15 vvp -n faulty {fault}"
        ))
    };
    simulate("").exits(0).says(&["PASS"]);
    let fails = |(number, row): &(usize, &&Row)| {
        let run = simulate(&format!("+fault={number}"));
        // A fault that closes a loop can make it oscillate, and then Icarus never advances time.
        let oscillates = run.status == 124 && scratch.read("out/report.json").contains(" loop\"");
        assert!(oscillates || run.stdout.contains("FAIL"), "fault {number} escapes: {row:?}");
        !oscillates
    };
    chosen.iter().enumerate().filter(fails).count()
}

/// The byte range of the net connected to a pin of a top-level cell, if it has one.
fn connection(netlist: &str, top: usize, site: &str) -> Option<std::ops::Range<usize>> {
    let (instance, pin) = site.split_once('/').filter(|(_, pin)| !pin.contains(['/', '[']))?;
    let names = [format!(" {instance} (."), format!(" \\{instance}  (.")];
    let start = top + names.iter().find_map(|name| netlist[top..].find(name))?;
    let start = start + netlist[start..].find(&format!(".{pin}("))? + pin.len() + 2;
    Some(start..start + netlist[start..].find(')')?).filter(|span| !span.is_empty())
}
