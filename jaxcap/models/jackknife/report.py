"""The jackknife's orders and selection tests, and species richness, in the terminal."""

from math import isnan, nan
from typing import TYPE_CHECKING

from rich.console import Group
from rich.table import Table

from jaxcap.analysis.overview import columns_used, overview
from jaxcap.analysis.result import Fit
from jaxcap.report.fits import fits_table
from jaxcap.report.numbers import number, p_value
from jaxcap.report.terminal import bullets, heading, sections, table, text, together

if TYPE_CHECKING:
    from jaxcap.analysis.compare import Analysis

#: Longer lists of frequencies are cut short.
MOST_LISTED = 30


def orders_table(fit: Fit) -> Table:
    """Each order's estimate, its test against the next order, and its share of the result."""
    found = fit.details
    columns = (
        found["estimates"],
        found["standard_errors"],
        [*found["statistics"], nan],
        [*found["p_values"], nan],
        found["weights"],
    )
    rows = [
        (str(order), number(size, 1), number(se, 1), number(z, 3), p_value(p), number(weight or None, 3))
        for order, (size, se, z, p, weight) in enumerate(zip(*columns, strict=True), 1)
        if not isnan(size)
    ]
    return table(["Order", "N", "SE", "z against next", "p", "Weight"], rows, "rrrrrr")


def render_richness(analysis: "Analysis") -> Group:
    """For an analysis whose first fit is the jackknife."""
    jackknife = analysis.fits[0]
    orders = None if isnan(jackknife.abundance) else _orders(jackknife)
    return sections(_species_seen(analysis), orders, fits_table(analysis.shown))


def _orders(fit: Fit) -> Group:
    listed = ", ".join(number(d, 3) for d in fit.details["coefficients"][: int(fit.details["order"])])
    coefficients = text(f"Coefficients of the frequencies: {listed}, then 1.")
    return together(heading("Jackknife"), orders_table(fit), coefficients)


def _species_seen(analysis: "Analysis") -> Group:
    record, tail = overview(analysis.data), getattr(analysis.data, "tail", None)
    occasions = "unlimited" if record["occasions"] is None else record["occasions"]
    frequencies = record["frequencies"]
    listed = ", ".join(map(str, frequencies[:MOST_LISTED])) + ", ..." * (len(frequencies) > MOST_LISTED)
    pooled = "" if tail is None else f"; more than {len(frequencies)} times: {tail:.0f}"
    return together(
        heading(f"{record['source']}: {record['animals']:,} species seen; occasions: {occasions}"),
        text(columns_used(record)) if record["columns"] else None,
        text(f"Seen 1, 2, ... times: {listed}{pooled}"),
        bullets(record["notes"]),
    )
