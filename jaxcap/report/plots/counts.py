"""The counts behind an estimate: captures by occasion, and capture frequencies."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from jaxcap.analysis.compare import Analysis
from jaxcap.analysis.fit import as_data
from jaxcap.analysis.goodness import expected_frequencies
from jaxcap.analysis.overview import overview
from jaxcap.analysis.result import Fit
from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import NotApplicableError
from jaxcap.io.read import Readable
from jaxcap.report.plots import style
from jaxcap.report.plots.estimates import as_fits

#: More bars than this merge into one outline.
MAX_BARS = 40
#: The frequencies end where no animal was seen and fewer than this are expected.
NEGLIGIBLE = 0.1


def plot_captures(data: "Readable | Fit | Analysis", *, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the new animals and the recaptures on each occasion.

    Args:
        data: data with counts by occasion, or a fit or an analysis of them.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> jc.plot_captures(jc.dataset("deermice")).figure.savefig("captures.svg")
    """
    record = overview(data.data if isinstance(data, Fit | Analysis) else as_data(data))
    if not record.get("new"):
        raise NotApplicableError("These data have no counts by occasion.")
    ax, new = style.axes(ax), np.array(record["new"], float)
    entries = [(_bars(ax, new, 0 * new, style.BLUE), "New")]
    if record["caught"]:
        entries.append((_bars(ax, np.array(record["caught"]), new, style.PALE), "Recaptured"))
        style.legend(ax, entries, columns=2)
    _count_axes(ax, "Occasion", "Animals caught" if record["caught"] else "Animals removed", len(new))
    return ax


def plot_frequencies(results: Any, *, ax: "style.Axes | None" = None) -> "style.Axes":
    """Plot the animals caught once, twice and so on, against what each model expects.

    Of more than three fits, the best by AICc of each family is drawn. A method with no model of histories
    draws no line.

    Args:
        results: a fit, a list of fits, an analysis or the result of `resight`.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> jc.plot_frequencies(fit).figure.savefig("frequencies.svg")
    """
    if hasattr(results, "plot_frequencies"):
        return results.plot_frequencies(ax=ax)
    fits = as_fits(results)
    observed, tail = overview(fits[0].data).get("frequencies"), getattr(fits[0].data, "tail", None)
    if not observed:
        raise NotApplicableError("These data do not say how often each animal was caught.")
    expected = _expected(fits if len(fits) <= len(style.SERIES) else _best_of_families(fits))
    if tail is not None:
        last = len(observed)
        observed = [*observed, float(tail)]
        expected = {name: np.append(x[:last], x[last:].sum()) for name, x in expected.items()}
    else:
        series = [np.array(observed), *expected.values()]
        shown = max(2, *(np.flatnonzero(x >= NEGLIGIBLE).max(initial=0) + 1 for x in series))
        observed, expected = (
            [*observed, *[0] * shown][:shown],
            {name: x[:shown] for name, x in expected.items()},
        )
    ax = against_expected(ax, observed, expected, "Times caught", "Animals")
    if tail is not None:
        ticks = range(len(observed), 0, -1 - len(observed) // 12)
        ax.set_xticks(ticks, [f"{times}+" if times == len(observed) else str(times) for times in ticks])
    return ax


def by_aicc(fits: Iterable[Fit]) -> list[Fit]:
    """The likelihood fits that have an estimate, best first. The order means something only within a family."""
    sound = (fit for fit in fits if fit.family and np.isfinite(fit.abundance))
    return sorted(sound, key=lambda fit: np.nan_to_num([fit.aicc, fit.aic], nan=np.inf).tolist())


def _best_of_families(fits: list[Fit]) -> list[Fit]:
    ranked = by_aicc(fits)
    families = dict.fromkeys(fit.family for fit in fits)
    return [best for name in families for best in [fit for fit in ranked if fit.family == name][:1]]


def _expected(fits: list[Fit]) -> dict[str, Array]:
    found = {}
    for fit in fits:
        with suppress(NotApplicableError):
            found[fit.method] = expected_frequencies(fit)["expected"].to_numpy()
    return found


def against_expected(
    ax: "style.Axes | None", observed: Any, expected: dict[str, Any], across: str, up: str
) -> "style.Axes":
    ax, observed = style.axes(ax), np.array(observed, float)
    entries = [(_bars(ax, observed, 0 * observed, style.PALE), "Observed")]
    size = 4.5 if len(observed) <= MAX_BARS else 0
    for (name, values), (color, marker) in zip(expected.items(), style.SERIES, strict=False):
        times = np.arange(1, len(values) + 1)
        (line,) = ax.plot(times, values, color=color, marker=marker, ms=size, linewidth=1.2)
        entries.append((line, name))
    if expected:
        style.legend(ax, entries)
    _count_axes(ax, across, up, len(observed))
    return ax


def _bars(ax: "style.Axes", tops: Array, bottoms: Array, color: str) -> Any:
    places = np.arange(1, len(tops) + 1)
    if len(tops) <= MAX_BARS:
        return ax.bar(places, tops - bottoms, 0.72, bottoms, color=color)
    return ax.stairs(tops, np.append(0, places) + 0.5, baseline=bottoms, fill=True, color=color)


def _count_axes(ax: "style.Axes", across: str, up: str, bars: int) -> None:
    ax.use_sticky_edges = False
    ax.autoscale(axis="y")
    ax.set(xlabel=across, ylabel=up, xlim=(0.4, bars + 0.6), ylim=(0, None))
    style.plain_ticks(ax.xaxis, whole=True, bins=13 if bars <= 12 else 0)
    style.plain_ticks(ax.yaxis, whole=True)
    ax.grid(axis="y", color=style.RULE)
