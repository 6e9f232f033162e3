"""The Poisson log-normal model (McClintock, White, Antolin and Tripp 2009), for sightings at any time.

A marked animal is sighted y times at the rate exp(a + σz), whose mean is μ = exp(a + σ²/2). With n marks and ε
sightings of marks that could not be read,

    E = μ + ε/n,    V = E + μ² (e^(σ²) − 1),    N = U + n

If n is unknown, each count is conditioned on being above 0, and n is those seen over the probability p* of that.

Departure from Program MARK's printed output, where marks are unknown and σ is not 0: that conditions within the
integral over z, and takes p* = 1 − e^(−μ). Here both use the integral, as the model implies.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.numerics.arrays import Array, divide, namespace, portable
from jaxcap.engine.numerics.sampling import multinomial
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.resight import mark_resight
from jaxcap.models.resight.data import Sightings
from jaxcap.models.resight.mark_resight import LOG_WEIGHTS, NODES, Marks, Parameters, log_average

NONE_TWICE = Finding(
    Status.NO_FINITE_ESTIMATE,
    "No marked animal was sighted twice, so the data set no upper limit to the number marked.",
)


def _log_rates(parameters: Parameters, marks: Marks) -> Array:
    """Populations by nodes."""
    return mark_resight.linear(parameters, marks) + parameters["spread"] * NODES[None, :]


def _log_counts(log_rates: Array, times: Array) -> Array:
    """For each population, the log probability of each of its `times`."""
    return log_average(
        times[:, :, None] * log_rates[:, None, :] - jnp.exp(log_rates)[:, None, :]
    ) - jax.lax.lgamma(times + 1)


def _listed(log_rates: Array, marks: Marks) -> Array:
    """The probability that a marked animal is in the data: 1 if the marks are known, and otherwise p*."""
    return jnp.where(jnp.isnan(marks.known), -jnp.expm1(-jnp.exp(log_rates)) @ np.exp(LOG_WEIGHTS), 1.0)


def marked(parameters: Parameters, marks: Marks) -> Array:
    return marks.animals.sum(1) / _listed(_log_rates(parameters, marks), marks)


def loglik(parameters: Parameters, marks: Marks) -> Array:
    log_rates, variance = _log_rates(parameters, marks), parameters["spread"] ** 2
    own = (marks.animals * _log_counts(log_rates, marks.times)).sum() - marks.animals.sum(1) @ jnp.log(
        _listed(log_rates, marks)
    )
    rate = jnp.exp(mark_resight.linear(parameters, marks)[:, 0] + variance / 2)
    mean = rate + divide(marks.unread[:, 0], marked(parameters, marks))
    return own + mark_resight.log_unmarked(parameters, marks, mean, mean + rate**2 * jnp.expm1(variance))


def shares(parameters: Parameters, marks: Marks) -> tuple[Array, Array, None]:
    sizes = mark_resight.unmarked(parameters, marks) + marked(parameters, marks)
    return sizes, jnp.zeros_like(sizes), None


def abundance(parameters: Parameters, marks: Marks) -> Array:
    return shares(parameters, marks)[0].sum()


@portable
def start(marks: Marks) -> Parameters:
    xp, mean = namespace(marks), (marks.read[:, 0] + 0.5) / (marks.animals.sum(1) + 0.5)
    mean = xp.where(xp.isnan(marks.known), xp.minimum(mean, 1.7 * (mean - 0.97)), mean)
    return mark_resight.start(marks, xp.log(mean.mean()), mean.mean() + 0 * mean)


def details(parameters: Parameters, marks: Marks) -> dict[str, Array]:
    return {"marked": marked(parameters, marks).sum()}


def diagnose(parameters: Parameters, marks: Marks) -> Findings:
    none_twice = jnp.isnan(marks.known).all() & (marks.times.max() == 1)
    return {NONE_TWICE: none_twice} | mark_resight.diagnose(parameters, marks)


def _cells(most: int, parameters: Parameters, marks: Marks) -> Array:
    """The probability of 0 to `most` sightings for an animal in the data, with the tail in the last."""
    log_rates = _log_rates(parameters, marks)
    listed = jnp.exp(_log_counts(log_rates, jnp.arange(0.0, most)[None, :]))[0] / _listed(log_rates, marks)[0]
    listed = jnp.where((np.arange(most) == 0) & jnp.isnan(marks.known[0]), 0.0, listed)
    return jnp.append(listed, jnp.maximum(1 - listed.sum(), 0.0))


def expected(most: int, parameters: Parameters, marks: Marks) -> dict[str, Array]:
    cells = marks.seen * _cells(most, parameters, marks)
    return {"never": cells[:1], "frequencies": cells[1:]}


def draw(most: int, key: jax.Array, parameters: Parameters, source: tuple[Marks, Sightings]) -> Sightings:
    marks, data = source
    return replace(data, frequencies=multinomial(key, marks.seen, _cells(most, parameters, marks), 1)[0, 1:])


POISSON_LOGNORMAL = Likelihood(
    loglik,
    start,
    abundance,
    free=mark_resight.free,
    shares=shares,
    report=mark_resight.report,
    details=details,
    diagnose=diagnose,
    interval="lognormal",
    cautions=mark_resight.cautions,
    family="poisson-lognormal",
)


def build(spec: Spec, data: Any) -> Likelihood:
    spec.allow("sigma")
    if any(member.frequencies is None for member in mark_resight.members_of(spec, data)):
        raise NotApplicableError(f"'{spec.text}' needs marks that tell animals apart. Use 'logit-normal'.")
    method = mark_resight.with_formula(POISSON_LOGNORMAL, spec, data, 0, varied=True)
    if not isinstance(data, Sightings):
        return method
    most = 2 * len(data.frequencies) + 2
    return replace(
        method,
        expected=partial(expected, most),
        observed=partial(mark_resight.observed, most),
        draw=partial(draw, most),
        draw_from=lambda fit: (fit.fitted.prepared, fit.data),
    )
