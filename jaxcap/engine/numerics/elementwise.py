"""The functions at the heart of a logit likelihood, in forms that are quick to evaluate and differentiate.

On a CPU, XLA may call the C library for every logarithm, where a ratio of polynomials would vectorise. That
gives values only: every derivative is autodiff's, taken from the plain definition.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from math import comb
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array, kept

Function = Callable[[Array], Array]

ORDER = 11
#: The coefficients of the Padé approximant to log(1 + x)/x, exact until the last step.
_EXACT = [Fraction(comb(ORDER, k) ** 2, comb(2 * ORDER, k)) for k in range(ORDER + 1)]
_BELOW = np.array(_EXACT, float)
_ABOVE = np.array(
    [sum((-1) ** (k - j) * _EXACT[j] / (k - j + 1) for j in range(k + 1)) for k in range(ORDER)], float
)


def elementwise(
    definition: Function, evaluate: Function | None = None, precise: Function | None = None
) -> Function:
    """`definition`, with each derivative worked out once an element and not once for every parameter."""

    def value(x: Array) -> Array:
        if evaluate is None or x.dtype != np.float64:
            return definition(x)
        return jax.lax.platform_dependent(x, cpu=evaluate, default=precise or definition)

    function = jax.custom_jvp(jax.jit(value))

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


def _plus_log1p(offset: Array, x: Array) -> Array:
    """offset + log(1 + x), to full precision for x from −0.3 to 1, by the Padé approximant of order 11.

    It ends in a division, which XLA will not repeat in every loop that uses the result.
    """
    denominator = _series(_BELOW, x)
    return (offset * denominator + x * _series(_ABOVE, x)) / denominator


def _log(x: Array) -> Array:
    bits = jax.lax.bitcast_convert_type(x, jnp.int64)
    # This leaves a fraction between √½ and √2, so nothing cancels near x = 1.
    exponent = (bits - np.sqrt(0.5).view(np.int64)) >> 52
    fraction = jax.lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    whole = jnp.where(x > 0, exponent.astype(jnp.int32) * np.log(2), jnp.where(x == 0, -jnp.inf, jnp.nan))
    return _plus_log1p(whole, fraction - 1)


def _softplus(x: Array) -> Array:
    positive = x > 0
    return jnp.where(positive, x, 0.0) + jnp.log1p(jnp.exp(jnp.where(positive, -x, x)))


def _softplus_by_series(x: Array) -> Array:
    return _plus_log1p(jnp.where(x > 0, x, 0.0), jnp.exp(jnp.where(x > 0, -x, x)))


def _complement_by_series(x: Array) -> Array:
    near_zero = -x * _series(1 / np.cumprod(np.arange(1.0, 12)), x)
    return kept(jnp.where(x > -0.1, near_zero, 1 - jnp.exp(x)))


#: log(1 + eˣ).
softplus = elementwise(_softplus, _softplus_by_series)
#: 1 − eˣ for x ≤ 0: the probability of an event, from the log of the probability that it fails.
complement = elementwise(lambda x: 1 - jnp.exp(x), _complement_by_series, lambda x: -jnp.expm1(x))
#: log x for a probability x.
log_probability = elementwise(jnp.log, _log)
