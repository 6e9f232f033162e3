"""Fit one method to one data set."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan
from typing import Any, NamedTuple

from jaxcap.analysis.fitted import Fitted, shaped
from jaxcap.analysis.result import Fit, find_intervals
from jaxcap.analysis.settings import Settings
from jaxcap.data.incomplete import completed
from jaxcap.data.populations import Populations
from jaxcap.data.protocol import is_data
from jaxcap.engine.host import MANY
from jaxcap.engine.method import Method
from jaxcap.engine.solvers.solver import Solver
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.bootstrap import MAX_FAILED, can_bootstrap
from jaxcap.engine.uncertainty.intervals import IntervalKind, StandardErrorKind
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.io.read import Readable, read
from jaxcap.registry import resolve
from jaxcap.runtime.precision import in_float64


def fit(
    data: Readable,
    method: str | Method = "auto",
    *,
    se: StandardErrorKind = "auto",
    resamples: int = 500,
    interval: IntervalKind | None = None,
    level: float = 0.95,
    seed: int = 0,
    overdispersion: float = 1.0,
    solver: Solver | None = None,
) -> Fit:
    """Estimate the size of a population by one method.

    Args:
        data: capture histories, counts or sightings, or anything that `read` takes, such as a path.
        method: a string such as "huggins ~ sex + b", or your own `Likelihood`, `Equations` or `ClosedForm`.
            "auto" is the recommended estimate, and `jaxcap methods` lists the rest.
        se: "auto" for the method's own standard error, or "bootstrap".
        resamples: how many data sets a bootstrap draws.
        interval: "log", "wald", "cube-root" or "profile"; by default the method's own.
        level: the confidence level.
        seed: fixes a bootstrap's random draws.
        overdispersion: a factor of 1 or more that multiplies variances, such as `goodness_of_fit` gives.
        solver: replaces the method's own way of searching, as `LBFGS()` does.

    Returns:
        A `Fit`. Data that give no estimate raise no error: the fit's `status` and `reason` say what happened.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> round(fit.abundance, 2), round(fit.se, 2), fit.status
        (42.26, 3.75, 'ok')
    """
    settings = Settings(se, resamples, interval, level, seed, overdispersion)
    return fit_with(as_data(data), method, settings, solver)


def as_data(data: Any) -> Any:
    return data if is_data(data) else read(data)


class Task(NamedTuple):
    """A method, set up for the data that it can take."""

    data: Any
    method: Method
    #: Whether it was named by a string. Only then may its data be pooled and padded.
    built_in: bool
    lost: float
    notes: tuple[str, ...]
    least: float

    def arrays(self, *, batched: bool = False) -> Any:
        return shaped(self.data, self.method.individual, batched=batched) if self.built_in else self.data


def task_of(data: Any, method: str | Method) -> Task:
    if isinstance(data, Populations):
        raise NotApplicableError(
            f"These are the counts of {len(data.members)} populations. Use jaxcap.fit_groups or jaxcap.compare, "
            "or choose one with --where."
        )
    resolved = resolve(method, data)
    usable, lost, notes, least = completed(data, resolved.allows, resolved.name)
    return Task(
        usable,
        resolved if usable is data else resolve(method, usable),
        isinstance(method, str),
        lost,
        notes,
        least,
    )


def fit_with(data: Any, method: str | Method, settings: Settings, solver: Solver | None = None) -> Fit:
    task = task_of(data, method)
    if solver is not None:
        if not hasattr(task.method, "solver"):
            raise InputError(f"'{task.method.name}' is a closed form, so it takes no solver.")
        task = task._replace(method=replace(task.method, solver=solver))  # type: ignore[call-arg]
    return conclude(task, Fitted.of(task.method, task.arrays()), settings, retry=solver is None)


def fit_each(tasks: Sequence[Task], settings: Sequence[Settings]) -> list[Fit]:
    """Many fits with their intervals, in batches."""
    arrays = [task.arrays(batched=len(tasks) >= MANY) for task in tasks]
    fits = list(map(conclude, tasks, Fitted.each([task.method for task in tasks], arrays), settings))
    find_intervals(fits)
    return fits


@in_float64
def conclude(task: Task, fitted: Fitted, settings: Settings, *, retry: bool = True) -> Fit:
    notes = list(task.notes)
    if retry and (second := fitted.by_lbfgs()):
        fitted, notes = second, [*notes, "Newton's method did not converge, so L-BFGS was used."]
    se, failed = float(fitted.estimate.se), None
    if settings.se == "bootstrap" and fitted.status == Status.OK:
        se, failed, note = _bootstrap(fitted, settings)
        notes += [note] if note else []
    return Fit(
        task.data,
        se * settings.overdispersion**0.5,
        failed,
        fitted,
        settings,
        tuple(notes),
        task.lost,
        task.least,
    )


def _bootstrap(fitted: Fitted, settings: Settings) -> tuple[float, int | None, str]:
    if not can_bootstrap(fitted.method, fitted.data):
        why = (
            "needs individual capture histories"
            if fitted.method.bootstraps
            else "would miss the doubt about the model"
        )
        return float(fitted.estimate.se), None, f"No bootstrap: it {why}."
    drawn = fitted.bootstrap(settings.resamples, settings.seed)
    failed = int(drawn.failed)
    note = f"{failed} of {settings.resamples} resamples gave no estimate"
    if failed > MAX_FAILED * settings.resamples:
        return nan, failed, f"{note}: too many for a standard error."
    return float(drawn.se), failed, f"{note} and are left out of the standard error." if failed else ""
