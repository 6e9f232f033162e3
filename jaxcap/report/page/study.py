"""The page for a simulation study."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from jaxcap.report import plots
from jaxcap.report.numbers import number, percent
from jaxcap.report.page import blocks
from jaxcap.report.page.blocks import Cell, Page, Paragraph, Section, Table, section
from jaxcap.report.page.drawing import Easel
from jaxcap.report.page.references import references
from jaxcap.report.plots.study import NEEDED, is_crowded, require_summary
from jaxcap.report.study import share
from jaxcap.simulation.planning import MOST_FAILED

SPREADS = ("sd", "mean_se", "rmse")
FOOTNOTE = (
    "Small figures are one Monte Carlo error. SD is the spread of the estimates, which the mean standard error "
    "(SE) should match; RMSE adds their bias. Failed fits are left out of every figure, and an estimate with no "
    "interval counts as a miss."
)


def page(table: pd.DataFrame) -> Page:
    require_summary(table, [*NEEDED, "se", *SPREADS, *(f"{name}_mc_error" for name in SPREADS)])
    counted = {name: table[name].nunique() for name in ("scenario", "method")}
    subject = ", ".join(f"{count:,} {name}{'s' * (count != 1)}" for name, count in counted.items())
    headers = ["Method", "Bias", "SD", "Mean SE", "RMSE", "Coverage", "Failed"]
    methods = [str(method) for method in table["method"].unique()]
    sections = [
        section("", _plots(table)),
        *([_overall(table)] if counted["scenario"] > 1 else []),
        section("Results", Paragraph(FOOTNOTE, "small"), Table(headers, list(_rows(table)), "lrrrrrr")),
        references(methods, blended="auto" in methods),
    ]
    return Page("Simulation study", f"{subject}, {table['replicates'].sum():,} fits", None, sections)


def _plots(table: pd.DataFrame) -> blocks.Plots | None:
    key = "Bars reach two Monte Carlo errors each way."
    if is_crowded(table):
        key += " Each dot is a scenario, in the table's order from top to bottom; the black line is their median."
    if (table["failed"] > MOST_FAILED * table["replicates"]).any():
        key += f" An open circle means that over {MOST_FAILED:.0%} of fits failed, and are left out."
    easel = Easel()
    covered = "How often the interval held the true size; the dashed line is how often it should."
    return blocks.plots(
        easel.draw(
            "Bias",
            f"How far the mean estimate lies from the true size. {key}",
            plots.plot_bias,
            table,
            wide=True,
        ),
        easel.draw("Coverage", f"{covered} {key}", plots.plot_coverage, table, wide=True),
    )


def _overall(table: pd.DataFrame) -> Section:
    def row(method: Any, own: pd.DataFrame) -> list[str | Cell]:
        bias, rmse = ((own[name] / own["size"]).dropna().median() for name in ("bias", "rmse"))
        coverage, failed = own["coverage"].dropna(), own["failed"].sum() / own["replicates"].sum()
        shares = map(share, (rmse, coverage.median(), coverage.min(), failed))
        return [
            Cell(str(method), f"{len(own):,} scenario{'s' * (len(own) > 1)}"),
            share(bias, signed=True),
            *shares,
        ]

    headers = [
        "Method",
        "Median bias",
        "Median RMSE / N",
        "Median coverage",
        "Worst coverage",
        "Failed",
    ]
    rows = [row(*entry) for entry in table.groupby("method", sort=False)]
    return section("Across scenarios", Table(headers, rows, "lrrrrr"))


def _rows(table: pd.DataFrame) -> Iterator[list[str | Cell]]:
    for scenario, members in table.groupby("scenario", sort=False):
        records = members.to_dict("records")
        size, replicates, level = (records[0][name] for name in ("size", "replicates", "level"))
        yield [Cell(str(scenario), f"N = {size:,}, {replicates:,} replicates, {percent(level)} intervals")]
        yield from map(_row, records)


def _row(record: dict[str, Any]) -> list[str | Cell]:
    def with_error(value: str, error: float) -> Cell:
        written = number(error, 1 + (error < 0.1))
        return Cell(value, written and f"±{written}")

    size, failed = record["size"], record["failed"]
    return [
        Cell(str(record["method"]), "bootstrap" * (record["se"] == "bootstrap")),
        with_error(share(record["bias"] / size, signed=True), 100 * record["mean_mc_error"] / size),
        *(with_error(number(record[name], 1), record[f"{name}_mc_error"]) for name in SPREADS),
        with_error(share(record["coverage"]), 100 * record["coverage_mc_error"]),
        Cell(f"{failed:,}", warning=failed > MOST_FAILED * record["replicates"]),
    ]
