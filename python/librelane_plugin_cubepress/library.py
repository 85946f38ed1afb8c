"""The little that the plugin must know of Liberty files: the names, areas and kinds of cells."""

import gzip
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from librelane.common import Filter, process_list_file


@dataclass(frozen=True)
class Cell:
    area: Decimal
    is_scan_cell: bool


def read_cells(files: Iterable[str]) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for file in files:
        data = Path(file).read_bytes()
        text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode("latin-1")
        text = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
        parts = re.split(r'\bcell\s*\(\s*"?([^\s")]+)"?\s*\)\s*\{', text)
        for name, body in zip(parts[1::2], parts[2::2], strict=True):
            area = re.search(r'\barea\s*:\s*"?([\d.]+(?:[eE][-+]?\d+)?)', body)
            scan = re.search(r'\btest_cell\s*\(|\bnextstate_type\s*:\s*"?scan_in', body)
            cell = Cell(Decimal(area[1] if area else 0), scan is not None)
            cells.setdefault(name, cell)
    return cells


def excluded(cells: Mapping[str, Cell], config: Mapping[str, Any]) -> list[str]:
    """The cells that LibreLane's lists keep out, by name: its wildcards are not cubepress's."""
    never = process_list_file(config["PNR_EXCLUDED_CELL_FILE"])
    never += config["EXTRA_EXCLUDED_CELLS"] or []
    from_layout = Filter(never)
    # PDKs list their scan flip-flops here only to keep synthesis from using them as logic.
    from_synthesis = Filter(never + process_list_file(config["SYNTH_EXCLUDED_CELL_FILE"]))
    return [
        name
        for name, cell in cells.items()
        if (from_layout if cell.is_scan_cell else from_synthesis).match(name)
    ]
