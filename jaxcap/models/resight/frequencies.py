"""The test of sighting frequencies against a zero-truncated Poisson (Arnason et al. 1991, Appendix)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isfinite, nan
from typing import Any

import numpy as np

from jaxcap.analysis.assumptions import Check
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.special import chi_square_tail
from jaxcap.errors import InputError
from jaxcap.io.counts import checked_numbers
from jaxcap.models.resight.data import Sightings

#: Each class is to expect the first of these that leaves three classes, and so a degree of freedom.
LEAST_EXPECTED = (5.0, 1.5)


@dataclass(frozen=True)
class FrequencyTest(Check):
    """A `Check` that marked animals are equally easy to see: Pearson's χ², on two df fewer than there are classes.

    Attributes:
        rate: μ, the mean number of sightings of an animal, whether seen or not.
        classes: the fewest sightings in each class.
        observed, expected: the marked animals in each class.
        g_statistic: the likelihood-ratio form, G = 2 Σ O log(O/E).
        g_p: its p-value, on the same degrees of freedom.

    Example:
        >>> eagles = jc.resight(jc.dataset("eagles"))
        >>> round(eagles.test.rate, 2)
        2.03
    """

    rate: float = nan
    classes: tuple[int, ...] = ()
    observed: tuple[float, ...] = ()
    expected: tuple[float, ...] = ()
    g_statistic: float = nan
    g_p: float = nan

    @property
    def meaning(self) -> str:
        if not isfinite(self.p):
            return "These data are too sparse for the test: it needs three classes of sighting frequency."
        if self.rejected:
            return "The marked animals were not sighted equally and independently."
        return "No sign that some marked animals are easier to sight than others."

    @property
    def labels(self) -> list[str]:
        """Such as "1-2", "3" and "4+"."""
        closed = [
            f"{low}" if high == low + 1 else f"{low}-{high - 1}" for low, high in pairwise(self.classes)
        ]
        return closed + [f"{low}+" for low in self.classes[-1:]]

    def to_dict(self) -> dict[str, Any]:
        return {name: list(x) if isinstance(x, tuple) else x for name, x in super().to_dict().items()}


def frequency_test(data: Sightings, classes: Sequence[float] | None = None) -> FrequencyTest:
    """`classes` gives the fewest sightings in each class, as [1, 3, 5] does for 1-2, 3-4 and 5 or more."""
    starts = None if classes is None else _checked(classes)
    seen, marked = float(data.seen), float(data.marked)
    if marked <= seen:
        return FrequencyTest("sightability", nan, nan, nan, "resight")
    rate = _rate(marked / seen)
    if starts is None:
        starts = _default_classes(rate, seen)
    expected = -np.diff(seen * _at_least(starts, rate), append=0.0)
    if not (expected > 0).all():
        raise InputError("One of the classes expects no animal at all. Pool it with its neighbour.")
    below = np.append(0.0, np.cumsum(data.frequencies))
    observed = np.diff(below[np.minimum(starts, below.size) - 1], append=seen)
    pearson, g = _statistics(observed, expected) if starts.size > 1 else (nan, nan)
    df = float(max(starts.size - 2, 0))
    lows, found, fitted = (tuple(values.tolist()) for values in (starts, observed, expected))
    p, g_p = chi_square_tail(np.array([pearson, g]), df).tolist()
    return FrequencyTest("sightability", pearson, df, p, "resight", rate, lows, found, fitted, g, g_p)


def _statistics(observed: Array, expected: Array) -> tuple[float, float]:
    """Pearson's χ², and G."""
    from scipy.special import rel_entr

    return float(((observed - expected) ** 2 / expected).sum()), float(2 * rel_entr(observed, expected).sum())


def _checked(classes: Sequence[float]) -> Array:
    starts = checked_numbers("classes", classes).astype(np.int64)
    if starts[0] != 1 or (np.diff(starts) <= 0).any():
        raise InputError(
            "classes gives the fewest sightings in each class, so it must rise from 1: "
            "1,3,5 stands for 1-2, 3-4 and 5 or more."
        )
    return starts


def _rate(mean: float) -> float:
    """The root of μ / (1 − e^(−μ)) = m/m′, which lies within 1 below m/m′."""
    from scipy.optimize import brentq

    return float(brentq(lambda rate: rate + mean * np.expm1(-rate), mean - 1, mean, xtol=1e-14))


def _at_least(times: Array, rate: float) -> Array:
    from scipy.special import pdtrc

    return pdtrc(times - 1, rate) / pdtrc(0, rate)


def _default_classes(rate: float, seen: float) -> Array:
    """Pool upwards from one sighting. Only expected numbers are used, so the data cannot steer the test."""
    remaining = seen * _at_least(np.arange(1, rate + 10 * np.sqrt(rate) + 20), rate)
    for least in LEAST_EXPECTED:
        starts = [0]
        for index in np.flatnonzero(remaining >= least):
            if remaining[starts[-1]] - remaining[index] >= least:
                starts.append(int(index))
        if len(starts) > 2:
            break
    return np.array(starts) + 1
