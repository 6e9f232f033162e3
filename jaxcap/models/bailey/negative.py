"""Jackson's negative method: a_j marks are released j days before one catch of n, in which r_j are found.

    (r_1, r_2, ..., r_0) ~ Multinomial(n; a_j ν^j / x)

The maximum and its information are Bailey's (11) to (15). x is the size on the day of the catch.

Departure from the paper: the variance (19) starts from the square of the adjusted estimate (18), where
the print has the unadjusted one.
"""

import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array
from jaxcap.models.bailey import open_population as shared
from jaxcap.models.bailey.data import JacksonNegative
from jaxcap.models.bailey.draws import draw_negative
from jaxcap.models.bailey.shares import negative_shares


def unmarked(_: JacksonNegative, shares: Array) -> Array:
    return 1 - shares.sum()


def catches(data: JacksonNegative) -> Array:
    return jnp.full_like(data.released, data.caught)


def spans(data: JacksonNegative) -> shared.Rates:
    return {"death_rate": data.days[-1]}


def estimate(data: JacksonNegative) -> Array:
    """(18), for releases p and 2p days before the catch."""
    (a1, a2), (r1, r2), n = data.released, data.recaptured, data.caught
    return (n + 1) * a1**2 * r2 / (a2 * (r1 + 1) * (r1 + 2))


def variance(x: Array, data: JacksonNegative) -> Array:
    """(19), with x² taken out of both terms."""
    (r1, r2), n = data.recaptured, data.caught
    return x**2 * (1 - (n + 2) / (n + 1) * (r2 - 1) / r2 * (r1 + 1) * (r1 + 2) / ((r1 + 3) * (r1 + 4)))


def rates(data: JacksonNegative) -> shared.Rates:
    """(16)."""
    (a1, a2), (r1, r2) = data.released, data.recaptured
    return {"death_rate": shared.log_ratio(a2 * r1, a1 * r2) / data.days[0]}


MODEL = shared.Model(
    negative_shares, unmarked, catches, spans, shared.only_shortest_lag, shared.only_longest_lag
)
LIKELIHOOD = shared.likelihood(MODEL, draw_negative)
ADJUSTED = shared.adjusted(MODEL, draw_negative, estimate, variance, rates)
