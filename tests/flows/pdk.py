"""Makes the invented PDK from the tutorial's library, which has functions and no timing."""

import re
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
CONFIGS = HERE.parent.parent / "configs"
CELLS = CONFIGS / "tutorial/cells.lib"

# ABC, as LibreLane runs it, needs delays in tables of two dimensions.
_TABLE = """  delay_model : table_lookup;
  lu_table_template (flat) {
    variable_1 : input_net_transition;
    variable_2 : total_output_net_capacitance;
    index_1 ("0, 1");
    index_2 ("0, 1");
  }
"""


def write(folder: Path) -> None:
    shutil.copytree(HERE / "pdk", folder)
    views = folder / "libs.ref"
    views.mkdir()
    (views / "empty").touch()
    (views / "slow.lib").write_text(timed(gate_ns=0.02, flop_ns=0.6, hold_ns=0.05))
    (views / "fast.lib").write_text(timed(gate_ns=0.01, flop_ns=0.3, hold_ns=0.05))
    # Yosys writes the models, so that they owe nothing to cubepress.
    script = f"read_liberty {CELLS}; opt_clean -purge; write_verilog -noattr cells.v"
    subprocess.run(["yosys", "-q", "-p", script], cwd=views, check=True)
    # LibreLane takes an indented `if (…) …;` for an instance, and drops it.
    models = views / "cells.v"
    text = re.sub(r"^ +", "", models.read_text(), flags=re.MULTILINE)
    # Yosys ignores `three_state`.
    buffer = "module TBUF(input A, E, output Y);\nassign Y = E ? A : 1'bz;\nendmodule"
    models.write_text(re.sub(r"module TBUF.*?endmodule", buffer, text, flags=re.DOTALL))


def timed(gate_ns: float, flop_ns: float, hold_ns: float) -> str:
    """The library with one fixed delay for all gates, and one for all flip-flops and latches."""
    head, *cells = re.split(r"(?=  cell \()", CELLS.read_text())
    head += _TABLE
    return head + "".join(_timed_cell(cell, gate_ns, flop_ns, hold_ns) for cell in cells)


def _timed_cell(cell: str, gate_ns: float, flop_ns: float, hold_ns: float) -> str:
    inputs = re.findall(r"pin \((\w+)\) \{ direction : input", cell)
    arcs: dict[str, str] = {}
    if "CKGATE" in cell:
        arcs["GCK"] = _delay("CK", "timing_sense : positive_unate", gate_ns)
    elif stored := re.search(r'(clocked_on|enable) : "(!?)(\w+)"', cell):
        kind, inverted, clock = stored.groups()
        opens, other = ("falling", "rising") if inverted else ("rising", "falling")
        closes = other if kind == "enable" else opens
        arcs["Q"] = _delay(clock, f"timing_type : {opens}_edge", flop_ns)
        if kind == "enable":
            arcs["Q"] += _delay("D", "timing_sense : positive_unate", flop_ns)
        for pin in {"D", "SI", "SE"}.intersection(inputs):
            arcs[pin] = _check(clock, f"setup_{closes}", 0.1)
            arcs[pin] += _check(clock, f"hold_{closes}", hold_ns)
    elif inputs:
        inverts = re.search(r"cell \((INV|NAND|NOR|AOI)", cell)
        sense = "non" if "XOR" in cell else "negative" if inverts else "positive"
        arcs["Y"] = "".join(_delay(pin, f"timing_sense : {sense}_unate", gate_ns) for pin in inputs)
    for pin, text in arcs.items():
        cell = re.sub(rf"(pin \({pin}\) \{{[^}}]*)", rf"\1{text}", cell)
    # LibreLane removes excluded cells by counting the lines that have a brace.
    return cell.replace("{", "{\n").replace("}", "\n}")


def _delay(pin: str, kind: str, ns: float) -> str:
    tables = ["cell_rise", "cell_fall", "rise_transition", "fall_transition"]
    return _group(pin, kind, tables, f'(flat) {{ values ("{ns}, {ns}", "{ns}, {ns}"); }}')


def _check(pin: str, kind: str, ns: float) -> str:
    tables = ["rise_constraint", "fall_constraint"]
    return _group(pin, f"timing_type : {kind}", tables, f'(scalar) {{ values ("{ns}"); }}')


def _group(pin: str, kind: str, tables: list[str], values: str) -> str:
    body = " ".join(f"{table} {values}" for table in tables)
    return f'timing () {{ related_pin : "{pin}"; {kind}; {body} }} '
