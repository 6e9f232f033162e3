"""Safeguarded Newton iteration, the default solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array, Numeric
from jaxcap.engine.numerics.linear import invert, invert_information
from jaxcap.engine.solvers.solver import Function, Objective, Solution, Solver, value_and_jacobian

#: No step moves a parameter further than this, or than its own size if that is more.
MAX_STEP = 3.0


class Probe(NamedTuple):
    """What is learnt at one point."""

    merit: Array
    step: Array
    #: A measure of the distance left, which falls quadratically near a regular solution.
    gap: Array
    conditioning: Array


class Search(NamedTuple):
    point: Array
    merit: Array
    step: Array
    gap: Array
    iteration: Array
    converged: Array


@dataclass(frozen=True)
class Newton(Solver):
    """Newton steps on autodiff derivatives, shortened until they improve.

    Attributes:
        max_iterations: the most steps to take.
        tolerance: how near the solution it must come.

    Example:
        >>> half_seen = jc.Equations(lambda size, data: data.seen - size / 2, start=lambda data: 100.0)
        >>> round(jc.fit(jc.dataset("rabbits"), half_seen, solver=jc.Newton(max_iterations=20)).abundance)
        152
    """

    max_iterations: int = 200
    tolerance: float = 1e-10

    def maximise(self, target: Objective, start: Array) -> Solution:
        def probe(point: Array) -> Probe:
            value, gradient, information = target.expansion(point)
            inverse, pivot = invert_information(information)
            step = inverse @ gradient
            return Probe(value, step, jnp.abs(gradient @ step) / (1 + jnp.abs(value)), pivot)

        return self._search(probe, start, slack=lambda value: 1e-13 * (1 + jnp.abs(value)))

    def root(self, function: Function, start: Array) -> Solution:
        def probe(point: Array) -> Probe:
            residual, jacobian = value_and_jacobian(function, point)
            inverse, pivot = invert(jacobian)
            step = -inverse @ residual
            gap = jnp.sum((step / (1 + jnp.abs(point))) ** 2)
            return Probe(-residual @ residual, step, jnp.where(pivot > 0, 1e4 * gap, 1.0), pivot)

        return self._search(probe, start, slack=lambda _: 0.0)

    def _search(
        self, probe: Callable[[Array], Probe], start: Array, slack: Callable[[Array], Numeric]
    ) -> Solution:
        # One loop serves steps and backtracking alike, so the derivatives are compiled once.
        def advance(state: Search) -> Search:
            trial = state.point + state.step
            found = probe(trial)
            better = (found.merit >= state.merit - slack(state.merit)) & jnp.isfinite(found.merit + found.gap)
            reach = jnp.max(jnp.abs(found.step) / jnp.maximum(MAX_STEP, jnp.abs(trial)))
            return Search(
                point=jnp.where(better, trial, state.point),
                merit=jnp.where(better, found.merit, state.merit),
                step=jnp.where(better, found.step / jnp.maximum(reach, 1.0), state.step / 3),
                gap=jnp.where(better, found.gap, state.gap),
                iteration=state.iteration + 1,
                converged=better & self._finished(found, state.gap),
            )

        def unfinished(state: Search) -> Array:
            moving = (state.iteration == 0) | jnp.any(state.point + state.step != state.point)
            return ~state.converged & moving & (state.iteration < self.max_iterations)

        zero = jnp.zeros((), start.dtype)
        first = Search(start, zero - jnp.inf, jnp.zeros_like(start), zero, jnp.int32(0), jnp.bool_(False))
        last = jax.lax.while_loop(unfinished, advance, first)
        return Solution(last.point + jnp.where(last.converged, last.step, 0.0), last.converged)

    def _finished(self, found: Probe, previous_gap: Array) -> Array:
        # The last step is taken unseen. Where the gap is falling quadratically, it is clear what that will leave.
        left = found.gap * jnp.minimum(found.gap / previous_gap, 1.0) ** 2
        collapsing = (
            (left < 1e-4 * self.tolerance) & (found.gap < 1e3 * self.tolerance) & (found.conditioning > 1e-3)
        )
        return (found.gap < self.tolerance) | collapsing
