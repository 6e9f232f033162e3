"""A weighted geometric mean of estimators that allow for heterogeneity.

    log N = Σ w_j log N_j,      var N = (N Σ w_j SE_j/N_j)² + N² Σ w_j log²(N_j/N) + (0.6 (N − S))²

The three terms are sampling error, disagreement among the parts, and an allowance for the form of
heterogeneity, which no data reveal. Where the data show a trap response, the parts are estimators that
allow for one. Ignoring heterogeneity errs low, so N is never put below the lower limit of the model that
ignores it; nor is the variance put below that model's, up to S.

The weights and the allowance were chosen on simulated populations (examples/validation/blend_rule.py).
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxcap.data.assumptions import time_variation, trap_response
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.summary import summarise
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.host import on_host
from jaxcap.engine.method import Estimate, Method, estimate_of
from jaxcap.engine.numerics.arrays import Array, divide, namespace
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.engine.uncertainty.intervals import log_interval
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.matching import matching
from jaxcap.models.safeguards import are_removals
from jaxcap.models.tallies import NO_RECAPTURES
from jaxcap.registry import applicable, applies, resolve

#: Each part's weight without a trap response, and with one.
WEIGHTS = {
    "jackknife(order=2)": (0.5, 0.0),
    "chao(corrected=true)": (0.2, 0.0),
    "coverage ~ t + h": (0.2, 0.0),
    "pollock-otto": (0.1, 0.6),
    "ee ~ b + h": (0.0, 0.3),
    "huggins ~ b": (0.0, 0.1),
    "huggins ~ t": (0.0, 0.0),
}
FLOORS = ("huggins ~ t", "huggins ~ b")
#: Capture frequencies alone give `coverage ~ t + h` nothing to tell it from this.
STAND_INS = {"coverage ~ t + h": "coverage ~ h"}
ALLOWANCE = 0.6
#: χ² on one degree of freedom at 1%.
RESPONSE = 6.635


class Parts(NamedTuple):
    """The estimates that are blended, in the order of `WEIGHTS`; NaN where there is none."""

    abundances: Array
    errors: Array
    seen: Array
    occasions: Array
    recaptures: Array
    has_response: Array
    counts: None = None


class Blend(NamedTuple):
    abundance: Array
    weights: Array
    floored: Array


def blend(parts: Parts) -> Blend:
    table = np.array(list(WEIGHTS.values()))
    usable = jnp.where(parts.has_response, table[:, 1], table[:, 0]) * jnp.isfinite(parts.abundances)
    weights = divide(usable, usable.sum(), jnp.nan)
    mean = jnp.exp(weights @ _logs(parts))
    size, se = _simplest(parts)
    floor, _ = log_interval(size, se, parts.seen, 2.0)
    return Blend(jnp.where(floor > mean, floor, mean), weights, floor > mean)


def _simplest(parts: Parts) -> tuple[Array, Array]:
    """The estimate that ignores heterogeneity, and its standard error."""
    plain, response = (list(WEIGHTS).index(name) for name in FLOORS)
    chosen = jnp.where(parts.has_response, response, plain)
    return parts.abundances[chosen], parts.errors[chosen]


def _logs(parts: Parts) -> Array:
    return jnp.log(jnp.where(parts.abundances > 0, parts.abundances, 1.0))


def abundance(found: Blend, _: Parts) -> Array:
    return found.abundance


def variance(found: Blend, parts: Parts) -> Array:
    sampling = found.weights @ jnp.nan_to_num(parts.errors / parts.abundances)
    disagreement = found.weights @ (_logs(parts) - jnp.log(found.abundance)) ** 2
    allowance = ALLOWANCE * (found.abundance - parts.seen)
    # When nearly all were seen, the parts sit at the boundary and have no errors of their own.
    least = jnp.nan_to_num(jnp.minimum(_simplest(parts)[1] ** 2, parts.seen))
    return jnp.maximum(found.abundance**2 * (sampling**2 + disagreement) + allowance**2, least)


def details(found: Blend, parts: Parts) -> dict[str, Array]:
    return {
        "trap_response": parts.has_response,
        "floored": found.floored,
        "parts": parts.abundances,
        "weights": found.weights,
    }


def diagnose(_: Blend, parts: Parts) -> Findings:
    too_few = (parts.seen < 2) | (parts.occasions < 2)
    return {
        Finding(Status.INSUFFICIENT_DATA, "It needs at least two animals and two occasions."): too_few,
        NO_RECAPTURES: (parts.recaptures <= 0) & ~parts.has_response,
    }


BLEND = ClosedForm(blend, abundance, variance=variance, details=details, diagnose=diagnose, individual=False)


def shows_response(data: Captures) -> Array:
    """Whether a trap response is significant, and explains the catches better by AIC than time does."""
    squared, time = trap_response(data) ** 2, time_variation(data)
    return (squared > RESPONSE) & (squared > time.value - 2 * (time.df - 1))


def fit_parts(methods: tuple[Method | None, ...], data: Captures | Counts) -> Parts:
    xp = namespace(data)

    def fit(method: Method) -> Estimate:
        # On the host each part runs in its own kernel, which other fits share.
        return on_host(estimate_of, method, method.prepare(data)) if xp is np else method.fit(data)

    estimates = [method and fit(method) for method in methods]
    abundances, errors = (
        xp.stack([xp.asarray(np.nan if one is None else getattr(one, name)) for one in estimates])
        for name in ("abundance", "se")
    )
    summary = summarise(data)
    occasions = np.inf if summary.occasions is None else summary.occasions
    has_response = shows_response(data) if isinstance(data, Captures) else np.array(False)
    return Parts(
        abundances, errors, data.seen, xp.asarray(occasions), data.seen - summary.frequencies[0], has_response
    )


def stand_alone(data: Any) -> str | Method | None:
    """The one method that is recommended where the data leave nothing to blend."""
    if getattr(data, "recommended", None):
        return data.recommended
    if not isinstance(data, Captures | Counts):
        raise NotApplicableError(
            f"No method is recommended for a {type(data).__name__}. Name the one to fit."
        )
    if data.occasions == 2 and not are_removals(data) and applies("chapman", data):
        return "chapman"
    if isinstance(data, Captures) or data.frequencies is not None:
        return "removal" if are_removals(data) else None
    for method in ("full ~ t", "schnabel") if data.caught is not None else ("removal", "full ~ b", "leslie"):
        if applies(method, data):
            return method
    raise NotApplicableError("No method applies to these counts.")


def build(spec: Spec, data: Any) -> Method:
    spec.without_formula()
    # The rule reads no covariates, so a column named t or b is no clash.
    data = data.bare() if isinstance(data, Captures) else data
    if alone := stand_alone(data):
        return resolve(alone, data)
    names = [name if applies(name, data) else STAND_INS.get(name, name) for name in WEIGHTS]
    parts = dict(applicable(names, data))
    return replace(
        BLEND,
        prepare=partial(fit_parts, tuple(map(parts.get, names))),
        matching=partial(matching, "", data),
        biased=True,
        references=tuple(cited for part in parts.values() for cited in part.references),
    )
