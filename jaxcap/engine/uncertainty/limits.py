"""Which interval a fit gets. Single fits and studies follow these same rules.

An interval made from the standard error is widened to hold a second one, its fallback, wherever that
error is missing or a poor guide.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxcap.engine.method import BAD_VARIANCE, Estimate, Method
from jaxcap.engine.numerics.arrays import Array, Numeric, namespace
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.intervals import FROM_SE
from jaxcap.engine.uncertainty.profile import profile_limits, profiled


def interval_kind(method: Method, asked: str | None = None, *, bootstrapped: bool = False) -> str:
    """The kind asked for if the method has it, and otherwise its own."""
    available = {*FROM_SE, method.interval} - {"profile"} | ({"profile"} if profiled(method) else set())
    # A bootstrap is wasted on an interval that makes no use of the standard error.
    own = "log" if bootstrapped and method.interval not in FROM_SE else method.interval
    return next(kind for kind in (asked, own, "log") if kind in available)


def fallback(method: Method) -> Method | None:
    """The method whose own kind of interval stands in where the standard error will not do."""
    if method.matching is not None:
        return method.matching()
    if method.limits is not None:
        return method
    likelihood = profiled(method)
    return likelihood and replace(likelihood, interval="profile")


def needs_fallback(method: Method, data: Any, estimate: Estimate, se: Numeric, *, asked: bool) -> Array:
    """`se` is the one reported. A kind `asked` for by name is left as it is, unless it gives no limits at all."""
    lacking = (estimate.status == int(Status.BOUNDARY)) | estimate.findings.get(BAD_VARIANCE, False)
    lacking = lacking | ((estimate.se > 0) & ~namespace(estimate, se).greater(se, 0))
    if asked or method.doubtful is None:
        return lacking
    # A bootstrap's error is itself unreliable just where the larger of the two would raise doubt.
    larger = estimate._replace(se=namespace(estimate, se).fmax(se, estimate.se))
    return lacking | (method.doubtful(data, larger) & (se > 0))


def limits_of(method: Method, kind: str, prepared: Any, estimate: Estimate, z: Array) -> Array:
    """The two limits of one kind. For a profile, `method` is the likelihood that is profiled. Pure."""
    if kind in FROM_SE:
        z = z if method.critical is None else method.critical(estimate, z)
        return namespace(estimate).stack(FROM_SE[kind](estimate.abundance, estimate.se, estimate.seen, z))
    if kind == "profile":
        return profile_limits(method, prepared, estimate, z)  # type: ignore[arg-type]
    assert method.limits is not None
    return method.limits(prepared, estimate, z)


def widen(own: Any, other: Any, abundance: Numeric, seen: Numeric) -> tuple[Array, Array]:
    """Limits that hold two intervals and the estimate. Where neither has a limit, none is claimed."""
    lower, upper = np.fmin(own[0], other[0]), np.fmax(own[1], other[1])
    return (
        np.minimum(np.where(np.isnan(lower), seen, lower), abundance),
        np.maximum(np.where(np.isnan(upper), np.inf, upper), abundance),
    )
