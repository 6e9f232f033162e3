"""What more effort buys."""

from typing import Literal

import numpy as np

from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import InputError, suggest
from jaxcap.report.plots import style
from jaxcap.report.plots.study import ERRORS
from jaxcap.simulation.planning import MAX_FAILED, Design

Criterion = Literal["precision", "bias", "coverage", "failed"]
TITLES: dict[Criterion, str] = {
    "precision": "Precision, RMSE / N",
    "bias": "Bias, as a share of N",
    "coverage": "Coverage",
    "failed": "Studies with no estimate",
}


def plot_design(
    design: Design, quantity: Criterion = "precision", *, ax: "style.Axes | None" = None
) -> "style.Axes":
    """Plot what more effort buys, ± 2 Monte Carlo errors.

    Args:
        design: the result of `jaxcap.design`.
        quantity: "precision", "bias", "coverage", or "failed" for the studies with no estimate.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> plan = jc.design(1000, 0.3, precision=0.15, method="chao", most=4, replicates=100)
        >>> jc.plot_design(plan, "coverage").figure.savefig("coverage.svg")
    """
    style.require(design, Design, "the result of jaxcap.design")
    if quantity not in TITLES:
        raise InputError(f"quantity cannot be '{quantity}'. {suggest(str(quantity), TITLES)}")
    effort, values = (design.table[name].to_numpy(float) for name in ("effort", quantity))
    ax, spread = style.axes(ax, 2.8), ERRORS * _errors(design, quantity)
    bounds = {"precision": (0, np.inf), "bias": (-1, np.inf)}.get(quantity, (0, 1))
    band = np.clip([values - spread, values + spread], *bounds)
    ax.fill_between(effort, *band, color=style.BLUE, alpha=0.14, linewidth=0)
    ax.plot(effort, values, "o-", color=style.BLUE, markersize=3.5, linewidth=1.2)
    aim, name = _aim(design, quantity)
    entries = [(ax.axhline(aim, **style.REFERENCE), name)]
    if design.effort is not None:
        entries.append(
            (ax.axvline(design.effort, color=style.ORANGE, linewidth=1), f"Fewest: {design.effort:,}")
        )
    if design.rule is not None:
        entries.append(
            (ax.axvline(design.rule, color=style.GREEN, linestyle=":"), f"Arnason's rule: {design.rule:,}")
        )
    ax.set(xlabel=design.unit.title(), ylabel=TITLES[quantity])
    ax.set_xscale("log" if effort.max() > 20 * effort.min() else "linear")
    if quantity == "precision":
        ax.set_ylim(bottom=0)
    style.plain_ticks(ax.xaxis, whole=True)
    style.percent_ticks(ax.yaxis)
    style.legend(ax, entries, columns=2)
    ax.grid(axis="y", color=style.RULE)
    return ax


def _aim(design: Design, quantity: str) -> tuple[float, str]:
    return {
        "precision": (design.settings["precision"], "Wanted"),
        "bias": (0.0, "No bias"),
        "coverage": (design.settings["level"], "Nominal"),
        "failed": (MAX_FAILED, "Most allowed"),
    }[quantity]


def _errors(design: Design, quantity: str) -> Array:
    table, replicates = design.table, design.settings["replicates"]
    if quantity == "precision":
        return table["precision_mc_error"].to_numpy(float)
    counted = replicates * (1 if quantity == "failed" else 1 - table["failed"])
    variance = table["sd"] ** 2 if quantity == "bias" else table[quantity] * (1 - table[quantity])
    return ((variance / counted) ** 0.5).to_numpy(float)
