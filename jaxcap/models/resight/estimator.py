"""Sightings with an unknown number of marked animals (Arnason, Schwarz and Gerrard 1991).

    L(N, M) ∝ (M/N)^m (1 − M/N)^(n − m) · M! / (M^m (M − m′)!)

Of n sightings, m are of marked animals, and m′ different ones. The estimates are unconstrained, as the
paper advises: M need only exceed m′ − 1. `jaxcap.resight` gives the admissible values beside them.

Departure from the paper: an estimate of exactly m′ counts as admissible.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Hook
from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.engine.numerics.sampling import binomial
from jaxcap.engine.numerics.special import log_falling_factorial
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.resight.data import Sightings

EXCESS_UNIT = 1e-6
#: An estimate that is too low by more standard errors than this has an interval that covers under 90%.
MAX_BIAS = 0.7
#: Sightings of each marked animal, from which M tends to m′ − 1 and its standard error to 0.
MANY_SIGHTINGS = 5

NONE_SEEN = Finding(Status.INSUFFICIENT_DATA, "No marked animal was sighted.")
ONE_SEEN = Finding(
    Status.INSUFFICIENT_DATA,
    "Only one marked animal was sighted, so the likelihood grows without limit as N falls to 0.",
)
NONE_TWICE = Finding(
    Status.NO_FINITE_ESTIMATE,
    "No marked animal was sighted twice, so the data set no upper limit to the number marked.",
)
INADMISSIBLE = Finding(
    Status.OK,
    "The estimate of marked animals, {marked:.2f}, is below the {marked_seen:.0f} that were seen. "
    "Raising it to that number gives the admissible N = {least_abundance:.2f}.",
)
TOO_LOW = "An inadmissible estimate errs low, and so may its interval. 'resight(admissible=true)' does not."
UNEVEN = (
    "Some marked animals were easier to see than others, so this estimate errs low and its interval is too short. "
    "'poisson-lognormal' allows for that."
)
NO_UNMARKED = Finding(Status.OK, "No unmarked animal was sighted, so N is the number marked.")


class Totals(NamedTuple):
    """The sufficient statistics: n, m and m′."""

    total: Array
    marked: Array
    seen: Array

    @property
    def counts(self) -> None:
        return None


class Parameters(NamedTuple):
    #: logit(M/N) and log(M − m′ + 1), in which the likelihood's two factors separate.
    logit_share: Array
    log_excess: Array


def totals(data: Sightings | Totals) -> Totals:
    """Where marks could not be read, the unmarked sightings are thinned as those of the marked were."""
    if isinstance(data, Totals) or data.unidentified is None:
        return Totals(data.total, data.marked, data.seen)
    return Totals(data.total * divide(data.marked, data.marked + data.unread, 1.0), data.marked, data.seen)


def marked(parameters: Parameters, data: Totals) -> Array:
    return data.seen - 1 + jnp.exp(parameters.log_excess)


def abundance(parameters: Parameters, data: Totals) -> Array:
    return marked(parameters, data) * (1 + jnp.exp(-parameters.logit_share))


def excess(quantity: Hook, parameters: Parameters, data: Totals) -> Array:
    """How far M, or N, is above m′ − 1, in small units: what to profile in its place.

    The likelihood falls off a cliff at m′ − 1. In the log of this excess, that is a gentle slope.
    """
    return (quantity(parameters, data) - (data.seen - 1)) / EXCESS_UNIT


MARKED_EXCESS, ABUNDANCE_EXCESS = partial(excess, marked), partial(excess, abundance)


def loglik(parameters: Parameters, data: Totals) -> Array:
    n, m = data.total, data.marked
    binomial_part = n * jax.nn.log_sigmoid(parameters.logit_share) - (n - m) * parameters.logit_share
    ways = log_falling_factorial(jnp.expm1(parameters.log_excess), data.seen)
    return binomial_part + ways - m * jnp.log(marked(parameters, data))


def loglik_at(size: Array, marks: Array, data: Totals) -> Array:
    """log L(N, M), elementwise; −∞ outside m′ − 1 < M < N."""
    parameters = Parameters(jnp.log(marks / (size - marks)), jnp.log(marks - data.seen + 1))
    return jnp.where((marks > data.seen - 1) & (marks < size), loglik(parameters, data), -jnp.inf)


def start(data: Totals) -> Parameters:
    """Each of the m′(m′ − 1)/2 pairs of early sightings is a repeat with probability about 1/M."""
    n, m, seen = data
    excess = (seen * (seen - 1) + 1) / (2 * (m - seen) + 1)
    return Parameters(jnp.log((m + 0.5) / (n - m + 0.5)), jnp.log(jnp.where(seen > 1, excess, 2.0)))


def free(data: Totals) -> Parameters:
    """With under two marked animals there is no maximum, and a search would only hold up its batch."""
    return Parameters(data.seen > 1, data.seen > 1)


def report(parameters: Parameters, data: Totals) -> dict[str, Array]:
    return {"marked": marked(parameters, data)}


def peaks_below_seen(data: Totals) -> Array:
    """Judged by the slope at M = m′, so that the solver's rounding cannot break a tie such as (3, 2)."""
    return jax.grad(loglik)(Parameters(jnp.zeros(()), jnp.zeros(())), data).log_excess < -1e-9


def details(parameters: Parameters, data: Totals) -> dict[str, Array]:
    n, m, seen = data
    informative = (seen > 1) & (m > seen)
    marks = jnp.where(informative, marked(parameters, data), jnp.nan)
    return {
        "marked_sightings": m,
        "marked_seen": seen,
        "marked": marks,
        "least_abundance": divide(n * seen, m, jnp.nan),
        "inadmissible": informative & peaks_below_seen(data),
        "none_seen_twice": m == seen,
        "one_marked_seen": (seen == 1) & (m > 1),
    }


def diagnose(parameters: Parameters, data: Totals) -> Findings:
    found = details(parameters, data)
    return {
        NONE_SEEN: data.seen <= 0,
        ONE_SEEN: found["one_marked_seen"],
        NONE_TWICE: found["none_seen_twice"],
        INADMISSIBLE: found["inadmissible"],
        NO_UNMARKED: (data.total == data.marked) & jnp.isfinite(found["marked"]),
    }


def distinct_animals(key: jax.Array, animals: Array, sightings: Array) -> Array:
    """How many of `animals`, all equally likely, turn up in so many sightings."""

    def await_new(state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        key, found, used = state
        key, now = jax.random.split(key)
        repeats = jnp.floor(jnp.log1p(-jax.random.uniform(now)) / jnp.log((found + 1) / animals))
        return key, found + 1, used + repeats + 1

    # The third entry is the sighting at which the next new animal turns up.
    first: tuple[jax.Array, ...] = (key, jnp.zeros(()), jnp.ones(()))
    return jax.lax.while_loop(lambda s: (s[2] <= sightings) & (s[1] < animals), await_new, first)[1]


def resample(key: jax.Array, data: Sightings, size: Array) -> Totals:
    """n sightings again, at the observed marked share, among the nearest admissible whole number of marks."""
    first, second = jax.random.split(key)
    total = totals(data).total
    share = divide(data.marked, total)
    m = binomial(first, total, share)
    marks = jnp.maximum(jnp.round(size * share), data.seen)
    return Totals(total, m, distinct_animals(second, marks, m))


def admissible_abundance(parameters: Parameters, data: Totals) -> Array:
    return jnp.maximum(marked(parameters, data), data.seen) * (1 + jnp.exp(-parameters.logit_share))


def admissible_variance(parameters: Parameters, data: Totals) -> Array:
    """Raising M to m′ leaves it no more certain, so N keeps its relative error."""
    hessian = jax.hessian(loglik)(parameters, data)
    information = -jnp.stack([hessian.logit_share.logit_share, hessian.log_excess.log_excess])
    gradient = jnp.stack(jax.grad(abundance)(parameters, data)) / abundance(parameters, data)
    return admissible_abundance(parameters, data) ** 2 * divide(gradient**2, information).sum()


def admissible_cautions(data: Sightings, _: Estimate) -> dict[str, Array]:
    return {UNEVEN: data.uneven}


def cautions(data: Sightings, estimate: Estimate) -> dict[str, Array]:
    return {TOO_LOW: estimate.details["inadmissible"]} | admissible_cautions(data, estimate)


def is_far_below_admissible(data: Sightings, estimate: Estimate) -> Array:
    """With few sightings of each animal the paper's interval stands, as long as it holds the admissible N."""
    bias = (estimate.details["least_abundance"] - estimate.abundance) / estimate.se
    return (bias > 2 * MAX_BIAS) | ((bias > MAX_BIAS) & (data.marked >= MANY_SIGHTINGS * data.seen))


RESIGHT = Likelihood(
    loglik,
    start,
    abundance,
    free=free,
    report=report,
    details=details,
    diagnose=diagnose,
    bounded=False,
    prepare=totals,
    interval="cube-root",
    resample=resample,
    family="resight",
    always_reported=("none_seen_twice", "one_marked_seen"),
)
ADMISSIBLE = replace(
    RESIGHT,
    name="resight(admissible=true)",
    abundance=admissible_abundance,
    variance=admissible_variance,
    cautions=admissible_cautions,
)


def build(spec: Spec, data: Any) -> Likelihood:
    spec.without_formula("admissible")
    if not isinstance(data, Sightings):
        raise NotApplicableError(
            "'resight' needs sightings of marked and unmarked animals: see `jaxcap resight` or jaxcap.sightings."
        )
    if data.frequencies is None:
        raise NotApplicableError("'resight' needs marks that tell animals apart. Use 'logit-normal'.")
    if spec.choice("admissible", (True, False), False):
        return ADMISSIBLE
    return replace(
        RESIGHT, matching=partial(replace, ADMISSIBLE), doubtful=is_far_below_admissible, cautions=cautions
    )
