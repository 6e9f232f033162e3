"""The triple catch: s_1 and s_2 marks are released on days 1 and 2, and n_2 and n_3 caught on days 2 and 3.

    n_21 ~ Binomial(n_2, s_1 ν^t_1 / x)
    (n_31, n_32, n_30) ~ Multinomial(n_3; s_1 ν^t_1 / (x ρ^t_2), s_2 / (x ρ^t_2))

The maximum and its information are Bailey's (24) and (25). x is the size on day 2; the death rate is that
of the first interval, and the birth rate that of the second.
"""

import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models.bailey import open_population as shared
from jaxcap.models.bailey.data import TripleCatch
from jaxcap.models.bailey.draws import draw_triple
from jaxcap.models.bailey.shares import triple_shares

NONE_NEXT_DAY = Finding(
    Status.NO_FINITE_ESTIMATE, "No mark from one of the releases was found in the catch that followed it."
)


def unmarked(_: TripleCatch, shares: Array) -> Array:
    return 1 - jnp.stack([shares[0], shares[1] + shares[2]])


def catches(data: TripleCatch) -> Array:
    return jnp.append(data.caught, data.caught[1])


def spans(data: TripleCatch) -> shared.Rates:
    return {"birth_rate": data.intervals[1], "death_rate": data.intervals[0]}


def unusable(data: TripleCatch) -> Findings:
    return {shared.NONE_SPANNING: data.recaptured[1] <= 0}


def unbounded(data: TripleCatch) -> Findings:
    return {NONE_NEXT_DAY: data.recaptured.min() <= 0}


def estimate(data: TripleCatch) -> Array:
    """(26)."""
    n21, n31, n32 = data.recaptured
    return data.released[1] * (data.caught[0] + 1) * n31 / ((n21 + 1) * (n32 + 1))


def variance(x: Array, data: TripleCatch) -> Array:
    """(27), with x² taken out of both terms."""
    (n21, n31, n32), n2 = data.recaptured, data.caught[0]
    return x**2 * (1 - (n2 + 2) / (n2 + 1) * (n31 - 1) / n31 * (n21 + 1) / (n21 + 2) * (n32 + 1) / (n32 + 2))


def rates(data: TripleCatch) -> shared.Rates:
    """(24)."""
    (s1, s2), (n2, n3), (n21, n31, n32) = data.released, data.caught, data.recaptured
    return {
        "birth_rate": shared.log_ratio(n21 * n3, n2 * n31) / data.intervals[1],
        "death_rate": shared.log_ratio(s1 * n32, s2 * n31) / data.intervals[0],
    }


MODEL = shared.Model(triple_shares, unmarked, catches, spans, unusable, unbounded)
LIKELIHOOD = shared.likelihood(MODEL, draw_triple)
ADJUSTED = shared.adjusted(MODEL, draw_triple, estimate, variance, rates)
