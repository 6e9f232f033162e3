"""A test for trap response that heterogeneity cannot set off.

Without a response or time effects, an animal caught k times in t is as likely to be caught on any k
occasions, whatever its catchability. Its first capture F then has

    E F = (t + 1)/(k + 1),      var F = k (t + 1)(t − k) / ((k + 1)² (k + 2)).

Trap-happy animals are first caught later than that. The statistic is Σ k (F − E F), standardised: the
weight k makes it the score for a response on the logit scale. A steady trend with time also moves it.
"""

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array, divide, namespace


def trap_response(data: Captures) -> Array:
    """A standard normal statistic, positive for trap-happy animals; NaN if the data cannot give it."""
    t, so_far = data.occasions, data.histories.cumsum(-1)
    k, first = so_far[:, -1], (so_far == 0).sum(-1) + 1
    lateness = data.counts @ (k * (first - (t + 1) / (k + 1)))
    variance = data.counts @ (k**3 * (t + 1) * (t - k) / ((k + 1) ** 2 * (k + 2)))
    return divide(lateness, namespace(data).sqrt(variance), np.nan)
