"""The plots of a sighting analysis."""

from typing import Any

import numpy as np

from jaxcap.errors import NotApplicableError
from jaxcap.models.resight.analysis import Resighting
from jaxcap.report.plots import style
from jaxcap.report.plots.counts import against_expected

GRID_POINTS = 201
HATCH: dict[str, Any] = {"facecolor": "none", "edgecolor": "#98a1aa", "hatch": "///", "linewidth": 0.5}


def plot_classes(result: Resighting, ax: "style.Axes | None") -> "style.Axes":
    test, titles = result.test, ("Times seen", "Marked animals")
    if len(test.classes) > 1:
        ax = against_expected(ax, test.observed, {"Expected with equal sightability": test.expected}, *titles)
        step = 1 + len(test.classes) // 9
        ax.set_xticks(range(1, len(test.classes) + 1, step), test.labels[::step])
        return ax
    if not result.data.seen:
        raise NotApplicableError("No marked animal was seen.")
    return against_expected(ax, result.data.frequencies, {}, *titles)


def plot_joint_likelihood(result: Resighting, *, ax: "style.Axes | None" = None) -> "style.Axes":
    """Contours of the relative likelihood of N and M. Inadmissible values of M are hatched.

    Args:
        result: the result of `resight`.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> eagles = jc.resight(jc.dataset("eagles"))
        >>> jc.plot_joint_likelihood(eagles).figure.savefig("joint.svg")
    """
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
