"""Bracketed roots and fixed points from jaxopt. It is no longer maintained, so only this file imports it."""

import warnings
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.solvers.solver import Function, Solution, Solver


def _jaxopt() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        import jaxopt
    return jaxopt


@dataclass(frozen=True)
class Bisection(Solver):
    """The root of one equation in one parameter, known to lie between `lower` and `upper`.

    Attributes:
        lower, upper: values on either side of the root.
        max_iterations: the most steps to take.

    Example:
        >>> half_seen = jc.Equations(lambda size, data: data.seen - size / 2, start=lambda data: 100.0)
        >>> round(jc.fit(jc.dataset("rabbits"), half_seen, solver=jc.Bisection(76, 500)).abundance)
        152
    """

    lower: float
    upper: float
    max_iterations: int = 100

    def root(self, function: Function, start: Array) -> Solution:
        if start.size != 1:
            raise ValueError(f"Bisection solves for one parameter, not {start.size}.")

        def scalar(point: Array) -> Array:
            return function(jnp.reshape(point, 1))[0]

        low, high = jnp.asarray(self.lower, start.dtype), jnp.asarray(self.upper, start.dtype)
        finder = _jaxopt().Bisection(scalar, low, high, check_bracket=False, jit=False)
        # `finder.run` has a derivative rule of its own, which fails on a function that closes over tracers.
        point, _ = jax.lax.fori_loop(
            0, self.max_iterations, lambda _, step: tuple(finder.update(*step)), (low, finder.init_state())
        )
        at_low, at_high = scalar(low), scalar(high)
        # A sign change may also be a pole.
        small = jnp.abs(scalar(point)) <= 1e-6 * jnp.maximum(jnp.abs(at_low), jnp.abs(at_high))
        return Solution(jnp.reshape(point, 1), (at_low * at_high <= 0) & small)


@dataclass(frozen=True)
class FixedPoint(Solver):
    """Iterates x ← x + f(x): for equations written as an update minus the current value.

    Attributes:
        max_iterations: the most steps to take.
        tolerance: the change at which it stops.

    Example:
        >>> half_seen = jc.Equations(lambda size, data: data.seen - size / 2, start=lambda data: 100.0)
        >>> round(jc.fit(jc.dataset("rabbits"), half_seen, solver=jc.FixedPoint()).abundance)
        152
    """

    max_iterations: int = 1000
    tolerance: float = 1e-10

    def root(self, function: Function, start: Array) -> Solution:
        finder = _jaxopt().FixedPointIteration(
            lambda point: point + function(point), maxiter=self.max_iterations, tol=self.tolerance,
            implicit_diff=False, unroll=False,
        )  # fmt: skip
        point, state = finder.run(start)
        return Solution(point, state.error <= self.tolerance)
