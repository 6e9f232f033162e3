"""Fit one method to one data set."""

from dataclasses import replace
from math import nan
from typing import Any

from jaxcap.analysis.fitted import Fitted, shaped
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import Settings
from jaxcap.data.protocol import is_data
from jaxcap.engine.method import Method
from jaxcap.engine.solvers.solver import Solver
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.bootstrap import MAX_FAILED, can_bootstrap
from jaxcap.engine.uncertainty.intervals import IntervalKind, StandardErrorKind
from jaxcap.errors import InputError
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


def fit_with(data: Any, method: str | Method, settings: Settings, solver: Solver | None = None) -> Fit:
    resolved = resolve(method, data)
    if solver is not None:
        if not hasattr(resolved, "solver"):
            raise InputError(f"'{resolved.name}' is a closed form, so it takes no solver.")
        resolved = replace(resolved, solver=solver)  # type: ignore[call-arg]
    fitted = Fitted.of(resolved, shaped(data, resolved.individual) if isinstance(method, str) else data)
    return conclude(data, fitted, settings, retry=solver is None)


@in_float64
def conclude(data: Any, fitted: Fitted, settings: Settings, *known: str, retry: bool = True) -> Fit:
    notes = list(known)
    if retry and (second := fitted.by_lbfgs()):
        fitted, notes = second, [*known, "Newton's method did not converge, so L-BFGS was used."]
    se, failed = float(fitted.estimate.se), None
    if settings.se == "bootstrap" and fitted.status == Status.OK:
        se, failed, note = _bootstrap(fitted, settings)
        notes += [note] if note else []
    return Fit(data, se * settings.overdispersion**0.5, failed, fitted, settings, tuple(notes))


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
