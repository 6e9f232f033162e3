"""The estimates of groups: along time, in a row for each, or ranked where they are many."""

import numpy as np
import pandas as pd

from jaxcap.analysis.groups.results import Groups
from jaxcap.io.table import words
from jaxcap.report.numbers import percent
from jaxcap.report.plots import style
from jaxcap.report.plots.estimates import plot_estimates

#: More groups than this are too many to name.
MAX_ROWS = 40


def _time(groups: Groups) -> str | None:
    """The column of numbered periods, if at most a few series run along it."""
    labels = pd.DataFrame() if groups.labels is None else groups.labels
    for name in labels:
        numbered = pd.to_numeric(labels[name], errors="coerce").notna().all() and labels[name].nunique() > 2
        series = len(labels.drop(columns=name).assign(all=0).drop_duplicates())
        if words.key(name) in words.PERIOD and numbered and series <= len(style.SERIES):
            return str(name)
    return None


def caption(groups: Groups) -> str:
    if _time(groups) is None and len(groups.groups) <= MAX_ROWS:
        return ""
    failed = sum(np.isnan(group.abundance) for group in groups.groups)
    left_out = f" The {failed:,} with no estimate are left out." if failed else ""
    return f"A line that reaches the top has its upper limit beyond it, or none.{left_out}"


def plot_groups(groups: Groups, *, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot each group's estimate with its interval: as a density, if the groups have areas.

    Args:
        groups: the result of `fit_groups`.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> sexes = jc.fit_groups(jc.dataset("deermice"), "huggins ~ b", "sex")
        >>> jc.plot_groups(sexes).figure.savefig("sexes.svg")
    """
    style.require(groups, Groups, "the result of fit_groups")
    figures = np.array([(group.abundance, group.lower, group.upper) for group in groups.groups]).T
    figures = figures / (1.0 if groups.areas is None else np.array(groups.areas)[None, :])
    time, known = _time(groups), np.isfinite(figures[0])
    if not known.any() or (time is None and len(known) <= MAX_ROWS and groups.areas is None):
        return plot_estimates(groups, ax=ax)
    what = f"{'N' if groups.areas is None else 'Density'} and {percent(groups.level)} interval"
    sizes, uppers = figures[0, known], figures[2, known]
    top = 1.08 * max(sizes.max(), np.max(uppers[uppers < 2 * sizes.max()], initial=0), 1e-9)
    figures[2] = np.minimum(figures[2], top)
    if time is None and len(known) <= MAX_ROWS:
        return _in_rows(style.axes(ax), groups, figures, top, what)
    ax = style.axes(ax, 3.4)
    _along_time(ax, groups, time, figures) if time else _ranked(ax, figures[:, known])
    ax.set(ylim=(0, top), ylabel=what)
    ax.grid(axis="y", color=style.RULE)
    style.plain_ticks(ax.yaxis)
    return ax


def _in_rows(ax: "style.Axes", groups: Groups, figures: np.ndarray, right: float, what: str) -> "style.Axes":
    places = style.label_rows(ax, [group.group for group in groups.groups])
    known = np.isfinite(figures[0])
    ax.hlines(places[known], *figures[1:, known], color=style.BLUE)
    ax.plot(figures[0], places, "o", color=style.BLUE, markersize=5)
    for group, place, upper in zip(groups.groups, places, figures[2], strict=True):
        if np.isnan(group.abundance):
            style.remark(ax, group.status.replace("-", " "), place)
        elif upper >= right:
            ax.plot(right, place, ">", color=style.BLUE, markersize=5, clip_on=False)
    ax.set(xlim=(0, right), xlabel=what)
    style.plain_ticks(ax.xaxis)
    return ax


def _along_time(ax: "style.Axes", groups: Groups, time: str, figures: np.ndarray) -> None:
    assert groups.labels is not None
    when = groups.labels[time].astype(float).to_numpy()
    others = groups.labels.drop(columns=time).to_numpy()
    series, names = pd.factorize(np.array([words.BETWEEN_LABELS.join(own) for own in others], dtype=object))
    step, entries = np.diff(np.unique(when)).min(), []
    for place, (name, (color, marker)) in enumerate(zip(names, style.SERIES, strict=False)):
        own = np.flatnonzero((series == place) & np.isfinite(figures[0]))
        own = own[np.argsort(when[own])]
        # Series step aside a little, so that their intervals do not hide each other.
        x = when[own] + 0.08 * step * (place - (len(names) - 1) / 2)
        ax.vlines(x, *figures[1:, own], color=color, linewidth=1.2)
        entries.append(
            (ax.plot(x, figures[0, own], color=color, marker=marker, markersize=5, linewidth=0.7)[0], name)
        )
    if len(entries) > 1:
        style.legend(ax, entries, columns=len(entries))
    style.plain_ticks(ax.xaxis, whole=True)
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:.9g}")
    ax.set_xlabel(style.label(time), **style.VERBATIM)


def _ranked(ax: "style.Axes", figures: np.ndarray) -> None:
    sizes, lower, upper = figures[:, np.argsort(-figures[0], kind="stable")]
    rank = np.arange(1, len(sizes) + 1)
    # One path for all the intervals keeps the page small.
    ends = np.column_stack([lower, upper, np.full(len(rank), np.nan)]).ravel()
    ax.plot(np.repeat(rank, 3), ends, color=style.PALE, linewidth=min(2.0, 300 / len(rank) + 0.2))
    ax.plot(rank, sizes, "o" if len(rank) <= 200 else "-", color=style.BLUE, markersize=3)
    ax.set(xlim=(0, len(rank) + 1), xlabel="Groups, largest first")
    style.plain_ticks(ax.xaxis, whole=True)
