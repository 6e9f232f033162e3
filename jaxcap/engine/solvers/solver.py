"""The interface that every solver offers, and implicit differentiation through any of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.linear import invert

Function = Callable[[Array], Array]


class Solution(NamedTuple):
    point: Array
    converged: Array


class Objective(NamedTuple):
    """A function of a vector to maximise."""

    value: Function
    #: The value, the gradient and the negative Hessian, from one pass.
    expansion: Callable[[Array], tuple[Array, Array, Array]]


def objective(value: Function) -> Objective:
    def gradient_twice(point: Array) -> tuple[Array, tuple[Array, Array]]:
        height, gradient = jax.value_and_grad(value)(point)
        return gradient, (height, gradient)

    def expansion(point: Array) -> tuple[Array, Array, Array]:
        hessian, (height, gradient) = jax.jacfwd(gradient_twice, has_aux=True)(point)
        return height, gradient, -hessian

    # Under jit a function is traced once, however often the fit calls it.
    return Objective(jax.jit(value), jax.jit(expansion))


def value_and_jacobian(function: Function, point: Array) -> tuple[Array, Array]:
    jacobian, value = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(point)
    return value, jacobian


@dataclass(frozen=True)
class Solver:
    """Finds roots and maxima of functions of a vector. A subclass defines `root`, or both."""

    def root(self, function: Function, start: Array) -> Solution:
        raise NotImplementedError

    def maximise(self, target: Objective, start: Array) -> Solution:
        return self.root(jax.grad(target.value), start)


def best_of(solver: Solver, target: Objective, starts: Array) -> Solution:
    """The highest maximum reached from any row of `starts`."""
    found = jax.vmap(lambda start: solver.maximise(target, start))(starts)
    heights = jax.vmap(target.value)(found.point)
    # A converged search wins a tie with one that is still creeping towards the same point.
    best = jnp.argmax(jnp.where(jnp.isnan(heights), -jnp.inf, heights + 1e-6 * found.converged))
    return Solution(found.point[best], found.converged[best])


def differentiable(equations: Function, root: Array) -> Array:
    """The same root, with derivatives in either mode that come from `equations` being zero there."""

    def solve_linear(linear: Function, right: Array) -> Array:
        inverse, _ = invert(jax.jacfwd(linear)(jnp.zeros(right.shape, right.dtype)))
        return inverse @ right

    return jax.lax.custom_root(equations, jax.lax.stop_gradient(root), lambda _, found: found, solve_linear)
