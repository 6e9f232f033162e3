"""A scenario's grid: every combination of the values listed for some of its settings."""

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.simulation.scenarios import checks

MAX_SCENARIOS = 10_000
DEEPEST = 4


def expand(scenario: dict[str, Any]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each scenario of the grid, with the values that set it apart. The last setting varies fastest."""
    axes = dict(_axes(checks.table("grid", scenario.get("grid", {})), ""))
    if (count := prod(map(len, axes.values()))) > MAX_SCENARIOS:
        raise InputError(f"the grid has {min(count, 10**18):,} scenarios; the limit is {MAX_SCENARIOS:,}.")
    for values in product(*axes.values()):
        point = {key: value for key, value in scenario.items() if key != "grid"}
        for path, value in zip(axes, values, strict=True):
            point = _with(point, path.split("."), value)
        yield point, dict(zip(axes, values, strict=True))


def _axes(grid: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, values in grid.items():
        path = prefix + key
        if path.split(".")[0] in ("name", "methods", "grid") or path.count(".") >= DEEPEST:
            raise InputError(f"a grid cannot vary {path}.")
        if isinstance(values, Mapping):
            yield from _axes(checks.table(f"grid.{path}", values), f"{path}.")
        elif checks.is_list(values) and len(values):
            yield path, values
        else:
            raise checks.refusal(f"grid.{path}", "a list of the values to try", values)


def _with(settings: dict[str, Any], path: list[str], value: Any) -> dict[str, Any]:
    key, *rest = path
    return settings | {key: _with(checks.table(key, settings.get(key, {})), rest, value) if rest else value}


def cell(value: Any) -> Any:
    """A checked setting as one cell of a table: itself if it is plain, else as text."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float | str) else text(value)


def text(value: Any) -> str:
    """A checked setting in brief, such as beta(10, 10)."""
    if isinstance(value, Mapping):
        return " ".join(key + text(part if checks.is_list(part) else [part]) for key, part in value.items())
    if checks.is_list(value):
        return f"({', '.join(map(text, value))})"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(getattr(value, "__name__", value))
