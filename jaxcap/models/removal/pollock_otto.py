"""Pollock and Otto's (1983) jackknife, which reads first captures alone.

    N = S + (t − 1) u_t

Its variance by counts is t (t − 1) u_t.
"""

from functools import partial
from typing import Any

import numpy as np

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.safeguards import safeguarded
from jaxcap.models.tallies import Tallies

BIASED = (
    "Pollock and Otto's interval ignores the estimator's bias and often misses N, above all where few animals "
    "are caught. 'full ~ b' or 'ee ~ b + h' does better."
)


def new_at_last(inputs: Tallies) -> Array:
    """u_t. Padding may follow the last occasion."""
    new = inputs.summary.new
    return new @ (np.arange(1, new.size + 1) == inputs.summary.occasions)


def estimate(inputs: Tallies) -> Array:
    return inputs.summary.seen + (inputs.summary.occasions - 1) * new_at_last(inputs)


def diagnose(_: Array, inputs: Tallies) -> Findings:
    none_new = Finding(Status.BOUNDARY, "The last occasion had no new animal.")
    return tallies.too_few(inputs.summary) | {none_new: new_at_last(inputs) == 0}


POLLOCK_OTTO = ClosedForm(
    estimate,
    summarise=tallies.tally,
    diagnose=diagnose,
    prepare=partial(tallies.with_removals, None),
    classic="Mbh",
    individual=False,
)


def build(spec: Spec, data: Any) -> ClosedForm:
    tallies.require_removals(spec, data)
    return tallies.of_first_captures(safeguarded(POLLOCK_OTTO, "b", data, BIASED), data)
