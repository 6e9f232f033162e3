"""Array types, and helpers that serve NumPy and JAX alike."""

from functools import reduce
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

# NumPy or JAX: the same code runs on the host and under a trace.
Array: TypeAlias = jax.Array | np.ndarray
Numeric: TypeAlias = Array | float
Boolean: TypeAlias = Array | np.bool_ | bool
PyTree: TypeAlias = Any


def namespace(*trees: PyTree) -> Any:
    """`jax.numpy` if any leaf is a JAX array, else `numpy`, which needs no compiling."""
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(trees)) else np


def divide(numerator: Numeric, denominator: Numeric, otherwise: Numeric = 0.0) -> Array:
    """The quotient, or `otherwise` where the denominator is zero; its derivatives stay finite."""
    xp = namespace(numerator, denominator, otherwise)
    zero = denominator == 0
    return xp.where(zero, otherwise, numerator / xp.where(zero, 1.0, denominator))


def largest(table: Array) -> Array:
    """The maximum down each column. Over a few rows, XLA's reduction is ten times slower than this."""
    return reduce(jnp.maximum, table) if len(table) <= 16 else table.max(0)


def plain(values: Any) -> Any:
    """Python numbers or lists, whole where they can be."""
    if values is None:
        return None
    values = np.asarray(values, float)
    return (values.astype(np.int64) if np.all(values == np.round(values)) else values).tolist()
