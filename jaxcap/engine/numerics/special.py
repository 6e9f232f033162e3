"""Special functions that keep their precision, and their derivatives, at the extremes."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array, namespace
from jaxcap.engine.numerics.loops import repeat

SHIFT = 12


def _stirling_remainder(x: Array) -> Array:
    square = 1 / (x * x)
    return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188)))) / x


def log_falling_factorial(rest: Array, count: Array) -> Array:
    """log Γ(rest + count + 1) − log Γ(rest + 1): that is log N!/(N − S)!, from N − S > −1 and S.

    A difference of log-gammas has no digits left when N is huge, which is just where a fit must
    tell a maximum from a likelihood that keeps rising. Stirling's series is subtracted term by term.
    """
    rest, count = jnp.broadcast_arrays(jnp.asarray(rest, float), jnp.asarray(count, float))
    low = rest + 1 + SHIFT
    high = low + count
    shifted = count * (jnp.log(high) - 1) + (low - 0.5) * jnp.log1p(count / low)
    steps = jnp.arange(1.0, SHIFT + 1).reshape((SHIFT,) + (1,) * rest.ndim)
    unshift = jnp.log1p(count[None] / (rest[None] + steps)).sum(0)
    return shifted + _stirling_remainder(high) - _stirling_remainder(low) - unshift


def chi_square_tail(statistic: Array | float, df: Array | float) -> Array:
    """NaN without a degree of freedom."""
    xp = namespace(statistic, df)
    return special(xp).gammaincc(xp.where(df > 0, df / 2, xp.nan), xp.maximum(statistic / 2, 0.0))


def student_quantile(z: Array, df: Array) -> Array:
    """The t with the same tail as the positive normal quantile z."""
    xp = namespace(z, df)
    tail = special(xp).ndtr(-z)
    if xp is np:
        return -special(np).stdtrit(df, tail)
    return _where_falls_to(lambda t: special(xp).betainc(df / 2, 0.5, df / (df + t * t)) / 2, tail)


def poisson_limits(count: Array, z: Array) -> tuple[Array, Array]:
    """Exact, for the mean."""
    xp = namespace(count, z)
    tail, upper_tail = special(xp).ndtr(-z), special(xp).gammaincc
    lower = _where_falls_to(lambda mean: upper_tail(xp.maximum(count, 1e-9), mean), 1 - tail)
    return xp.where(count > 0, lower, 0.0), _where_falls_to(lambda mean: upper_tail(count + 1, mean), tail)


def _where_falls_to(function: Callable[[Array], Array], value: Array) -> Array:
    """By halving, on the logarithm of a positive argument."""
    xp = namespace(value)

    def halve(_: Any, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, half = bracket[0], bracket[1] / 2
        return xp.where(function(xp.exp(low + half)) > value, low + half, low), half

    return xp.exp(repeat(48, halve, (0 * value - 32, xp.asarray(64.0)))[0])


def special(xp: Any) -> Any:
    """The special functions of a `namespace`. SciPy's need no compiling."""
    return import_module("scipy.special" if xp is np else "jax.scipy.special")
