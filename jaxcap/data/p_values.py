"""The p-values of the tests of assumptions, for one data set or for the replicates of a study. Pure."""

from typing import Any

import numpy as np

from jaxcap.data import assumptions, closure
from jaxcap.data.assumptions import Statistic
from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array, namespace
from jaxcap.engine.numerics.special import chi_square_tail, special


def of_histories(data: Captures) -> dict[str, tuple[Statistic, Array]]:
    """Each test's statistic and p-value."""
    xp = namespace(data)
    below: Any = special(xp).ndtr
    # With no recaptures, or on two samples, a response cannot be told from a trend.
    able = (data.counts @ (data.histories.sum(1) > 1) > 0) & (data.occasions > 2)
    response = Statistic(xp.where(able, assumptions.trap_response(data), np.nan), np.nan)
    spans, time, unequal = (
        assumptions.closure(data),
        assumptions.time_variation(data),
        assumptions.heterogeneity(data),
    )
    whole = closure.stanley_burnham(data)[closure.WHOLE]
    return {
        "closure": (spans, below(spans.value)),
        "time": (time, chi_square_tail(*time)),
        "behaviour": (response, 2 * below(-xp.abs(response.value))),
        "heterogeneity": (unequal, below(-unequal.value)),
        closure.WHOLE: (whole, chi_square_tail(*whole)),
    }
