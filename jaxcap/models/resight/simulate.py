"""Sighting surveys in simulation studies and in planning."""

import jax
import jax.numpy as jnp

from jaxcap.data.rows import round_up
from jaxcap.engine.numerics.arrays import Array
from jaxcap.models.resight.data import Sightings
from jaxcap.models.resight.rule import sighting_rule
from jaxcap.simulation.efforts import Efforts
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.process import Process
from jaxcap.simulation.scenarios.surveys import Settings, Survey

MAX_SIGHTINGS, MIN_CAPACITY = 4_000_000, 256
#: The greatest effort that a plan tries, for each animal, unless the caller says.
MAX_SIGHTINGS_EACH = 20
RULE = "Arnason's rule (expect over 5 marked animals seen, m', and over twice as many sightings of them, m)"


def sample_sightings(
    key: jax.Array,
    size: Array,
    marked: Array,
    sightings: Array,
    *,
    capacity: int,
    heterogeneity: Array | None = None,
    unidentified: Array | None = None,
    known_marks: bool = False,
) -> Sightings:
    """Independent sightings of `size` animals, of which `marked` bear marks. Pure."""
    place = jax.random.uniform(key, (capacity,))
    animal = (
        jnp.floor(place * size)
        if heterogeneity is None
        else _by_sightability(jax.random.fold_in(key, 1), place, size, marked, heterogeneity)
    )
    of_marked = read = (jnp.arange(capacity) < sightings) & (animal < marked)
    if unidentified is not None:
        read = of_marked & (jax.random.uniform(jax.random.fold_in(key, 2), (capacity,)) >= unidentified)
    times = jnp.bincount(jnp.where(read, animal, capacity).astype(int), length=capacity + 1)[:-1]
    return Sightings(
        jnp.asarray(sightings - of_marked.sum(), float),
        jnp.bincount(times, length=capacity + 1)[1:].astype(float),
        known_marks=marked if known_marks else None,
        unidentified=None if unidentified is None else (of_marked & ~read).sum()[None] * 1.0,
    )


def _by_sightability(key: jax.Array, place: Array, size: Array, marked: Array, variation: Array) -> Array:
    """Rates are log-normal with mean 1.

    The sum of the unmarked ones is taken as log-normal too, with its own moments.
    """

    def log_normal(key: jax.Array, squared: Array, shape: tuple[int, ...]) -> Array:
        variance = jnp.log1p(squared)
        return jnp.exp(jnp.sqrt(variance) * jax.random.normal(key, shape) - variance / 2)

    first, second = jax.random.split(key)
    ends = (log_normal(first, variation**2, place.shape) * (jnp.arange(len(place)) < marked)).cumsum()
    rest = (size - marked) * log_normal(second, variation**2 / jnp.maximum(size - marked, 1), ())
    return jnp.searchsorted(ends, place * (ends[-1] + rest), side="right")


def sample_surveys(
    key: jax.Array,
    size: Array,
    marked: Array,
    sightability: Array,
    sigma: Array,
    unidentified: Array,
    *,
    rows: int,
) -> Sightings:
    """Surveys that each see an animal at most once. `sightability` has the median probability on each. Pure."""
    for_animals, for_seen, for_read = jax.random.split(key, 3)
    logits = jax.scipy.special.logit(sightability)[None, :] + sigma * jax.random.normal(
        for_animals, (rows, 1)
    )
    seen = jax.random.bernoulli(for_seen, jax.nn.sigmoid(logits)) & (jnp.arange(rows) < size)[:, None]
    of_marked = seen & (jnp.arange(rows) < marked)[:, None]
    read = of_marked & (jax.random.uniform(for_read, seen.shape) >= unidentified)
    return Sightings(
        (seen & ~of_marked).sum() * 1.0,
        jnp.bincount(read.sum(1), length=len(sightability) + 1)[1:] * 1.0,
        known_marks=marked,
        unidentified=(of_marked & ~read).sum(0) * 1.0,
        surveys=read.sum(0) * 1.0,
    )


def _read(given: Settings, size: int) -> Settings:
    """What is not in use is left out, so that a scenario without it keeps its random draws."""
    optional = {
        "heterogeneity": checks.number("heterogeneity", given.get("heterogeneity", 0), 0, 10),
        "unidentified": checks.number("unidentified", given.get("unidentified", 0), 0, 1),
        "known_marks": checks.flag("known_marks", given.get("known_marks", False)),
    }
    return {
        "marked": checks.whole("marked", given.get("marked"), 1, min(size, MAX_SIGHTINGS)),
        "sightings": checks.whole("sightings", given.get("sightings"), 1, MAX_SIGHTINGS),
    } | {name: value for name, value in optional.items() if value}


def _read_surveys(given: Settings, size: int) -> Settings:
    surveys = checks.whole("surveys", given.get("surveys"), 1, min(MAX_SIGHTINGS // size, 1000))
    each = given.get("sightability")
    return {
        "marked": checks.whole("marked", given.get("marked"), 1, size),
        "sightability": checks.numbers(
            "sightability", each if checks.is_list(each) else [each] * surveys, surveys, 0, 1
        ),
        "sigma": checks.number("sigma", given.get("sigma", 0), 0, 10),
        "unidentified": checks.number("unidentified", given.get("unidentified", 0), 0, 1),
    }


def _rows(parameters: Settings) -> Settings:
    return {"rows": round_up(parameters["size"], 32)}


def _capacity(parameters: Settings) -> Settings:
    """Rounded up, so that similar surveys share a kernel."""
    return {"capacity": round_up(max(parameters["marked"], parameters["sightings"]), MIN_CAPACITY)}


def _power_of_four(parameters: Settings) -> Settings:
    return {"capacity": 4 ** (((_capacity(parameters)["capacity"] - 1).bit_length() + 1) // 2)}


SIGHTINGS = Survey(
    ("marked", "sightings", "heterogeneity", "unidentified", "known_marks"),
    _read,
    sample_sightings,
    _capacity,
)
SURVEYS = Survey(
    ("marked", "surveys", "sightability", "sigma", "unidentified"), _read_surveys, sample_surveys, _rows
)


def efforts(size: int, marked: int, most: int | None, heterogeneity: float, known_marks: bool) -> Efforts:
    marked = checks.whole("marked", marked, 2, size)
    most = min(MAX_SIGHTINGS_EACH * size, MAX_SIGHTINGS) if most is None else most
    most = checks.whole("most", most, 3, MAX_SIGHTINGS)
    # With fewer sightings than this, hardly one marked animal is seen twice.
    least = max(size / marked**0.5, 3)
    steps = {int(float(f"{least * 2 ** (power / 2):.2g}")) for power in range(44)}

    effects = {name: x for name, x in (("heterogeneity", heterogeneity), ("known_marks", known_marks)) if x}

    def process(effort: int, padded: bool) -> Process:
        return SIGHTINGS._replace(shape=_power_of_four).process(
            "sightings", {"marked": marked, "sightings": effort} | effects, size
        )

    def by_rule(effort: int) -> Settings:
        rule = sighting_rule(size, marked, effort)
        expected = {name: value for name, value in vars(rule).items() if name.startswith("expected")}
        return expected | {"meets_rule": rule.acceptable}

    fewest = sighting_rule(size, marked).fewest_sightings
    remark = f"{RULE} cannot be met with 5 or fewer marked animals."
    if fewest is not None:
        remark = f"{RULE} asks for {fewest:,} sightings. It promises a sound estimate, not a precise one."
    columns = {"E(m)": "expected_marked_sightings", "E(m')": "expected_marked_seen", "Rule met": "meets_rule"}
    ladder, guesses = [*sorted(step for step in steps if step < most), most], {"size": size, "marked": marked}
    method = "poisson-lognormal" if effects else "resight"
    return Efforts("sightings", ladder, process, method, guesses | effects, columns, by_rule, fewest, remark)
