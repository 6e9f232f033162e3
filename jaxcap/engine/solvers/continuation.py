"""An accelerated fixed-point iteration that keeps to the root which the plain one is heading for."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array, Numeric, divide
from jaxcap.engine.numerics.loops import search
from jaxcap.engine.solvers.solver import Function, Solution, Solver, value_and_jacobian

#: A step stands if the linear model that chose it was wrong by less than this share of it.
TRUSTED = 0.5
#: No step moves a parameter by more than this share of its size, or of 1 if that is more.
MAX_STEP = 1.0
#: This much damping means that a pole is in the way. The plain iteration would jump it.
STALLED = 16.0


class Position(NamedTuple):
    point: Array
    value: Array
    jacobian: Array


class Walk(NamedTuple):
    at: Position
    step: Array
    damping: Array
    #: Whether `step` is a plain one, which always stands.
    plain: Array
    iteration: Array
    converged: Array


@dataclass(frozen=True)
class Continuation(Solver):
    """The limit of x ← x + f(x), in one or two parameters of about unit size.

    Pseudo-transient continuation: a step (d I − J)⁻¹ f stands for about 1/d plain ones. The damping d
    falls while f is as linear as its Jacobian J says, until the step is Newton's. It stays above J's
    eigenvalues, so a root that repels the plain iteration repels this one too.
    """

    #: The damping of the first step. Lower it where the plain iteration is known to be quick.
    damping: float = 1.0
    max_iterations: int = 100
    #: Of the last Newton step, which is taken unseen and leaves an error of about its square.
    tolerance: float = 1e-6
    #: The search gives up on a parameter that passes this.
    largest: float = 1e7

    def root(self, function: Function, start: Array) -> Solution:
        if start.size > 2:
            raise ValueError(f"Continuation solves for one or two parameters, not {start.size}.")

        def advance(walk: Walk) -> Walk:
            trial = walk.at.point + walk.step
            return self._advance(walk, Position(trial, *value_and_jacobian(function, trial)))

        def unfinished(walk: Walk) -> Array:
            size = jnp.abs(walk.at.point + walk.step).sum()
            return ~walk.converged & (walk.iteration < self.max_iterations) & (size < self.largest)

        zero = jnp.zeros_like(start)
        at = Position(start, zero, jnp.diag(zero))
        first = Walk(at, zero, zero[0], jnp.bool_(True), jnp.int32(0), jnp.bool_(False))
        last = search(unfinished, advance, first)
        return Solution(last.at.point + jnp.where(jnp.isfinite(last.step), last.step, 0.0), last.converged)

    def _advance(self, walk: Walk, trial: Position) -> Walk:
        old = walk.at
        surprise = trial.value - old.value - (old.jacobian * walk.step[None, :]).sum(1)
        error = _length(_damped(old.jacobian, walk.damping, surprise), old.point)
        share = error / _length(walk.step, old.point)
        stands = walk.plain | (share < TRUSTED)
        at = jax.tree.map(lambda new, kept: jnp.where(stands, new, kept), trial, old)

        growth = _largest_real_part(at.jacobian)
        eased = jnp.where(walk.plain, self.damping, walk.damping * jnp.clip(2 * share, 0.05, 0.5))
        raised = 4 * jnp.maximum(walk.damping, jnp.abs(growth) / 4)
        damping = jnp.maximum(jnp.where(stands, eased, raised), 2 * growth)
        step, newton = _damped(at.jacobian, damping, at.value), _damped(at.jacobian, 0.0, at.value)
        converged = ((_length(newton, at.point) < self.tolerance) & (growth < 0)) | (at.value == 0).all()
        step = step / jnp.maximum(_length(step, at.point) / MAX_STEP, 1.0)
        plain = (damping > STALLED) | (jnp.minimum(at.point, at.point + at.value) < -self.tolerance).any()
        step = jnp.where(converged, newton, jnp.where(plain, at.value, step))
        return Walk(at, step, damping, plain, walk.iteration + 1, converged)


@dataclass(frozen=True)
class Staged(Solver):
    """For equal blocks of parameters whose equations read no later block.

    Each block is solved in turn, starting from the root of the one before.
    """

    solver: Solver
    stages: int

    def root(self, function: Function, start: Array) -> Solution:
        def solve_stage(stage: Array, found: Solution) -> Solution:
            later = (jnp.arange(self.stages) >= stage)[:, None]

            def filled(block: Array) -> Array:
                return jnp.where(later, block[None, :], found.point)

            def equations(block: Array) -> Array:
                return function(filled(block).ravel()).reshape(self.stages, -1)[stage]

            block, converged = self.solver.root(equations, found.point[stage])
            return Solution(filled(block), found.converged & converged)

        first = Solution(start.reshape(self.stages, -1), jnp.bool_(True))
        point, converged = jax.lax.fori_loop(0, self.stages, solve_stage, first)
        return Solution(point.ravel(), converged)


def _length(step: Array, point: Array) -> Array:
    return (jnp.abs(step) / jnp.maximum(jnp.abs(point), 1.0)).sum()


def _damped(jacobian: Array, damping: Numeric, value: Array) -> Array:
    return _solve(damping * jnp.eye(value.size) - jacobian, value)


def _solve(matrix: Array, right: Array) -> Array:
    """matrix⁻¹ right for one or two unknowns, by Cramer's rule. NaN if there is no single solution."""
    if right.size == 1:
        return divide(right, matrix[0], jnp.nan)
    (a, b), (c, d) = matrix
    return divide(
        jnp.stack([d * right[0] - b * right[1], a * right[1] - c * right[0]]), a * d - b * c, jnp.nan
    )


def _largest_real_part(jacobian: Array) -> Array:
    """Of the eigenvalues."""
    if jacobian.size == 1:
        return jacobian[0, 0]
    (a, b), (c, d) = jacobian
    return (a + d) / 2 + jnp.sqrt(jnp.maximum(((a - d) / 2) ** 2 + b * c, 0.0))
