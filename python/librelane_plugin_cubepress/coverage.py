"""Coverage as metrics, and the floors that it must reach."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, Optional

from librelane.config import Variable


def _percentage(variable: Variable, value: Decimal | None, warnings: list[str]) -> Decimal | None:
    # A fraction such as 0.99 would be a floor that every design passes.
    if value is not None and not 1 < value <= 100:
        raise ValueError(f"{variable.name} is a percentage, above 1 and at most 100, not {value}.")
    return value


FLOORS = {
    model: Variable(
        f"CUBEPRESS_MIN_{model.upper().replace('-', '_')}_COVERAGE",
        Optional[Decimal],
        f"The least test coverage of the design's {model} faults with which the flow passes.",
        units="%",
        validator=_percentage,
    )
    for model in ("stuck-at", "transition")
}


def _test_coverage(counts: Mapping[str, int]) -> Fraction:
    return _share(counts["detected"], counts["faults"] - counts["untestable"])


def _share(part: int, whole: int) -> Fraction:
    return Fraction(100 * part, whole) if whole else Fraction(0)


def _rounded_down(percent: Fraction) -> Decimal:
    """Only a test that detects every fault may show 100."""
    return Decimal(int(percent * 1000)).scaleb(-3)


def metrics(report: Mapping[str, Any], prefix: str) -> dict[str, Decimal]:
    found = {}
    for model, design in report["coverage_by_model"].items():
        for scope, counts in (("", design), ("all_pins__", design.get("chip"))):
            if counts is not None:
                faults = _share(counts["detected"], counts["faults"])
                for kind, percent in (("test", _test_coverage(counts)), ("fault", faults)):
                    name = f"{prefix}__{scope}{kind}_coverage__model:{model}"
                    found[name] = _rounded_down(percent)
    return found


def shortfalls(report: Mapping[str, Any], config: Mapping[str, Any]) -> list[str]:
    """One sentence for each floor that is not reached."""
    found = []
    for model, variable in FLOORS.items():
        floor, counts = config[variable.name], report["coverage_by_model"].get(model)
        if floor is None:
            continue
        if counts is None:
            found.append(
                f"{variable.name} is set, but there are no {model} patterns. "
                f'Add "{model}" to `faults` under [atpg] in CUBEPRESS_CONFIG.'
            )
        elif _test_coverage(counts) < Fraction(floor):
            found.append(
                f"The {model} test coverage is {_rounded_down(_test_coverage(counts))}%, "
                f"below the {floor}% of {variable.name}."
            )
    return found
