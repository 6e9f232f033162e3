"""A fitted model's log-likelihood as a plain function, for samplers and optimisers."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.analysis.derived import named
from jaxcap.analysis.result import Fit
from jaxcap.engine.likelihood import Likelihood, Problem
from jaxcap.engine.numerics.arrays import Array, PyTree, ravel
from jaxcap.errors import NotApplicableError
from jaxcap.runtime.precision import in_float64, require_float64


@dataclass(frozen=True, eq=False, repr=False)
class LogLikelihood:
    """Call it on a vector of unconstrained working parameters. It is pure, and needs float64.

    Attributes:
        maximum: the working parameters that the fit found.
        covariance: the inverse of their observed information there.

    Example:
        >>> import jax
        >>> loglik = jc.log_likelihood(jc.fit(jc.dataset("deermice"), "huggins ~ b"))
        >>> with jax.enable_x64(True):
        ...     round(float(loglik.parameters(loglik.maximum)["abundance"]), 2)
        42.26
    """

    maximum: Array
    covariance: Array
    _method: Likelihood
    _problem: Problem

    def __call__(self, working: Array) -> Array:
        return self._method.loglik(*self._arguments(working))

    def parameters(self, working: Array) -> dict[str, Array]:
        """The named parameters and the abundance at that point. Pure."""
        arguments = self._arguments(working)
        return named(self._method, self._method.report(*arguments), self._method.abundance(*arguments))

    def _arguments(self, working: Array) -> tuple[PyTree, Any]:
        require_float64()
        free = np.flatnonzero(self._problem.free)
        if jnp.shape(working) != free.shape:
            raise ValueError(
                f"It takes a vector of {len(free)} numbers, not an array of shape {jnp.shape(working)}."
            )
        problem = jax.tree.map(jnp.asarray, self._problem)
        return problem.unravel(jnp.zeros(problem.free.shape).at[free].set(working)), problem.inputs


@in_float64
def log_likelihood(fit: Fit) -> LogLikelihood:
    """The log-likelihood of a fit's model on its data, as a function of the parameters.

    Args:
        fit: the fit of a method that has a likelihood.

    Returns:
        A `LogLikelihood`, which is safe under `jit`, `vmap` and `grad`.

    Example:
        >>> import jax
        >>> loglik = jc.log_likelihood(jc.fit(jc.dataset("deermice"), "huggins ~ b"))
        >>> with jax.enable_x64(True):
        ...     round(float(loglik(loglik.maximum)), 2)
        -150.43
    """
    if not isinstance(fit, Fit) or not isinstance(method := fit.fitted.method, Likelihood):
        raise NotApplicableError(
            "log_likelihood needs the fit of a method that has a likelihood, such as huggins."
        )
    estimate, problem = (
        fit.fitted.estimate,
        jax.device_get(method.problem(jax.tree.map(jnp.asarray, fit.fitted.prepared))),
    )
    free = np.flatnonzero(problem.free)
    information = np.asarray(estimate.information)[np.ix_(free, free)]
    regular = fit.status == "ok" and np.linalg.matrix_rank(information) == len(free)
    covariance = np.linalg.inv(information) if regular else np.full_like(information, np.nan)
    return LogLikelihood(ravel(estimate.solution)[free], covariance, method, problem)
