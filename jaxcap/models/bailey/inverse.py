"""Inverse sampling: catching goes on until m of the a marked animals are in hand, which takes n captures.

    x = n (a + 1)/m − 1,    var = (a − m + 1)(x + 1)(x − a) / (m (a + 2))

Bailey's (6) is exactly unbiased, and (7) is its exact variance, here with the estimate in place of x.
The likelihood, which the paper does not use, is the negative hypergeometric one, with x continuous.
"""

from typing import Any

import jax.numpy as jnp

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import nothing
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.special import log_falling_factorial
from jaxcap.engine.status import Findings
from jaxcap.models.bailey.data import InverseSample
from jaxcap.models.bailey.draws import draw_inverse
from jaxcap.models.bailey.exact_limits import exact_limits
from jaxcap.models.bailey.two_sample import ALL_MARKED, EMPTY_SAMPLE, size_above_seen, start
from jaxcap.models.safeguards import always


def estimate(data: InverseSample) -> Array:
    return data.caught * (data.marked + 1) / data.recaptured - 1


def variance(x: Array, data: InverseSample) -> Array:
    a, m = data.marked, data.recaptured
    return (a - m + 1) * (x + 1) * (x - a) / (m * (a + 2))


def loglik(log_unseen: Array, data: InverseSample) -> Array:
    """log (x − a)!/(x − a − n + m)! − log x!/(x − n)!."""
    unseen, n, m = jnp.exp(log_unseen), data.caught, data.recaptured
    return log_falling_factorial(unseen, n - m) - log_falling_factorial(unseen + data.marked - m, n)


def details(_: Array, data: InverseSample) -> dict[str, Array]:
    return {"caught": data.caught}


def diagnose(_: Array, data: InverseSample) -> Findings:
    return {EMPTY_SAMPLE: data.recaptured <= 0, ALL_MARKED: data.recaptured == data.caught}


_SHARED: dict[str, Any] = {
    "details": details,
    "diagnose": diagnose,
    "resample": draw_inverse,
    "interval": "exact",
    "limits": exact_limits,
    "doubtful": always,
}
ADJUSTED = ClosedForm(estimate, variance=variance, **_SHARED)
LIKELIHOOD = Likelihood(loglik, start, size_above_seen, report=nothing, family="bailey", **_SHARED)
