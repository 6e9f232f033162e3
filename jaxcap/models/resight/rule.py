"""The rule of Arnason, Schwarz and Gerrard (1991) for planning a sighting survey."""

from dataclasses import dataclass
from math import expm1, floor, inf, log1p
from numbers import Real

from jaxcap.errors import InputError

#: E(m′) must exceed this.
MIN_SEEN = 5
#: The sightings per animal at which E(m) = 2 E(m′): the root of μ = 2 (1 − e^(−μ)).
TWICE_EACH = 1.59362426004004


@dataclass(frozen=True)
class SightingRule:
    """What the rule says of one population. With five or fewer marked animals no effort meets it.

    Attributes:
        fewest_sightings: the fewest sightings that meet the rule, or None.
        sightings: the sightings to which the rest refer.
        expected_marked_sightings: how many of them should be of marked animals, E(m).
        expected_marked_seen: how many different marked animals that should be, E(m′).
        acceptable: whether they meet the rule.

    Example:
        >>> rule = jc.sighting_rule(size=50, marked=12, sightings=100)
        >>> round(rule.expected_marked_sightings), rule.acceptable
        (24, True)
    """

    fewest_sightings: int | None
    sightings: float | None
    expected_marked_sightings: float | None
    expected_marked_seen: float | None
    acceptable: bool


def sighting_rule(size: float, marked: float, sightings: float | None = None) -> SightingRule:
    """Arnason's rule for the size of a survey: estimates are acceptable when E(m′) > 5 and E(m) > 2 E(m′).

    In n sightings, E(m) = n M/N are of marked animals, and show E(m′) = M (1 − e^(−n/N)) different ones.

    Args:
        size: the guessed population, N.
        marked: the marked animals in it, M.
        sightings: the number to judge, n; by default the fewest that meet the rule.

    Returns:
        A `SightingRule`.

    Example:
        >>> jc.sighting_rule(size=50, marked=12).fewest_sightings  # x > 2 (1 − exp(−x)) from n/N = 1.594.
        80
    """
    given = {"size": size, "marked": marked, "sightings": 1 if sightings is None else sightings}
    for name, value in given.items():
        if not (isinstance(value, Real) and 0 < float(value) < inf):
            raise InputError(f"{name} must be a number above 0, not {value!r}.")
    if marked > size:
        raise InputError(f"There cannot be more marked animals ({marked:g}) than animals ({size:g}).")
    fewest = None
    if marked > MIN_SEEN:
        fewest = floor(size * max(TWICE_EACH, -log1p(-MIN_SEEN / marked))) + 1
    n = fewest if sightings is None else sightings
    if n is None:
        return SightingRule(None, None, None, None, False)
    m, seen = n * marked / size, -marked * expm1(-n / size)
    return SightingRule(fewest, n, m, seen, bool(seen > MIN_SEEN and m > 2 * seen))
