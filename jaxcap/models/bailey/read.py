"""The counts of Bailey's designs, typed in from a field sheet and checked against each other."""

from typing import Any

import numpy as np

from jaxcap.data.source import Source
from jaxcap.errors import InputError
from jaxcap.io.counts import checked_number, checked_numbers
from jaxcap.models.bailey.data import (
    DirectSample,
    InverseSample,
    JacksonNegative,
    JacksonPositive,
    TripleCatch,
)


def direct_sample(*, marked: Any, caught: Any, recaptured: Any, replacement: bool = False) -> DirectSample:
    """One release of marked animals, then a catch whose size was set beforehand.

    Args:
        marked: the animals marked and released.
        caught: the animals in the catch, marked or not.
        recaptured: the marked animals among them.
        replacement: whether an animal could be counted more than once, as when it is only sighted.

    Returns:
        A `DirectSample`, for the methods "bailey", "petersen" and "chapman".

    Example:
        >>> sample = jc.direct_sample(marked=20, caught=15, recaptured=5)
        >>> round(jc.fit(sample, "bailey").abundance, 2)  # 20 × 16 / 6
        53.33
    """
    a, n, r = _two_samples(marked, caught, recaptured)
    if not replacement:
        _at_most(r, a, "marked", " If an animal could be counted twice, say so with the option replacement.")
    read = f"Marked {a:.0f}, then caught {n:.0f}{' with replacement' if replacement else ''}; {r:.0f} bore marks."
    return DirectSample(a, n, r, bool(replacement), source=Source("direct sampling", notes=(read,)))


def inverse_sample(*, marked: Any, caught: Any, recaptured: Any) -> InverseSample:
    """One release of marked animals, then catching until a preset number of them is in hand.

    Args:
        marked: the animals marked and released.
        caught: the animals that had to be caught, marked or not.
        recaptured: the preset number of recaptures.

    Returns:
        An `InverseSample`, for the method "bailey".

    Example:
        >>> sample = jc.inverse_sample(marked=40, caught=62, recaptured=10)
    """
    a, n, m = _two_samples(marked, caught, recaptured)
    _at_most(m, a, "marked")
    if m < 1:
        raise InputError("recaptured must be at least 1: inverse sampling stops at a preset recapture.")
    read = f"Marked {a:.0f}, then caught {n:.0f} to reach a preset {m:.0f} recaptures."
    return InverseSample(a, n, m, source=Source("inverse sampling", notes=(read,)))


def jackson_negative(*, released: Any, days: Any, caught: Any, recaptured: Any) -> JacksonNegative:
    """Several releases of freshly marked animals, then one catch. The releases may be given in any order.

    Args:
        released: the animals in each release.
        days: from each release to the catch.
        caught: the animals in the catch, marked or not.
        recaptured: for each release, the animals in the catch whose earliest mark is from it.

    Returns:
        A `JacksonNegative`, from which "bailey" estimates the size at the catch and the death rate.

    Example:
        >>> flies = jc.jackson_negative(released=[300, 200], days=[4, 2], caught=250, recaptured=[25, 30])
    """
    a, r, lags = _by_day("released", released, recaptured, days)
    n = checked_number("caught", caught)
    _at_most(r.sum(), n, "caught")
    read = f"Released {_listed(a)} at {_listed(lags)} days before a catch of {n:.0f}, which held {_listed(r)} of them."
    source = Source("Jackson's negative method", notes=(read, "N is the size on the day of the catch."))
    return JacksonNegative(n, r, lags, a, evenly_spaced=_even(lags), source=source)


def jackson_positive(*, marked: Any, caught: Any, recaptured: Any, days: Any = None) -> JacksonPositive:
    """One release of marked animals, then several catches, each of which is put back.

    Args:
        marked: the animals marked and released.
        caught: the animals in each catch, marked or not.
        recaptured: the marked animals in each catch.
        days: from the release to each catch; by default 1, 2 and so on.

    Returns:
        A `JacksonPositive`, from which "bailey" estimates the size at the release and the birth rate.

    Example:
        >>> flies = jc.jackson_positive(marked=300, caught=[200, 250], recaptured=[40, 30])
    """
    n, r, lags = _by_day("caught", caught, recaptured, days)
    a = checked_number("marked", marked)
    _at_most(r.max(), a, "marked")
    _none_empty("marked", a)
    read = f"Marked {a:.0f}, then caught {_listed(n)} after {_listed(lags)} days; {_listed(r)} bore marks."
    source = Source("Jackson's positive method", notes=(read, "N is the size on the day of the release."))
    return JacksonPositive(n, r, lags, a, evenly_spaced=_even(lags), source=source)


def triple_catch(
    *, released: Any, caught: Any, recaptured_second: Any, recaptured_third: Any, intervals: Any = (1, 1)
) -> TripleCatch:
    """Releases on days 1 and 2, and catches on days 2 and 3.

    Args:
        released: the freshly marked animals on days 1 and 2.
        caught: the animals caught on days 2 and 3.
        recaptured_second: those in day 2's catch that were marked on day 1.
        recaptured_third: those in day 3's catch that were first marked on day 1, and on day 2.
        intervals: the times from each day to the next.

    Returns:
        A `TripleCatch`, from which "bailey" estimates the size on day 2 and the birth and death rates.

    Example:
        >>> moths = jc.triple_catch(
        ...     released=[300, 200], caught=[250, 280], recaptured_second=40, recaptured_third=[30, 35]
        ... )
    """
    s = _pair("released", released, "days 1 and 2")
    n = _pair("caught", caught, "days 2 and 3")
    second = checked_number("recaptured_second", recaptured_second)
    third = _pair("recaptured_third", recaptured_third, "the marks of days 1 and 2")
    gaps = _pair("intervals", intervals, "day 1 to 2 and day 2 to 3", whole=False)
    _none_empty("released", s)
    _none_empty("caught", n)
    _at_most(second, n[0], "caught on day 2")
    _at_most(third.sum(), n[1], "caught on day 3")
    _at_most(max(second, third[0]), s[0], "released on day 1")
    _at_most(third[1], s[1], "released on day 2")
    read = (
        f"Day 1: released {s[0]:.0f}.",
        f"Day 2, after {gaps[0]:g}: caught {n[0]:.0f}, with {second:.0f} from day 1; released {s[1]:.0f}.",
        f"Day 3, after {gaps[1]:g}: caught {n[1]:.0f}, with {third[0]:.0f} from day 1 and {third[1]:.0f} from day 2.",
        "N is the size on day 2.",
    )
    return TripleCatch(s, n, np.append(second, third), gaps, source=Source("triple catch", notes=read))


def _listed(values: np.ndarray) -> str:
    return ", ".join(f"{value:.10g}" for value in values)


def _two_samples(marked: Any, caught: Any, recaptured: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    a, n, r = (
        checked_number("marked", marked),
        checked_number("caught", caught),
        checked_number("recaptured", recaptured),
    )
    _at_most(r, n, "caught")
    return a, n, r


def _by_day(name: str, sizes: Any, recaptured: Any, days: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sizes of the releases or catches, their recaptures and their days, from the shortest lag up."""
    size, r = checked_numbers(name, sizes), checked_numbers("recaptured", recaptured)
    lags = (
        np.arange(1.0, size.size + 1)
        if days is None and name == "caught"
        else checked_numbers("days", days, whole=False)
    )
    if not size.size == r.size == lags.size:
        raise InputError(
            f"Give one value for each day, but {name} has {size.size}, recaptured {r.size} and days {lags.size}."
        )
    if size.size < 2:
        raise InputError(f"{name} needs two or more days to show a rate. For one, use direct sampling.")
    if np.unique(lags).size < lags.size:
        raise InputError("days holds the same day twice. Add up the counts of that day.")
    _none_empty(name, size)
    for found, most, lag in zip(r, size, lags, strict=True):
        _at_most(found, most, f"{name} at {lag:g} days")
    order = np.argsort(lags)
    return size[order], r[order], lags[order]


def _even(days: np.ndarray) -> bool:
    return bool(np.allclose(days / days[0], np.arange(1, days.size + 1), rtol=1e-9, atol=0))


def _pair(name: str, values: Any, meaning: str, *, whole: bool = True) -> np.ndarray:
    pair = checked_numbers(name, values, whole=whole)
    if pair.size != 2:
        raise InputError(f"{name} needs two numbers, for {meaning}; it has {pair.size}.")
    return pair


def _none_empty(name: str, sizes: np.ndarray) -> None:
    if not sizes.all():
        raise InputError(f"{name} cannot be 0: every release and catch of this design needs some animals.")


def _at_most(recaptured: Any, most: Any, what: str, cure: str = "") -> None:
    if recaptured > most:
        raise InputError(f"More animals were recaptured ({recaptured:.0f}) than {what} ({most:.0f}).{cure}")
