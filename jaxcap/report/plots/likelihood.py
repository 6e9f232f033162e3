"""The shape of a likelihood: its profile in N, and for sightings its contours in N and M."""

from math import log
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxcap.analysis.result import Fit
from jaxcap.engine.uncertainty.intervals import critical_value
from jaxcap.errors import NotApplicableError
from jaxcap.models.resight.analysis import Resighting
from jaxcap.report.numbers import limits, percent
from jaxcap.report.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PROFILE_POINTS, GRID_POINTS = 101, 201
#: A profile that spans more than this ratio is drawn against log N.
SKEWED = 6.0
HATCH: dict[str, Any] = {"facecolor": "none", "edgecolor": "#98a1aa", "hatch": "///", "linewidth": 0.5}


def plot_profile(result: Fit | Resighting, *, ax: "Axes | None" = None) -> "Axes":
    """The profile log-likelihood of N, with the cut that gives its interval."""
    style.require(result, Fit | Resighting, "one fit, such as analysis['full ~ t']")
    fit = result.fit if isinstance(result, Resighting) else result
    curve = fit.profile(PROFILE_POINTS)
    if curve["abundance"].nunique() < 3:
        raise NotApplicableError(f"The profile likelihood of '{fit.method}' could not be traced.")
    cut, name, ends = _cut(result)
    left, right = curve["abundance"].min(), curve["abundance"].max()
    skewed, sizes, heights = right > SKEWED * left > 0, curve["abundance"], curve["loglik"]
    if skewed and (fitted := fit._fitted.for_profile()):
        # Even steps in N would jump over the peak.
        sizes, heights = fitted.profile_curve(np.geomspace(left, right, PROFILE_POINTS))
    ax = style.axes(ax, 3.4 if isinstance(result, Resighting) else 3.0)
    (traced,) = ax.plot(sizes, heights, color=style.BLUE)
    line = ax.axhline(cut, **style.REFERENCE)
    if not np.isnan(ends).any():
        ax.axvspan(*np.clip(ends, left, right), color=style.BLUE, alpha=0.09, linewidth=0)
    ax.set(xlabel="Abundance N", ylabel="Relative log-likelihood")
    ax.set(xscale="log" if skewed else "linear", ylim=(min(2.2 * cut, -4.0), 0.25))
    style.plain_ticks(ax.xaxis, bins=5)
    style.legend(ax, [(traced, fit.method), (line, f"{name}: {limits(*ends) or 'not found'}")])
    return ax


def _cut(result: Fit | Resighting) -> tuple[float, str, tuple[float, float]]:
    if isinstance(result, Resighting):
        found = result.abundance_profile
        return log(result.cut), f"Cut at log {result.cut:.3g}", (found.lower, found.upper)
    drop = critical_value(result.level) ** 2 / 2 * result._settings.overdispersion
    return -float(drop), f"{percent(result.level)} profile interval", result.interval(kind="profile")


def plot_joint_likelihood(result: Resighting, *, ax: "Axes | None" = None) -> "Axes":
    """Contours of the relative likelihood of N and M. Inadmissible values of M are hatched."""
    style.require(result, Resighting, "the result of jaxcap.resight")
    grid = result.joint_likelihood(GRID_POINTS)
    sizes, marks, heights = (grid[name].to_numpy().reshape(GRID_POINTS, -1) for name in grid)
    if not (np.isfinite([sizes, marks]).all() and np.nanmax(heights) > result.cut):
        raise NotApplicableError("The joint likelihood could not be traced.")
    ax, heights = style.axes(ax, 3.4), np.nan_to_num(heights)
    levels = [0.05, 0.25, 0.5, 0.75]
    filled = ax.contourf(
        sizes, marks, heights, [*levels, 1.01], colors=["#e1ecf4", style.PALE, "#7aabcd", "#4686b3"]
    )
    edge = ax.contour(sizes, marks, heights, [result.cut], colors=style.ORANGE, linewidths=1.3)
    (best,) = ax.plot(result.abundance, result.marked.estimate, "+", color="black", markersize=8)
    entries = [(best, "Estimate"), (edge.legend_elements()[0][0], f"Cut at {result.cut:.3g}")]
    entries += [(patch, f"Over {x:g}") for patch, x in zip(filled.legend_elements()[0], levels, strict=True)]
    low, high = marks.min(), marks.max()
    ruled_out = [(low, float(result.data.seen)), (result.released or high, high)]
    entries += [(ax.axhspan(*span, **HATCH), "Inadmissible") for span in ruled_out if span[0] < span[1]][:1]
    style.legend(ax, entries, columns=3)
    ax.set(xlabel="Abundance N", ylabel="Marked alive M", ylim=(low, high))
    style.plain_ticks(ax.xaxis, bins=5)
    return ax
