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

from jaxcap.data.assumptions import Statistic
from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array, divide, namespace
from jaxcap.engine.numerics.loops import repeat
from jaxcap.engine.numerics.special import special

#: A 2 × 2 table with a lower expected count is left out.
MIN_EXPECTED = 2
WHOLE = "stanley-burnham"


def stanley_burnham(data: Captures) -> dict[str, Statistic]:
    """The whole test, then its four components. Pure; an occasion with no captures adds nothing to any sum."""
    xp, counts, caught = namespace(data), data.counts, data.histories
    so_far = caught.cumsum(1)
    before, after = so_far - caught > 0, so_far < so_far[:, -1:]
    n, m, marked = counts @ caught, counts @ (caught * before), counts @ before
    r, z, u = counts @ (caught * after), counts @ ((1 - caught) * before * after), n - m
    waiting = u[::-1].cumsum()[::-1]
    no_recruitment = _pearson(xp.array([[m, z], [u, waiting - u]]))
    no_mortality = _pearson(xp.array([[z, marked - m - z], [r, n - r]]))
    p = n / _size_under_time(n, data.seen)
    from_now = 1 - xp.cumprod(1 - p[::-1])[::-1]
    now = _binomial(n, m + z + waiting, divide(p, from_now))[:-1] * (from_now[1:] > 0)
    able = xp.where(((n > 0).sum() >= 3) & m.any(), 1.0, np.nan)
    closed = Statistic(
        able * (_binomial(r[:-1], n[:-1], from_now[1:]) + now).sum(), able * ((n > 0).sum() - 2)
    )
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
    expected = divide(
        tables.sum(1, keepdims=True) * tables.sum(0, keepdims=True), tables.sum((0, 1), keepdims=True)
    )
    kept = expected.min((0, 1)) >= MIN_EXPECTED
    return Statistic(divide((tables - expected) ** 2, expected).sum((0, 1)) @ kept, kept.sum() * 1.0)


def _binomial(successes: Array, trials: Array, probability: Array) -> Array:
    return divide((successes - trials * probability) ** 2, trials * probability * (1 - probability))


def _size_under_time(caught: Array, seen: Array) -> Array:
    """The real N of highest likelihood under Mt, where ψ(N + 1) − ψ(N − S + 1) + Σ log(1 − n/N) is 0."""
    xp = namespace(caught)
    digamma = special(xp).digamma

    def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, half = bracket[0], bracket[1] / 2
        size = seen + xp.exp(low + half)
        rising = digamma(size + 1) - digamma(size - seen + 1) + xp.log1p(-caught / size).sum() > 0
        return xp.where(rising, low + half, low), half

    return seen + xp.exp(repeat(50, halve, (0 * seen - 25, xp.asarray(50.0)))[0])
