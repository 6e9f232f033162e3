"""The efforts that a planner tries, from the guesses about a population."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from jaxcap.errors import InputError
from jaxcap.models.bailey import scenarios as surveying
from jaxcap.simulation.scenarios import checks, distributions, trapping
from jaxcap.simulation.scenarios.process import World

#: The greatest efforts tried, unless the caller says: occasions, and sightings for each animal.
MOST_OCCASIONS, MOST_SIGHTINGS_EACH = 32, 20


class Efforts(NamedTuple):
    unit: str
    ladder: list[int]
    #: From an effort, and whether it may be padded to share a kernel.
    world: Callable[[int, bool], World]
    method: str
    guesses: dict[str, Any]


def for_trapping(
    size: int, catchability: Any, heterogeneity: float, response: float, most: int | None
) -> Efforts:
    p = _with_heterogeneity(catchability, checks.number("heterogeneity", heterogeneity, 0, 10))
    response = checks.number("response", response, 0, 1000)
    affordable = max(trapping.MOST_VALUES // size, trapping.FEW_OCCASIONS)
    most = min(MOST_OCCASIONS, affordable) if most is None else most
    most = checks.whole("most", most, 2, min(trapping.MOST_OCCASIONS, affordable))
    steps = [*range(2, 8), *(step << power for power in range(1, 8) for step in (4, 5, 6, 7))]
    terms = ["b"] * (response != 1) + ["h"] * (not distributions.is_constant(distributions.read_p(p)))

    def world(effort: int, padded: bool) -> World:
        given = {"size": size, "occasions": effort, "p": p, "response": response}
        return trapping.read_trapping(given, padded=padded)

    method = f"{'ee' if 'h' in terms else 'huggins'} ~ {' + '.join(terms) or 1}"
    guesses = {
        "size": size,
        "catchability": catchability,
        "heterogeneity": heterogeneity,
        "response": response,
    }
    return Efforts("occasions", [*(step for step in steps if step < most), most], world, method, guesses)


def _with_heterogeneity(catchability: Any, variation: float) -> Any:
    """The beta distribution with this mean and coefficient of variation."""
    if isinstance(catchability, Mapping):
        if variation:
            raise InputError("Give heterogeneity only with a single number for catchability.")
        return catchability
    mean = checks.fraction("catchability", catchability, 0.15)
    if variation < 0.01:
        return mean
    weight = (1 - mean) / (variation**2 * mean) - 1
    if min(mean, 1 - mean) * weight < 0.01:
        raise InputError(f"Probabilities with mean {mean:g} cannot vary so much. Lower heterogeneity.")
    return {"beta": [mean * weight, (1 - mean) * weight]}


def for_sightings(size: int, marked: int, most: int | None) -> Efforts:
    marked = checks.whole("marked", marked, 2, size)
    most = min(MOST_SIGHTINGS_EACH * size, surveying.MOST_SIGHTINGS) if most is None else most
    most = checks.whole("most", most, 3, surveying.MOST_SIGHTINGS)
    # With fewer sightings than this, hardly one marked animal is seen twice.
    least = max(size / marked**0.5, 3)
    steps = {int(float(f"{least * 2 ** (power / 2):.2g}")) for power in range(44)}

    def world(effort: int, padded: bool) -> World:
        given = {"size": size, "marked": marked, "sightings": effort}
        return surveying.read_survey("sightings", given, padded=padded)

    ladder = [*sorted(step for step in steps if step < most), most]
    return Efforts("sightings", ladder, world, "resight", {"size": size, "marked": marked})
