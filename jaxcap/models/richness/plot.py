"""Curves of rarefaction and extrapolation."""

from typing import Any, Literal

import pandas as pd

from jaxcap.errors import InputError
from jaxcap.report.plots import style

LABELS = {
    "richness": "Species",
    "shannon": "Shannon diversity",
    "simpson": "Simpson diversity",
    "coverage": "Coverage",
}
COLOURS = (style.BLUE, style.ORANGE, style.GREEN, "#7a4fa3", "#8a6d1b", style.GREY)
#: More curves than this would only blacken the plot.
MAX_CURVES = 200


def plot_rarefaction(
    table: pd.DataFrame,
    y: Literal["richness", "shannon", "simpson", "coverage"] = "richness",
    x: Literal["size", "coverage"] = "size",
    *,
    ax: "style.Axes | None" = None,
) -> "style.Axes":
    """Plot curves that are solid up to the sample, and dashed beyond it. Up to six have names and bands.

    Args:
        table: the result of `rarefy`.
        y, x: the columns to plot.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> jc.plot_rarefaction(jc.rarefy([41, 17, 9, 2, 2, 1, 1, 1])).figure.savefig("curve.svg")
    """
    style.require(table, pd.DataFrame, "the result of rarefy")
    if not {x, y, "kind"} <= set(table) or y not in LABELS or table.empty:
        raise InputError(f"This plot needs the result of rarefy, with the columns '{x}' and '{y}'.")
    curves = list(table.groupby("assemblage", sort=False)) if "assemblage" in table else [("", table)]
    ax, few, entries, prefix = (
        style.axes(ax, 3.4),
        len(curves) <= len(COLOURS),
        [],
        "" if y == "richness" else f"{y}_",
    )
    for place, (name, unsorted) in enumerate(curves[:MAX_CURVES]):
        own, colour = unsorted.sort_values("size"), COLOURS[place if few else 0]
        within = own["kind"].isin(["rarefied", "observed"]).sum()
        look: dict[str, Any] = {"color": colour, "linewidth": 1.6 if few else 0.6, "alpha": 1 if few else 0.5}
        (line,) = ax.plot(own[x].iloc[:within], own[y].iloc[:within], **look)
        ax.plot(
            own[x].iloc[max(within - 1, 0) :],
            own[y].iloc[max(within - 1, 0) :],
            linestyle=(0, (3, 2)),
            **look,
        )
        ax.plot(
            *own[own["kind"] == "observed"][[x, y]].to_numpy().T, "o", markersize=6 if few else 2.5, **look
        )
        if few:
            ax.fill_between(
                own[x], own[f"{prefix}lower"], own[f"{prefix}upper"], color=colour, alpha=0.15, linewidth=0
            )
            entries.append((line, name))
    if len(entries) > 1:
        style.legend(ax, entries, columns=3)
    ax.set(
        xlabel="Sample size" if x == "size" else LABELS[x], ylabel=LABELS[y], ylim=(0, None), xlim=(0, None)
    )
    ax.grid(axis="y", color=style.RULE)
    style.plain_ticks(ax.xaxis)
    return ax
