"""A simulation study as blocks."""

from collections.abc import Collection, Iterator
from functools import partial
from math import isnan, nan
from typing import Any

import pandas as pd

from jaxcap.catalogue import cited_by
from jaxcap.engine.status import Status
from jaxcap.report.blocks import Cell, Figure, Heading, Items, Page, Paragraph, Table, references, section
from jaxcap.report.numbers import number, percent, share
from jaxcap.report.plots.study import NEEDED, is_crowded, plot_bias, plot_coverage, require_summary
from jaxcap.simulation.planning import MAX_FAILED

Record = dict[str, Any]
SPREADS = ("sd", "mean_se", "rmse")
HEADERS = ("Method", "Mean", "Bias", "SD", "Mean SE", "RMSE", "Coverage", "Width", "Failed")
COUNTED = {status.name.lower(): status.label for status in Status if status > Status.BOUNDARY} | {
    "boundary": "at the number seen",
    "no_interval": "with no interval",
    "no_upper_limit": "with no upper limit",
}


def page(table: pd.DataFrame, unresampled: Collection[tuple[str, str]] = ()) -> Page:
    """`unresampled` lists the scenarios and methods that could not have the bootstrap asked for."""
    require_summary(table, [*NEEDED, "se", *SPREADS, *(f"{name}_mc_error" for name in SPREADS)])
    counted = {name: table[name].nunique() for name in ("scenario", "method")}
    subject = ", ".join(f"{count:,} {name}{'' if count == 1 else 's'}" for name, count in counted.items())
    scenarios = (rows.to_dict("records") for _, rows in table.groupby("scenario", sort=False))
    results = (block for records in scenarios for block in _scenario(records, unresampled))
    sections = [
        section("", *_figures(table)),
        section("Across scenarios", _overall(table) if counted["scenario"] > 1 else None),
        section("Results", *results, Paragraph(_footnote(table), "small")),
        references(cited_by(map(str, table["method"].unique()))),
    ]
    return Page("Simulation study", f"{subject}, {table['replicates'].sum():,} fits", None, sections)


def _figures(table: pd.DataFrame) -> Iterator[Figure]:
    key = "Bars reach two Monte Carlo errors each way; small figures in the tables are one."
    if is_crowded(table):
        key += " Each dot is a scenario, in the table's order from top to bottom; the black line is their median."
    if (table["failed"] > MAX_FAILED * table["replicates"]).any():
        key += f" An open circle means that over {MAX_FAILED:.0%} of fits failed, and are left out."
    biased = "How far the mean estimate lies from the true size."
    covered = "How often the interval held the true size; the dashed line is how often it should."
    yield Figure("Bias", f"{biased} {key}", partial(plot_bias, table), wide=True)
    yield Figure("Coverage", f"{covered} {key}", partial(plot_coverage, table), wide=True)


def _overall(table: pd.DataFrame) -> Table:
    def row(method: Any, own: pd.DataFrame) -> list[str | Cell]:
        bias, rmse = ((own[name] / own["size"]).dropna().median() for name in ("bias", "rmse"))
        coverage, failed = own["coverage"].dropna(), own["failed"].sum() / own["replicates"].sum()
        shares = map(share, (rmse, coverage.median(), coverage.min(), failed))
        return [str(method), f"{len(own):,}", share(bias, signed=True), *shares]

    headers = ["Medians for", "Scenarios", "Bias", "RMSE / N", "Coverage", "Worst", "Failed"]
    return Table(headers, [row(*entry) for entry in table.groupby("method", sort=False)])


def _scenario(records: list[Record], unresampled: Collection[tuple[str, str]]) -> Iterator[Any]:
    name, size, replicates, level = (records[0][key] for key in ("scenario", "size", "replicates", "level"))
    resampled = ", bootstrap SEs" if any(record["se"] == "bootstrap" for record in records) else ""
    yield Heading(str(name))
    yield Paragraph(f"N = {size:,}, {replicates:,} replicates, {percent(level)} intervals{resampled}")
    yield Table(HEADERS, [_row(record) for record in records])
    yield from _further(records)
    notes = []
    for record in records:
        if parts := [f"{record[key]:,} {words}" for key, words in COUNTED.items() if record.get(key)]:
            notes.append(f"{record['method']}: {', '.join(parts)}.")
        if (name, record["method"]) in unresampled:
            notes.append(f"{record['method']}: these data cannot be resampled, so its SEs are automatic.")
    yield Items(notes)


def _further(records: list[Record]) -> Iterator[Any]:
    """A table saved by an earlier version lacks these columns."""
    shares = {"Too low": "missed_below", "Too high": "missed_above", "SE error": "model_se_error"}
    shares |= {"Precision": "relative_precision"} if records[1:] and "paired" in records[0] else {}
    if "median" in records[0]:
        rows = [
            [
                str(own["method"]),
                number(own["median"], 1),
                *(share(own[x], signed="missed" not in x) for x in shares.values()),
            ]
            for own in records
        ]
        yield Table(["Method", "Median", *shares], rows)
    rows = [
        [
            str(own["method"]),
            name,
            number(own.get(f"bias_{name}"), 3),
            share(own.get(f"coverage_{name}", nan)),
            share(x),
        ]
        for own in records
        for key, x in own.items()
        if (name := key.removeprefix("rejected_")) != key and f"{key}_mc_error" in own and not isnan(x)
    ]
    yield Table(["Method", "Coefficient or test", "Bias", "Coverage", "Rejected"], rows, "ll")


def _row(record: Record) -> list[str | Cell]:
    def with_error(value: str, error: float) -> Cell:
        return Cell(value, "" if isnan(error) else f"±{number(error, 1 + (error < 0.1))}")

    size, failed = record["size"], record["failed"]
    return [
        str(record["method"]),
        number(size + record["bias"], 1),
        with_error(share(record["bias"] / size, signed=True), 100 * record["mean_mc_error"] / size),
        *(with_error(number(record[name], 1), record[f"{name}_mc_error"]) for name in SPREADS),
        with_error(share(record["coverage"]), 100 * record["coverage_mc_error"]),
        number(record.get("mean_width", nan), 1),
        Cell(f"{failed:,}", warning=failed > MAX_FAILED * record["replicates"]),
    ]


def _footnote(table: pd.DataFrame) -> str:
    words = (
        "SD is the spread of the estimates, which the mean standard error (SE) should match; RMSE adds their bias. "
        "Failed fits are left out of every figure; an estimate with no interval counts as a miss. Too low and too "
        "high are the intervals that missed on each side. SE error compares the SE with the SD. Precision is the gain "
        "in 1/SD² over the first method, where all succeeded."
    )
    known = table[table["mean_mc_error"].notna() & (table["failed"] < table["replicates"])]
    if known.empty:
        return words
    bias = 100 * (known["mean_mc_error"] / known["size"]).max()
    # The binomial bound, since the estimated error is 0 when every interval hits or every one misses.
    coverage = 50 / (known["replicates"] - known["failed"]).min() ** 0.5
    return f"{words} Monte Carlo errors are at most {number(bias)} points for bias and {number(coverage)} for coverage."
