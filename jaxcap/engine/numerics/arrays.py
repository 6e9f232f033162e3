"""Array types, and helpers that serve NumPy and JAX alike."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

# NumPy or JAX: the same code runs on the host and under a trace.
Array: TypeAlias = jax.Array | np.ndarray
Numeric: TypeAlias = Array | float
Boolean: TypeAlias = Array | np.bool_ | bool
PyTree: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])
_ON_HOST = (np.ndarray, np.generic, float, int)


def namespace(*trees: PyTree) -> Any:
    """`jax.numpy` if any leaf is a JAX array, else `numpy`, which needs no compiling."""
    for leaf in jax.tree.leaves(trees):
        # The first test is much the quicker, and settles nearly every leaf on the host.
        if not isinstance(leaf, _ON_HOST) and isinstance(leaf, jax.Array):
            return jnp
    return np


def portable(function: Function) -> Function:
    """Marks a function that keeps to its arguments' `namespace`, so that a single fit need not compile it."""
    function.portable = True  # type: ignore[attr-defined]
    return function


def is_portable(function: Callable[..., Any]) -> bool:
    return getattr(function, "portable", False)


def ravel(tree: PyTree) -> Array:
    """The leaves, end to end, as float64."""
    xp = namespace(tree)
    return xp.concatenate([xp.zeros(0), *(xp.ravel(leaf) for leaf in jax.tree.leaves(tree))], dtype=float)


def stacked(trees: Sequence[PyTree]) -> PyTree:
    """NumPy trees of one shape as one tree, with a new first axis."""
    return jax.tree.map(lambda *leaves: np.array(leaves), *trees)


def unstacked(tree: PyTree) -> list[PyTree]:
    leaves, structure = jax.tree.flatten(tree)
    return [jax.tree.unflatten(structure, row) for row in zip(*leaves, strict=True)]


def divide(numerator: Numeric, denominator: Numeric, otherwise: Numeric = 0.0) -> Array:
    """The quotient, or `otherwise` where the denominator is zero; its derivatives stay finite."""
    xp = namespace(numerator, denominator, otherwise)
    zero = denominator == 0
    return xp.where(zero, otherwise, numerator / xp.where(zero, 1.0, denominator))


def largest(table: Array) -> Array:
    """The maximum down each column. Over a few rows, XLA's reduction is ten times slower than this."""
    return reduce(namespace(table).maximum, table) if len(table) <= 16 else table.max(0)


def total(table: Array) -> Array:
    """The sum down each column, likewise."""
    return reduce(add, table) if len(table) <= 16 else namespace(table).ones(len(table)) @ table


def sum_by(places: Array, weights: Array, length: int) -> Array:
    """The sum of the weights at each place."""
    xp = namespace(places, weights)
    return xp.bincount(places, weights, **{"minlength" if xp is np else "length": length})


def kept(values: Array) -> Array:
    """The same floats, worked out once. XLA repeats cheap arithmetic wherever it is used, but never a division."""
    if namespace(values) is np or values.dtype.kind != "f":
        return values
    return values / jnp.where(jnp.isnan(values), 2, 1).astype(values.dtype)


def plain(values: Any) -> Any:
    """Python numbers or lists, whole where they can be."""
    if values is None:
        return None
    values = np.asarray(values, float)
    return (values.astype(np.int64) if np.all(values == np.round(values)) else values).tolist()
