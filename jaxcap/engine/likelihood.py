"""The kind of method for maximum-likelihood estimators."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

from jaxcap.engine.judgement import Top, is_on_ridge, judge
from jaxcap.engine.method import Hook, Method, Result, flatten, unchanged
from jaxcap.engine.numerics.arrays import Array, PyTree
from jaxcap.engine.numerics.linear import invert_information
from jaxcap.engine.solvers.newton import Newton
from jaxcap.engine.solvers.solver import Objective, Solution, Solver, best_of, differentiable, objective
from jaxcap.engine.uncertainty.variance import delta_method


class Structure(NamedTuple):
    """What decides whether one model is a special case of another."""

    design: Array
    #: Its latent classes, and whether it has a random effect.
    classes: int = 1
    random_effect: bool = False


class Problem(NamedTuple):
    """A likelihood and its inputs, as a function of one vector."""

    inputs: Any
    target: Objective
    #: One row for each start.
    starts: Array
    #: 1.0 for each parameter that is estimated.
    free: Array
    unravel: Callable[[Array], PyTree]


@dataclass(frozen=True)
class Likelihood(Method):
    """The maximum of `loglik(parameters, inputs)`, with the observed information and the delta method.

    Parameters are any pytree of unconstrained numbers, such as logits and logarithms.

    Attributes:
        loglik: (parameters, inputs) to the log-likelihood.
        start: inputs to the parameters from which to search.
        abundance: (parameters, inputs) to the abundance; by default the parameter itself.
        sampling_variance: for a conditional likelihood: (parameters, inputs) to the variance of N were the
            parameters known.
        free: inputs to a pytree of booleans like the parameters. False holds one at its start.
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
    restarts: bool = field(default=False, kw_only=True)
    solver: Solver = field(default=Newton(), kw_only=True)
    family: str = field(default="", kw_only=True, compare=False)
    unconditional: Callable[[], "Likelihood"] | None = field(default=None, kw_only=True, compare=False)
    structure: Callable[[Any], Structure] | None = field(default=None, kw_only=True, compare=False)

    def problem(self, data: Any) -> Problem:
        inputs = self.summarise(data)
        start = self.start(inputs)
        first, unravel = flatten(jax.tree.map(lambda leaf: leaf[0], start) if self.restarts else start)
        starts = jax.vmap(lambda one: flatten(one)[0])(start) if self.restarts else first[None, :]
        if self.free is None:
            target = objective(lambda point: self.loglik(unravel(point), inputs))
            return Problem(inputs, target, starts, jnp.ones_like(first), unravel)
        free = ravel_pytree(self.free(inputs))[0].astype(float)
        fixed = jax.lax.stop_gradient(first) * (1 - free)

        def restore(point: Array) -> PyTree:
            return unravel(point * free + fixed)

        # The pull towards zero gives each held parameter unit information and no effect on the rest.
        target = objective(lambda point: self.loglik(restore(point), inputs) - (1 - free) @ point**2 / 2)
        return Problem(inputs, target, starts * free[None, :], free, restore)

    def maximise(self, problem: Problem) -> Solution:
        target, starts = problem.target, jax.lax.stop_gradient(problem.starts)
        found = (
            best_of(self.solver, target, starts) if self.restarts else self.solver.maximise(target, starts[0])
        )
        return found._replace(point=differentiable(jax.grad(target.value), found.point))

    def _solve(self, data: Any) -> Result:
        problem = self.problem(data)
        point, converged = self.maximise(problem)
        solution, inputs = problem.unravel(point), problem.inputs
        loglik, gradient, information = problem.target.expansion(point)
        inverse, pivot = invert_information(information)

        abundance, by_parameters = jax.value_and_grad(lambda x: self.abundance(problem.unravel(x), inputs))(
            point
        )
        jacobian = jax.jacfwd(lambda x: flatten(self.report(problem.unravel(x), inputs))[0])(point)
        covariance = delta_method(jnp.vstack([by_parameters[None, :], jacobian]), inverse)
        step = inverse @ gradient
        on_ridge = is_on_ridge(gradient, information, step, pivot, converged, data.seen)
        drift, variance = by_parameters @ step, by_parameters @ inverse @ by_parameters
        top = Top(abundance, drift, variance, pivot, on_ridge, converged)
        findings = judge(top, data.seen, floor=data.seen if self.bounded else 0.0)
        if self.sampling_variance is not None:
            covariance = jnp.asarray(covariance).at[0, 0].add(self.sampling_variance(solution, inputs))
        return Result(
            inputs,
            solution,
            abundance,
            findings,
            covariance,
            loglik,
            information,
            jacobian,
            problem.free.sum(),
        )
