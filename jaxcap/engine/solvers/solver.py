"""The interface that every solver offers, and implicit differentiation through any of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array, namespace
from jaxcap.engine.numerics.linear import invert
from jaxcap.engine.numerics.loops import each

Function = Callable[[Array], Array]


class Solution(NamedTuple):
    point: Array
    converged: Array


class Expansion(NamedTuple):
    value: Array
    gradient: Array
    #: The negative Hessian.
    information: Array


class Objective(NamedTuple):
    """A function of a vector to maximise."""

    value: Function
    expansion: Callable[[Array], Expansion]
    #: Whether the expansion of a float32 vector is worked out in float32.
    takes_float32: bool = False


def expand(value: Function, point: Array) -> Expansion:
    def gradient_twice(point: Array) -> tuple[Array, tuple[Array, Array]]:
        height, gradient = jax.value_and_grad(value)(point)
        return gradient, (height, gradient)

    hessian, (height, gradient) = jax.jacfwd(gradient_twice, has_aux=True)(point)
    return Expansion(height, gradient, -hessian)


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
    xp = namespace(starts)
    found = each(partial(solver.maximise, target), starts, together=True)
    heights = each(target.value, found.point, together=True)
    # A converged search wins a tie with one that is still creeping towards the same point.
    best = xp.argmax(xp.where(xp.isnan(heights), -xp.inf, heights + 1e-6 * found.converged))
    return Solution(found.point[best], found.converged[best])


def differentiable(equations: Function, root: Array) -> Array:
    """The same root, with derivatives in either mode that come from `equations` being zero there."""

    def solve_linear(linear: Function, right: Array) -> Array:
        inverse, _ = invert(jax.jacfwd(linear)(jnp.zeros(right.shape, right.dtype)))
        return inverse @ right

    return jax.lax.custom_root(equations, jax.lax.stop_gradient(root), lambda _, found: found, solve_linear)
