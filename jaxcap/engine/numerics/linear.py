"""Inverses of small matrices, with their pivots.

LAPACK would do, but it takes a batch one matrix at a time and returns NaN where a search needs a step
and a diagnosis needs a pivot.
"""

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array, divide

#: A pivot this small, relative to its diagonal entry, is rounding error.
SINGULAR = 1e-12


def invert_information(matrix: Array) -> tuple[Array, Array]:
    """Invert a symmetric matrix by the sweep operator; also return its least relative pivot.

    The inverse is exact when that pivot exceeds `SINGULAR`. Otherwise it is only good for an uphill
    step: negative pivots are mirrored and null directions left out.
    """
    size = matrix.shape[0]
    index = jnp.arange(size)
    diagonal = jnp.abs(jnp.diagonal(matrix))

    def sweep(k: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        swept, least = state
        here = index == k
        pivot = swept[k, k]
        relative = divide(pivot, diagonal[k])
        reciprocal = divide(1.0, jnp.where(jnp.abs(relative) > SINGULAR, jnp.abs(pivot), 0.0))
        row = jnp.where(here, -1.0, swept[k])
        others = jnp.where(here[:, None] | here[None, :], 0.0, swept)
        return others - row[:, None] * row[None, :] * reciprocal, jnp.minimum(least, relative)

    swept, least = jax.lax.fori_loop(0, size, sweep, (matrix, jnp.ones((), matrix.dtype)))
    return -swept, least


def invert(matrix: Array) -> tuple[Array, Array]:
    """Invert a square matrix by Gauss-Jordan elimination; also return its least equilibrated pivot."""
    size = matrix.shape[0]
    if size == 1:
        return divide(1.0, matrix), (matrix[0, 0] != 0).astype(matrix.dtype)
    index = jnp.arange(size)
    constant = jax.lax.stop_gradient(jnp.abs(matrix))
    rows = divide(1.0, constant.max(1, keepdims=True))
    columns = divide(1.0, (constant * rows).max(0, keepdims=True))

    def eliminate(k: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        table, least = state
        best = jnp.argmax(jnp.where(index >= k, jnp.abs(table[:, k]), -1.0))
        table = table[jnp.where(index == k, best, jnp.where(index == best, k, index))]
        row = divide(table[k], table[k, k])[None, :]
        reduced = jnp.where((index == k)[:, None], row, table - table[:, k, None] * row)
        return reduced, jnp.minimum(least, jnp.abs(table[k, k]))

    table = jnp.hstack([matrix * rows * columns, jnp.eye(size)])
    table, least = jax.lax.fori_loop(0, size, eliminate, (table, jnp.ones((), matrix.dtype)))
    return table[:, size:] * columns.T * rows.T, least
