"""Multinomial, binomial and Poisson draws."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array

#: Past either size, JAX's chain of binomials is the quicker way to resample.
MAX_CELLS = 1024
MAX_ANIMALS = 8000
#: Animals picked in one pass.
BLOCK = 16
#: 16-bit numbers in the widest vector.
LANES = 32


def multinomial(key: jax.Array, total: Array, probabilities: Array, draws: int) -> Array:
    """`draws` rows of counts, as floats, that each sum to the whole number `total`."""
    # Versions of JAX differ on what `shape` means, so the arguments carry it.
    return jax.random.multinomial(key, jnp.full(draws, total), jnp.tile(probabilities[None, :], (draws, 1)))


def resample(key: jax.Array, cells: Array, draws: int, *, few: bool = False) -> Array:
    """`draws` bootstrap copies of the counts in `cells`: multinomial, with the same total and shares.

    `few` vouches that they are whole and total at most `MAX_ANIMALS`, which saves much compiling.
    """
    total = jnp.round(cells.sum())
    if cells.size > MAX_CELLS:
        return multinomial(key, total, cells / jnp.maximum(total, 1.0), draws)
    if few:
        return _pick_animals(key, cells, draws)
    one_by_one = (total <= MAX_ANIMALS) & jnp.all(cells == jnp.round(cells))
    picked = _pick_animals(key, jnp.where(one_by_one, cells, 0.0), draws)

    def redo(_: tuple[Array, Array]) -> tuple[Array, jax.Array]:
        return multinomial(key, total, cells / jnp.maximum(total, 1.0), draws), jnp.bool_(True)

    # Under vmap `cond` would run both branches always; this loop runs only if some member needs it.
    return jax.lax.while_loop(lambda state: ~state[1], redo, (picked, one_by_one))[0]


def _pick_animals(key: jax.Array, cells: Array, draws: int) -> Array:
    """Pick as many animals as there are, with replacement, and count the picks below each cell's end.

    That is only comparing and adding 16-bit numbers, which vectorises; a chain of binomials does not.
    """
    ends = jnp.cumsum(cells).astype(jnp.int16)
    total = ends[-1].astype(jnp.uint64)
    seed = jax.random.bits(key, (), jnp.uint64)
    # Whole vectors are quicker than a remainder, so some spare draws are made.
    columns = np.arange(-(-draws // LANES) * LANES, dtype=np.uint64)
    counters = np.arange(BLOCK // 2, dtype=np.uint64)[:, None] * draws + columns[None, :]

    def add_block(block: Array, below: Array) -> Array:
        words = _split_mix(seed, block * (BLOCK // 2 * draws) + counters)
        picks = (jnp.concatenate([words >> 32, words & 0xFFFFFFFF]) * total) >> 32
        wanted = block * BLOCK + jnp.arange(BLOCK, dtype=jnp.uint64) < total
        picks = jax.lax.optimization_barrier(jnp.where(wanted[:, None], picks, total).astype(jnp.int16))
        return sum(((pick[None, :] < ends[:, None]).astype(jnp.int16) for pick in picks), below)

    nothing = jnp.zeros((cells.size, len(columns)), jnp.int16)
    below = jax.lax.fori_loop(jnp.uint64(0), (total + BLOCK - 1) // BLOCK, add_block, nothing)
    return jnp.diff(below[:, :draws], axis=0, prepend=jnp.int16(0)).T.astype(float)


def _split_mix(seed: Array, counters: Array) -> Array:
    """SplitMix64 (Steele, Lea and Flood 2014): several times cheaper than JAX's generator, which seeds it."""
    state = seed + counters * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> 31)


def binomial(key: jax.Array, trials: Array, probability: Array) -> jax.Array:
    return jax.random.binomial(key, trials, jnp.clip(probability, 0.0, 1.0), dtype=float)


def poisson(key: jax.Array, mean: Array) -> jax.Array:
    """As a binomial of rare events. JAX's own works in float32, so its draws vary with the compiler's options."""
    trials = jnp.ceil(jnp.maximum(mean, 1.0)) * 2**20
    return binomial(key, trials, mean / trials)
