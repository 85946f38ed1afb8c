"""The config of the insertion: the user's TOML, completed from LibreLane's variables."""

import json
import re
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from .step import failure

Table = dict[str, Any]


def read(path: Path) -> Table:
    """The user's config, with absolute paths, since it is written out in another folder."""
    try:
        # Not at the top, where a missing package would keep LibreLane from starting.
        parser = import_module("tomllib" if sys.version_info >= (3, 11) else "tomli")
        settings: Table = parser.loads(path.read_text(encoding="utf-8-sig"))
    except ImportError:
        raise failure("Before Python 3.11, CUBEPRESS_CONFIG needs `pip install tomli`.") from None
    except (OSError, ValueError) as error:
        raise failure(f"CUBEPRESS_CONFIG is not a readable TOML file: {path}: {error}") from None

    def absolute(value: Any) -> Any:
        if isinstance(value, list):
            return [absolute(item) for item in value]
        return str(path.absolute().parent / value) if isinstance(value, str) else value

    inputs = _table(settings, "input")
    for key in inputs.keys() & {"cubes", "def", "sdc", "verilog"}:
        inputs[key] = absolute(inputs[key])
    return settings


def completed(settings: Table, inputs: Table, stubs: list[str], dont_use: list[str]) -> Table:
    """`inputs` replace the user's keys, and the two lists extend the user's."""
    given, scan = _table(settings, "input"), _table(settings, "scan")
    # The first definition of a module counts, and nothing may be inserted into a hard macro.
    verilog = stubs + _list(given, "verilog")
    return settings | {
        "input": given | inputs | {"verilog": verilog},
        "scan": scan | {"dont_use": _list(scan, "dont_use") + dont_use},
    }


def to_toml(settings: Table) -> str:
    tables = {key: value for key, value in settings.items() if isinstance(value, dict)}
    lines = _pairs({key: value for key, value in settings.items() if key not in tables})
    for name, table in tables.items():
        lines += ["", f"[{_key(name)}]", *_pairs(table)]
    return "\n".join(lines).lstrip() + "\n"


def _table(settings: Table, key: str) -> Table:
    table = settings.get(key, {})
    if not isinstance(table, dict):
        raise failure(f"`{key}` in CUBEPRESS_CONFIG must be a table.")
    return table


def _list(table: Table, key: str) -> list[Any]:
    items = table.get(key, [])
    if not isinstance(items, list):
        raise failure(f"`{key}` in CUBEPRESS_CONFIG must be a list.")
    return items


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, (str, bool)):
        return json.dumps(value, ensure_ascii=False)
    return str(value)
