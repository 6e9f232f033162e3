"""The functions at the heart of a logit likelihood, in forms that are quick to evaluate and differentiate.

On a CPU, XLA may call the C library for every logarithm, where a series would vectorise. The series give
values only: every derivative is autodiff's, taken from the plain definition.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array

Function = Callable[[Array], Array]


def elementwise(definition: Function, evaluate: Function | None = None) -> Function:
    """`definition`, with each derivative worked out once an element and not once for every parameter."""
    function = jax.custom_jvp(jax.jit(evaluate or definition))

    @cache
    def slope() -> Function:
        return elementwise(lambda x: jax.jvp(definition, (x,), (jnp.ones_like(x),))[1])

    @function.defjvp
    def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        return function(*primals), slope()(*primals) * tangents[0]

    return function


def _series(coefficients: Array, x: Array) -> Array:
    """Estrin's scheme: unlike Horner's, its multiplications need not wait for each other."""
    terms: list[Any] = list(map(float, coefficients))
    while len(terms) > 1:
        pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


def _log_ratio(x: Array) -> Array:
    """log((1 + x)/(1 − x)), to full precision for |x| ≤ 1/3."""
    return x * _series(2 / np.arange(1, 32, 2), x * x)


def _log(x: Array) -> Array:
    """For x ≤ 1."""
    bits = jax.lax.bitcast_convert_type(x, jnp.int64)
    # Rounding the exponent up leaves a fraction in (1/2, 1], so nothing cancels near x = 1.
    exponent = ((bits - 1) >> 52) - 1022
    fraction = jax.lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    value = exponent.astype(jnp.int32) * np.log(2) + _log_ratio((fraction - 1) / (fraction + 1))
    return jnp.where(x > 0, value, jnp.where(x == 0, -jnp.inf, jnp.nan))


def _softplus(x: Array) -> Array:
    positive = x > 0
    return jnp.where(positive, x, 0.0) + jnp.log1p(jnp.exp(jnp.where(positive, -x, x)))


def _softplus_by_series(x: Array) -> Array:
    small = jnp.exp(jnp.where(x > 0, -x, x))
    return jnp.where(x > 0, x, 0.0) + _log_ratio(small / (2 + small))


def _complement_by_series(x: Array) -> Array:
    near_zero = -x * _series(1 / np.cumprod(np.arange(1.0, 12)), x)
    return jnp.where(x > -0.1, near_zero, 1 - jnp.exp(x))


#: log(1 + eˣ).
softplus = elementwise(_softplus, _softplus_by_series)
#: 1 − eˣ for x ≤ 0: the probability of an event, from the log of the probability that it fails.
complement = elementwise(lambda x: 1 - jnp.exp(x), _complement_by_series)
#: log x for a probability x.
log_probability = elementwise(jnp.log, _log)
