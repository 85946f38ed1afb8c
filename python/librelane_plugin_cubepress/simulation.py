"""Simulates a step's build with the PDK's cell models."""

import os
from collections.abc import Mapping
from typing import Any, Literal, Optional

from librelane.config import Variable
from librelane.steps import StepError

from .step import CubepressStep

VARIABLES = [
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


def run(step: CubepressStep, report: Mapping[str, Any], kind: type[StepError] = StepError) -> None:
    config = step.config
    if config["CUBEPRESS_SIMULATION"] == "none":
        return
    command = ["cubepress", "sim", "build", "--simulator", "icarus"]
    # A test through a TAP can only be shifted.
    if config["CUBEPRESS_SIMULATION"] == "parallel" and report.get("jtag") is None:
        command.append("--parallel")
    models = config["CELL_VERILOG_MODELS"] or []
    if not models:
        step.caution("The PDK has no CELL_VERILOG_MODELS, so the models come from Liberty.")
    command += [f"--models={os.path.abspath(file)}" for file in models]
    defines = config["CUBEPRESS_SIMULATION_DEFINES"]
    if defines is None:
        defines = ["FUNCTIONAL"] if models and config["PDK"].startswith("sky130") else []
    command += [f"--define={define}" for define in defines]
    step.run_program(command, "cubepress-sim.log", kind=kind)
