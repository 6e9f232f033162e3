"""Special functions that keep their precision, and their derivatives, at the extremes."""

from importlib import import_module

import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array, namespace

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
    # On the host, SciPy's needs no compiling.
    special = import_module("scipy.special" if xp is np else "jax.scipy.special")
    return special.gammaincc(xp.where(df > 0, df / 2, xp.nan), xp.maximum(statistic / 2, 0.0))
