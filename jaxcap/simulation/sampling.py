"""Multinomial draws."""

import jax

from jaxcap.engine.arrays import Array


def multinomial(key: Array, total: Array, probabilities: Array, draws: int) -> Array:
    """`draws` rows of counts, as floats, that each sum to the whole number `total`."""
    return jax.random.multinomial(key, total, probabilities, shape=(draws, probabilities.size))
