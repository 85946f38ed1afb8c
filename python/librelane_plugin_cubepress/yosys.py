"""What Yosys does for the plugin: it reads the ports and cells of netlists and macros."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from librelane.state import DesignFormat

from .step import CubepressStep

# The order in which LibreLane's synthesis picks a macro's view.
_MACRO_VIEWS = ("vh", "nl", "pnl", "lib")


@dataclass(frozen=True)
class Netlist:
    # As in Yosys's JSON, by name.
    ports: dict[str, dict[str, Any]]
    # The number of instances of each cell, through all of the hierarchy.
    cells: Counter[str]


def write_macro_stubs(step: CubepressStep) -> list[str]:
    """Reduces each macro to its ports, so that it is a black box whichever views it has."""
    config = step.config
    formats = [getattr(DesignFormat, name) for name in _MACRO_VIEWS]
    files = [view for view, _ in step.toolbox.get_macro_views_by_priority(config, formats)]
    files += config["EXTRA_VERILOG_MODELS"] or []
    if not files:
        return []
    defines = [
        *(config["VERILOG_DEFINES"] or []),
        f"PDK_{config['PDK'].replace('-', '_')}",
        f"SCL_{config['STD_CELL_LIBRARY']}",
        "__librelane__",
        "__pnr__",
    ]
    options = [f"-D{define}" for define in defines]
    options += [f"-I{folder}" for folder in config["VERILOG_INCLUDE_DIRS"] or []]
    script = [
        f'read_liberty -lib -ignore_miss_dir -nooverwrite "{file}"'
        if re.search(r"\.lib(\.gz)?$", str(file))
        else f'read_verilog -sv -lib -nooverwrite {" ".join(options)} "{file}"'
        for file in files
    ]
    _run(step, "macros", [*script, "write_verilog -noattr -blackboxes macros.v"])
    return [str(step.folder / "macros.v")]


def read_netlist(step: CubepressStep, file: str, label: str) -> Netlist:
    top = step.config["DESIGN_NAME"]
    script = [
        f'read_verilog -sv "{file}"',
        f"hierarchy -top {top}",
        "setattr -unset keep_hierarchy",
        "setattr -mod -unset keep_hierarchy",
        "flatten",
        f"tee -q -o {label}_cells.json stat -json -top {top} {top}",
        f"blackbox {top}",
        f"write_json {label}_ports.json",
    ]
    _run(step, label, script)
    modules = json.loads((step.folder / f"{label}_ports.json").read_bytes())["modules"]
    statistics = json.loads((step.folder / f"{label}_cells.json").read_bytes())
    cells = Counter[str](statistics["design"]["num_cells_by_type"])
    # Newer releases of Yosys record flattened modules as cells.
    del cells["$scopeinfo"]
    return Netlist(modules[top]["ports"], cells)


def _run(step: CubepressStep, label: str, script: list[str]) -> None:
    (step.folder / f"{label}.ys").write_text("\n".join(script) + "\n", encoding="utf8")
    step.run_program(["yosys", "-q", "-s", f"{label}.ys"], f"yosys-{label}.log", silent=True)
