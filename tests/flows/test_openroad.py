"""The Makefile of configs/openroad, with flow_scripts.mk in place of OpenROAD's flow scripts."""

import shutil
from pathlib import Path

import pdk
from runs import cells_of, execute, read_json
from test_timing import SPEF


def test_the_example_makes_patterns_and_times_them(tmp_path: Path) -> None:
    for name in ("openroad", "tutorial"):
        shutil.copytree(pdk.CONFIGS / name, tmp_path / name, ignore=lambda *_: ["work"])
    flow, example = tmp_path / "flow", tmp_path / "openroad"
    flow.mkdir()
    shutil.copy(pdk.HERE / "flow_scripts.mk", flow / "Makefile")
    (flow / "cells.lib").write_text(pdk.timed(gate_ns=0.01, flop_ns=0.3, hold_ns=0.05))
    (flow / "racing.lib").write_text(pdk.timed(gate_ns=0.01, flop_ns=0.3, hold_ns=0.4))
    (flow / "wires.spef").write_text(SPEF.split("*D_NET")[0])

    def make(*arguments: str) -> tuple[int, str]:
        return execute(["make", f"ORFS={tmp_path}", *arguments], example)

    status, output = make()
    assert status == 0, output
    assert output.count("\nPASS ") == 6
    cells = cells_of(example / "work/results/ihp-sg13g2/outbox/scan/6_final.v")
    assert (cells["SDFF"], cells["SDFFR"], cells["CKGATE"]) == (64, 0, 0)
    inputs = read_json(example / "work/final/report.json")["provenance"]["inputs"]
    assert "6_final.v" in [source["file"] for source in inputs]

    status, output = make("patterns")
    assert (status, "cubepress build" in output) == (0, False), output

    for library, said in (("racing.lib", "FAIL shift hold"), ("missing.lib", "Error")):
        status, output = make("timing", f"CORNER_LIBS={flow / library}")
        assert (status, f"\n{said}" in output) == (2, True), output
