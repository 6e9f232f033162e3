"""L-BFGS from optax, for many parameters and as the fallback."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.solvers.solver import Function, Objective, Solution, Solver


@dataclass(frozen=True)
class LBFGS(Solver):
    """A solver for models with many parameters: it needs no Hessian while it searches.

    Attributes:
        max_iterations: the most steps to take.
        tolerance: the relative slope at which it stops.

    Example:
        >>> patient = jc.LBFGS(max_iterations=5000)
        >>> method = jc.Likelihood(lambda size, data: -((size - 100) ** 2), lambda data: 90.0, solver=patient)
    """

    max_iterations: int = 1000
    tolerance: float = 1e-9

    def maximise(self, target: Objective, start: Array) -> Solution:
        return self._minimise(lambda point: -target.value(point), start)

    def root(self, function: Function, start: Array) -> Solution:
        found = self._minimise(lambda point: jnp.sum(function(point) ** 2), start)
        # A minimum of the squares need not be a root.
        return Solution(found.point, jnp.max(jnp.abs(function(found.point))) < self.tolerance**0.5)

    def _minimise(self, loss: Function, start: Array) -> Solution:
        import optax

        optimiser = optax.lbfgs()
        value_and_grad = optax.value_and_grad_from_state(loss)

        def slope(state: Any) -> Array:
            gradient, value = (optax.tree_utils.tree_get(state, name) for name in ("grad", "value"))
            return jnp.max(jnp.abs(gradient)) / (1 + jnp.abs(value))

        def advance(carry: tuple[Array, Any, int]) -> tuple[Array, Any, int]:
            point, state, iteration = carry
            value, grad = value_and_grad(point, state=state)
            update, state = optimiser.update(grad, state, point, value=value, grad=grad, value_fn=loss)
            return point + update, state, iteration + 1

        def unfinished(carry: tuple[Array, Any, int]) -> Array | bool:
            _, state, iteration = carry
            return (iteration == 0) | ((iteration < self.max_iterations) & (slope(state) > self.tolerance))

        point, state, _ = jax.lax.while_loop(unfinished, advance, (start, optimiser.init(start), 0))
        # Rounding can stop the line search a little short of the tolerance.
        return Solution(point, slope(state) < 100 * self.tolerance)
