"""Exact limits for N from one catch: every whole N under which neither tail of the recaptures is too rare.

Of n animals caught, r bear one of the a marks. r is hypergeometric, or binomial if the catch is made with
replacement. Where catching stopped at a preset r, the last animal is known to be marked, so it is left out
of the lower tail.
"""

import jax
import jax.numpy as jnp

from jaxcap.engine.method import Estimate
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.special import log_falling_factorial
from jaxcap.engine.status import Status, has_estimate
from jaxcap.models.bailey.data import DirectSample, InverseSample


def log_probability(r: Array, size: Array, a: Array, n: Array, replacement: bool) -> Array:
    ways = log_falling_factorial(n - r, r) - jax.lax.lgamma(r + 1)
    if replacement:
        return ways + r * jnp.log(a / size) + jnp.where(n > r, (n - r) * jnp.log1p(-a / size), 0.0)
    rests, counts = jnp.stack([a - r, size - a - n + r, size - n]), jnp.stack([r, n - r, n])
    return ways + log_falling_factorial(rests, counts) @ jnp.array([1.0, 1.0, -1.0])


def tail(side: Array, r: Array, size: Array, a: Array, n: Array, replacement: bool) -> Array:
    """The probability of r or more recaptures if `side` is 1, and of r or fewer if it is −1."""

    def ratio(k: Array) -> Array:
        """P(k + 1) / P(k)."""
        odds = a / (size - a) if replacement else (a - k) / (size - a - n + k + 1)
        return odds * (n - k) / (k + 1)

    def add(state: tuple[Array, ...]) -> tuple[Array, ...]:
        k, term, total = state
        following = term * jnp.where(side > 0, ratio(k), 1 / ratio(k - 1))
        return k + side, jnp.where(k + side >= 0, following, 0.0), total + term

    first: tuple[Array, ...] = (r, jnp.exp(log_probability(r, size, a, n, replacement)), jnp.zeros(()))
    return jax.lax.while_loop(lambda state: state[1] > 1e-13 * state[2], add, first)[2]


def exact_limits(data: DirectSample | InverseSample, estimate: Estimate, z: Array) -> Array:
    a, n, r = (jnp.asarray(count, float) for count in (data.marked, data.caught, data.recaptured))
    preset = isinstance(data, InverseSample)
    rare = jax.lax.erfc(z / 2**0.5) / 2
    petersen = jnp.maximum(jnp.round(a * n / jnp.maximum(r, 0.5)), data.seen)

    def limit(side: Array) -> Array:
        last = preset & (side < 0)

        def halve(bracket: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            inside, outside = bracket
            middle = jnp.floor((inside + outside) / 2)
            likely = tail(side, r - last, middle, a, n - last, not preset and data.replacement) >= rare  # type: ignore[union-attr]
            return jnp.where(likely, middle, inside), jnp.where(likely, outside, middle)

        # Markov's inequality rules out any N above the first of these.
        outside = jnp.where(side > 0, jnp.ceil((petersen + 1) / rare), data.seen - 1)
        return jax.lax.while_loop(
            lambda ends: jnp.abs(ends[1] - ends[0]) > jnp.maximum(1, 1e-14 * ends[0]),
            halve,
            (petersen, outside),
        )[0]

    lower, upper = jax.vmap(limit)(jnp.array([-1.0, 1.0]))
    upper = jnp.where(r > 0, upper, jnp.inf)
    limits = jnp.stack([jnp.fmin(lower, estimate.abundance), jnp.fmax(upper, estimate.abundance)])
    return jnp.where(
        has_estimate(estimate.status) | (estimate.status == Status.NO_FINITE_ESTIMATE), limits, jnp.nan
    )
