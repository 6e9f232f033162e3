"""Variances from derivatives."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array, PyTree
from jaxcap.engine.numerics.linear import invert


def delta_method(jacobian: Array, covariance: Array) -> Array:
    """J Σ Jᵀ."""
    return jacobian @ covariance @ jacobian.T


def sandwich(bread: Array, meat: Array) -> Array:
    """A⁻¹ B A⁻ᵀ, from the derivative A of estimating functions and their covariance B."""
    return delta_method(invert(bread)[0], meat)


def by_counts(function: Callable[[Array], tuple[Array, PyTree]], counts: Array) -> tuple[Array, PyTree]:
    """The covariance Σ w g gᵀ − (Σ w g)(Σ w g)ᵀ / N of a vector of estimates, where g = ∂/∂w.

    This is the limit of the multinomial bootstrap of Chao et al. (2001, §2.5). `function` returns the
    vector, abundance N first, and a by-product that is passed on.
    """
    values, pull_back, by_product = jax.vjp(function, counts, has_aux=True)
    (jacobian,) = jax.vmap(pull_back)(jnp.eye(values.size))
    # An empty cell may have an infinite slope, and adds nothing.
    jacobian = jnp.where(counts[None, :] > 0, jacobian, 0.0)
    mean = jacobian @ counts
    return (jacobian * counts[None, :]) @ jacobian.T - jnp.outer(mean, mean) / values[0], by_product
