"""Cubepress.Patterns, on a netlist that stands in for a routed one."""

import hashlib
import re
from pathlib import Path

from runs import BIN, Project, Run, execute, laid_out, read_json


def patterns(project: Project, inserted: Run, netlist: str) -> Run:
    state = inserted.state() | {"nl": project.write("routed.v", netlist)}
    return project.step("Cubepress.Patterns", state)


def refused(run: Run, *phrases: str) -> None:
    """Nothing of a test that failed may reach the flow's results."""
    run.fails("deferred errors", *phrases)
    assert not (run.folder / "final/cubepress_test").exists()
    assert "dft__test_coverage__model:stuck-at" not in run.metrics


def test_the_final_folder_has_a_whole_test_of_the_netlist(project: Project, inserted: Run) -> None:
    netlist = laid_out(inserted.netlist)
    project.config["CUBEPRESS_ARGUMENTS"] = ["--seed", "7"]
    run = patterns(project, inserted, netlist).passes()
    test = run.folder / "final/cubepress_test"
    report = read_json(test / "report.json")
    source = {"file": "routed.v", "sha256": hashlib.sha256(netlist.encode()).hexdigest()}
    assert source in report["provenance"]["inputs"]
    assert report["provenance"]["seed"] == 7
    assert run.metrics["dft__test_coverage__model:stuck-at"] >= 99
    assert run.metrics["dft__pattern__count"] == report["patterns"]
    assert run.metrics["dft__tester_bit__count"] == report["tester_bits"]
    assert "cubepress-patterns" in run.state("cubepress-patterns")["cubepress_sdc"]
    assert re.search(r"gates .* PASS", run.output)

    status, output = execute([str(BIN / "cubepress"), "sim", ".", "--simulator", "icarus"], test)
    assert status == 0, output


def test_the_pdks_models_check_the_patterns(project: Project, inserted: Run) -> None:
    models = (project.pdk_root / "tutorial/libs.ref/cells.v").read_text()
    wrong = "`ifdef WRONG\nassign Y = A;\n`else\nassign Y = A ^ B;\n`endif\n"
    xor = f"module XOR2(input A, B, output Y);\n{wrong}endmodule"
    models = re.sub(r"module XOR2.*?endmodule", xor, models, flags=re.DOTALL)
    project.config["CELL_VERILOG_MODELS"] = [project.write("cells.v", models)]
    project.config["CUBEPRESS_SIMULATION_DEFINES"] = ["WRONG"]
    refused(patterns(project, inserted, laid_out(inserted.netlist)), "FAIL")
    project.step("Cubepress.Insert", inserted.state(side="in")).fails("FAIL")
    project.config["CUBEPRESS_SIMULATION"] = "none"
    patterns(project, inserted, laid_out(inserted.netlist)).passes()


def test_a_broken_chain_is_refused(project: Project, inserted: Run) -> None:
    netlist = re.sub(r"\.SI\(.*\)", ".SI(push)", laid_out(inserted.netlist), count=1)
    refused(patterns(project, inserted, netlist), "cubepress failed with status 2", "error:")


def test_a_netlist_without_scan_is_refused(project: Project, inserted: Run) -> None:
    original = Path(inserted.state(side="in")["nl"]).read_text()
    refused(patterns(project, inserted, original), "has no scan chains")


def test_a_missing_lock_up_latch_is_refused(project: Project) -> None:
    rtl = """module outbox(input clk, other, d, output reg [3:0] a, b);
      always @(posedge clk) a <= a + d;
      always @(posedge other) b <= b - d;
    endmodule"""
    project.config["VERILOG_FILES"] = [project.write("top.v", rtl)]
    project.write("cubepress.toml", 'codec = { scheme = "plain", channels = 1 }')
    inserted = project.run("--to", "Cubepress.Insert", "--skip", "*Lint*").passes()
    latch = r"LATCHN? (\S+) +\(\s*\.D(\(.*\)),\s*\.GN?\(.*\),\s*\.Q"
    netlist, latches = re.subn(latch, r"BUF \1 (.A\2, .Y", laid_out(inserted.netlist))
    assert latches > 0
    refused(patterns(project, inserted, netlist), "no lock-up latch, first at")


def test_the_floor_holds_after_layout(project: Project, inserted: Run) -> None:
    state = inserted.state()
    solved = Path(state["cubepress_solved"]).read_text()
    masked = solved.replace("[scan]\n", '[scan]\nmask_cells = ["*1*"]\n')
    state["cubepress_solved"] = project.write("solved.toml", masked)
    refused(project.step("Cubepress.Patterns", state), "below the 99%")
