"""The shape of a likelihood: its profile in N."""

from typing import Any

import numpy as np

from jaxcap.analysis.result import Fit
from jaxcap.engine.uncertainty.intervals import critical_value
from jaxcap.errors import NotApplicableError
from jaxcap.report.numbers import limits, percent
from jaxcap.report.plots import style

PROFILE_POINTS = 101
#: A profile that spans more than this ratio is drawn against log N.
SKEWED = 6.0


def plot_profile(result: Any, *, ax: "style.Axes | None" = None) -> "style.Axes":
    """The profile log-likelihood of N, with the cut that gives its interval.

    Args:
        result: a fit that has a profile likelihood, or the result of `resight`.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> eagles = jc.resight(jc.dataset("eagles"))
        >>> jc.plot_profile(eagles).figure.savefig("profile.svg")
    """
    if hasattr(result, "plot_profile"):
        return result.plot_profile(ax=ax)
    style.require(result, Fit, "one fit, such as analysis['full ~ t']")
    drop = critical_value(result.level) ** 2 / 2 * result.settings.overdispersion
    return draw_profile(
        result, -drop, f"{percent(result.level)} profile interval", result.interval(kind="profile"), ax
    )


def draw_profile(
    fit: Fit, cut: float, name: str, ends: tuple[float, float], ax: "style.Axes | None"
) -> "style.Axes":
    curve = fit.profile(PROFILE_POINTS)
    if curve["abundance"].nunique() < 3:
        raise NotApplicableError(f"The profile likelihood of '{fit.method}' could not be traced.")
    left, right = curve["abundance"].min(), curve["abundance"].max()
    skewed, sizes, heights = right > SKEWED * left > 0, curve["abundance"], curve["loglik"]
    if skewed and (fitted := fit.fitted.for_profile):
        # Even steps in N would jump over the peak.
        sizes, heights = fitted.profile_curve(np.geomspace(left, right, PROFILE_POINTS))
    ax = style.axes(ax, 3.4)
    (traced,) = ax.plot(sizes, heights, color=style.BLUE)
    line = ax.axhline(cut, **style.REFERENCE)
    if not np.isnan(ends).any():
        ax.axvspan(*np.clip(ends, left, right), color=style.BLUE, alpha=0.09, linewidth=0)
    ax.set(xlabel="Abundance N", ylabel="Relative log-likelihood")
    ax.set(xscale="log" if skewed else "linear", ylim=(min(2.2 * cut, -4.0), 0.25))
    style.plain_ticks(ax.xaxis, bins=5)
    style.legend(ax, [(traced, fit.method), (line, f"{name}: {limits(*ends) or 'not found'}")])
    return ax
