"""The step that makes the tester program from the final netlist."""

import os
from decimal import Decimal
from typing import Any

from librelane.common import Path as View
from librelane.state import DesignFormat, State
from librelane.steps import DeferredStepError, MetricsUpdate, Step, ViewsUpdate

from . import coverage, simulation
from .step import ARGUMENTS, CubepressStep, failure
from .views import SOLVED, TEST, TEST_SDC, files_by_folder


@Step.factory.register()
class Patterns(CubepressStep):
    """
    Traces the scan chains in the current netlist, runs ATPG for the inserted codec, and simulates
    the patterns with the PDK's cell models. No later step may change the netlist's logic.
    """

    id = "Cubepress.Patterns"
    name = "Test Patterns"

    inputs = [DesignFormat.NETLIST, SOLVED]
    outputs = [TEST, TEST_SDC]

    config_vars = [ARGUMENTS, *coverage.FLOORS.values(), *simulation.VARIABLES]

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
        simulation.run(self, report, DeferredStepError)
        # This SDC names the ends of slow paths as the final netlist does.
        sdc = View(build / f"netlist/{report['name']}.sdc")
        return {TEST: files_by_folder(build), TEST_SDC: sdc}, coverage.metrics(report, "dft") | {
            "dft__pattern__count": report["patterns"],
            "dft__tester_bit__count": report["tester_bits"],
            "dft__test_time": Decimal(str(report["test_seconds"])),
        }


def _unfit(report: dict[str, Any]) -> list[str]:
    """Why these patterns would not work on a chip that is made from the netlist."""
    if report.get("insertion") is not None:
        return ["The netlist has no scan chains: it does not come from Cubepress.Insert."]
    return [
        f"Shift data crosses between clocks with no lock-up latch, first at {rule['instances'][0]}."
        for rule in report["design_rules"]
        if rule["rule"] == "no lock-up latch"
    ]
