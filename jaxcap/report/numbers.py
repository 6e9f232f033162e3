"""Numbers as people read them."""

from collections.abc import Sequence
from math import inf, isnan
from typing import Any

from jaxcap.engine.numerics.arrays import Array


def number(value: float | None, decimals: int = 2) -> str:
    """Blank for a value that does not exist; large values lose their decimals."""
    if value is None or isnan(value):
        return ""
    if abs(value) == inf:
        return "inf" if value > 0 else "-inf"
    if abs(value) >= 1e10 or (decimals >= 4 and 0 < abs(value) < 10.0 ** (2 - decimals)):
        return f"{value:.3g}"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.{decimals}f}"


def significant(value: float) -> str:
    """To four figures, for a quantity of any scale."""
    return "" if isnan(value) else number(value, 0) if abs(value) >= 1000 else f"{value:.4g}"


def limits(lower: float, upper: float, decimals: int = 1) -> str:
    if isnan(lower) and isnan(upper):
        return ""
    return f"{number(lower, decimals) or '?'} to {number(upper, decimals) or '?'}"


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else number(p, 3)


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def share(value: float, *, signed: bool = False) -> str:
    """A fraction as a percentage; blank if there is none."""
    return "" if isnan(value) else f"{'+' if signed and value > 0 else ''}{number(100 * value, 1)}%"


def listed(counts: Sequence[Any] | Array, most: int = 40) -> str:
    return ", ".join(map(str, [*counts[:most], "..."] if len(counts) > most else counts))
