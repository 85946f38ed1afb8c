//! One codec and one program for transition and stuck-at faults.

use crate::support::faults::{detected_faults_fail, rows};
use crate::support::{Scratch, build, built, mapped, mapped_banks, number, passes};

#[test]
fn both_models_in_one_program_cover_as_much_in_fewer_cycles_than_apart() {
    let design = mapped_banks("top", 8, &["clk"]);
    for scheme in ["linear", "lpils"] {
        let settings = format!("[scan]\nchains = 9\n[codec]\nscheme = '{scheme}'\nchannels = 1");
        let (scratch, both) =
            built(&design, &format!("{settings}\n[atpg]\nfaults = ['transition', 'stuck-at']"));
        let mut cycles = 0.0;
        for model in ["transition", "stuck-at"] {
            let command = ["build", "out/solved.toml", "--faults", model, "-o", model, "--json"];
            let alone = scratch.cubepress(&command).exits(0).json();
            assert_eq!(alone["fault_model"], model);
            assert!(
                scratch
                    .read(&format!("{model}/solved.toml"))
                    .contains(&format!("faults = \"{model}\""))
            );
            for key in ["faults", "detected", "untestable"] {
                assert_eq!(both["coverage_by_model"][model][key], alone["coverage"][key]);
            }
            assert_eq!(scratch.files(&format!("{model}/rtl")), scratch.files("out/rtl"));
            cycles += number(&alone, "/tester_cycles");
        }
        assert!(number(&both, "/tester_cycles") < 0.85 * cycles);
        assert_eq!(both["fault_model"], serde_json::json!(["transition", "stuck-at"]));
        assert_eq!(both["coverage"], both["coverage_by_model"]["stuck-at"]);
        let slow = rows(&scratch, "out/faults.tsv")
            .iter()
            .filter(|it| it.fault.starts_with("slow"))
            .count();
        assert_eq!(both["coverage_by_model"]["transition"]["faults"], slow);
        passes(&scratch, &[]);
        passes(&scratch, &["--parallel"]);
        assert_eq!(detected_faults_fail(&scratch, 30), 30);
    }
}

#[test]
fn coverage_is_for_the_model_that_is_named_last() {
    let scratch =
        mapped(&mapped_banks("top", 2, &["clk"]), "[atpg]\nfaults = ['stuck-at', 'transition']");
    build(&scratch).exits(0).says(&["stuck-at faults", "transition faults"]);
    let report = scratch.json("out/report.json");
    assert_eq!(report["coverage"], report["coverage_by_model"]["transition"]);
}

#[test]
fn given_cubes_take_one_model_and_only_a_netlist_takes_any() {
    let scratch = Scratch::new();
    scratch.write("n.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n").write("c.cubes", "01\n");
    let input = "input = { netlist = 'n.bench', cubes = 'c.cubes' }";
    scratch.refuses(
        &format!("{input}\natpg.faults = ['transition', 'stuck-at']"),
        &["one fault model"],
    );
    scratch.refuses(&format!("{input}\natpg.faults = []"), &["config.toml:2", "or a list"]);
    scratch.cubepress(&["build", "c.cubes", "--faults", "transition"]).exits(2).says(&["--faults"]);
}
