"""Bias and coverage in a simulation study."""

from typing import Any

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.report.plots import style
from jaxcap.simulation.planning import MAX_FAILED

NEEDED = ["scenario", "method", "replicates", "failed", "size", "level", "bias", "coverage"]
NEEDED += ["mean_mc_error", "coverage_mc_error"]
#: Past this many rows, each method gets a band holding all its scenarios.
MAX_ROWS = 36
#: Bars reach this many Monte Carlo errors each way.
ERRORS = 2


def require_summary(table: Any, columns: Any = NEEDED) -> None:
    if not isinstance(table, pd.DataFrame) or table.empty or not set(columns) <= set(table.columns):
        raise InputError(
            "This needs one or more rows of the table that jaxcap.simulate returns, with all its columns "
            "and without per_replicate."
        )


def is_crowded(table: pd.DataFrame) -> bool:
    scenarios = table["scenario"].nunique()
    return scenarios > 1 and scenarios + len(table) > MAX_ROWS


def plot_bias(table: pd.DataFrame, *, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot bias as a share of N, ± 2 Monte Carlo errors.

    Args:
        table: rows of the table that `simulate` returns.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> scenario = {"size": 100, "occasions": 5, "p": 0.3}
        >>> table = jc.simulate(scenario, "chao", replicates=100, interval="log")
        >>> jc.plot_bias(table).figure.savefig("bias.svg")
    """
    require_summary(table)
    bias, error = ((table[name] / table["size"]).to_numpy(float) for name in ("bias", "mean_mc_error"))
    ends = np.r_[0.0, bias - ERRORS * np.nan_to_num(error), bias, bias + ERRORS * np.nan_to_num(error)]
    # Bias has no upper bound, and one wild method must not flatten the rest.
    fence = max(1.0, 3 * np.quantile(np.nan_to_num(abs(bias)), 0.75, method="lower"))
    ends = ends[(ends >= -1) & (ends <= fence)]
    ax = _dots(ax, table, bias, error, (ends.min(), ends.max()), [0.0])
    ax.set_xlabel("Bias, as a share of N")
    return ax


def plot_coverage(table: pd.DataFrame, *, ax: "style.Axes | None" = None) -> "style.Axes":
    """The share of intervals that held the true N, ± 2 Monte Carlo errors, against the nominal level.

    Args:
        table: rows of the table that `simulate` returns.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> scenario = {"size": 100, "occasions": 5, "p": 0.3}
        >>> table = jc.simulate(scenario, "chao", replicates=100, interval="log")
        >>> jc.plot_coverage(table).figure.savefig("coverage.svg")
    """
    require_summary(table)
    covered, error = (table[name].to_numpy(float) for name in ("coverage", "coverage_mc_error"))
    levels = table["level"].unique()
    lowest = np.nanmin([*(covered - ERRORS * np.nan_to_num(error)), levels.min() - 0.05])
    ax = _dots(ax, table, covered, error, (max(lowest, 0.0), 1.0), levels)
    ax.set_xlabel("Coverage")
    return ax


def _dots(
    ax: "style.Axes | None",
    table: pd.DataFrame,
    values: np.ndarray,
    errors: np.ndarray,
    span: tuple[float, float],
    aims: Any,
) -> "style.Axes":
    ax, crowded = style.axes(ax), is_crowded(table)
    places = _bands(ax, table, values) if crowded else _rows(ax, table)
    room = 0.04 * max(span[1] - span[0], 0.01)
    ax.set_xlim(span[0] - room, right := span[1] + room)
    style.percent_ticks(ax.xaxis)
    for aim in aims:
        ax.axvline(aim, **style.REFERENCE, zorder=3)
    failed = (table["failed"] / table["replicates"]).to_numpy(float)
    shown, size = values <= right, 2.6 if crowded else 5
    bars = np.clip([values - ERRORS * errors, values + ERRORS * errors], *span)[:, shown]
    ax.hlines(places[shown], *bars, color=style.PALE if crowded else style.BLUE, linewidth=0.28 * size)
    for often, color, face in ((False, style.BLUE, style.BLUE), (True, style.ORANGE, "white")):
        kept = shown & ((failed > MAX_FAILED) == often)
        ax.plot(
            values[kept], places[kept], "o", color=color, mfc=face, ms=max(size, 4 * often), mew=0.2 * size
        )
    beyond = places[values > right]
    ax.plot([right] * len(beyond), beyond, ">", color=style.BLUE, ms=5, clip_on=False)[0].set_in_layout(False)
    if crowded and len(beyond):
        style.remark(ax, "off scale", beyond[0], outside=True)
    if not crowded:
        for place, value, share in zip(places, values, failed, strict=True):
            words = [f"{value:+,.0%}" if value < 1e4 else f"{value:.0e} × N"] if value > right else []
            words += [f"{share:.0%} failed"] if share >= 0.01 else []
            style.remark(ax, ", ".join(words), place, outside=True)
    return ax


def _rows(ax: "style.Axes", table: pd.DataFrame) -> np.ndarray:
    """A row for each result, under its scenario's name."""
    names: list[str] = []
    results, headings = np.zeros(len(table), int), []
    for scenario, members in table.reset_index(drop=True).groupby("scenario", sort=False):
        headings.append(len(names))
        results[members.index] = len(names) + 1 + np.arange(len(members))
        names += [str(scenario), *members["method"]]
    places = style.label_rows(ax, names, [1.5 if row in headings else 1.0 for row in range(len(names))])
    labels = ax.get_yticklabels()
    for row in headings:
        labels[row].set_fontweight("bold")
        ax.axhline(places[row], color=style.RULE, zorder=0)
    return places[results]


def _bands(ax: "style.Axes", table: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """A band for each method, with its scenarios in order from top to bottom and its median marked."""
    method, names = pd.factorize(table["method"])
    scenario, scenarios = pd.factorize(table["scenario"])
    height = float(np.clip(min(len(scenarios) / 5, 32 / len(names)), 2, 10))
    middles = style.label_rows(ax, list(names), height)
    medians = pd.Series(values).groupby(method).median()
    ax.vlines(
        medians, middles - 0.45 * height, middles + 0.45 * height, color="black", linewidth=1.3, zorder=4
    )
    for middle in middles[::2]:
        ax.axhspan(middle - height / 2, middle + height / 2, color=style.GREY, alpha=0.07, linewidth=0)
    for middle in middles[medians.isna()]:
        style.remark(ax, "no estimates", middle)
    return middles[method] + 0.85 * height * (scenario / (len(scenarios) - 1) - 0.5)
