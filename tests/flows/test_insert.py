"""Cubepress.Insert, after LibreLane's own synthesis."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

import pdk
import pytest
from runs import BIN, Project, Run, cells_of, execute, read_json

ADDED = {"test_mode", "scan_en", "scan_rst_n", "scan_bypass", "scan_in", "scan_out"}


def insert(project: Project, inserted: Run, settings: str | None = None) -> Run:
    """Runs only the step, on the example's synthesised netlist."""
    if settings is not None:
        project.write("cubepress.toml", settings)
    return project.step("Cubepress.Insert", inserted.state(side="in"))


def from_rtl(project: Project, rtl: str) -> Run:
    project.config |= {"DESIGN_NAME": "top", "VERILOG_FILES": [project.write("top.v", rtl)]}
    project.config.pop("CUBEPRESS_MIN_STUCK_AT_COVERAGE")
    return project.run("--to", "Checker.NetlistAssignStatements", "--skip", "*Lint*")


def header_of(run: Run, top: str) -> Any:
    return read_json(next(run.folder.glob("final/json_h/*")))["modules"][top]


def test_librelane_finds_the_plugin_of_this_version(tmp_path: Path) -> None:
    version = execute([str(BIN / "cubepress"), "--version"], tmp_path)[1].split()[1]
    _, output = execute([str(BIN / "librelane"), "--version"], tmp_path)
    assert f"librelane_plugin_cubepress -> {version}" in output


def test_the_substitutions_of_the_manual_make_the_same_flow(project: Project) -> None:
    def steps() -> list[str]:
        output = project.run("--only", "OpenROAD.CheckSDCFiles").passes().output
        return re.findall(r"Skipping step '(.*)'", output)

    named = steps()
    page = (pdk.CONFIGS.parent / "docs/librelane.md").read_text()
    substitutions = dict(re.findall(r'^    "(\+.*)": (Cubepress\.\w+)$', page, re.MULTILINE))
    project.config["meta"] |= {"flow": "Classic", "substituting_steps": substitutions}
    assert steps() == named
    assert {"Scan Insertion", "Test Patterns", "STA (Test Modes)"} < set(named)


def test_the_metrics_are_those_of_the_netlist(inserted: Run) -> None:
    areas = dict(re.findall(r"cell \((\w+)\) \{\s*area : (\d+)", pdk.CELLS.read_text()))

    def area(netlist: Path) -> int:
        return sum(int(areas[cell]) * n for cell, n in cells_of(netlist).items())

    metrics, before = inserted.metrics, inserted.state(side="in")
    assert area(Path(before["nl"])) == before["metrics"]["design__instance__area"]
    added = area(inserted.netlist) - area(Path(before["nl"]))
    assert metrics["design__instance__area"] == area(inserted.netlist)
    assert metrics["design__instance__count"] == cells_of(inserted.netlist).total()
    assert metrics["dft__added_area"] == added > 0
    percent = 100 * added / area(Path(before["nl"]))
    assert metrics["dft__added_area__percent"] == pytest.approx(percent, abs=0.001)
    assert (metrics["dft__scheme"], metrics["dft__scan_cell__count"]) == ("mdc", 80)
    assert metrics["dft__added_port__count"] == len(ADDED)

    coverage = read_json(inserted.step("cubepress-insert") / "build/report.json")["coverage"]
    for scope, figures in (("", coverage), ("all_pins__", coverage["chip"])):
        for kind in ("test_coverage", "fault_coverage"):
            shown = Decimal(str(metrics[f"dft__pre_layout__{scope}{kind}__model:stuck-at"]))
            assert 0 <= Decimal(str(figures[kind])) * 100 - shown < Decimal("0.001")
    assert "dft__test_coverage__model:stuck-at" not in metrics


def test_the_mapped_netlist_is_simulated_before_layout(inserted: Run) -> None:
    assert re.search(r"mapped .* PASS", inserted.output)


def test_excluded_cells_stay_out_but_scan_cells_are_used(inserted: Run) -> None:
    cells = cells_of(inserted.netlist)
    assert cells["SDFF"] == 64
    assert (cells["AOI21"], cells["OR2"]) == (0, 0)
    assert "[Cubepress" not in inserted.warnings


def test_the_users_exclusions_add_to_the_pdks(project: Project, inserted: Run) -> None:
    assert cells_of(inserted.netlist)["CKGATE"] > 0
    project.config["EXTRA_EXCLUDED_CELLS"] = ["SDFF"]
    run = insert(project, inserted, 'codec.scheme = "mdc"\nscan.dont_use = ["CK*"]').passes()
    cells = cells_of(run.netlist)
    assert [cells[name] for name in ("SDFF", "CKGATE", "AOI21", "OR2")] == [0, 0, 0, 0]
    assert cells["SDFFR"] > 0


def test_the_header_has_the_added_ports(inserted: Run) -> None:
    old = read_json(Path(inserted.state(side="in")["json_h"]))["modules"]["outbox"]["ports"]
    ports = header_of(inserted, "outbox")["ports"]
    assert ports.keys() - old.keys() == ADDED
    assert all(ports[name] == old[name] for name in old)
    assert [name for name in ADDED if ports[name]["direction"] == "output"] == ["scan_out"]


def test_shared_pins_add_no_port(project: Project) -> None:
    settings = (pdk.CONFIGS / "tiny_tapeout/chip.toml").read_text()
    project.write("cubepress.toml", settings)
    project.config["DESIGN_NAME"] = "tt_um_outbox"
    project.config["VERILOG_FILES"].append(str(pdk.CONFIGS / "tiny_tapeout/tt_um_outbox.v"))
    project.config["FP_DEF_TEMPLATE"] = project.write("template.def", "")
    project.config.pop("CUBEPRESS_MIN_STUCK_AT_COVERAGE")
    run = project.run("--to", "Checker.NetlistAssignStatements", "--skip", "*Lint*").passes()
    assert run.metrics["dft__added_port__count"] == 0
    assert "FP_DEF_TEMPLATE" not in run.warnings
    mapped = run.step("cubepress-insert") / "build/netlist/chip_mapped.v"
    assert cells_of(run.netlist) == cells_of(mapped)
    project.step("Cubepress.Patterns", run.state()).passes()


def test_no_buffer_comes_after_a_three_state_driver(project: Project) -> None:
    project.write("cubepress.toml", 'pins = { test_mode = "mode", scan_en = "d[0]" }')
    rtl = """module top(input clk, mode, input [1:0] d, inout [1:0] bus, output reg [1:0] q);
      TBUF drivers[1:0] (.A(q), .E(d), .Y(bus));
      always @(posedge clk) q <= bus ^ q;
    endmodule"""
    run = from_rtl(project, rtl).passes()
    assert re.findall(r"(\w+) \S+ +\([^;]*\.Y\(bus\[", run.netlist.read_text()) == ["TBUF"] * 2


def test_a_tap_is_found_again_after_layout(project: Project, inserted: Run) -> None:
    project.config.pop("CUBEPRESS_MIN_STUCK_AT_COVERAGE")
    run = insert(project, inserted, "pins.jtag = true").passes()
    assert run.metrics["dft__added_port__count"] == 5
    assert "pulses `tck`" in run.warnings
    test = project.step("Cubepress.Patterns", run.state()).passes().folder / "final/cubepress_test"
    assert (test / "patterns/outbox.svf").exists()


POWERED = """
`ifdef USE_POWER_PINS
  {}
`endif
"""
WITH_MACRO = f"""
module top({POWERED.format("inout VDD, inout VSS,")} input clk, input [1:0] scan_en, output reg q);
  reg [1:0] d;
  wire y;
  hard \\core.hard ({POWERED.format(".VDD(VDD), .VSS(VSS),")} .clk(clk), .a(^d), .y(y));
  always @(posedge clk) {{d, q}} <= {{scan_en, y}};
endmodule
"""
MACRO_VIEWS = {
    "vh": f"module hard({POWERED.format('inout VDD, VSS,')} input clk, a, output y); endmodule",
    "pnl": "module hard(inout VDD, VSS, input clk, a, output y); "
    "DFF inner(.CK(clk), .D(a), .Q(y)); endmodule",
    "lib": """library (hard) { cell (hard) { area : 1000;
        pin (VDD) { direction : inout; } pin (VSS) { direction : inout; }
        pin (clk) { direction : input; } pin (a) { direction : input; }
        pin (y) { direction : output; function : "a"; } } }""",
}


@pytest.mark.parametrize("view", MACRO_VIEWS)
def test_a_macro_is_a_black_box_and_keeps_its_power(project: Project, view: str) -> None:
    project.write("cubepress.toml", "")
    file = [project.write(f"hard.{view.replace('pnl', 'v')}", MACRO_VIEWS[view])]
    physical = [project.write("empty", "")]
    macro = {"gds": physical, "lef": physical, view: {"*": file} if view == "lib" else file}
    project.config["MACROS"] = {"hard": macro}
    run = from_rtl(project, WITH_MACRO).passes()

    report = read_json(run.step("cubepress-insert") / "build/report.json")
    rules = {rule["rule"]: rule["instances"] for rule in report["design_rules"]}
    assert ["core.hard" in instance for instance in rules["black box"]] == [True]
    text = run.netlist.read_text()
    assert re.search(r"\bhard\s+\\core\.hard\s", text)
    # A definition would stand in for the macro's layout.
    assert "module hard" not in text

    header = header_of(run, "top")
    net_of = {bit: name for name, net in header["netnames"].items() for bit in net["bits"]}
    for supply in ("VDD", "VSS"):
        assert net_of[header["cells"]["core.hard"]["connections"][supply][0]] == supply
        assert supply in header["ports"]
    # The design's own `scan_en` has given way to the test's.
    assert [len(header["ports"][name]["bits"]) for name in ("scan_en", "scan_en_design")] == [1, 2]
    assert "scan_en_design" in run.warnings
    project.step("Cubepress.Patterns", run.state()).passes()


def test_it_warns_of_ports_and_clocks_that_layout_does_not_know(project: Project) -> None:
    project.config["IO_PIN_ORDER_CFG"] = project.write("pins.cfg", "")
    project.config.pop("PNR_SDC_FILE")
    project.write("cubepress.toml", "")
    rtl = """module top(input clk, d, output reg q);
      reg half;
      always @(posedge clk) half <= !half;
      always @(posedge half) q <= d;
    endmodule"""
    warnings = from_rtl(project, rtl).passes().warnings
    assert re.search(r"IO_PIN_ORDER_CFG must place the added ports: .*test_clk.*\[pins]", warnings)
    assert "pulses `test_clk`" in warnings
    assert "pulses `clk`" not in warnings
    assert "PNR_SDC_FILE is not set" in warnings


def test_coverage_below_the_floor_stops_the_flow(project: Project, inserted: Run) -> None:
    run = insert(project, inserted, 'pins = { ignore = ["data_out", "crc"], hold = { pop = 0 } }')
    run.fails("stuck-at test coverage is", "below the 99% of CUBEPRESS_MIN_STUCK_AT_COVERAGE")


def test_a_floor_must_be_able_to_fail(project: Project, inserted: Run) -> None:
    project.config["CUBEPRESS_MIN_TRANSITION_COVERAGE"] = 50
    insert(project, inserted).fails("no transition patterns", "under [atpg]")
    project.config["CUBEPRESS_MIN_TRANSITION_COVERAGE"] = 0.99
    run = insert(project, inserted)
    assert run.status == 1
    assert "CUBEPRESS_MIN_TRANSITION_COVERAGE is a percentage" in run.output


@pytest.mark.parametrize(
    ("settings", "phrases"),
    [
        ("[scan]\nchanis = 4", ["cubepress failed with status 2", "chanis = 4", "chains"]),
        ("[scan", ["CUBEPRESS_CONFIG is not a readable TOML file", "cubepress.toml"]),
        ('scan.dont_use = "INV"', ["`dont_use` in CUBEPRESS_CONFIG must be a list"]),
        ('input.verilog = ["lost.v"]', ["/librelane/lost.v"]),
    ],
)
def test_a_bad_config_is_explained(
    project: Project, inserted: Run, settings: str, phrases: list[str]
) -> None:
    insert(project, inserted, settings).fails(*phrases)


def test_scan_is_not_inserted_twice(project: Project, inserted: Run) -> None:
    project.step("Cubepress.Insert", inserted.state()).fails("already has scan")
