"""Species richness as blocks."""

from collections.abc import Iterator
from functools import partial
from math import isnan
from typing import Any

import pandas as pd

from jaxcap.analysis.overview import overview
from jaxcap.catalogue import REFERENCES, cited_by
from jaxcap.models.jackknife.report import orders
from jaxcap.models.richness.analysis import BOUND, Richness
from jaxcap.models.richness.plot import LABELS, MAX_CURVES, plot_rarefaction
from jaxcap.report.blocks import Figure, Heading, Items, Page, Paragraph, Table, references, section
from jaxcap.report.fits import fit_lead, fits_table, what_was_read
from jaxcap.report.numbers import limits, listed, number, percent, share

TITLE = "Species richness"
AT_LEAST = "This is Chao's lower bound. A sample cannot rule out any number of very rare species."
CURVE = "The point is the sample. The dashed line is an extrapolation, and any band is the interval."
COVERAGE = "Coverage is the share of all individuals that belong to species in the sample."
#: The points of a curve that a table shows, if there are more.
SHOWN = 8


def page(result: Richness) -> Page:
    record, fits = overview(result.data), result.analysis.shown
    cited = [
        *cited_by(result.estimates["method"].unique()),
        *([] if result.curves.empty else [REFERENCES["chao2014"]]),
    ]
    of_fits = [block for fit in fits if "weights" in fit.details for block in orders(fit)]
    methods = [*of_fits, *fits_table(fits, of_animals=False)] if fits else _many(result)
    sections = [
        section("", *_figures(result.curves)),
        section(
            "What was read",
            *what_was_read(record),
            Paragraph(_frequencies(result.data, record)),
            Items(result.notes),
        ),
        section("Estimates", *methods),
        section("Rarefaction and extrapolation", *_curves(result)),
        references(cited),
    ]
    if not fits:
        return Page(TITLE, f"{record['source']}: {record['populations']:,} assemblages", None, sections)
    lead = next((fit_lead(fit, "Species") for fit in fits if fit.method == BOUND), None)
    if lead is not None and lead.figure != "None":
        lead = lead._replace(sentences=[AT_LEAST, *result.notes], doubtful=bool(result.notes))
    subject = f"{record['source']}: {record['animals']:,} species seen; occasions: {record['occasions'] or 'unlimited'}"
    return Page(TITLE, subject, lead, sections)


def _frequencies(data: Any, record: dict[str, Any]) -> str:
    if not (frequencies := record.get("frequencies")):
        return ""
    tail = getattr(data, "tail", None)
    pooled = "" if tail is None else f"; more than {len(frequencies)} times: {tail:.0f}"
    return f"Seen 1, 2, ... times: {listed(frequencies)}{pooled}"


def _figures(curves: pd.DataFrame) -> Iterator[Figure]:
    if len(curves) < 2:
        return
    many = "assemblage" in curves and curves["assemblage"].nunique() > MAX_CURVES
    caption = CURVE + f" Only the first {MAX_CURVES} assemblages are drawn." * many
    yield Figure("Species by sample size", caption, partial(plot_rarefaction, curves))
    yield Figure("Species by coverage", COVERAGE, partial(plot_rarefaction, curves, x="coverage"))
    for name in curves.filter(["shannon", "simpson"]):
        yield Figure(LABELS[name], "In equally common species.", partial(plot_rarefaction, curves, name))


def _many(result: Richness) -> list[Any]:
    table = result.estimates
    methods = table["method"].unique().tolist()
    cells = [
        f"{number(x.abundance, 1)} ({number(x.se, 1) or 'no SE'})" if not isnan(x.abundance) else x.status
        for x in table.itertuples()
    ]
    rows = [
        [x.assemblage, f"{x.size:,.0f}", f"{x.seen:,.0f}", *cells[x.Index : x.Index + len(methods)]]
        for x in table[:: len(methods)].itertuples()
    ]
    key = (
        "Each is the estimated number of species, with its standard error. All tend to be low where many "
        "are very rare."
    )
    return [Table(["Assemblage", "Size", "Seen", *methods], rows), Paragraph(key, "small")]


def _curves(result: Richness) -> Iterator[Any]:
    curves, asked = result.curves, result.options["sizes"] is not None
    if not curves.empty and (asked or "assemblage" not in curves):
        step = 1 if asked or len(curves) <= SHOWN else len(curves) // 4
        yield Heading("Expected in a sample of another size")
        yield _points(
            curves[(curves.index % step == (len(curves) - 1) % step) | (curves["kind"] == "observed")], result
        )
    if not result.compared.empty:
        yield Heading("At equal coverage")
        yield _points(result.compared, result)
    if not curves.empty:
        yield Paragraph(f"{COVERAGE} Extrapolation beyond twice the sample is unreliable.", "small")


def _points(table: pd.DataFrame, result: Richness) -> Table:
    named, more = list(table.filter(["assemblage"])), list(table.filter(["shannon", "simpson"]))
    headers = ["Size", "Coverage", "Species", f"{percent(result.options['level'])} interval"]
    rows = [
        [
            *(x[name] for name in named),
            number(x["size"], 1 if x["size"] % 1 else 0),
            share(x["coverage"]),
            number(x["richness"], 1),
            limits(x["lower"], x["upper"]),
            *(number(x[name], 1) for name in more),
            "" if isnan(x["size"]) else x["kind"],
        ]
        for x in table.to_dict("records")
    ]
    align = "l" * len(named) + "r" * (len(headers) + len(more)) + "l"
    return Table([*map(str.capitalize, named), *headers, *map(str.capitalize, more), "Kind"], rows, align)
