"""Stanley and Burnham's (1999) test of closure: Mt against the open model of Jolly and Seber (JS).

It goes by way of a model with no recruitment (NR) and one with no mortality (NM). On occasion i, n are caught: u new
and m marked, of M marked before. Of them r are caught again later, and z others are caught both before and after.
U is the animals first caught from i on.

    NR against JS    Σ χ²[m, z; u, U − u]                              additions
    NM against JS    Σ χ²[z, M − m − z; r, n − r]                      losses
    Mt against NR    Σ [B(r, n, λ) + B(n, m + z + U, τ)]               losses
    Mt against NM    the whole, less NM against JS                     additions

The whole is the first and the third. B(x, n, π) = (x − nπ)²/(nπ(1 − π)); under Mt, λ is the probability of a later
capture, and τ that of a capture now given one now or later.

Departure from secr, which gives no result after an occasion with no captures: such occasions are left out.
"""

import numpy as np

from jaxcap.analysis.assumption_statistics import Statistic
from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array, divide

#: A 2 × 2 table with a lower expected count is left out.
MIN_EXPECTED = 2
WHOLE = "stanley-burnham"


def stanley_burnham(data: Captures) -> dict[str, Statistic]:
    """The whole test, then its four components. On the host."""
    counts = data.counts
    caught = data.histories[:, counts @ data.histories > 0]
    so_far = caught.cumsum(1)
    before, after = so_far - caught > 0, so_far < so_far[:, -1:]
    n, m, marked = counts @ caught, counts @ (caught * before), counts @ before
    r, z, u = counts @ (caught * after), counts @ ((1 - caught) * before * after), n - m
    waiting = u[::-1].cumsum()[::-1]
    if len(n) < 3 or not m.any():
        return {WHOLE: Statistic(np.nan, np.nan)}

    no_recruitment = _pearson(np.array([[m, z], [u, waiting - u]])[..., 1:-1])
    no_mortality = _pearson(np.array([[z, marked - m - z], [r, n - r]])[..., 1:-1])
    p = n / _size_under_time(n, data.seen)
    from_now = 1 - np.cumprod(1 - p[::-1])[::-1]
    departures = _binomial(r[:-1], n[:-1], from_now[1:]) + _binomial(n, m + z + waiting, p / from_now)[:-1]
    closed = Statistic(departures.sum(), len(n) - 2.0)
    whole = Statistic(no_recruitment.value + closed.value, no_recruitment.df + closed.df)
    return {
        WHOLE: whole,
        "NR against JS": no_recruitment,
        "NM against JS": no_mortality,
        "Mt against NR": closed,
        "Mt against NM": Statistic(whole.value - no_mortality.value, whole.df - no_mortality.df),
    }


def _pearson(tables: Array) -> Statistic:
    """The sum over 2 × 2 tables, which lie along the last axis."""
    expected = divide(tables.sum(1, keepdims=True) * tables.sum(0, keepdims=True), tables.sum((0, 1)))
    kept = expected.min((0, 1)) >= MIN_EXPECTED
    return Statistic(((tables - expected)[..., kept] ** 2 / expected[..., kept]).sum(), kept.sum() * 1.0)


def _binomial(successes: Array, trials: Array, probability: Array) -> Array:
    return divide((successes - trials * probability) ** 2, trials * probability * (1 - probability))


def _size_under_time(caught: Array, seen: Array) -> float:
    """The real N of highest likelihood under Mt, where ψ(N + 1) − ψ(N − S + 1) + Σ log(1 − n/N) is 0."""
    from scipy.special import digamma

    low, high = -25.0, 25.0
    for _ in range(50):
        middle = (low + high) / 2
        size = seen + np.exp(middle)
        rising = digamma(size + 1) - digamma(size - seen + 1) + np.log1p(-caught / size).sum() > 0
        low, high = (middle, high) if rising else (low, middle)
    return float(size)
