"""Exact random draws for surveys, shared by their bootstraps and their simulations. Pure.

Every number may be traced, and results are floats.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.engine.numerics.sampling import binomial
from jaxcap.models.bailey.data import (
    DirectSample,
    InverseSample,
    JacksonNegative,
    JacksonPositive,
    TripleCatch,
)


def hypergeometric(key: jax.Array, size: Array, marked: Array, caught: Array) -> Array:
    """The marked animals among `caught`, taken without replacement from `size`.

    Picking each animal independently gives a simple random sample of nearly the right size. If it is too
    large, go on within it; if too small, keep it and go on among the rest. A few rounds close the gap.
    """

    def pick(state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        key, pool, wanted, kept = state
        key, now = jax.random.split(key)
        picked = binomial(now, pool, jnp.full(2, wanted / pool.sum()))
        fits = picked.sum() <= wanted
        taken = jnp.where(fits, picked, 0.0)
        return key, jnp.where(fits, pool - picked, picked), wanted - taken.sum(), kept + taken[0]

    pool = jnp.array([marked, size - marked], float)
    first: tuple[jax.Array, ...] = (key, pool, jnp.minimum(jnp.floor(caught), pool.sum()), jnp.zeros(()))
    return jax.lax.while_loop(lambda state: state[2] >= 1, pick, first)[3]


def split_catch(key: jax.Array, caught: Array, shares: Array) -> Array:
    """A multinomial draw for classes with these shares of the population; the unmarked are the rest."""

    def take(left: Array, step: tuple[jax.Array, Array]) -> tuple[Array, Array]:
        taken = binomial(step[0], left, step[1])
        return left - taken, taken

    conditional = divide(shares, 1 - (shares.cumsum() - shares))
    return jax.lax.scan(take, caught, (jax.random.split(key, shares.size), conditional))[1]


def draw_direct(key: jax.Array, design: DirectSample, size: Array) -> DirectSample:
    if design.replacement:
        return replace(design, recaptured=binomial(key, design.caught, design.marked / size))
    caught = jnp.minimum(design.caught, jnp.round(size))
    recaptured = hypergeometric(key, jnp.round(size), design.marked, caught)
    return replace(design, caught=caught, recaptured=recaptured)


def draw_inverse(key: jax.Array, design: InverseSample, size: Array) -> InverseSample:
    """Give each animal a uniform time of capture: catching stops at the m-th of the marked ones."""
    first, second = jax.random.split(key)
    stop = jax.random.beta(first, design.recaptured, design.marked - design.recaptured + 1)
    return replace(design, caught=design.recaptured + binomial(second, jnp.round(size) - design.marked, stop))


def draw_negative(key: jax.Array, design: JacksonNegative, shares: Array) -> JacksonNegative:
    return replace(design, recaptured=split_catch(key, design.caught, shares))


def draw_positive(key: jax.Array, design: JacksonPositive, shares: Array) -> JacksonPositive:
    return replace(design, recaptured=binomial(key, design.caught, shares))


def draw_triple(key: jax.Array, design: TripleCatch, shares: Array) -> TripleCatch:
    by_day = jnp.insert(shares, 1, 0.0).reshape(2, 2)
    drawn = jax.vmap(split_catch)(jax.random.split(key), design.caught, by_day)
    return replace(design, recaptured=jnp.append(drawn[0, 0], drawn[1]))
