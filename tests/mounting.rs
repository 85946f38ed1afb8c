//! The cells that insertion puts around the codec: few latches, and no activity in mission mode.

use crate::support::{Scratch, build, built, mapped, mapped_banks, passes};

const CODEC: &str = "[codec]\nring = 16\nstep = 1\nchannels = 1\n[scan]\nchains = 6";

fn latches(scratch: &Scratch) -> usize {
    scratch.read("out/netlist/dut.v").matches("  LATCH").count()
}

fn in_format_2(scratch: &Scratch) {
    scratch.write("dut.toml", format!("format = 2\n{}", scratch.read("dut.toml")));
    build(scratch).exits(0);
}

#[test]
fn lock_up_latches_stand_only_where_a_chain_changes_domain() {
    let (one_clock, _) = built(&mapped_banks("top", 9, &["clk"]), CODEC);
    assert_eq!(latches(&one_clock), 0);
    in_format_2(&one_clock);
    assert_eq!(latches(&one_clock), 6);

    for order in ["interleaved", "contiguous"] {
        let design = mapped_banks("top", 10, &["c0", "c1", "c2"]);
        let (scratch, _) = built(&design, &format!("{CODEC}\norder = '{order}'"));
        // Of the chains of 15 cells, the first two have only the codec's clock, `c0`. The third and
        // the fifth change domain once. Each end in another domain takes a latch, as does `seg_shift`.
        assert_eq!(latches(&scratch), 2 + 7 + 1, "{order}");
        passes(&scratch, &[]);
        let after_layout = ["check", "out/solved.toml", "--netlist", "out/netlist/dut.v"];
        scratch.cubepress(&after_layout).exits(0).says(&["Passed: no lock-up latch"]);
        in_format_2(&scratch);
        assert!(latches(&scratch) > 2 * 6 + 2);
    }
}

#[test]
fn in_mission_mode_no_input_of_the_codec_moves() {
    let bench = "module bench;
      reg clk = 0, a = 0, b = 0; integer changes = 0;
      top chip (.clk(clk), .a(a), .b(b), .test_mode(1'b0), .scan_en(1'b0), .scan_rst_n(1'b0),
        .scan_bypass(1'b0), .scan_in(1'b0));
      always @(chip.cubepress_codec.clk or chip.cubepress_codec.seg_out) if ($time > 0) changes = changes + 1;
      initial begin
        repeat (200) #1 {a, b, clk} = {$random, ~clk};
        $display(\"%0d changes\", changes);
      end
    endmodule";
    let changes = |scratch: &Scratch| {
        let cells = scratch
            .read("out/sim/cells.v")
            .replace("reg state$;", "reg state$; initial state$ = $random;");
        scratch.write("bench.v", bench).write("cells.v", cells);
        let script =
            "iverilog -o bench -y out/rtl bench.v cells.v out/netlist/dut.v && vvp -n bench";
        scratch.run("sh", &["-c", script]).exits(0).stdout
    };
    let (scratch, _) = built(&mapped_banks("top", 9, &["clk"]), CODEC);
    assert_eq!(changes(&scratch), "0 changes\n");
    in_format_2(&scratch);
    assert_ne!(changes(&scratch), "0 changes\n");
}

#[test]
fn a_clock_gate_is_opened_by_its_own_test_pin() {
    let library = r#"library (gates) { cell (TGATE) {
      area : 20; clock_gating_integrated_cell : latch_posedge_precontrol;
      latch (IQ, IQN) { enable : "!CK"; data_in : "E + TE"; }
      pin (CK) { direction : input; } pin (E) { direction : input; }
      pin (TE) { direction : input; clock_gate_test_pin : true; }
      pin (GCK) { direction : output; function : "CK IQ"; }
    } }"#;
    for test_pin in ["1'b0", "other"] {
        let design = format!(
            "module top (input clk, e, other, d, output q);
               TGATE gate (.CK(clk), .E(e), .TE({test_pin}), .GCK(gated)); DFF r (.CK(gated), .D(d), .Q(q));
             endmodule"
        );
        let scratch = mapped(&design, "");
        build(scratch.write("banks.lib", library)).exits(0);
        let netlist = scratch.read("out/netlist/dut.v");
        assert!(netlist.contains(".E(e)") && netlist.contains(".TE(cubepress_"), "{netlist}");
        passes(&scratch, &[]);
        in_format_2(&scratch);
        assert!(!scratch.read("out/netlist/dut.v").contains(".E(e)"));
    }
}
