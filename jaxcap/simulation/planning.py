"""Planning a study: the least effort that reaches a wanted precision, found by simulation."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from math import ceil
from typing import Any

import pandas as pd

from jaxcap.catalogue import SIGHTING_EFFORTS, load
from jaxcap.engine.method import Method
from jaxcap.errors import InputError
from jaxcap.simulation.efforts import Efforts, for_trapping
from jaxcap.simulation.scenarios import checks, trapping
from jaxcap.simulation.scenarios.process import Process
from jaxcap.simulation.scenarios.study import MAX_REPLICATES, Scenario, Study, Uncertainty, read_methods
from jaxcap.simulation.simulate import Running, run_study

Row = dict[str, Any]

#: Arnason et al.'s (1991) criteria for an acceptable survey: failures, bias over SD, and lost coverage.
MAX_FAILED, MAX_BIAS, MAX_UNDERCOVERAGE = 0.1, 0.5, 0.05
#: A precision counts as reached with this many Monte Carlo errors to spare, so that a rerun confirms it.
MARGIN = 2
MIN_REPLICATES = 100
#: Efforts tried past the first that is enough, while they need no new kernel.
BEYOND = 2


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The plan for a study, as `design` finds it.

    Attributes:
        effort: the least that reaches the precision; None if none of those tried does.
        unit: "occasions" or "sightings".
        method: the method whose precision was simulated.
        settings: the guesses, and the precision, level, replicates and seed.
        table: a row for each effort tried. Precision is RMSE / N; it and the rest are fractions.
        notes: reasons for caution about the answer.
        rule: for sightings: the fewest that meet Arnason's rule, if any number does.
        columns: for reports, the table's further columns by heading.
        remark: for reports, a sentence on the rule.

    Example:
        >>> plan = jc.design(1000, 0.3, precision=0.15, method="chao", most=4, replicates=100)
        >>> plan.table["enough"].tolist()  # The bias alone is 49%, 17% and 8% on 2, 3 and 4 occasions.
        [False, False, True]
    """

    effort: int | None
    unit: str
    method: str
    settings: dict[str, Any]
    table: pd.DataFrame
    notes: tuple[str, ...]
    rule: int | None
    columns: dict[str, str]
    remark: str

    @property
    def answer(self) -> str:
        wanted = f"a precision of {100 * self.settings['precision']:.3g}% with {self.method}"
        if self.effort is None:
            return f"No effort up to {self.table['effort'].max():,} {self.unit} reliably reaches {wanted}."
        return f"{self.effort:,} {self.unit} reach {wanted}."

    def to_dict(self) -> dict[str, Any]:
        record = {name: getattr(self, name) for name in ("effort", "unit", "method", "settings", "rule")}
        return record | {"notes": list(self.notes), "table": self.table.to_dict("records")}

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def __repr__(self) -> str:
        return " ".join([self.answer, *self.notes])

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self))}</p>{self.table.to_html(index=False, float_format='{:.3f}'.format)}"


def design(
    size: int,
    catchability: Any = None,
    *,
    marked: int | None = None,
    known_marks: bool = False,
    precision: float = 0.2,
    heterogeneity: float = 0.0,
    response: float = 1.0,
    method: str | Method | None = None,
    most: int | None = None,
    replicates: int = 2000,
    level: float = 0.95,
    seed: int = 1,
) -> Design:
    """The fewest occasions, or sightings, at which the root mean squared error is at most `precision` × N.

    Args:
        size: the guessed population, N.
        catchability: for trapping, the probability of capture on one occasion, or any `p` of a study file.
        marked: for a sighting survey, the marked animals alive.
        known_marks: whether the analysis will know that number, as with radio collars.
        precision: the error that you can accept, as a fraction of N.
        heterogeneity: the coefficient of variation among animals of catchability, or of the rate of sighting.
        response: multiplies catchability after an animal's first capture.
        method: how the study will be analysed. The default allows for the effects given.
        most: the greatest effort to try.
        replicates: the studies simulated at each effort.
        level: the confidence level of their intervals.
        seed: fixes the random draws.

    Returns:
        A `Design`, with the effort needed and a table of those tried.

    Example:
        >>> plan = jc.design(1000, 0.3, precision=0.15, method="chao", most=4, replicates=100)
        >>> plan.effort, plan.unit  # On three, this method's bias alone is 17%.
        (4, 'occasions')
    """
    size = checks.whole("size", size, 2, trapping.MAX_ANIMALS)
    if (catchability is None) == (marked is None):
        raise InputError("Give either catchability, to plan trapping, or marked, to plan sightings.")
    if marked is not None and response != 1:
        raise InputError("response applies to trapping, not to sightings.")
    if marked is None and known_marks:
        raise InputError("known_marks applies to sightings, not to trapping.")
    efforts = (
        for_trapping(size, catchability, heterogeneity, response, most)
        if marked is None
        else load(SIGHTING_EFFORTS)(size, marked, most, heterogeneity, known_marks)
    )
    settings = efforts.guesses | {
        "precision": checks.fraction("precision", precision, 0.2),
        "level": checks.fraction("level", level, 0.95),
        "replicates": checks.whole("replicates", replicates, MIN_REPLICATES, MAX_REPLICATES),
        "seed": checks.whole("seed", seed, 0, 2**63 - 1),
    }
    ((label, chosen),) = read_methods([efforts.method if method is None else method]).items()
    rows = _search(efforts, chosen, settings)
    best = next((row for row in rows if row["enough"]), None)
    notes = _cautions(best, rows, settings["level"]) if best else _why_not(rows, settings["precision"])
    effort = best["effort"] if best else None
    return Design(
        effort,
        efforts.unit,
        label,
        settings,
        pd.DataFrame(rows),
        tuple(notes),
        efforts.rule,
        efforts.columns,
        efforts.remark,
    )


def _search(efforts: Efforts, method: str | Method, settings: dict[str, Any]) -> list[Row]:
    """Climb the ladder until an effort is enough, then halve the last step down to 1, or to 2% of it."""
    # A researcher's own method need not know of unsampled occasions.
    padded = isinstance(method, str)
    rows: dict[int, Row] = {}

    def is_enough(effort: int) -> bool:
        rows[effort] = (
            {"effort": effort}
            | _simulated(efforts.process(effort, padded), method, settings)
            | efforts.describe(effort)
        )
        return rows[effort]["enough"]

    ladder = efforts.ladder
    place = next((place for place, effort in enumerate(ladder) if is_enough(effort)), None)
    if place is not None:
        low, high = ladder[max(place - 1, 0)], ladder[place]
        for effort in ladder[place + 1 : place + 1 + BEYOND]:
            if efforts.process(effort, padded).sampler == efforts.process(high, padded).sampler:
                is_enough(effort)
        while high - low > max(1, 0.02 * high):
            middle = ceil((low + high) / 2)
            low, high = (low, middle) if is_enough(middle) else (middle, high)
    return [rows[effort] for effort in sorted(rows)]


def _simulated(process: Process, method: str | Method, settings: dict[str, Any]) -> Row:
    scenario = Scenario(
        "planned study", process, {"method": method}, Uncertainty(level=settings["level"]), {}
    )
    (record,) = run_study(Study([scenario], settings["replicates"], settings["seed"]), Running()).records()
    relative = {
        name: record[name] / process.size for name in ("rmse", "rmse_mc_error", "bias", "sd", "mean_width")
    }
    failed = record["failed"] / record["replicates"]
    reached = relative["rmse"] + MARGIN * relative["rmse_mc_error"] <= settings["precision"]
    return {
        "precision": relative["rmse"],
        "precision_mc_error": relative["rmse_mc_error"],
        "bias": relative["bias"],
        "sd": relative["sd"],
        "coverage": record["coverage"],
        "width": relative["mean_width"],
        "failed": failed,
        "seen": record["mean_seen"],
        "enough": bool(reached and failed <= MAX_FAILED),
    }


def _cautions(best: Row, rows: list[Row], level: float) -> Iterator[str]:
    if abs(best["bias"]) > max(MAX_BIAS * best["sd"], 0.01):
        side = "high" if best["bias"] > 0 else "low"
        yield f"At that effort the estimate is biased: {abs(best['bias']):.0%} too {side} on average."
    if best["coverage"] < level - MAX_UNDERCOVERAGE:
        yield f"Its {100 * level:g}% intervals cover the true size only {best['coverage']:.0%} of the time."
    if best["failed"] >= 0.01:
        yield f"{best['failed']:.0%} of such studies give no estimate at all."
    if worse := [row["effort"] for row in rows if row["effort"] > best["effort"] and not row["enough"]]:
        yield f"More effort is not always better here: {worse[0]:,} falls short."


def _why_not(rows: list[Row], precision: float) -> Iterator[str]:
    last = rows[-1]
    if last["failed"] > MAX_FAILED:
        yield f"Even at the greatest effort, {last['failed']:.0%} of studies give no estimate."
    elif abs(last["bias"]) > precision * 0.8:
        yield f"The bias alone is {last['bias']:+.0%} at the greatest effort. Try another method."
    else:
        yield f"The greatest effort gives {last['precision']:.1%}. Allow more effort, or ask for less precision."
