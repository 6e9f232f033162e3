"""Where an estimate from captures should not be taken at its standard error, and what to do there.

Its interval is widened to hold the profile interval of the full likelihood with the same effects of time
and trap response. Where even that falls short, the fit says so. examples/validation/coverage.py measures both.
"""

from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.method import Estimate, Method
from jaxcap.engine.numerics.arrays import Array, Boolean, namespace
from jaxcap.engine.uncertainty.intervals import critical_value, log_interval
from jaxcap.engine.uncertainty.profile import profiled
from jaxcap.models.matching import matching, total_captures

AnyMethod = TypeVar("AnyMethod", bound=Method)

FEW_RECAPTURES = 7
FEW_ANIMALS = 30
#: Time and a trap response are hard to tell apart with fewer recaptures than this.
FEW_FOR_BOTH = 100
#: Past this SE / N, the likelihood is too skewed for the log interval, and may set no upper limit.
IMPRECISE = 0.2

BIASED = (
    "This estimator's interval ignores its bias, and often misses N where animals differ. "
    "'auto' covers more often."
)
SPARSE = (
    f"With fewer than {FEW_RECAPTURES} recaptures the estimate is biased, and its interval may miss N. "
    "On two occasions 'chapman' has an exact one."
)
CHANCE_DECLINE = (
    f"With fewer than {FEW_ANIMALS} animals, first captures may decline by chance, and the interval then falls "
    "short of N. If animals were released and show no trap response, prefer 'full ~ t'."
)
CONFOUNDED = (
    f"With fewer than 4 occasions or {FEW_FOR_BOTH} recaptures, time is hard to tell from a trap response, "
    "and the interval often falls short of N. If either effect can be ruled out, prefer 'full ~ t' or 'full ~ b'."
)


def safeguarded(method: AnyMethod, effects: str, data: Captures | Counts, *standing: str) -> AnyMethod:
    """`effects` holds the letters t and b if the method allows for them. `standing` warnings always hold."""
    return replace(
        method,
        matching=None if profiled(method) else partial(matching, effects, data),
        biased=bool(standing),
        doubtful=partial(doubtful, effects),
        cautions=partial(cautions, effects, standing),
    )


def recaptures(data: Captures | Counts) -> Array:
    return total_captures(data) - data.seen


def are_removals(data: Captures | Counts) -> bool:
    """Whether no marked animal was ever at risk. On the host only, if there are losses."""
    if isinstance(data, Counts):
        return data.caught is None and data.frequencies is None
    return data.lost is not None and not (data.counts @ (data.marked * data.exposed)).any()


def always(*_: Any) -> Array:
    """For a method whose interval must always hold its second one."""
    return np.array(True)


def doubtful(effects: str, data: Captures | Counts, estimate: Estimate) -> Array:
    size, se, seen = estimate.abundance, estimate.se, estimate.seen
    lower, _ = log_interval(size, se, seen, critical_value(0.95))
    # The log interval rules out that every animal was seen, however few are thought to be left.
    nearly_all = (size - seen < namespace(seen).clip(seen / 10, 4, 10)) & (lower > seen + 0.5)
    sparse = ("b" not in effects) & (recaptures(data) < FEW_RECAPTURES)
    return nearly_all | sparse | (seen < FEW_ANIMALS) | (se > IMPRECISE * size)


def cautions(
    effects: str, standing: tuple[str, ...], data: Captures | Counts, estimate: Estimate
) -> dict[str, Boolean]:
    if standing:
        return dict.fromkeys(standing, True)
    again, occasions = recaptures(data), 0 if data.occasions is None else data.occasions
    removals = are_removals(data)
    if "b" not in effects and not removals:
        return {SPARSE: again < FEW_RECAPTURES}
    if "t" in effects and not removals:
        return {CONFOUNDED: (again < FEW_FOR_BOTH) | (occasions < 4)}
    return {CHANCE_DECLINE: estimate.seen < FEW_ANIMALS}
