"""A simulation study on the terminal."""

from collections.abc import Iterator
from itertools import groupby
from math import isnan
from typing import Any

from rich.console import RenderableType

from jaxcap.engine.status import Status, has_estimate
from jaxcap.report import terminal
from jaxcap.report.numbers import number, percent
from jaxcap.simulation.results import Results

Record = dict[str, Any]
HEADERS = ("Method", "Mean", "Bias", "SD", "Mean SE", "RMSE", "Coverage", "Width", "Failed")


def render(results: Results) -> RenderableType:
    records = results.records()
    unresampled = [job.scenario.options.resamples > job.plan.procedure.resamples for job in results.jobs]
    marked = [record | {"unresampled": flag} for record, flag in zip(records, unresampled, strict=True)]
    scenarios = [_scenario(list(rows)) for _, rows in groupby(marked, lambda record: record["scenario"])]
    return terminal.sections(*scenarios, terminal.text(_footnote(records)))


def share(value: float, *, signed: bool = False) -> str:
    """A fraction as a percentage; blank if there is none."""
    if isnan(value):
        return ""
    return f"{'+' if signed and value > 0 else ''}{number(100 * value, 1)}%"


def _scenario(records: list[Record]) -> RenderableType:
    first = records[0]
    resampled = ", bootstrap SEs" * any(record["se"] == "bootstrap" for record in records)
    return terminal.together(
        terminal.heading(first["scenario"]),
        terminal.text(
            f"N = {first['size']:,}, {first['replicates']:,} replicates, "
            f"{percent(first['level'])} intervals{resampled}"
        ),
        terminal.table(HEADERS, map(_row, records)),
        terminal.bullets(f"{record['method']}: {note}" for record in records for note in _notes(record)),
    )


def _row(record: Record) -> list[str]:
    return [
        record["method"],
        number(record["mean"], 1),
        share(record["bias"] / record["size"], signed=True),
        *(number(record[name], 1) for name in ("sd", "mean_se", "rmse")),
        share(record["coverage"]),
        number(record["mean_width"], 1),
        f"{record['failed']:,}",
    ]


def _notes(record: Record) -> Iterator[str]:
    failures = {status.label: record[status.name.lower()] for status in Status if not has_estimate(status)}
    parts = [f"{count:,} {label}" for label, count in failures.items() if count]
    for name, words in (
        ("boundary", "at the number seen"),
        ("no_interval", "with no interval"),
        ("no_upper_limit", "with no upper limit"),
    ):
        parts += [f"{record[name]:,} {words}"] if record[name] else []
    if parts:
        yield f"{', '.join(parts)}."
    if record["unresampled"]:
        yield "these data cannot be resampled, so its SEs are automatic."


def _footnote(records: list[Record]) -> str:
    words = "Failed fits are left out of every figure; an estimate with no interval counts as a miss."
    if known := [record for record in records if not isnan(record["mean_mc_error"])]:
        bias = 100 * max(record["mean_mc_error"] / record["size"] for record in known)
        # The binomial bound, since the estimated error is 0 when every interval hits or every one misses.
        coverage = 50 / min(record["replicates"] - record["failed"] for record in known) ** 0.5
        words += f" Monte Carlo errors are at most {number(bias)} points for bias and {number(coverage)} for coverage."
    return words
