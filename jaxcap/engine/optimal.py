"""Optimal estimating equations from conditional means and variances (Chao et al. 2001, equation 1.1).

    Σ_k D_kᵀ V_k⁻¹ (y_k − μ_k) = 0,    D_k = ∂μ_k/∂θ

Their covariance, the meat of the sandwich, is Σ_k D_kᵀ V_k⁻¹ D_k.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.method import Hook, flatten
from jaxcap.engine.numerics.arrays import Array, Numeric, PyTree, divide
from jaxcap.engine.numerics.linear import invert_information
from jaxcap.errors import InputError


class Optimal(NamedTuple):
    """The arguments of `Equations` that have these names."""

    equations: Hook
    meat: Hook


def optimal_equations(moments: Hook) -> tuple[Hook, Hook]:
    """Build the optimal estimating equations, and their covariance, by automatic differentiation.

    Each mean and variance is conditional on the past. `variance` has the shape of `mean` if the terms are
    uncorrelated, or one more axis to give a covariance matrix for each row. A term with no variance is
    left out; a negative variance makes the equations NaN, which turns a search back.

    Args:
        moments: (parameters, inputs) to (observed, mean, variance), or to a list of such triples.

    Returns:
        The `equations` and the `meat` that `Equations` takes.

    Example:
        >>> def moments(size, summary):  # Each pass removes half of what is left.
        ...     left = size - summary.marked
        ...     return summary.new, left / 2, left / 4
        >>> equations, meat = jc.optimal_equations(moments)
        >>> method = jc.Equations(equations, lambda summary: 75.0, summarise=jc.summarise, meat=meat)
        >>> round(jc.fit(jc.counts(removals=[40, 20, 10]), method).abundance)
        80
    """

    def sums(parameters: PyTree, inputs: Any) -> tuple[Numeric, Numeric]:
        point, unravel = flatten(parameters)

        def means(x: Array) -> tuple[list[Array], list[tuple[Array, ...]]]:
            terms = _as_terms(moments(unravel(x), inputs))
            return [mean for _, mean, _ in terms], terms

        slopes, terms = jax.jacfwd(means, has_aux=True)(point)
        parts = [_contribution(slope, *term) for slope, term in zip(slopes, terms, strict=True)]
        return sum(score for score, _ in parts), sum(meat for _, meat in parts)

    return Optimal(lambda *arguments: sums(*arguments)[0], lambda *arguments: sums(*arguments)[1])


def _as_terms(returned: Any) -> list[tuple[Array, ...]]:
    listed = isinstance(returned, list | tuple) and all(isinstance(term, tuple) for term in returned)
    terms = returned if listed else [returned]
    if not terms or any(not isinstance(term, list | tuple) or len(term) != 3 for term in terms):
        raise InputError("moments must return (observed, mean, variance), or a list of such tuples.")
    return [_shaped(*(jnp.asarray(part, float) for part in term)) for term in terms]


def _shaped(observed: Array, mean: Array, variance: Array) -> tuple[Array, ...]:
    """A single mean or variance serves every observation."""
    shape = observed.shape
    if mean.shape not in ((), shape) or variance.shape not in ((), shape, shape + shape[-1:]):
        raise InputError(
            f"moments gave observations of shape {shape}, means of shape {mean.shape} and variances of shape "
            f"{variance.shape}. They must agree, except that covariance matrices repeat the last axis."
        )
    return observed, jnp.broadcast_to(mean, shape), variance if variance.ndim else jnp.full(shape, variance)


def _contribution(slopes: Array, observed: Array, mean: Array, variance: Array) -> tuple[Array, Array]:
    """Σ Dᵀ V⁻¹ (y − μ) and Σ Dᵀ V⁻¹ D."""
    if variance.shape == mean.shape:
        weighted, least = slopes * divide(1.0, variance)[..., None], variance.min()
    else:
        inverses, pivots = jnp.vectorize(invert_information, signature="(n,n)->(n,n),()")(variance)
        weighted, least = inverses @ slopes, pivots.min()
    weighted = jnp.where(least < -1e-9, jnp.nan, weighted).reshape(mean.size, -1)
    return (observed - mean).ravel() @ weighted, weighted.T @ slopes.reshape(mean.size, -1)
