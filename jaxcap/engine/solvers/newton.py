"""Safeguarded Newton iteration, the default solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array, Numeric, namespace
from jaxcap.engine.numerics.linear import invert, invert_information
from jaxcap.engine.numerics.loops import search
from jaxcap.engine.solvers.solver import Function, Objective, Solution, Solver, value_and_jacobian

#: No step moves a parameter further than this, or than its own size if that is more.
MAX_STEP = 3.0
#: Steps in float32, and how short the last must be for them to count.
ROUGH_STEPS, ROUGH_ENOUGH = 3, 0.25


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
        xp = namespace(start)

        def probe(point: Array) -> Probe:
            value, gradient, information = target.expansion(point)
            inverse, pivot = invert_information(information)
            step = inverse @ gradient
            return Probe(value, step, xp.abs(gradient @ step) / (1 + xp.abs(value)), pivot)

        return self._search(probe, start, slack=lambda value: 1e-13 * (1 + xp.abs(value)))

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
        xp = namespace(start)

        # One loop serves steps and backtracking alike, so the derivatives are compiled once.
        def advance(state: Search) -> Search:
            trial = state.point + state.step
            found = probe(trial)
            better = (found.merit >= state.merit - slack(state.merit)) & xp.isfinite(found.merit + found.gap)
            reach = xp.max(xp.abs(found.step) / xp.maximum(MAX_STEP, xp.abs(trial)))
            return Search(
                point=xp.where(better, trial, state.point),
                merit=xp.where(better, found.merit, state.merit),
                step=xp.where(better, found.step / xp.maximum(reach, 1.0), state.step / 3),
                gap=xp.where(better, found.gap, state.gap),
                iteration=state.iteration + 1,
                converged=better & self._finished(found, state.gap),
            )

        def unfinished(state: Search) -> Array:
            moving = (state.iteration == 0) | xp.any(state.point + state.step != state.point)
            return ~state.converged & moving & (state.iteration < self.max_iterations)

        zero = xp.zeros((), start.dtype)
        first = Search(start, zero - xp.inf, xp.zeros_like(start), zero, xp.int32(0), xp.bool_(False))
        last = search(unfinished, advance, first)
        return Solution(last.point + xp.where(last.converged, last.step, 0.0), last.converged)

    def _finished(self, found: Probe, previous_gap: Array) -> Array:
        # The last step is taken unseen. Where the gap is falling quadratically, it is clear what that will leave.
        left = found.gap * namespace(found).minimum(found.gap / previous_gap, 1.0) ** 2
        collapsing = (
            (left < 1e-4 * self.tolerance) & (found.gap < 1e3 * self.tolerance) & (found.conditioning > 1e-3)
        )
        return (found.gap < self.tolerance) | collapsing


def approach(target: Objective, start: Array) -> Array:
    """A start near the maximum, from plain Newton steps in float32; the same start if they do not settle."""

    def advance(_step: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        _, gradient, information = target.expansion(state[0])
        inverse, pivot = invert_information(information)
        step = inverse @ gradient
        return state[0] + step, (jnp.abs(step).max() < ROUGH_ENOUGH) & (pivot > 1e-3)

    point, settled = jax.lax.fori_loop(0, ROUGH_STEPS, advance, (start.astype(jnp.float32), jnp.bool_(False)))
    return jax.lax.stop_gradient(jnp.where(settled, point.astype(start.dtype), start))
