"""What the mark-resight likelihoods share (McClintock and others 2009).

An animal's sightings depend on its own normal z. Those of the U unmarked animals, T in all, are taken as normal:

    log f(T) = log Normal(T; U E, U V) − log Φ(U E / √(U V))

E and V are the mean and variance of one animal's sightings. Populations add, and may share all but U.
"""

from dataclasses import replace
from functools import partial
from math import isqrt
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

from jaxcap.data.captures import Captures
from jaxcap.data.rows import round_up
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate
from jaxcap.engine.numerics.arrays import Array, Boolean, divide, namespace, portable, sum_by
from jaxcap.engine.numerics.sampling import binomial, multinomial, poisson
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.formula.design import Design, make_design, predictors
from jaxcap.formula.recipe import Recipe, make_recipe
from jaxcap.formula.spec import Spec
from jaxcap.models.resight.data import SeveralSightings, Sightings

#: An even grid, unlike Hermite's, still resolves the narrow peak of an animal seen a hundred times.
NODES = np.linspace(-8, 8, 201)
LOG_WEIGHTS = -(NODES**2) / 2 - np.log(np.exp(-(NODES**2) / 2).sum())
#: Past this σ √y, it does not.
MAX_SHARPNESS = 20.0
MAX_POPULATIONS = 200
#: The fewest different counts that a kernel has room for.
MIN_CLASSES = 32

MIN_MARKS = 10
FEW_MARKS = (
    f"With fewer than {MIN_MARKS} marked animals, little is known of how animals differ, and the interval "
    "may miss N."
)
MANY_UNREAD = (
    "Many marks could not be read, and the likelihood ignores the chance in their number, so the interval may miss N. "
    "If the marks are known, 'bowden' holds up better."
)
NONE_SEEN = Finding(Status.INSUFFICIENT_DATA, "No marked animal was sighted.")
TOO_VARIED = Finding(
    Status.NOT_CONVERGED, "The animals differ too much for the integral over their differences."
)
NO_SPREAD = Finding(
    Status.OK, "Sigma is 0: the marked animals were seen as evenly as chance allows, or more so."
)

#: "coefficients", "spread" (σ, of either sign) and "unmarked" (log U for each population).
Parameters = dict[str, Array]


class Marks(NamedTuple):
    """With the populations along the first axis."""

    unmarked: Array
    #: NaN where the number of marks is unknown.
    known: Array
    #: The different numbers of sightings, and the marked animals with each; those never seen too, if known.
    times: Array
    animals: Array
    #: By survey: 1.0 if it took place, the marks read, and those not. Sightings at any time are one survey.
    surveyed: Array
    read: Array
    unread: Array
    design: Design
    #: Whether σ is estimated; and whether every count found room in `times`.
    varied: Array
    whole: Array

    @property
    def seen(self) -> Array:
        return self.animals.sum()


def several(data: Sightings | SeveralSightings) -> SeveralSightings:
    return SeveralSightings((data,), source=data.source) if isinstance(data, Sightings) else data


def _outline(data: SeveralSightings, surveys: int) -> Captures:
    """What a formula needs to see: a row for each population."""
    rows = len(data.members)
    return Captures(
        np.ones((rows, surveys)), np.ones(rows), data.covariates, factors=data.factors, source=data.source
    )


def _classes(data: Sightings, room: int) -> tuple[Array, Array]:
    xp = namespace(data)
    # Where σ is 0, how the sightings are shared among the animals is of no account.
    frequencies = np.zeros(0) if data.frequencies is None else data.frequencies
    animals = xp.concatenate([xp.reshape(data.least - frequencies.sum(), 1), frequencies, np.zeros(room)])
    times = xp.argsort(animals <= 0, stable=True)[:room]
    return times * (animals[times] > 0) * 1.0, animals[times]


def _by_survey(data: Sightings, surveys: int, separate: bool) -> list[Array]:
    xp = namespace(data)
    if not separate:
        return [np.ones(1), xp.reshape(data.marked, 1), xp.reshape(data.unread, 1)]
    assert data.surveys is not None
    own = len(data.surveys)
    unread = np.zeros(1) if data.unidentified is None else data.unidentified
    read = xp.where(xp.isnan(data.surveys), data.marked / own, data.surveys)
    return [
        xp.pad(x, (0, surveys - own))
        for x in (np.ones(own), read, xp.broadcast_to(unread * len(unread) / own, own))
    ]


def prepare(recipe: Recipe, surveys: int, varied: bool, given: Sightings | SeveralSightings) -> Marks:
    """`surveys` is 0 for sightings at any time."""
    data = several(given)
    xp, members = namespace(data), data.members
    listed = [np.zeros(0) if member.frequencies is None else member.frequencies for member in members]
    # Under a trace the counts are not known, but so many sightings can have only so many different ones.
    room = (
        max(np.count_nonzero(x) if xp is np else min(len(x), max(63, isqrt(2 * len(x)))) for x in listed) + 1
    )
    times, animals = map(
        xp.stack,
        zip(*(_classes(member, round_up(int(room), MIN_CLASSES)) for member in members), strict=True),
    )
    surveyed, read, unread = map(
        xp.stack, zip(*(_by_survey(member, surveys, surveys > 0) for member in members), strict=True)
    )
    return Marks(
        xp.stack([member.unmarked for member in members]),
        xp.stack(
            [xp.asarray(np.nan if member.known_marks is None else member.known_marks) for member in members]
        ),
        times,
        animals,
        surveyed,
        read,
        unread,
        design=make_design(recipe, _outline(data, max(surveys, 1))),
        varied=np.bool_(varied),  # type: ignore[arg-type]
        whole=animals.sum() == data.seen,
    )


def linear(parameters: Parameters, marks: Marks) -> Array:
    """Populations by surveys."""
    return jnp.broadcast_to(predictors(parameters["coefficients"], marks.design)[0].T, marks.surveyed.shape)


def log_average(logs: Array) -> Array:
    """Over the nodes, which lie along the last axis."""
    return jax.nn.logsumexp(logs + LOG_WEIGHTS.reshape(*[1] * (logs.ndim - 1), -1), axis=-1)


def unmarked(parameters: Parameters, marks: Marks) -> Array:
    """U. Where none was sighted, it is 0."""
    return jnp.where(marks.unmarked > 0, jnp.exp(parameters["unmarked"]), 0.0)


def log_unmarked(parameters: Parameters, marks: Marks, mean: Array, variance: Array) -> Array:
    size = jnp.exp(parameters["unmarked"])
    spread = jnp.sqrt(size * variance)
    density = norm.logpdf(marks.unmarked, size * mean, spread) - jnp.log(norm.cdf(size * mean / spread))
    return jnp.where(marks.unmarked > 0, density, 0.0).sum()


def start(marks: Marks, intercept: Array, each: Array) -> Parameters:
    """`each` is about how often an animal of each population was sighted."""
    xp = namespace(marks)
    return {
        "coefficients": marks.design.intercept * intercept,
        "spread": xp.where(marks.varied, 0.4, 0.0),
        "unmarked": xp.log((marks.unmarked + 0.5) / each),
    }


@portable
def free(marks: Marks) -> Parameters:
    return {"coefficients": marks.design.free, "spread": marks.varied, "unmarked": marks.unmarked > 0}


def report(parameters: Parameters, marks: Marks) -> dict[str, Array]:
    sigma = jnp.abs(parameters["spread"])
    rounding = jax.lax.stop_gradient(jnp.where(sigma < 1e-6, sigma, 0.0))
    return {"coefficients": marks.design.unscale @ parameters["coefficients"], "sigma": sigma - rounding}


def diagnose(parameters: Parameters, marks: Marks) -> Findings:
    sigma = jnp.abs(parameters["spread"])
    return {
        NONE_SEEN: (marks.read.sum() <= 0) | (marks.animals.sum(1) <= 0).any(),
        TOO_VARIED: (sigma * jnp.sqrt(marks.times.max()) > MAX_SHARPNESS) & (marks.times.max() > 50)
        | ~marks.whole,
        NO_SPREAD: marks.varied & (sigma < 1e-3),
    }


def few_marks(_: Any, estimate: Estimate) -> dict[str, Boolean]:
    return {FEW_MARKS: estimate.seen < MIN_MARKS}


def cautions(data: Sightings | SeveralSightings, estimate: Estimate) -> dict[str, Boolean]:
    often = sum(member.often_unread * 1 for member in several(data).members) > 0
    return few_marks(data, estimate) | {MANY_UNREAD: often}


def observed(most: int, marks: Marks) -> dict[str, Array]:
    cells = sum_by(namespace(marks).minimum(marks.times[0], most).astype(int), marks.animals[0], most + 1)
    return {"never": cells[:1], "frequencies": cells[1:]}


def resample(key: jax.Array, data: Sightings | SeveralSightings, size: Array) -> Sightings | SeveralSightings:
    """The marked animals are drawn again from among themselves, and the unmarked sightings vary as theirs do."""
    if isinstance(data, SeveralSightings):
        keys = jax.random.split(key, len(data.members))
        return replace(data, members=tuple(map(resample, keys, data.members, [size] * len(keys))))  # type: ignore[arg-type]
    for_marks, for_surveys, for_unread, for_unmarked = jax.random.split(key, 4)
    drawn, mean = data, divide(data.marked, data.least)
    if data.frequencies is None:
        drawn = replace(data, surveys=binomial(for_marks, data.least, data.surveys / data.least))
        dispersion = 1 - mean / len(data.surveys)
    else:
        cells = jnp.append(data.least - data.seen, data.frequencies)
        drawn = replace(data, frequencies=multinomial(for_marks, data.least, cells / data.least, 1)[0, 1:])
        dispersion = divide(cells @ np.arange(len(cells)) ** 2, data.marked) - mean
        if data.surveys is not None:
            shares = multinomial(for_surveys, drawn.marked, jnp.nan_to_num(data.surveys / data.marked), 1)[0]
            drawn = replace(drawn, surveys=shares + 0 * data.surveys)
    # Without the animals never seen, the rest vary too little.
    dispersion = jnp.maximum(dispersion, 1.0 if data.known_marks is None else 0.0)
    noise = jnp.sqrt(data.unmarked * dispersion) * jax.random.normal(for_unmarked)
    unread = None if data.unidentified is None else poisson(for_unread, data.unidentified)
    return replace(drawn, unmarked=jnp.maximum(jnp.round(data.unmarked + noise), 0.0), unidentified=unread)


def members_of(spec: Spec, data: Any) -> tuple[Sightings, ...]:
    if not isinstance(data, Sightings | SeveralSightings):
        raise NotApplicableError(
            f"'{spec.text}' needs sightings of marked and unmarked animals: see `jaxcap resight`."
        )
    members = several(data).members
    if len(members) > MAX_POPULATIONS:
        raise NotApplicableError(
            f"At most {MAX_POPULATIONS} populations can share '{spec.text}'. Fit each on its own."
        )
    return members


def with_formula(method: Likelihood, spec: Spec, data: Any, surveys: int, *, varied: bool) -> Likelihood:
    recipe = make_recipe(spec.terms(), _outline(several(data), max(surveys, 1)))
    if recipe.latent or recipe.has("b") or (recipe.by_occasion and not surveys):
        time = "t, " if surveys else ""
        raise InputError(
            f"'{spec.text}' takes only {time}covariates of the populations. Animals differ unless sigma=0."
        )
    if recipe.by_occasion and any(np.isnan(member.surveys).any() for member in several(data).members):  # type: ignore[arg-type]
        raise NotApplicableError(f"'{spec.text}' needs the marks read on each survey.")
    return replace(
        method,
        prepare=partial(prepare, recipe, surveys, varied and spec.choice("sigma", (0,), 1) != 0),
        labels={"coefficients": recipe.labels},
        covariates=recipe.covariates,
        notes=recipe.notes,
        resample=resample,
        cost=16,
    )
