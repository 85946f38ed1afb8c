use super::{ModeSource, blocks_the_same_unknowns, prove_mission_mode};
use crate::circuit::{Library, Netlist};
use crate::dft::insert::{CodecInterface, Mounting};
use crate::dft::prepare::Insertion;
use crate::dft::request::ScanRequest;
use crate::dft::rule_keys::RuleKeys;
use crate::dft::wiring::{Hold, Segment, SegmentInput, Wiring};
use crate::fault::FaultModel;
use crate::formats::{Source, liberty, verilog};

/// The original netlist, and its text after inserting one chain that can hold.
fn inserted(design: &str) -> (Netlist, String) {
    let mut library = Library::default();
    let cells = Source::new("cells.lib", include_str!("../../../configs/tutorial/cells.lib"));
    liberty::read(&cells, &mut library).unwrap();
    let netlist = verilog::read(&Source::new("design.v", design), library, None).unwrap();
    let rules = RuleKeys::default();
    let request = ScanRequest {
        name: "dut",
        wrap: None,
        rules: &rules,
        pins: &Default::default(),
        faults: &[FaultModel::StuckAt],
        format: 3,
        hold: None,
        mode_pins: &[],
        is_core: false,
    };
    let (design, insertion) = Insertion::prepare(netlist, request).unwrap();
    let cells = (0..design[0].cells.len()).collect();
    let segment = Segment { cells, origin: SegmentInput::Logic, hold_group: Some(0), leaf: true };
    let wiring = &Wiring::new(vec![segment], 1);
    let codec = CodecInterface {
        mounting: Mounting::Isolated { has_flops: true, compacts: true },
        name: "dut",
        wiring,
        outputs: 1,
        all_hold: false,
        hold: Hold::ClockGate,
        bypass: &[],
    };
    let inserted = insertion.insert(&codec).unwrap();
    (inserted.original.unwrap().clone(), verilog::write(&inserted.netlist))
}

#[track_caller]
fn fails(original: &Netlist, text: &str, [from, to]: [&str; 2], words: &str) {
    assert!(text.contains(from), "{from} in\n{text}");
    let error = prove_mission_mode(original, &text.replacen(from, to, 1), ModeSource::Ports(&[]))
        .unwrap_err();
    assert_eq!(error.status, 1);
    assert!(error.problems[0].message.contains(words), "{error}");
}

const DESIGN: &str = "module ram (input a, output q); endmodule
    module m (input c, rn, d, output q, y, z);
    INV turn (.A(half), .Y(next));
    DFFR divider (.CK(c), .RN(rn), .D(next), .Q(half));
    DFF user (.CK(half), .D(d), .Q(q));
    INV flip (.A(c), .Y(cn));
    DFF falling (.CK(cn), .D(q), .Q(y));
    XOR2 odd (.A(d), .B(y), .Y(address));
    ram memory (.a(address), .q(z));
    endmodule";

#[test]
fn each_change_to_mission_mode_fails_the_proof_and_names_the_pin() {
    let (original, text) = inserted(DESIGN);
    prove_mission_mode(&original, &text, ModeSource::Ports(&[])).unwrap();
    let inverter = text.lines().find(|it| it.contains("INV cubepress") && it.contains(".A(c)"));
    let (inverter, buffer) = inverter.map(|it| (it, it.replace("INV", "BUF"))).unwrap();
    let fails = |change, words| fails(&original, &text, change, words);
    fails([".A(half), .B(test_clk)", ".A(nothing), .B(test_clk)"], "/A` has no driver");
    fails([".SI(y)", ".SI(nothing)"], "/SI` has no driver");
    fails([".A(half), .B(test_clk)", ".A(test_clk), .B(half)"], "`user/CK` differs");
    fails([inverter, &buffer], "`falling/CK` differs");
    fails([".B(test_mode)", ".B(1'b1)"], "`scan_en` is not held at 0");
    fails([".RN(rn)", ".RN(1'b1)"], "`divider/RN` differs");
    fails([".a(address)", ".a(d)"], "`memory/a` differs");
    fails([".q(z)", ".q()"], "`z` differs");
    fails(["SDFF user (", "SDFFR user (.RN(d), "], "`user/RN` acts");
    fails(["SDFF user (", "SDFF other ("], "differs");
    fails([".E(cubepress_n", ".E(scan_bypass), .VDD(cubepress_n"], "/CK` differs");
}

/// Different gates with the same function are equivalent, which only SAT can prove.
#[test]
fn sat_proves_what_structural_hashing_cannot() {
    let (original, text) = inserted(DESIGN);
    let xor = "XOR2 odd (.A(d), .B(y), .Y(address));";
    let gates = "NAND2 odd (.A(d), .B(y), .Y(n0)); OR2 g1 (.A(d), .B(y), .Y(n1)); AND2 g2 (.A(n0), .B(n1), .Y(address));";
    assert!(text.contains(xor));
    prove_mission_mode(&original, &text.replace(xor, gates), ModeSource::Ports(&[])).unwrap();
    fails(&original, &text, [xor, &gates.replace(" OR2", " NOR2")], "`memory/a` differs");
}

#[test]
fn every_drc_fix_is_proved_and_fails_with_its_mux_inputs_swapped() {
    let (original, text) = inserted(include_str!("../../../tests/designs/unruly.v"));
    prove_mission_mode(&original, &text, ModeSource::Ports(&[])).unwrap();
    let muxes = text
        .lines()
        .filter(|line| line.trim_start().starts_with("MUX2") && line.contains(".S(test_mode)"));
    let swapped = |mux: &str| mux.replace(".A(", ".X(").replace(".B(", ".A(").replace(".X(", ".B(");
    assert!(muxes.map(|mux| fails(&original, &text, [mux, &swapped(mux)], "differs")).count() > 5);
}

/// Both are a mux, but the second passes an X from the input that it does not select.
#[test]
fn a_mux_of_xor_gates_does_not_block_an_unknown_value() {
    let [mux, xors] = [
        "or (y, p, q); and (p, s, a); and (q, n, seg_out); not (n, s);",
        "xor (y, seg_out, p); and (p, s, q); xor (q, a, seg_out);",
    ]
    .map(|gates| {
        let text = format!("module m (input s, a, seg_out, output y); {gates} endmodule");
        verilog::read(&Source::new("m.v", text), Library::default(), None).unwrap()
    });
    assert!(!blocks_the_same_unknowns(&mux, &xors));
    assert!(blocks_the_same_unknowns(&xors, &mux) && blocks_the_same_unknowns(&mux, &mux));
}
