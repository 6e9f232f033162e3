"""Jackson's positive method: a marks are released, and j days later r_j of a catch of n_j bear one.

    r_j ~ Binomial(n_j, a / (x ρ^j))

x is the size on the day of the release.

Departure from the paper: var ρ = (ρ²/p²)(1/r_p + 1/r_2p − 1/n_p − 1/n_2p), as the information gives it.
The printed (21) has p for p², and lacks the last two terms.
"""

from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.models.bailey import open_population as shared
from jaxcap.models.bailey.data import JacksonPositive
from jaxcap.models.bailey.draws import draw_positive
from jaxcap.models.bailey.shares import positive_shares


def unmarked(_: JacksonPositive, shares: Array) -> Array:
    return 1 - shares


def catches(data: JacksonPositive) -> Array:
    return data.caught


def spans(data: JacksonPositive) -> shared.Rates:
    return {"birth_rate": data.days[-1]}


def estimate(data: JacksonPositive) -> Array:
    """(22), for catches p and 2p days after the release."""
    (n1, n2), (r1, r2) = data.caught, data.recaptured
    return data.marked * (n1 + 1) * (n1 + 2) * r2 / (n2 * (r1 + 1) * (r1 + 2))


def variance(x: Array, data: JacksonPositive) -> Array:
    """(23), with x² taken out of both terms."""
    (n1, n2), (r1, r2) = data.caught, data.recaptured
    first = (n1 + 3) * (n1 + 4) * (r1 + 1) * (r1 + 2) / ((n1 + 1) * (n1 + 2) * (r1 + 3) * (r1 + 4))
    return x**2 * (1 - first * divide(n2 * (r2 - 1), (n2 - 1) * r2))


def rates(data: JacksonPositive) -> shared.Rates:
    """(20)."""
    (n1, n2), (r1, r2) = data.caught, data.recaptured
    return {"birth_rate": shared.log_ratio(r1 * n2, r2 * n1) / data.days[0]}


MODEL = shared.Model(
    positive_shares, unmarked, catches, spans, shared.only_shortest_lag, shared.only_longest_lag
)
LIKELIHOOD = shared.likelihood(MODEL, draw_positive)
ADJUSTED = shared.adjusted(MODEL, draw_positive, estimate, variance, rates)
