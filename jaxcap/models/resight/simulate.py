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
    key: jax.Array, size: Array, marked: Array, sightings: Array, *, capacity: int
) -> Sightings:
    """Independent sightings of `size` equally visible animals, of which `marked` bear marks. Pure."""
    animal = jnp.floor(jax.random.uniform(key, (capacity,)) * size)
    of_marked = (jnp.arange(capacity) < sightings) & (animal < marked)
    times = jnp.bincount(jnp.where(of_marked, animal, capacity).astype(int), length=capacity + 1)[:-1]
    frequencies = jnp.bincount(times, length=capacity + 1)[1:]
    return Sightings(jnp.asarray(sightings - of_marked.sum(), float), frequencies.astype(float))


def _read(given: Settings, size: int) -> Settings:
    return {
        "marked": checks.whole("marked", given.get("marked"), 1, min(size, MAX_SIGHTINGS)),
        "sightings": checks.whole("sightings", given.get("sightings"), 1, MAX_SIGHTINGS),
    }


def _capacity(parameters: Settings) -> Settings:
    """Rounded up, so that similar surveys share a kernel."""
    return {"capacity": round_up(max(parameters["marked"], parameters["sightings"]), MIN_CAPACITY)}


def _power_of_four(parameters: Settings) -> Settings:
    return {"capacity": 4 ** (((_capacity(parameters)["capacity"] - 1).bit_length() + 1) // 2)}


SIGHTINGS = Survey(("marked", "sightings"), _read, sample_sightings, _capacity)


def efforts(size: int, marked: int, most: int | None) -> Efforts:
    marked = checks.whole("marked", marked, 2, size)
    most = min(MAX_SIGHTINGS_EACH * size, MAX_SIGHTINGS) if most is None else most
    most = checks.whole("most", most, 3, MAX_SIGHTINGS)
    # With fewer sightings than this, hardly one marked animal is seen twice.
    least = max(size / marked**0.5, 3)
    steps = {int(float(f"{least * 2 ** (power / 2):.2g}")) for power in range(44)}

    def process(effort: int, padded: bool) -> Process:
        return SIGHTINGS._replace(shape=_power_of_four).process(
            "sightings", {"marked": marked, "sightings": effort}, size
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
    return Efforts("sightings", ladder, process, "resight", guesses, columns, by_rule, fewest, remark)
