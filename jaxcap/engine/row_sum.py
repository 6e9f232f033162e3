"""A log-likelihood that is a sum over rows, each a function of a few linear predictors.

With η_k = X (c_k ∘ β), and g and D a row's first and second derivatives by its own predictors,

    score = Σ_k c_k ∘ Xᵀ g_k,        information = −Σ_kl c_k c_lᵀ ∘ Xᵀ diag(D_kl) X

so autodiff runs once for each predictor, and not once for each coefficient.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from itertools import combinations_with_replacement
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array, PyTree, kept, ravel
from jaxcap.engine.solvers.solver import Expansion
from jaxcap.errors import InputError

#: Up to this many columns, it is quickest to keep the product of each pair.
FEW_COLUMNS = 8
#: More rows than this are taken a block at a time, so that the work stays in the cache.
BLOCK = 2048


class Rows(NamedTuple):
    """The arrays of a `RowSum`. In `columns` and their `products`, rows lie along the axis that vectorises."""

    columns: Array
    constraints: Array
    values: PyTree
    products: Array | None = None


@dataclass(frozen=True)
class RowSum:
    """The log-likelihood of a regression, written for one row. Give it to `Likelihood` as its `loglik`.

    Its parameters are a coefficient for each column of the design. The result is that of the plain sum, but
    comes sooner: derivatives are taken by each row's linear predictors, and multiplied out with the design.

    Attributes:
        term: (predictor, row) to that row's part of the log-likelihood, weighted by its count. With
            `constraints`, the first argument is a tuple of predictors. A batch takes its first steps in
            float32, so it must accept that too.
        design: inputs to a matrix of rows by coefficients.
        values: inputs to an array, or a pytree of them, with an entry for each row. One entry is a `row`. A
            scalar is the same for all rows.
        constraints: for several predictors, inputs to a matrix of predictors by coefficients: 1 where the
            coefficient is part of the predictor, and 0 where it is not.

    Example:
        >>> import jax.numpy as jnp
        >>> def truncated_poisson(log_rate, row):
        ...     times, count = row
        ...     return count * (times * log_rate - jnp.log(jnp.expm1(jnp.exp(log_rate))))
        >>> def design(data):
        ...     return jnp.stack([jnp.ones_like(data.counts), data.covariates["sex"]], axis=1)
        >>> def seen(beta, data):
        ...     return -jnp.expm1(-jnp.exp(design(data) @ beta))
        >>> method = jc.Likelihood(
        ...     jc.RowSum(truncated_poisson, design, lambda data: (data.histories.sum(1), data.counts)),
        ...     start=lambda data: jnp.zeros(2),
        ...     abundance=lambda beta, data: (data.counts / seen(beta, data)).sum(),
        ... )
        >>> jc.fit(jc.dataset("deermice"), method).status
        'ok'
    """

    term: Callable[[Any, PyTree], Array]
    design: Callable[[Any], Array]
    values: Callable[[Any], PyTree]
    constraints: Callable[[Any], Array] | None = None

    def __call__(self, coefficients: PyTree, inputs: Any) -> Array:
        rows = self._rows(inputs)
        return _for_each(self._term, ravel(coefficients), rows).sum()

    def _expander(self, inputs: Any) -> Callable[[Array], Expansion] | None:
        """From coefficients to the expansion; None to leave it to plain autodiff."""
        rows = self._rows(inputs)
        if rows.columns.shape[1] > 2 * BLOCK:
            return partial(self._expand_blocks, rows)
        return partial(self._expand, _with_products(rows))

    def _expand_blocks(self, rows: Rows, coefficients: Array) -> Expansion:
        def of_block(start: Any, size: int = BLOCK) -> Expansion:
            def take(array: Array, axis: int = 0) -> Array:
                return kept(jax.lax.dynamic_slice_in_dim(array, start, size, axis)) if array.ndim else array

            block = rows._replace(columns=take(rows.columns, axis=1), values=jax.tree.map(take, rows.values))
            return self._expand(_with_products(block), coefficients)

        blocks, rest = divmod(rows.columns.shape[1], BLOCK)
        found = jax.tree.map(lambda parts: parts.sum(0), jax.lax.map(of_block, BLOCK * jnp.arange(blocks)))
        return jax.tree.map(add, found, of_block(blocks * BLOCK, rest)) if rest else found

    def _expand(self, rows: Rows, coefficients: Array) -> Expansion:
        rows = jax.tree.map(
            lambda leaf: leaf.astype(coefficients.dtype) if leaf.dtype == float else leaf, rows
        )
        value, first, second = _for_each(partial(_derivatives, self._term), coefficients, rows)
        gradient = [c * (rows.columns @ slope) for c, slope in zip(rows.constraints, first, strict=True)]
        hessian = [_pairs(rows.constraints, *at) * _weighted_squares(rows, d) for at, d in second.items()]
        return Expansion(value.sum(), reduce(add, gradient), -reduce(add, hessian))

    def _rows(self, inputs: Any) -> Rows:
        columns = jnp.asarray(self.design(inputs), float).T
        given = np.ones((1, len(columns))) if self.constraints is None else self.constraints(inputs)
        constraints = jnp.asarray(given, float)
        if columns.ndim != 2 or constraints.shape[1:] != columns.shape[:1]:
            raise InputError(
                "A RowSum needs a design of rows by coefficients, and constraints of predictors by coefficients. "
                f"These have the shapes {columns.T.shape} and {constraints.shape}."
            )
        return Rows(columns, constraints, jax.tree.map(jnp.asarray, self.values(inputs)))

    def _term(self, predictors: list[Array], row: PyTree) -> Array:
        return self.term(predictors[0] if self.constraints is None else tuple(predictors), row)


def _with_products(rows: Rows) -> Rows:
    columns = rows.columns
    if len(columns) > FEW_COLUMNS:
        return rows
    return rows._replace(
        products=kept(jnp.concatenate([columns[p : p + 1] * columns[p:] for p in range(len(columns))]))
    )


def _for_each(function: Callable[[list[Array], PyTree], PyTree], coefficients: Array, rows: Rows) -> PyTree:
    axes = jax.tree.map(lambda leaf: 0 if leaf.ndim else None, rows.values)
    return jax.vmap(function, (0, axes))(_predictors(coefficients, rows), rows.values)


def _predictors(coefficients: Array, rows: Rows) -> list[Array]:
    if len(coefficients) != len(rows.columns):
        raise InputError(f"The design has {len(rows.columns)} columns, for {len(coefficients)} coefficients.")
    if len(coefficients) > FEW_COLUMNS:
        return [(coefficients * c) @ rows.columns for c in rows.constraints]
    # Written out, the sum becomes part of the loop that uses it.
    return [reduce(add, map(jnp.multiply, coefficients * c, rows.columns)) for c in rows.constraints]


def _derivatives(
    term: Any, predictors: list[Array], row: PyTree
) -> tuple[Array, list[Array], dict[Any, Array]]:
    """One predictor moves at a time, so no work is done on terms that do not read it."""

    def along(k: int, function: Any) -> Any:
        return lambda at: jax.jvp(
            lambda x: function([*at[:k], x, *at[k + 1 :]]), (at[k],), (jnp.ones_like(at[k]),)
        )

    first, second = [], {}
    for k, j in combinations_with_replacement(range(len(predictors)), 2):
        (value, slope), (_, curvature) = along(j, along(k, lambda at: term(at, row)))(predictors)
        if k == j:
            first.append(slope.astype(predictors[0].dtype))
        # Where two predictors never meet, JAX knows the derivative to be zero without tracing it.
        if k == j or isinstance(curvature, jax.core.Tracer) or curvature != 0:
            second[k, j] = curvature.astype(predictors[0].dtype)
    return value, first, second


def _pairs(constraints: Array, k: int, j: int) -> Array:
    weights = jnp.outer(constraints[k], constraints[j])
    return weights if k == j else weights + weights.T


def _weighted_squares(rows: Rows, weights: Array) -> Array:
    """Xᵀ diag(weights) X."""
    if rows.products is None:
        return (rows.columns * weights[None, :]) @ rows.columns.T
    place = np.zeros((len(rows.columns),) * 2, int)
    left, right = np.triu_indices(len(place))
    place[left, right] = place[right, left] = np.arange(len(left))
    return (rows.products @ weights)[place]
