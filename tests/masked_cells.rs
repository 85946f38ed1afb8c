//! `scan.mask_cells`: new patterns around cells that capture unreliably.

use crate::support::{Scratch, build, built, mapped, mapped_banks, number, passes};

const MASKED: [&str; 2] = ["r3_1", "r9_6"];

/// Runs the gate-level testbench of `folder` on a chip whose masked cells capture X.
fn simulate_unreliable_chip(scratch: &Scratch, folder: &str) -> i32 {
    let path = format!("{folder}/netlist/dut.v");
    let good = scratch.read(&path);
    let broken = MASKED.iter().fold(good.clone(), |text, cell| {
        text.replace(&format!(".D({})", cell.replace('r', "d")), ".D(1'bx)")
    });
    assert_eq!(broken.matches("1'bx").count(), good.matches("1'bx").count() + MASKED.len());
    scratch
        .write(&path, broken)
        .run("make", &["-s", "-C", &format!("{folder}/sim"), "icarus-gates"])
        .status
}

#[test]
fn no_masked_value_is_compared_and_the_hardware_stays() {
    let design = mapped_banks("top", 12, &["clk"]);
    let compactors = ["kind = 'xor'", "mask = true", "kind = 'misr'"];
    for (compactor, faults) in
        compactors.into_iter().zip(["transition,stuck-at", "transition", "stuck-at"])
    {
        let settings =
            format!("[codec]\nscheme = 'linear'\n[compactor]\n{compactor}\n[scan]\nchains = 6");
        let (scratch, _) = built(&design, &settings);
        let solved = scratch.read("out/solved.toml");
        scratch.write(
            "out/masked.toml",
            solved.replace("[scan]", &format!("[scan]\nmask_cells = {MASKED:?}")),
        );
        let [before, after] = ["solved", "masked"].map(|name| {
            let config = format!("out/{name}.toml");
            let command = [
                "build",
                &config,
                "--netlist",
                "out/netlist/dut.v",
                "--faults",
                faults,
                "-o",
                name,
            ];
            scratch.cubepress(&command).exits(0);
            scratch.json(&format!("{name}/report.json"))
        });
        assert_eq!(scratch.files("masked/rtl"), scratch.files("out/rtl"));
        let kept = number(&after, "/coverage/detected") / number(&before, "/coverage/detected");
        assert!((0.85..1.0).contains(&kept), "{compactor}: {kept}");
        assert_eq!(after["coverage"]["undetected"], 0);
        assert_eq!(after["coverage"]["untestable"], before["coverage"]["untestable"]);
        assert!(scratch.read("masked/faults.tsv").contains("masked cell"));
        assert_eq!(simulate_unreliable_chip(&scratch, "masked"), 0, "{compactor}");
        assert_ne!(simulate_unreliable_chip(&scratch, "solved"), 0, "{compactor}");
    }
}

#[test]
fn masking_changes_no_choice_of_hardware() {
    let design = mapped_banks("top", 30, &["clk"]);
    let [(plain, _), (masked, _)] =
        ["", "[scan]\nmask_cells = ['r1*']"].map(|it| built(&design, it));
    for folder in ["out/rtl", "out/netlist"] {
        assert_eq!(plain.files(folder), masked.files(folder));
    }
    passes(&masked, &[]);
    let unknown = mapped(&design, "[scan]\nmask_cells = ['r1_9']");
    build(&unknown).exits(2).says(&["dut.toml:6", "no scan cell is named `r1_9`"]);
}

#[test]
fn the_report_says_how_many_cells_one_unknown_cell_hides() {
    let hidden = |compactor: &str| {
        let settings = format!(
            "[codec]\nscheme = 'linear'\nchannels = 1\n[scan]\nchains = 6\n[compactor]\n{compactor}"
        );
        built(&mapped_banks("top", 8, &["clk"]), &settings).1["unknown_cell"]["most_hidden_cells"]
            .clone()
    };
    // The 72 cells stand in 6 chains of 12.
    assert_eq!(["kind = 'xor'", "outputs = 6", "kind = 'misr'"].map(hidden), [5, 0, 71]);
}
