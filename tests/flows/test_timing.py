"""Cubepress.STA and the example's SDC for layout, with OpenSTA."""

import re
from pathlib import Path
from typing import Any

import librelane
import pdk
import pytest
from runs import Project, Run, execute, laid_out

SPEF = """*SPEF "IEEE 1481-1999"
*DESIGN "outbox"
*DATE "today"
*VENDOR "none"
*PROGRAM "none"
*VERSION "1"
*DESIGN_FLOW "none"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER []
*T_UNIT 1 NS
*C_UNIT 1 PF
*R_UNIT 1 KOHM
*L_UNIT 1 HENRY

*D_NET full 1
*CONN
*I {driver}:Y O
*P full O
*CAP
1 full 1
*RES
1 {driver}:Y full {kilohms}
*END
"""


def routed(project: Project, inserted: Run, kilohms: float = 0.001) -> Any:
    """A state in which only the output `full` has a wire."""
    netlist = laid_out(inserted.netlist)
    (driver,) = re.findall(r"(\S+) \([^;]*\.Y\(full\)", netlist)
    spef = project.write("routed.spef", SPEF.format(driver=driver, kilohms=kilohms))
    return inserted.state() | {"nl": project.write("routed.v", netlist), "spef": {"nom_*": spef}}


def test_all_modes_are_timed_with_the_flows_margins(project: Project, inserted: Run) -> None:
    state = routed(project, inserted)
    metrics = project.step("Cubepress.STA", state).passes().metrics
    slacks = {name: slack for name, slack in metrics.items() if name.startswith("dft__timing")}
    assert len(slacks) == 6
    assert min(slacks.values()) >= 0

    hold = "dft__timing__hold__ws__mode:capture"
    project.config["CLOCK_UNCERTAINTY_CONSTRAINT"] = 0.025
    tighter = project.step("Cubepress.STA", state).passes().metrics
    assert tighter[hold] == pytest.approx(slacks[hold] - 0.005, abs=1e-4)


def test_the_users_slow_paths_reach_the_patterns_and_the_timing(
    project: Project, inserted: Run
) -> None:
    synthesised = inserted.state(side="in")
    start = re.findall(r"DFFR (\S+)", Path(synthesised["nl"]).read_text())[0]
    project.write("paths.sdc", f"set_false_path -from [get_cells {start}]\n")
    settings = 'input.sdc = "paths.sdc"\natpg.faults = ["transition", "stuck-at"]'
    project.write("cubepress.toml", settings)
    state = routed(project, project.step("Cubepress.Insert", synthesised).passes())
    state = project.step("Cubepress.Patterns", state).passes().state("cubepress-patterns")
    assert state["metrics"]["dft__test_coverage__model:transition"] > 0
    assert f"[get_cells {{{start}}}]" in Path(state["cubepress_sdc"]).read_text()
    project.step("Cubepress.STA", state).passes()


def test_a_hold_violation_at_one_corner_fails(project: Project, inserted: Run) -> None:
    slow = str(project.pdk_root / "tutorial/libs.ref/slow.lib")
    fast = project.write("fast.lib", pdk.timed(gate_ns=0.01, flop_ns=0.3, hold_ns=0.4))
    project.config["LIB"] = {"*_slow": [slow], "*_fast": [fast]}
    run = project.step("Cubepress.STA", routed(project, inserted))
    run.fails("hold slack in shift mode is -0.1", "at nom_fast")


def test_a_slow_wire_fails(project: Project, inserted: Run) -> None:
    run = project.step("Cubepress.STA", routed(project, inserted, kilohms=1000))
    run.fails("setup slack in shift mode is -")


def test_a_design_that_is_not_timed_fails(project: Project, inserted: Run) -> None:
    state = routed(project, inserted)
    sdc = Path(state["cubepress_sdc"]).read_text()
    for text, phrase in (("", "no path to check"), (sdc + "no_such_command\n", "no_such_command")):
        state["cubepress_sdc"] = project.write("test.sdc", text)
        project.step("Cubepress.STA", state).fails("could not time shift mode", phrase)


def test_the_layout_sdc_times_scan_paths_and_not_test_mode(project: Project, inserted: Run) -> None:
    scripts = Path(librelane.__file__).parent / "scripts"
    config = inserted.step("cubepress-insert") / "config.json"
    settings = re.findall(r'^    "(\w+)": "?([^"\[{\n]+?)"?,$', config.read_text(), re.MULTILINE)
    env = {name: value for name, value in settings if value != "null"}
    project.write("routed.v", laid_out(inserted.netlist))

    def hold(sdc: Path, paths: str) -> list[str]:
        script = f"""read_liberty {project.pdk_root}/tutorial/libs.ref/fast.lib
            read_verilog routed.v
            link_design outbox
            read_sdc {sdc}
            report_checks -path_delay min {paths}\n"""
        command = ["sta", "-no_splash", "-exit", project.write("hold.tcl", script)]
        _, output = execute(command, project.folder, env | {"SCRIPTS_DIR": str(scripts)})
        assert "Error" not in output, output
        return re.findall(r"slack \((\w+)\)", output)

    assert "VIOLATED" in hold(scripts / "base.sdc", "-from test_mode")
    assert hold(project.folder / "layout.sdc", "-from test_mode") == []
    assert set(hold(project.folder / "layout.sdc", "")) == {"MET"}
    for pins in ("*/SI", "cubepress_codec*/D"):
        assert hold(project.folder / "layout.sdc", f"-to [get_pins {pins}]") == ["MET"]
