"""Estimates with their intervals, a row for each."""

from collections.abc import Iterable
from math import inf, isfinite, isnan
from statistics import median_low
from typing import Any, NamedTuple

from jaxcap.analysis.groups.results import Groups
from jaxcap.analysis.result import Fit
from jaxcap.errors import InputError
from jaxcap.report.numbers import percent
from jaxcap.report.plots import style

#: The axis stops at this many times the typical reach of an interval; what lies further is written out.
REACH = 3.0
#: An axis that spans more than this ratio is logarithmic.
SKEWED = 12.0


class Row(NamedTuple):
    name: str
    status: str
    abundance: float
    lower: float
    upper: float
    #: Set apart in colour: the recommendation, or the total of groups.
    chief: bool


def as_fits(results: Any) -> list[Fit]:
    results = getattr(results, "shown", results)
    fits = list(results) if isinstance(results, Iterable) else [results]
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise InputError("This plot needs a fit, a list of fits, or the result of jaxcap.compare.")
    return fits


def plot_estimates(results: Any, *, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot each estimate with its interval.

    A failed fit shows its status. An interval that runs off the axis ends in an arrow and its true limit.

    Args:
        results: an analysis, a fit, a list of fits, or groups.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> jc.plot_estimates(analysis).figure.savefig("estimates.svg")
    """
    if isinstance(results, Groups):
        listed, levels, seen = [*results.groups, results.total], {results.level}, set()
        rows = [Row(g.group, g.status, g.abundance, g.lower, g.upper, g is results.total) for g in listed]
    else:
        fits = as_fits(results)
        levels, seen = (
            {fit.level for fit in fits},
            {fit.seen for fit in fits if hasattr(fit.data, "occasions")},
        )
        rows = sorted(map(_row, fits), key=lambda row: not row.chief)
    ax = style.axes(ax)
    places = style.label_rows(ax, [row.name for row in rows], [1.4 if row.chief else 1.0 for row in rows])
    left, right = _span(rows, seen)
    right = _scale(ax, left, right)
    style.plain_ticks(ax.xaxis, whole=True, bins=8 if style.is_wide(ax) else 3)
    level = f" {percent(*levels)}" if len(levels) == 1 else ""
    ax.set_xlabel(f"N and{level} interval" + "\n(log scale)" * (ax.get_xscale() == "log"))
    if len(seen) == 1:
        _mark_seen(ax, *seen)
    for row, place, name in zip(rows, places, ax.get_yticklabels(), strict=True):
        _draw(ax, row, place, right)
        if row.chief:
            name.set(color=style.ORANGE, fontweight="bold")
    if rows[0].chief and isfinite(rows[0].abundance) and isfinite(rows[0].lower):
        ax.axvspan(rows[0].lower, min(right, rows[0].upper), color=style.ORANGE, alpha=0.08, linewidth=0)
        ax.axvline(rows[0].abundance, color=style.ORANGE, linewidth=0.7, alpha=0.6, zorder=1)
    return ax


def _row(fit: Fit) -> Row:
    return Row(
        fit.method, fit.status, fit.abundance, *fit.interval(), fit.fitted.method.recommend is not None
    )


def _span(rows: list[Row], seen: set[float]) -> tuple[float, float]:
    """Wide enough for most intervals, so that one huge interval does not flatten the rest."""
    values = [x for row in rows for x in (row.abundance, row.lower, row.upper) if isfinite(x)] + [*seen]
    if not values:
        return 0.0, 1.0
    left = min(values)
    ends = [row.upper if isfinite(row.upper) else row.abundance for row in rows if isfinite(row.abundance)]
    middle = median_low([end for end in ends if end > left + 0.5] or [max(values)])
    # Disagreement between estimates is what the plot is for, so only a wild one is left off the axis.
    kept = [row.abundance for row in rows if row.abundance <= (inf if row.chief else REACH * middle)]
    typical = max([middle, *kept])
    right = max(x for x in values if x <= left + REACH * (typical - left))
    if any(row.upper == inf for row in rows) and right <= typical:
        right += right - left
    return left, max(right, left + 2)


def _scale(ax: "style.Axes", left: float, right: float) -> float:
    """Set the axis with a margin, and give its end."""
    if right > SKEWED * left > 0:
        ax.set_xscale("log")
        margin = (right / left) ** 0.04
        return ax.set_xlim(left / margin, right * margin)[1]
    margin = 0.04 * (right - left)
    return ax.set_xlim(left - margin, right + margin)[1]


def _mark_seen(ax: "style.Axes", seen: float) -> None:
    ax.axvline(seen, **style.REFERENCE, zorder=1)
    ax.annotate(
        f"{seen:,.0f} seen",
        (seen, 1),
        (-3, 3),
        xycoords=ax.get_xaxis_transform(),
        textcoords="offset points",
        color=style.GREY,
        fontsize="small",
    )


def _draw(ax: "style.Axes", row: Row, place: float, right: float) -> None:
    failed = isnan(row.abundance)
    color = style.GREY if failed else style.ORANGE if row.chief else style.BLUE
    # With one limit unknown, the line stops at the estimate.
    low, high = (row.abundance if isnan(limit) else limit for limit in (row.lower, row.upper))
    if low < right and not isnan(high):
        line, width = ":" if high == inf else "-", 2.4 if row.chief else 1.5
        ax.plot([low, min(high, right)], [place] * 2, line, color=color, lw=width, solid_capstyle="butt")
    if high > right:
        ax.plot(right, place, ">", color=color, markersize=5, clip_on=False).pop().set_in_layout(False)
        unbounded = f"over {_brief(low)}" if failed and isfinite(low) else "no limit"
        style.remark(ax, unbounded if high == inf else f"to {_brief(high)}", place, outside=True, color=color)
    if failed:
        style.remark(ax, row.status.replace("-", " "), place)
    elif row.abundance > right:
        style.remark(ax, f"N = {_brief(row.abundance)}", place, color=color)
    else:
        face = "white" if row.status == "boundary" else color
        ax.plot(
            row.abundance, place, "D" if row.chief else "o", color=color, mfc=face, markersize=5 + row.chief
        )
        if isnan(row.lower) or isnan(row.upper):
            style.remark(ax, "no interval" if low == high else "one limit unknown", place)


def _brief(value: float) -> str:
    return f"{value:,.0f}" if value < 1e8 else f"{value:.2g}"
