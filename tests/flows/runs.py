"""Runs the `librelane` command on a copy of configs/librelane, and stands in for layout."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pdk
import yaml  # type: ignore[import-untyped]

BIN = Path(sys.executable).parent


@dataclass
class Run:
    folder: Path
    status: int
    output: str

    def passes(self) -> "Run":
        assert self.status == 0, self.output[-4000:]
        return self

    def fails(self, *phrases: str) -> "Run":
        """The phrases must be in LibreLane's closing error, and not merely in a tool's log."""
        assert self.status == 2, self.output[-4000:]
        assert "Traceback" not in self.output
        closing = " ".join(self.output.split("The following error was encountered")[1].split())
        for phrase in phrases:
            assert phrase in closing
        return self

    @property
    def warnings(self) -> str:
        return (self.folder / "warning.log").read_text()

    @property
    def metrics(self) -> Any:
        return read_json(self.folder / "final/metrics.json")

    @property
    def netlist(self) -> Path:
        return next(self.folder.glob("final/nl/*.v"))

    def step(self, name: str) -> Path:
        return next(self.folder.glob(f"*-{name}"))

    def state(self, step: str = "cubepress-insert", side: str = "out") -> Any:
        return read_json(self.step(step) / f"state_{side}.json")


class Project:
    def __init__(self, folder: Path, pdk_root: Path) -> None:
        for name in ("librelane", "tutorial"):
            shutil.copytree(pdk.CONFIGS / name, folder / name, ignore=lambda *_: ["runs"])
        self.folder, self.pdk_root, self.runs = folder / "librelane", pdk_root, 0
        self.config = yaml.safe_load((self.folder / "config.yaml").read_text())

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text)
        return str(self.folder / name)

    def run(self, *arguments: str) -> Run:
        self.runs += 1
        self.write("config.yaml", yaml.safe_dump(self.config, sort_keys=False))
        command = [str(BIN / "librelane"), "--manual-pdk", "--pdk-root", str(self.pdk_root)]
        command += ["--pdk", "tutorial", "--run-tag", str(self.runs), *arguments, "config.yaml"]
        # The steps must find their cubepress with the environment not activated.
        path = [entry for entry in os.get_exec_path() if Path(entry) != BIN]
        launcher = self.write("yosys", f'#!/bin/sh\nexec {sys.executable} {_YOSYS} "$@"\n')
        os.chmod(launcher, 0o755)
        env = {"PATH": os.pathsep.join(path), "COLUMNS": "1000", "_LLN_OVERRIDE_YOSYS": launcher}
        status, output = execute(command, self.folder, env)
        output = re.sub(r" +$", "", output, flags=re.MULTILINE)
        return Run(self.folder / f"runs/{self.runs}", status, output)

    def step(self, name: str, state: Any) -> Run:
        initial = self.write("state.json", json.dumps(state))
        return self.run("--only", name, "--with-initial-state", initial)


_YOSYS = pdk.HERE / "python_yosys.py"


def execute(command: list[str], folder: Path, env: dict[str, str] | None = None) -> tuple[int, str]:
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, done.stdout


def read_json(path: Path) -> Any:
    return json.loads(path.read_text())


def cells_of(netlist: Path) -> Counter[str]:
    """The instances of the tutorial's cells, whose names are in capitals."""
    return Counter(re.findall(r"^\s*([A-Z][A-Z0-9]+) ", netlist.read_text(), re.MULTILINE))


def laid_out(netlist: Path) -> str:
    """What layout does to a netlist's text: it is flat, has other net names, and has fill cells."""
    script = f"read_liberty -lib {pdk.CELLS}; read_verilog {netlist}; flatten; splitnets; "
    script += "opt_clean -purge; insbuf -buf BUF A Y; write_verilog -noattr -noexpr"
    status, text = execute(["yosys", "-q", "-p", script + " /dev/stdout"], netlist.parent)
    assert status == 0, text
    return text.replace("endmodule", "  FILL FILLER_0_1 ();\nendmodule")
