"""The kind of method for estimators that are the root of estimating functions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

from jaxcap.engine.closed_form import with_variance_by_counts
from jaxcap.engine.method import Hook, Method, Result, counts_of, flatten, quantities, unchanged
from jaxcap.engine.numerics.arrays import Array, PyTree
from jaxcap.engine.numerics.linear import SINGULAR, invert
from jaxcap.engine.solvers.newton import Newton
from jaxcap.engine.solvers.solver import Solver, differentiable
from jaxcap.engine.status import Finding, Status
from jaxcap.engine.uncertainty.variance import delta_method, sandwich

#: A search that passes this multiple of the number seen is heading for infinity.
RUNAWAY = 1e6


@dataclass(frozen=True)
class Equations(Method):
    """The root of `equations(parameters, inputs)`, which returns one value for each parameter.

    The variance is the implicit derivative of the root with respect to the counts.

    Attributes:
        equations: (parameters, inputs) to values that are zero at the estimate.
        start: inputs to the parameters from which to search.
        abundance: (parameters, inputs) to the abundance; by default the parameter itself.
        meat: (parameters, inputs) to the equations' covariance matrix: the sandwich for data without counts.
        solver: how to search.

    Example:
        >>> half_seen = jc.Equations(lambda size, data: data.seen - size / 2, start=lambda data: 100.0)
        >>> round(jc.fit(jc.dataset("rabbits"), half_seen).abundance)  # Twice the 76 seen.
        152
    """

    equations: Hook
    start: Callable[[Any], PyTree]
    abundance: Hook = unchanged
    meat: Hook | None = field(default=None, kw_only=True)
    solver: Solver = field(default=Newton(), kw_only=True)

    def _solve(self, data: Any) -> Result:
        result = with_variance_by_counts(self, self._find_root, data)
        if counts_of(data) is None and self.meat is not None:
            return result._replace(covariance=self._sandwich(self.meat, result.solution, result.inputs))
        return result

    def _flattened(self, unravel: Callable[[Array], PyTree]) -> Hook:
        return jax.jit(lambda point, inputs: ravel_pytree(self.equations(unravel(point), inputs))[0])

    def _find_root(self, data: Any) -> Result:
        inputs = self.summarise(data)
        # The search is never differentiated, so it is not traced with tangents either.
        frozen = jax.lax.stop_gradient(inputs)
        start, unravel = flatten(self.start(frozen))
        equations = self._flattened(unravel)
        point, converged = self.solver.root(lambda x: equations(x, frozen), start)
        _, pivot = invert(jax.lax.stop_gradient(jax.jacfwd(equations)(point, frozen)))
        solution = unravel(differentiable(lambda x: equations(x, inputs), point))
        abundance = self.abundance(solution, inputs)
        findings = {
            Finding(Status.NO_FINITE_ESTIMATE): abundance > RUNAWAY * data.seen,
            Finding(Status.NOT_CONVERGED): ~converged,
            Finding(Status.NOT_IDENTIFIABLE): pivot < SINGULAR,
        }
        return Result(inputs, solution, abundance, findings)

    def _sandwich(self, meat: Hook, solution: PyTree, inputs: Any) -> Array:
        point, unravel = flatten(solution)
        bread = jax.jacfwd(self._flattened(unravel))(point, inputs)
        jacobian = jax.jacfwd(
            lambda x: quantities(self, self.abundance(unravel(x), inputs), unravel(x), inputs)
        )(point)
        return delta_method(jacobian, sandwich(bread, jnp.atleast_2d(meat(solution, inputs))))
