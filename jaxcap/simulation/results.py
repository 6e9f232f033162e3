"""Gathering finished chunks into the tables that a study returns."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.engine.status import Status
from jaxcap.errors import InputError
from jaxcap.simulation.paired import Paired
from jaxcap.simulation.run.chunks import Values
from jaxcap.simulation.run.jobs import Job
from jaxcap.simulation.run.replicate import CORE
from jaxcap.simulation.totals import Totals

MAX_KEPT = 20_000_000


class Results:
    def __init__(self, jobs: list[Job], replicates: int, *, keep: bool) -> None:
        """With `keep`, every replicate's values are held too."""
        if keep and len(jobs) * replicates > MAX_KEPT:
            raise InputError(
                f"A table of every replicate would have {len(jobs) * replicates:,} rows; the limit is "
                f"{MAX_KEPT:,}. Ask for fewer, or save the study to a folder and read its chunks."
            )
        self.jobs, self.replicates = jobs, replicates
        #: The numbers of each scenario's jobs.
        self.scenarios = [
            tuple(own) for _, own in groupby(range(len(jobs)), lambda job: jobs[job].scenario.name)
        ]
        self._totals = [
            Totals(scenario.process.size, plan.always_reported, scenario.coefficients, scenario.options.level)
            for scenario, _, plan in jobs
        ]
        #: By a scenario's first job, if it has several.
        self._paired = {
            own[0]: Paired(self._totals[own[0]].size, len(own)) for own in self.scenarios if own[1:]
        }
        self._kept: list[dict[int, Values]] | None = [{} for _ in jobs] if keep else None

    def add(self, job: int, start: int, values: Values) -> None:
        self._totals[job].add(start, values)
        if self._totals[job].sums.done == self.replicates:
            self._totals[job].finish()
        if self._kept is not None:
            self._kept[job][start] = values

    def compare(self, first: int, start: int, every: Sequence[Values]) -> None:
        """`every` has the values of all the jobs of a scenario, whose first job is given."""
        if first in self._paired:
            self._paired[first].add(start, every)

    def unjudged(self) -> list[str]:
        """The coefficients with a true value that no method has."""
        given = {name for totals in self._totals for name in totals.coefficients}
        return sorted(given.difference(*(totals.judged for totals in self._totals)))

    def records(self) -> list[dict[str, Any]]:
        """One for each scenario and method, holding only what applies to it."""
        return [self._record(job, own[0]) for own in self.scenarios for job in own]

    def _record(self, number: int, first: int) -> dict[str, Any]:
        job, totals = self.jobs[number], self._totals[number]
        paired = self._paired[first].summary(number - first) if first in self._paired else {}
        return _names(job) | totals.summary() | paired | _settings(job) | totals.reported()

    def to_dict(self) -> dict[str, Any]:
        return {"results": self.records()}

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.records())

    def per_replicate(self) -> pd.DataFrame:
        assert self._kept is not None
        return pd.concat(map(_rows, self.jobs, self._kept), ignore_index=True)


def _names(job: Job) -> dict[str, str]:
    return {"scenario": job.scenario.name, "method": job.label}


def _settings(job: Job) -> dict[str, Any]:
    """What was used, which for a method with no bootstrap or no profile is not what was asked."""
    procedure, scenario = job.plan.procedure, job.scenario
    used = {
        "size": scenario.process.size,
        "se": "bootstrap" if procedure.resamples else "auto",
        "interval": procedure.interval,
        "level": scenario.options.level,
    }
    return used | {key: value for key, value in scenario.varied.items() if key not in used}


def _rows(job: Job, chunks: dict[int, Values]) -> pd.DataFrame:
    ordered = [pd.DataFrame(chunks[start]) for start in sorted(chunks)]
    table = pd.concat(ordered, ignore_index=True)
    status = pd.Categorical.from_codes(table["status"].astype(int), [status.label for status in Status])
    columns = {name: table[name] for name in [*CORE, *table]} | {"status": status}
    return pd.DataFrame(_names(job) | {"replicate": np.arange(len(table))} | columns)
