"""The step that inserts scan and the codec into the synthesised netlist."""

import json
import os
import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, Optional

from librelane.common import Path as View
from librelane.config import Variable
from librelane.logging import info
from librelane.state import DesignFormat, State
from librelane.steps import MetricsUpdate, Odb, OpenROAD, Step, ViewsUpdate, Yosys

from . import coverage, header, library, settings, simulation, yosys
from .step import ARGUMENTS, CubepressStep, borrow, failure
from .views import SOLVED, TEST_SDC


@Step.factory.register()
class Insert(CubepressStep):
    """
    Inserts scan chains and a compression codec into the synthesised netlist, proves that mission
    mode is unchanged, and runs ATPG for a first measure of coverage.
    """

    id = "Cubepress.Insert"
    name = "Scan Insertion"

    inputs = [DesignFormat.NETLIST, DesignFormat.JSON_HEADER.mkOptional()]
    outputs = [DesignFormat.NETLIST, DesignFormat.JSON_HEADER, SOLVED, TEST_SDC]

    config_vars = [
        Variable(
            "CUBEPRESS_CONFIG",
            Optional[View],
            "A cubepress config. The flow supplies its netlist, top module and Liberty files.",
        ),
        ARGUMENTS,
        *coverage.FLOORS.values(),
        *simulation.VARIABLES,
        *borrow(Yosys.Synthesis.config_vars, "SYNTH_CORNER"),
        *borrow(Yosys.Synthesis.config_vars, "VERILOG_DEFINES", "VERILOG_INCLUDE_DIRS"),
        *borrow(OpenROAD.CheckSDCFiles.config_vars, "PNR_SDC_FILE"),
        *borrow(Odb.ApplyDEFTemplate.config_vars, "FP_DEF_TEMPLATE"),
        *borrow(Odb.CustomIOPlacement.config_vars, "IO_PIN_ORDER_CFG"),
    ]

    def run(self, state_in: State, **kwargs: Any) -> tuple[ViewsUpdate, MetricsUpdate]:
        if state_in.get_by_df(SOLVED) is not None:
            raise failure(
                "This state already has scan. To insert it again, give the state_in.json of the "
                "earlier Cubepress.Insert to --with-initial-state."
            )
        netlist = os.path.abspath(str(state_in[DesignFormat.NETLIST]))
        cells = library.read_cells(self._libraries("LIB"))
        report = self.build(self._write_config(netlist, cells), "--synth")
        build = self.folder / "build"
        if shortfalls := coverage.shortfalls(report, self.config):
            raise failure(" ".join([*shortfalls, f"See {os.path.relpath(build)}/report.html."]))

        mapped = self._write_netlist(report)
        # Nothing else shows before layout that the mapped codec does what its RTL does.
        simulation.run(self, report)
        sdc = build / f"netlist/{report['name']}.sdc"
        before = yosys.read_netlist(self, netlist, "before")
        after = yosys.read_netlist(self, str(mapped), "after")
        self._advise([port for port in after.ports if port not in before.ports], sdc)

        views: ViewsUpdate = {
            DesignFormat.NETLIST: View(mapped),
            SOLVED: View(build / "solved.toml"),
            TEST_SDC: View(sdc),
        }
        if old_header := state_in.get_by_df(DesignFormat.JSON_HEADER):
            views[DesignFormat.JSON_HEADER] = self._write_header(str(old_header), before, after)
        return views, _hardware_metrics(report, before, after, cells) | coverage.metrics(
            report, "dft__pre_layout"
        )

    def _libraries(self, variable: str) -> list[str]:
        by_corner = self.config[variable] or {}
        files = self.toolbox.filter_views(self.config, by_corner, self.config["SYNTH_CORNER"])
        return [os.path.abspath(file) for file in files]

    def _write_config(self, netlist: str, cells: Mapping[str, library.Cell]) -> str:
        given = self.config["CUBEPRESS_CONFIG"]
        others = self._libraries("PAD_LIBS")
        others += [os.path.abspath(file) for file in self.config["EXTRA_LIBS"] or []]
        inputs = {
            "netlist": netlist,
            "top": self.config["DESIGN_NAME"],
            "liberty": self._libraries("LIB") + others,
        }
        # A pad may have a buffer's function, but test logic must be standard cells.
        dont_use = library.excluded(cells, self.config)
        dont_use += [name for name in library.read_cells(others) if name not in cells]
        own = settings.read(Path(given)) if given else {}
        config = settings.completed(own, inputs, yosys.write_macro_stubs(self), dont_use)
        path = self.folder / "cubepress.toml"
        path.write_text(settings.to_toml(config), encoding="utf8")
        return str(path)

    def _write_netlist(self, report: Mapping[str, Any]) -> Path:
        """The mapped netlist, in the form that LibreLane's own synthesis hands on."""
        if reason := report["synthesis"].get("not_mapped"):
            raise failure(f"The netlist with scan is not all library cells: {reason}.")
        text = (self.folder / f"build/netlist/{report['name']}_mapped.v").read_text("utf8")
        # A timing tool would take a black box's stub for an empty module, in place of the macro.
        text = re.sub(r"^`ifndef CUBEPRESS_OWN_MODELS\n.*?^`endif\n", "", text, flags=re.M | re.S)
        path = self.folder / f"{self.config['DESIGN_NAME']}.{DesignFormat.NETLIST.extension}"
        path.write_text(text, encoding="utf8")
        # Chains that cannot be traced must show now, and not after hours of layout.
        check = ["cubepress", "check", "build/solved.toml", "--netlist", str(path)]
        self.run_program(check, "cubepress-check.log", silent=True)
        return path

    def _write_header(self, old: str, before: yosys.Netlist, after: yosys.Netlist) -> View:
        top, content = self.config["DESIGN_NAME"], json.loads(Path(old).read_bytes())
        header.update_ports(content["modules"][top], before, after)
        path = self.folder / f"{top}.{DesignFormat.JSON_HEADER.extension}"
        path.write_text(json.dumps(content), encoding="utf8")
        return View(path)

    def _advise(self, added: list[str], sdc: Path) -> None:
        """Warns of what later steps take from the user's own files, which no step can edit."""
        if added:
            info(f"Added ports: {', '.join(added)}.")
        for variable in ("FP_DEF_TEMPLATE", "IO_PIN_ORDER_CFG"):
            if added and self.config[variable] is not None:
                self.caution(
                    f"{variable} must place the added ports: {', '.join(added)}. "
                    "To add none, share the design's ports with [pins] in CUBEPRESS_CONFIG."
                )
        if self.config["PNR_SDC_FILE"] is None:
            self.caution(
                "PNR_SDC_FILE is not set. The fallback SDC takes the test mode pin for data, so "
                "layout will repair hold violations that are not real. Make it a false path."
            )
        known = self.config["CLOCK_PORT"] or []
        for clock in re.findall(
            r"(?m)^create_clock .*get_ports \{?(.*?)\}?\]$", sdc.read_text("utf8")
        ):
            if clock not in (known.split() if isinstance(known, str) else known):
                self.caution(
                    f"The test pulses `{clock}`, which is not in CLOCK_PORT. It gets no clock "
                    "tree and no hold repair unless PNR_SDC_FILE creates a clock on it."
                )


def _hardware_metrics(
    report: Mapping[str, Any],
    before: yosys.Netlist,
    after: yosys.Netlist,
    cells: Mapping[str, library.Cell],
) -> MetricsUpdate:
    """The areas are those of the standard cells in the two netlists, and not estimates."""

    def area(netlist: yosys.Netlist) -> Decimal:
        areas = (cells[name].area * n for name, n in netlist.cells.items() if name in cells)
        return sum(areas, Decimal(0))

    added = area(after) - area(before)
    metrics: MetricsUpdate = {
        "design__instance__count": after.cells.total(),
        "design__instance__area": area(after),
        "dft__added_area": added,
        "dft__added_port__count": len(after.ports.keys() - before.ports.keys()),
        "dft__scheme": report["scheme"],
        "dft__scan_cell__count": report["cells"],
        "dft__segment__count": report["segments"],
        "dft__channel__count": report["channels"],
    }
    if area(before):
        metrics["dft__added_area__percent"] = round(100 * added / area(before), 3)
    return metrics
