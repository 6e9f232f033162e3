"""The jackknife's orders and selection tests as blocks."""

from math import isnan, nan
from typing import Any

from jaxcap.analysis.result import Fit
from jaxcap.report.blocks import Heading, Paragraph, Table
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


def orders(fit: Fit) -> list[Any]:
    if isnan(fit.abundance):
        return []
    coefficients = listed([number(d, 3) for d in fit.details["coefficients"][: int(fit.details["order"])]])
    return [
        Heading("Jackknife"),
        orders_table(fit),
        Paragraph(f"Coefficients of the frequencies: {coefficients}, then 1."),
    ]
