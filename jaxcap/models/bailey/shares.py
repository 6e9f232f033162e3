"""The share of the population that bears each mark when a catch is taken: the model behind each design."""

import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array
from jaxcap.models.bailey.data import JacksonNegative, JacksonPositive, TripleCatch


def negative_shares(design: JacksonNegative, size: Array, death_rate: Array) -> Array:
    """a_j ν^j / x, where ν = e^(−γ)."""
    return design.released * jnp.exp(-death_rate * design.days) / size


def positive_shares(design: JacksonPositive, size: Array, birth_rate: Array) -> Array:
    """a / (x ρ^j), where ρ = e^β."""
    return design.marked * jnp.exp(-birth_rate * design.days) / size


def triple_shares(design: TripleCatch, size: Array, birth_rate: Array, death_rate: Array) -> Array:
    """Of the first day's marks on days 2 and 3, and of the second day's marks on day 3."""
    survivors = design.released[0] * jnp.exp(-death_rate * design.intervals[0])
    dilution = jnp.exp(-birth_rate * design.intervals[1])
    return jnp.stack([survivors, survivors * dilution, design.released[1] * dilution]) / size
