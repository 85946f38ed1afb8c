"""The step that times the test modes, which LibreLane's own timing steps do not know."""

import os
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from librelane.common import TclUtils
from librelane.logging import info
from librelane.state import DesignFormat, State
from librelane.steps import DeferredStepError, MetricsUpdate, Step, ViewsUpdate

from .step import CubepressStep, failure
from .views import TEST_SDC

_MODES = ("shift", "capture", "pins")
_CHECKS = ("setup", "hold")


@Step.factory.register()
class STA(CubepressStep):
    """
    Times the routed netlist in the three test modes at every corner, and raises a deferred error
    for any negative slack.
    """

    id = "Cubepress.STA"
    name = "STA (Test Modes)"

    inputs = [DesignFormat.NETLIST, DesignFormat.SPEF, TEST_SDC]
    outputs = []

    def run(self, state_in: State, **kwargs: Any) -> tuple[ViewsUpdate, MetricsUpdate]:
        metrics: MetricsUpdate = {}
        violations = []
        for mode in _MODES:
            by_corner = {c: self._slacks(state_in, mode, c) for c in self.config["STA_CORNERS"]}
            for check in _CHECKS:
                slack, corner = min((slacks[check], c) for c, slacks in by_corner.items())
                metrics[f"dft__timing__{check}__ws__mode:{mode}"] = slack
                result = f"The worst {check} slack in {mode} mode is {slack} ns, at {corner}."
                info(result)
                if slack < 0:
                    violations.append(result)
        if violations:
            where = f"The paths are in {os.path.relpath(self.folder)}/MODE-CORNER.log."
            raise failure(" ".join([*violations, where]), DeferredStepError)
        return {}, metrics

    def _slacks(self, state: State, mode: str, corner: str) -> dict[str, Decimal]:
        log = f"{mode}-{corner}.log"
        command = ["sta", "-no_splash", "-exit", str(Path(__file__).with_name("timing.tcl"))]
        env = os.environ | self._inputs(state, corner) | {"SCAN_MODE": mode}
        output = self.run_program(command, log, kind=DeferredStepError, env=env, silent=True)
        found = re.findall(r"^slack of (\w+): (\S+)$", output, re.MULTILINE)
        slacks = {check: [Decimal(s) for c, s in found if c == check] for check in _CHECKS}
        # Some releases of OpenSTA go on after an error, and exit with status 0.
        error = re.search(r"^Error.*", output, re.MULTILINE)
        if error or not all(slacks.values()):
            why = error[0] if error else "it found no path to check"
            message = f"OpenSTA could not time {mode} mode at {corner}: {why}."
            where = os.path.relpath(self.folder / log)
            raise failure(f"{message} See {where}.", DeferredStepError)
        return {check: min(values) for check, values in slacks.items()}

    def _inputs(self, state: State, corner: str) -> dict[str, str]:
        config = self.config
        _, libraries, _, _ = self.toolbox.get_timing_files_categorized(config, corner)
        libraries += config["EXTRA_LIBS"] or []
        by_corner = state[DesignFormat.SPEF]
        spefs = []
        if isinstance(by_corner, dict):
            spefs = self.toolbox.filter_views(config, by_corner, corner)
        if not spefs:
            raise failure(f"The state has no SPEF file for {corner}.", DeferredStepError)
        return {
            "LIBERTY": TclUtils.join([os.path.abspath(file) for file in libraries]),
            "NETLIST": os.path.abspath(str(state[DesignFormat.NETLIST])),
            "TOP": config["DESIGN_NAME"],
            "SDC": os.path.abspath(str(state[TEST_SDC])),
            "SPEF": os.path.abspath(spefs[0]),
            "UNCERTAINTY_NS": str(config["CLOCK_UNCERTAINTY_CONSTRAINT"]),
            "DERATE": str(config["TIME_DERATING_CONSTRAINT"] / 100),
            "LOAD_PF": str(config["OUTPUT_CAP_LOAD"] / 1000),
        }
