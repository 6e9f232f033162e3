"""The distribution of N, for the report."""

from functools import partial

import numpy as np

from jaxcap.analysis.result import Fit
from jaxcap.models.auto.posterior import at_most, quantiles
from jaxcap.report.blocks import Figure
from jaxcap.report.numbers import limits, percent
from jaxcap.report.plots import style

MAX_BARS = 60


def figures(fit: Fit) -> list[Figure]:
    caption = "How probable each size of population is, given the data and the priors."
    return (
        [Figure("Distribution of N", caption, partial(plot_distribution, fit), wide=True)]
        if np.isfinite(fit.abundance)
        else []
    )


def plot_distribution(fit: Fit, *, ax: "style.Axes | None" = None) -> "style.Axes":
    posterior, (lower, upper) = fit.fitted.estimate.solution, fit.interval()
    left, right = quantiles(posterior, np.array([0.001, 0.995]))
    left, right = np.floor(min(left, lower)), np.ceil(max(right, upper))
    width = np.ceil((right - left + 1) / MAX_BARS)
    # Each bar holds the whole numbers above one edge, up to the next.
    edges = np.arange(left - 1, right + width, width)
    heights, centres = np.diff(at_most(posterior, edges)), edges[1:] - (width - 1) / 2
    inside = (centres + width / 2 > lower) & (centres - width / 2 < upper)
    ax = style.axes(ax, 2.6)
    bars = ax.bar(centres[inside], heights[inside], 0.9 * width, color=style.BLUE)
    ax.bar(centres[~inside], heights[~inside], 0.9 * width, color=style.BLUE, alpha=0.3)
    line = ax.axvline(fit.abundance, color="black", linewidth=1.2)
    ax.set(xlabel="Abundance N", ylabel="Probability")
    style.plain_ticks(ax.xaxis, whole=True, bins=6)
    style.percent_ticks(ax.yaxis)
    interval = f"{percent(fit.level)} interval: {limits(lower, upper)}"
    style.legend(ax, [(line, f"Estimate: {fit.abundance:,.0f}"), (bars, interval)], 1 + style.is_wide(ax))
    return ax
