"""Tests of the models' assumptions, as pure functions of NumPy or JAX data.

The tests for time variation and closure are those of Burnham and Overton (1979). Departures from the
paper: the closure test's variance has (k + 1)² where the print has (t + 1)², and it leaves out
frequency classes that hold no animal.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.summary import summarise
from jaxcap.engine.numerics.arrays import Array, Numeric, divide, namespace


class Statistic(NamedTuple):
    #: NaN where the data cannot give the test.
    value: Numeric
    #: Of a χ² statistic; NaN for a standard normal one.
    df: Numeric


UNAVAILABLE = Statistic(np.nan, np.nan)


def time_variation(data: Any) -> Statistic:
    """χ² = (t − 1)/t · Σ (n_j − n̄)² / Σ f_k (k/t)(1 − k/t), on t − 1 degrees of freedom.

    Large values say that animals' capture probabilities changed, with time or after first capture.
    """
    has_counts = isinstance(data, Counts) and data.caught is not None and data.frequencies is not None
    if not (isinstance(data, Captures) or (has_counts and data.tail is None)):
        return UNAVAILABLE
    xp, summary = namespace(data), summarise(data)
    t, n, f = summary.occasions, summary.caught, summary.frequencies
    real = 1.0 if summary.sampled is None else summary.sampled
    share = xp.arange(1.0, f.shape[-1] + 1) / t
    spread = (real * (n - n.sum() / t) ** 2).sum()
    return Statistic(divide(spread * (t - 1) / t, f @ (share * (1 - share)), np.nan), t - 1)


def closure(data: Any) -> Statistic:
    """z = Σ_k (Q̄_k − (k − 1)(t + 1)/(k + 1)) / √Σ_k 2(t − k)(k − 1)(t + 1) / ((k + 2)(k + 1)² f_k).

    Q̄_k is the mean time from first to last capture of the animals caught k times, for 1 < k < t.
    The test is one-sided: low values say that animals came or went.
    """
    if not isinstance(data, Captures):
        return UNAVAILABLE
    xp, t = namespace(data), data.occasions
    so_far = data.histories.cumsum(-1)
    k = xp.arange(1.0, so_far.shape[-1] + 1)
    spans = ((so_far > 0) & (so_far < so_far[:, -1:])).sum(-1)
    in_class = 1.0 * (so_far[:, -1:] == k[None, :])
    f = data.counts @ in_class
    used = (k > 1) & (k < t) & (f > 0)
    excess = divide((data.counts * spans) @ in_class, f) - (k - 1) * (t + 1) / (k + 1)
    variance = divide(2 * (t - k) * (k - 1) * (t + 1), (k + 2) * (k + 1) ** 2 * f)
    return _normal((used * excess).sum(), (used * variance).sum())


def heterogeneity(data: Any) -> Statistic:
    """Whether the marked animals that were recaptured most so far are the likeliest to be caught next.

    This is Mantel's test for trend with occasions as strata, among the animals already marked. An
    animal's score is its recaptures so far less those expected, so the test allows for time and for a
    lasting trap response. It is one-sided: high values say that animals differ.
    """
    if not isinstance(data, Captures):
        return UNAVAILABLE
    marked, counts = data.marked, data.counts
    at_large = counts @ marked
    residual = marked * (data.histories - divide(counts @ (marked * data.histories), at_large)[None, :])
    # Residuals sum to zero on each occasion, so the scores are centred already.
    score = residual.cumsum(-1) - residual
    spare = namespace(data).maximum(at_large - 1, 0.0)
    variance = divide((counts @ score**2) * (counts @ residual**2), spare)
    return _normal((counts @ (score * residual)).sum(), variance.sum())


def _normal(total: Array, variance: Array) -> Statistic:
    xp = namespace(total, variance)
    varies = variance > 1e-20
    return Statistic(xp.where(varies, total / xp.sqrt(xp.where(varies, variance, 1.0)), np.nan), np.nan)


def trap_response(data: Captures) -> Array:
    """A test for trap response that heterogeneity cannot set off.

    Without a response or time effects, an animal caught k times in t is as likely to be caught on any k
    occasions, whatever its catchability. Its first capture F then has

        E F = (t + 1)/(k + 1),      var F = k (t + 1)(t − k) / ((k + 1)² (k + 2)).

    Trap-happy animals are first caught later than that. The statistic is Σ k (F − E F), standardised: the
    weight k makes it the score for a response on the logit scale. A steady trend with time also moves it.
    It is standard normal, and positive for trap-happy animals; NaN if the data cannot give it.
    """
    t, so_far = data.occasions, data.histories.cumsum(-1)
    k, first = so_far[:, -1], (so_far == 0).sum(-1) + 1
    lateness = data.counts @ (k * (first - (t + 1) / (k + 1)))
    variance = data.counts @ (k**3 * (t + 1) * (t - k) / ((k + 1) ** 2 * (k + 2)))
    return divide(lateness, namespace(data).sqrt(variance), np.nan)
