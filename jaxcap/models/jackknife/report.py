"""The jackknife's orders and selection tests, and species richness, as blocks."""

from math import isnan, nan
from typing import Any

from jaxcap.analysis.compare import Analysis
from jaxcap.analysis.overview import overview
from jaxcap.analysis.result import Fit
from jaxcap.report.blocks import Heading, Page, Paragraph, Table, references, section
from jaxcap.report.fits import fits_table, what_was_read
from jaxcap.report.numbers import listed, number, p_value


def orders_table(fit: Fit) -> Table:
    """Each order's estimate, its test against the next order, and its share of the result."""
    found = fit.details
    # The highest order has no next one to be tested against.
    tests = [*found["statistics"], nan], [*found["p_values"], nan]
    columns = found["estimates"], found["standard_errors"], *tests, found["weights"]
    rows = [
        (str(order), number(size, 1), number(se, 1), number(z, 3), p_value(p), number(weight or None, 3))
        for order, (size, se, z, p, weight) in enumerate(zip(*columns, strict=True), 1)
        if not isnan(size)
    ]
    return Table(["Order", "N", "SE", "z against next", "p", "Weight"], rows, "r")


def page(analysis: Analysis) -> Page:
    """For an analysis whose first fit is the jackknife."""
    record, tail = overview(analysis.data), getattr(analysis.data, "tail", None)
    frequencies, occasions = record["frequencies"], record["occasions"] or "unlimited"
    pooled = "" if tail is None else f"; more than {len(frequencies)} times: {tail:.0f}"
    seen = Paragraph(f"Seen 1, 2, ... times: {listed(frequencies)}{pooled}")
    sections = [
        section("What was read", *what_was_read(record), seen),
        section("Methods", *_orders(analysis[0]), *fits_table(analysis.shown)),
        references(cited for fit in analysis for cited in fit.fitted.method.references),
    ]
    subject = f"{record['source']}: {record['animals']:,} species seen; occasions: {occasions}"
    return Page("Species richness", subject, None, sections)


def _orders(fit: Fit) -> list[Any]:
    if isnan(fit.abundance):
        return []
    coefficients = listed([number(d, 3) for d in fit.details["coefficients"][: int(fit.details["order"])]])
    return [
        Heading("Jackknife"),
        orders_table(fit),
        Paragraph(f"Coefficients of the frequencies: {coefficients}, then 1."),
    ]
