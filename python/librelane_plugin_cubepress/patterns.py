"""The step that makes the tester program from the final netlist."""

import os
from decimal import Decimal
from typing import Any, Literal, Optional

from librelane.config import Variable
from librelane.state import DesignFormat, State
from librelane.steps import DeferredStepError, MetricsUpdate, Step, ViewsUpdate

from . import coverage
from .step import ARGUMENTS, CubepressStep, failure
from .views import SOLVED, TEST, files_by_folder


@Step.factory.register()
class Patterns(CubepressStep):
    """
    Traces the scan chains in the current netlist, runs ATPG for the inserted codec, and simulates
    the patterns with the PDK's cell models. No later step may change the netlist's logic.
    """

    id = "Cubepress.Patterns"
    name = "Test Patterns"

    inputs = [DesignFormat.NETLIST, SOLVED]
    outputs = [TEST]

    config_vars = [
        ARGUMENTS,
        *coverage.FLOORS.values(),
        Variable(
            "CUBEPRESS_SIMULATION",
            Literal["parallel", "serial", "none"],
            "How Icarus Verilog checks the patterns. `parallel` shifts only the first three.",
            default="parallel",
        ),
        Variable(
            "CUBEPRESS_SIMULATION_DEFINES",
            Optional[list[str]],
            "Macros for the PDK's cell models. The default is `FUNCTIONAL` for SkyWater's.",
        ),
    ]

    def run(self, state_in: State, **kwargs: Any) -> tuple[ViewsUpdate, MetricsUpdate]:
        # Errors are deferred, so that a long run still gives its layout and its other checks.
        solved, netlist = (
            os.path.abspath(str(state_in[v])) for v in (SOLVED, DesignFormat.NETLIST)
        )
        report = self.build(solved, "--netlist", netlist, kind=DeferredStepError)
        build = self.folder / "build"
        if problems := _unfit(report) or coverage.shortfalls(report, self.config):
            message = " ".join([*problems, f"See {os.path.relpath(build)}/report.html."])
            raise failure(message, DeferredStepError)
        if self.config["CUBEPRESS_SIMULATION"] != "none":
            self._simulate(has_tap=report.get("jtag") is not None)
        return {TEST: files_by_folder(build)}, coverage.metrics(report, "dft") | {
            "dft__pattern__count": report["patterns"],
            "dft__tester_bit__count": report["tester_bits"],
            "dft__test_time": Decimal(str(report["test_seconds"])),
        }

    def _simulate(self, has_tap: bool) -> None:
        command = ["cubepress", "sim", "build", "--simulator", "icarus"]
        # A test through a TAP can only be shifted.
        if self.config["CUBEPRESS_SIMULATION"] == "parallel" and not has_tap:
            command.append("--parallel")
        models = self.config["CELL_VERILOG_MODELS"] or []
        if not models:
            self.caution("The PDK has no CELL_VERILOG_MODELS, so the models come from Liberty.")
        command += [f"--models={os.path.abspath(file)}" for file in models]
        defines = self.config["CUBEPRESS_SIMULATION_DEFINES"]
        if defines is None:
            defines = ["FUNCTIONAL"] if models and self.config["PDK"].startswith("sky130") else []
        command += [f"--define={define}" for define in defines]
        self.run_program(command, "cubepress-sim.log", kind=DeferredStepError)


def _unfit(report: dict[str, Any]) -> list[str]:
    """Why these patterns would not work on a chip that is made from the netlist."""
    if report.get("insertion") is not None:
        return ["The netlist has no scan chains: it does not come from Cubepress.Insert."]
    return [
        f"Shift data crosses between clocks with no lock-up latch, first at {rule['instances'][0]}."
        for rule in report["design_rules"]
        if rule["rule"] == "no lock-up latch"
    ]
