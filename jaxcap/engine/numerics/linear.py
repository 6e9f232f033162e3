"""Inverses of small matrices, with their pivots.

LAPACK would do, but it takes a batch one matrix at a time and returns NaN where a search needs a step
and a diagnosis needs a pivot.
"""

from contextlib import suppress
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap

from jaxcap.engine.numerics.arrays import Array, divide, kept, namespace
from jaxcap.engine.numerics.loops import repeat

#: A pivot this small, relative to its diagonal entry, is rounding error.
SINGULAR = 1e-12


def invert_information(matrix: Array) -> tuple[Array, Array]:
    """Invert a symmetric matrix by the sweep operator; also return its least relative pivot.

    The inverse is exact when that pivot exceeds `SINGULAR`. Otherwise it is only good for an uphill
    step: negative pivots are mirrored and null directions left out.
    """
    inverse, pivots = _swept(matrix)
    xp = namespace(matrix)
    return inverse, xp.minimum(divide(pivots, xp.abs(xp.diagonal(matrix))).min(), 1.0)


def inverse_and_log_determinant(matrix: Array) -> tuple[Array, Array]:
    """Of a symmetric matrix. The second is NaN unless it is positive definite."""
    inverse, pivots = _swept(matrix)
    return inverse, namespace(matrix).log(pivots).sum()


def _swept(matrix: Array) -> tuple[Array, Array]:
    if namespace(matrix) is np:
        # On the host LAPACK is ten times as quick, and the same where the matrix is plainly positive definite.
        with suppress(np.linalg.LinAlgError):
            pivots = np.linalg.cholesky(matrix).diagonal() ** 2
            if (pivots > 1e-6 * matrix.diagonal()).all():
                return np.linalg.inv(matrix), pivots
    inverses, found = (_sweep if namespace(matrix) is np else _sweep_side_by_side)(matrix[:, :, None])
    return inverses[:, :, 0], found[:, 0]


def _sweep(matrices: Array) -> tuple[Array, Array]:
    """The matrices lie side by side along the last axis, which is the one that vectorises."""
    xp = namespace(matrices)
    index = xp.arange(len(matrices))[:, None]

    def sweep(k: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        swept, pivots = state
        here = index == k
        pivot = swept[k, k]
        relative = divide(pivot, xp.abs(matrices[k, k]))
        reciprocal = divide(1.0, xp.where(xp.abs(relative) > SINGULAR, xp.abs(pivot), 0.0))
        row = kept(xp.where(here, -1.0, swept[k]))
        others = xp.where(here[:, None] | here[None, :], 0.0, swept)
        return others - row[:, None] * row[None, :] * reciprocal[None, None], xp.where(
            here, pivot[None, :], pivots
        )

    swept, pivots = repeat(len(matrices), sweep, (matrices, xp.zeros(matrices.shape[1:], matrices.dtype)))
    return -swept, pivots


_batched_sweep = custom_vmap(_sweep)
_sweep_side_by_side = jax.custom_jvp(lambda matrices: _batched_sweep(matrices))
_sweep_side_by_side.defjvp(partial(jax.jvp, _sweep))


@_batched_sweep.def_vmap
def _(batch: int, _batched: list[bool], matrices: Array) -> tuple[tuple[Array, ...], tuple[bool, bool]]:
    size = matrices.shape[1]
    inverses, pivots = _batched_sweep(jnp.moveaxis(matrices, 0, 2).reshape(size, size, -1))
    found = tuple(jnp.moveaxis(x.reshape(*x.shape[:-1], batch, -1), -2, 0) for x in (inverses, pivots))
    return found, (True, True)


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
