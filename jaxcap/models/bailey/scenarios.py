"""Bailey's designs in study files."""

from math import exp
from typing import Any

from jaxcap.errors import InputError
from jaxcap.models.bailey import simulate
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.surveys import Settings, Survey
from jaxcap.simulation.scenarios.trapping import MAX_ANIMALS

MAX_DAYS = 100


def _direct(given: Settings, size: int) -> Settings:
    most = MAX_ANIMALS if given.get("replacement") is True else size
    return {
        "marked": checks.whole("marked", given.get("marked"), 1, size),
        "caught": checks.whole("caught", given.get("caught"), 1, most),
        "replacement": checks.flag("replacement", given.get("replacement", False)),
    }


def _inverse(given: Settings, size: int) -> Settings:
    marked = checks.whole("marked", given.get("marked"), 1, size)
    return {"marked": marked, "recaptured": checks.whole("recaptured", given.get("recaptured"), 1, marked)}


def _negative(given: Settings, size: int) -> Settings:
    released, rate = _animals("released", given, None), _rate("death_rate", given)
    timing, days = _timing(given, len(released))
    _require_room(sum(count * exp(-rate * day) for count, day in zip(released, days, strict=True)), size)
    caught = checks.whole("caught", given.get("caught"), 1, size)
    return {"released": released, "caught": caught, "death_rate": rate, **timing}


def _positive(given: Settings, size: int) -> Settings:
    marked, caught = checks.whole("marked", given.get("marked"), 1, size), _animals("caught", given, None)
    timing, _ = _timing(given, len(caught))
    return {"marked": marked, "caught": caught, "birth_rate": _rate("birth_rate", given), **timing}


def _triple(given: Settings, size: int) -> Settings:
    released, caught = _animals("released", given, 2), _animals("caught", given, 2)
    rates = {name: _rate(name, given) for name in ("birth_rate", "death_rate")}
    intervals = checks.numbers("intervals", given.get("intervals", [1, 1]), 2, 1e-6, 1e6)
    _require_room(released[0] * exp(-rates["death_rate"] * intervals[0]) + released[1], size)
    checks.whole("the first value of caught", caught[0], 1, size)
    return {"released": released, "caught": caught, "intervals": intervals, **rates}


DIRECT = Survey(("marked", "caught", "replacement"), _direct, simulate.sample_direct)
INVERSE = Survey(("marked", "recaptured"), _inverse, simulate.sample_inverse)
NEGATIVE = Survey(
    ("released", "caught", "death_rate", "spacing", "days"), _negative, simulate.sample_negative
)
POSITIVE = Survey(("marked", "caught", "birth_rate", "spacing", "days"), _positive, simulate.sample_positive)
TRIPLE = Survey(
    ("released", "caught", "birth_rate", "death_rate", "intervals"), _triple, simulate.sample_triple
)


def _animals(name: str, given: Settings, length: int | None) -> list[int]:
    listed: Any = given.get(name)
    if not checks.is_list(listed) or not 2 <= len(listed) <= (length or MAX_DAYS):
        raise checks.refusal(name, f"a list of {length or f'2 to {MAX_DAYS}'} numbers of animals", listed)
    return [checks.whole(f"each value of {name}", count, 1, MAX_ANIMALS) for count in listed]


def _rate(name: str, given: Settings) -> float:
    return checks.number(name, given.get(name, 0), 0, 100)


def _timing(given: Settings, length: int) -> tuple[Settings, list[float]]:
    """The sampler's arguments, and the days. Evenly spaced days are a spacing, which Bailey's adjustment needs."""
    if "days" in given and "spacing" in given:
        raise InputError("give either spacing or days.")
    spacing = checks.number("spacing", given.get("spacing", 1), 1e-6, 1e4)
    days = checks.numbers(
        "days", given.get("days", [spacing * (j + 1) for j in range(length)]), length, 1e-6, 1e6
    )
    if days != sorted(set(days)):
        raise checks.refusal("days", "in increasing order", days)
    even = all(abs(day - days[0] * j) < 1e-9 * day for j, day in enumerate(days, 1))
    return {"spacing": days[0]} if even else {"days": days}, days


def _require_room(marked_alive: float, size: int) -> None:
    if marked_alive > size:
        raise InputError(
            f"about {marked_alive:,.0f} released animals would be alive in a population of {size:,}. "
            "Lower released, or raise size."
        )
