"""The kind of method for maximum-likelihood estimators."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.judgement import Top, is_on_ridge, judge
from jaxcap.engine.method import Description, Hook, Method, Result, describe, flatten, unchanged
from jaxcap.engine.numerics.arrays import Array, Numeric, PyTree, namespace, ravel
from jaxcap.engine.numerics.linear import invert_information
from jaxcap.engine.numerics.loops import Stage, stages
from jaxcap.engine.row_sum import RowSum
from jaxcap.engine.solvers.newton import Newton, approach
from jaxcap.engine.solvers.solver import (
    Expansion,
    Objective,
    Solution,
    Solver,
    best_of,
    differentiable,
    expand,
)
from jaxcap.engine.uncertainty.variance import delta_method


class Structure(NamedTuple):
    """What decides whether one model is a special case of another."""

    design: Array
    #: Its latent classes, and whether it has a random effect.
    classes: int = 1
    random_effect: bool = False


class Problem(NamedTuple):
    """A likelihood's inputs, and its parameters as one vector."""

    inputs: Any
    #: The first start, which gives the parameters their structure and the held ones their values.
    first: PyTree
    #: One row for each start.
    starts: Array
    #: Whether each parameter is estimated.
    free: Array

    def unravel(self, point: Array) -> PyTree:
        held, unravel = flatten(jax.lax.stop_gradient(self.first))
        return unravel(jnp.where(self.free, point, held))


class Outcome(NamedTuple):
    """All that a fit needs of its model at the maximum, but for the likelihood."""

    solution: PyTree
    abundance: Array
    #: The derivatives of the abundance, and of the reported parameters.
    gradient: Array
    jacobian: Array
    sampling_variance: Numeric
    description: Description


@dataclass(frozen=True)
class Likelihood(Method):
    """The maximum of `loglik(parameters, inputs)`, with the observed information and the delta method.

    Parameters are any pytree of unconstrained numbers, such as logits and logarithms.

    Attributes:
        loglik: (parameters, inputs) to the log-likelihood. For a regression, a `RowSum` is quicker.
        start: inputs to the parameters from which to search.
        abundance: (parameters, inputs) to the abundance; by default the parameter itself.
        sampling_variance: for a conditional likelihood: (parameters, inputs) to the variance of N were the
            parameters known.
        free: inputs to a pytree of booleans like the parameters. False holds one at its start.
        concentrated: inputs to the number of further parameters, which `loglik` itself maximises over.
        shares: (parameters, inputs) to each row's part of N, its part of the sampling variance, and its
            probability of being seen or None. For groups that share the model. By default, derivatives by the
            counts give them.
        restarts: whether `start` gives several starts along a leading axis. The highest maximum is kept.
        solver: how to search.
        family: fits can be ranked by AIC only within a family. Default: the method's name.
        unconditional: for a conditional likelihood: makes the unconditional one whose profile gives intervals
            for N.
        structure: data to a `Structure`. Without it, a likelihood-ratio test takes the nesting on trust.

    Example:
        >>> import jax.numpy as jnp
        >>> half_seen = jc.Likelihood(  # The number seen is Poisson, with mean N / 2.
        ...     lambda log_size, data: data.seen * log_size - jnp.exp(log_size) / 2,
        ...     start=lambda data: 5.0,
        ...     abundance=lambda log_size, data: jnp.exp(log_size),
        ... )
        >>> round(jc.fit(jc.dataset("rabbits"), half_seen).abundance)  # Twice the 76 seen.
        152
    """

    loglik: Hook
    start: Callable[[Any], PyTree]
    abundance: Hook = unchanged
    sampling_variance: Hook | None = field(default=None, kw_only=True)
    free: Callable[[Any], PyTree] | None = field(default=None, kw_only=True)
    concentrated: Callable[[Any], Array] | None = field(default=None, kw_only=True)
    shares: Hook | None = field(default=None, kw_only=True)
    restarts: bool = field(default=False, kw_only=True)
    solver: Solver = field(default=Newton(), kw_only=True)
    family: str = field(default="", kw_only=True, compare=False)
    unconditional: Callable[[], "Likelihood"] | None = field(default=None, kw_only=True, compare=False)
    structure: Callable[[Any], Structure] | None = field(default=None, kw_only=True, compare=False)

    def problem(self, data: Any) -> Problem:
        xp, inputs = namespace(data), self.summarise(data)

        def of_inputs(function: Callable[[Any], PyTree]) -> PyTree:
            found = stages(inputs)(function)() if xp is np else function(inputs)
            return jax.tree.map(lambda leaf: xp.asarray(leaf, float), found)

        starts = jax.tree.map(lambda leaf: leaf if self.restarts else leaf[None], of_inputs(self.start))
        first = jax.tree.map(lambda leaf: leaf[0], starts)
        rows = xp.hstack([leaf.reshape(len(leaf), -1) for leaf in jax.tree.leaves(starts)])
        free = xp.ones(rows.shape[1], bool) if self.free is None else ravel(of_inputs(self.free)) > 0
        return Problem(inputs, first, xp.where(free[None, :], rows, 0.0), free)

    def maximise(self, problem: Problem, target: Objective | None = None) -> Solution:
        target = target or objective(self.loglik, problem, stages(problem))
        traced = namespace(problem.starts) is jnp
        starts = jax.lax.stop_gradient(problem.starts) if traced else problem.starts
        if self.restarts:
            return best_of(self.solver, target, starts)
        return self.solver.maximise(
            target, approach(target, starts[0]) if target.takes_float32 else starts[0]
        )

    def _solve(self, data: Any) -> Result:
        xp, problem = namespace(data), self.problem(data)
        stage = stages(problem)
        target = objective(self.loglik, problem, stage)
        point, converged = self.maximise(problem, target)
        if xp is jnp:
            point = differentiable(jax.grad(target.value), point)
        loglik, gradient, information = target.expansion(point)
        inverse, pivot = invert_information(information)
        found: Outcome = stage(_outcome, self)(point)

        step = inverse @ gradient
        on_ridge = is_on_ridge(gradient, information, step, pivot, converged, data.seen)
        drift, variance = found.gradient @ step, found.gradient @ inverse @ found.gradient
        top = Top(found.abundance, drift, variance, pivot, on_ridge, converged)
        covariance = delta_method(xp.vstack([found.gradient[None, :], found.jacobian]), inverse)
        corner = np.arange(covariance.size).reshape(covariance.shape) == 0
        return Result(
            problem.inputs,
            found.solution,
            found.abundance,
            judge(top, data.seen, floor=data.seen if self.bounded else 0.0),
            covariance + xp.where(corner, found.sampling_variance, 0.0),
            loglik,
            information,
            found.jacobian,
            problem.free.sum(dtype=float) + (self.concentrated(problem.inputs) if self.concentrated else 0),
            found.description,
        )


def objective(loglik: Hook, problem: Problem, stage: Stage) -> Objective:
    """A held parameter is pulled towards zero, which gives it unit information and no effect on the rest."""
    if namespace(problem) is np:
        expansion = stage(_expansion, loglik)
        return Objective(lambda point: expansion(point).value, expansion)
    by_rows = _by_rows(loglik, problem)
    value = partial(_value, loglik, problem)
    # Under jit a function is traced once, however often the fit calls it.
    return Objective(jax.jit(value), jax.jit(by_rows or partial(expand, value)), takes_float32=bool(by_rows))


def _value(loglik: Hook, problem: Problem, point: Array) -> Array:
    return loglik(problem.unravel(point), problem.inputs) - jnp.where(problem.free, 0.0, point**2).sum() / 2


def _expansion(loglik: Hook, problem: Problem, point: Array) -> Expansion:
    return (_by_rows(loglik, problem) or partial(expand, partial(_value, loglik, problem)))(point)


def _by_rows(loglik: Hook, problem: Problem) -> Callable[[Array], Expansion] | None:
    by_rows = loglik._expander(problem.inputs) if isinstance(loglik, RowSum) else None  # noqa: SLF001
    if by_rows is None:
        return None

    def expansion(point: Array) -> Expansion:
        value, gradient, information = by_rows(ravel(problem.unravel(point)).astype(point.dtype))
        free, unit = problem.free, jnp.eye(point.size, dtype=point.dtype)
        both = free[:, None] & free[None, :]
        return Expansion(value, jnp.where(free, gradient, -point), jnp.where(both, information, unit))

    return expansion


def _outcome(method: Likelihood, problem: Problem, point: Array) -> Outcome:
    solution, inputs = problem.unravel(point), problem.inputs
    abundance, gradient = jax.value_and_grad(lambda x: method.abundance(problem.unravel(x), inputs))(point)
    jacobian = jax.jacfwd(lambda x: flatten(method.report(problem.unravel(x), inputs))[0])(point)
    variance = 0.0 if method.sampling_variance is None else method.sampling_variance(solution, inputs)
    return Outcome(solution, abundance, gradient, jacobian, variance, describe(method, solution, inputs))
