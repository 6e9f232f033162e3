"""The efforts that a planner tries, from the guesses about a population."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from jaxcap.catalogue import PLANNED
from jaxcap.errors import InputError
from jaxcap.simulation.scenarios import checks, distributions, trapping
from jaxcap.simulation.scenarios.process import Process

#: The greatest effort tried, unless the caller says.
MAX_OCCASIONS = 32


class Efforts(NamedTuple):
    unit: str
    ladder: list[int]
    #: From an effort, and whether it may be padded to share a kernel.
    process: Callable[[int, bool], Process]
    method: str
    guesses: dict[str, Any]
    #: The further columns to show, by heading; and from an effort to any that the simulation does not give.
    columns: dict[str, str]
    describe: Callable[[int], dict[str, Any]] = lambda _: {}
    #: The least effort that a rule of thumb asks for, and a sentence on it.
    rule: int | None = None
    remark: str = ""


def for_trapping(
    size: int, catchability: Any, heterogeneity: float, response: float, most: int | None
) -> Efforts:
    p = _with_heterogeneity(catchability, checks.number("heterogeneity", heterogeneity, 0, 10))
    response = checks.number("response", response, 0, 1000)
    affordable = max(trapping.MAX_VALUES // size, trapping.FEW_OCCASIONS)
    most = min(MAX_OCCASIONS, affordable) if most is None else most
    most = checks.whole("most", most, 2, min(trapping.MAX_OCCASIONS, affordable))
    steps = [*range(2, 8), *(step << power for power in range(1, 8) for step in (4, 5, 6, 7))]
    effects = {"b": response != 1, "h": not distributions.is_constant(distributions.read_p(p))}
    terms = [term for term, varies in effects.items() if varies]

    def process(effort: int, padded: bool) -> Process:
        given = {"size": size, "occasions": effort, "p": p, "response": response}
        return trapping.read_trapping(given, padded=padded)

    method = f"{PLANNED['h' in terms]} ~ {' + '.join(terms) or 1}"
    guesses = {
        "size": size,
        "catchability": catchability,
        "heterogeneity": heterogeneity,
        "response": response,
    }
    ladder = [*(step for step in steps if step < most), most]
    return Efforts("occasions", ladder, process, method, guesses, {"Seen": "seen"})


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
