"""Chao's (1987) lower bound, and its bias-corrected form.

    N = S + f_1² / (2 f_2),    N = S + f_1 (f_1 − 1) / (2 (f_2 + 1))

The variance by counts of the first is the paper's. The second takes over when f_2 = 0.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxcap.engine.arrays import Array
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.models import tallies
from jaxcap.models.formula.spec import Spec
from jaxcap.models.tallies import Tallies, leading_frequencies

CORRECTED = Finding(Status.OK, "No animal was caught exactly twice, so the bias-corrected form was used.")


def estimate(inputs: Tallies) -> Array:
    f1, f2 = leading_frequencies(inputs.summary, 2)
    shift = 1.0 * (inputs.options | (f2 == 0))
    return inputs.summary.seen + f1 * (f1 - shift) / (2 * (f2 + shift))


def diagnose(_: Array, inputs: Tallies) -> Findings:
    f1, f2 = leading_frequencies(inputs.summary, 2)
    return tallies.too_few(inputs.summary) | {
        tallies.NO_SINGLES: f1 == 0,
        CORRECTED: (f2 == 0) & (f1 > 0) & ~inputs.options,
    }


CHAO = ClosedForm(estimate, summarise=tallies.tally, diagnose=diagnose, classic="Mh", individual=False)


def build(spec: Spec, data: Any) -> ClosedForm:
    spec.allow("corrected")
    spec.without_formula()
    corrected = spec.choice("corrected", (True, False), False)
    tallies.require(spec, data, "frequencies")
    if tallies.unpooled(data) < 2:
        raise NotApplicableError(f"'{spec.text}' needs the number caught twice, apart from the pooled tail.")
    return replace(CHAO, prepare=partial(tallies.with_frequencies, np.bool_(corrected)))
