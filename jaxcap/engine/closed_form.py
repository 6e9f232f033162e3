"""The kind of method for estimators that are a formula."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax

from jaxcap.engine.method import Hook, Method, Result, counts_of, nothing, quantities, unchanged
from jaxcap.engine.numerics.arrays import Array, PyTree
from jaxcap.engine.uncertainty.variance import by_counts


@dataclass(frozen=True)
class ClosedForm(Method):
    """`estimate(inputs)` is the abundance; its variance is the derivative with respect to the counts.

    `estimate` may instead return any pytree, which the hooks then receive as their parameters.

    Attributes:
        estimate: inputs to the abundance, or to such parameters.
        abundance: (parameters, inputs) to the abundance; by default the parameter itself.
        report: as for any `Method`, but by default nothing.
        covariance: (parameters, inputs) to the covariance matrix of the abundance and then what is reported. It
            replaces the derivative by counts, which an estimate in whole numbers lacks.

    Example:
        >>> def chao(data):
        ...     once, twice = data.frequencies[:2]
        ...     return data.seen + once**2 / (2 * twice)
        >>> round(jc.fit(jc.dataset("rabbits"), jc.ClosedForm(chao)).abundance, 2)
        133.78
    """

    estimate: Callable[[Any], PyTree]
    abundance: Hook = unchanged
    report: Hook = field(default=nothing, kw_only=True)
    covariance: Hook | None = field(default=None, kw_only=True)

    def _solve(self, data: Any) -> Result:
        if self.covariance is None:
            return with_variance_by_counts(self, self._evaluate, data)
        result = self._evaluate(data)
        return result._replace(covariance=self.covariance(result.solution, result.inputs))

    def _evaluate(self, data: Any) -> Result:
        inputs = self.summarise(data)
        solution = self.estimate(inputs)
        return Result(inputs, solution, self.abundance(solution, inputs) * 1.0, {})


def with_variance_by_counts(method: Method, evaluate: Callable[[Any], Result], data: Any) -> Result:
    """Evaluate a method; add the covariance by counts if the data have counts and something needs it."""
    if counts_of(data) is None or (method.variance is not None and method.report is nothing):
        return evaluate(data)
    order: list[Any] = []

    def at(counts: Array) -> tuple[Array, Result]:
        result = evaluate(data.with_counts(counts))
        order.extend(result.findings)
        return quantities(method, result.abundance, result.solution, result.inputs), result

    covariance, result = by_counts(at, jax.numpy.asarray(data.counts, float))
    # JAX sorts a dict's keys, but the order of findings is their precedence.
    return result._replace(covariance=covariance, findings={key: result.findings[key] for key in order})
