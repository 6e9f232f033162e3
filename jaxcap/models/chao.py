"""Chao's (1987) lower bound, and its bias-corrected form.

    N = S + c f_1² / (2 f_2),    N = S + c f_1 (f_1 − 1) / (2 (f_2 + 1))

In the paper c = 1, which makes a lower bound only on many occasions. With `finite`, c = (t − 1)/t; where the
occasions are unlimited, the number of captures stands in for t. The variance by counts of the first form is
the paper's. The second takes over when f_2 = 0.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, Boolean, Numeric, divide
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.matching import total_captures
from jaxcap.models.safeguards import safeguarded
from jaxcap.models.tallies import Tallies, leading_frequencies

CORRECTED = Finding(Status.OK, "No animal was caught exactly twice, so the bias-corrected form was used.")
NO_BOUND = (
    "The 1987 formula assumes many occasions. On few it runs high, and is no lower bound: "
    "'chao(finite=true)' is."
)
LOW = (
    "Chao's estimate is a lower bound, so where animals differ its interval may fall short of N. "
    "'{}' allows for the differences."
)


class Variant(NamedTuple):
    corrected: Boolean
    #: c.
    factor: Numeric


def estimate(inputs: Tallies) -> Array:
    f1, f2 = leading_frequencies(inputs.summary, 2)
    shift = 1.0 * (inputs.options.corrected | (f2 == 0))
    return inputs.summary.seen + inputs.options.factor * f1 * (f1 - shift) / (2 * (f2 + shift))


def diagnose(_: Array, inputs: Tallies) -> Findings:
    f1, f2 = leading_frequencies(inputs.summary, 2)
    return tallies.too_few(inputs.summary) | {
        tallies.NO_SINGLES: f1 == 0,
        CORRECTED: (f2 == 0) & (f1 > 0) & ~inputs.options.corrected,
    }


CHAO = ClosedForm(estimate, summarise=tallies.tally, diagnose=diagnose, classic="Mh", individual=False)


def prepare(corrected: bool, finite: bool, data: Any) -> Prepared:
    samples = total_captures(data) if data.occasions is None else data.occasions * 1.0
    factor = 1 - divide(1.0, samples) if finite else np.float64(1.0)
    return tallies.with_frequencies(Variant(np.bool_(corrected), factor), data)


def build(spec: Spec, data: Any) -> ClosedForm:
    spec.without_formula("corrected", "finite")
    corrected, finite = (spec.choice(name, (True, False), False) for name in ("corrected", "finite"))
    tallies.require(spec, data, "frequencies")
    if tallies.unpooled(data) < 2:
        raise NotApplicableError(f"'{spec.text}' needs the number caught twice, apart from the pooled tail.")
    method = replace(CHAO, prepare=partial(prepare, corrected, finite))
    if data.occasions is None:
        return safeguarded(
            method, "", data, LOW.format("ace" if tallies.unpooled(data) >= 10 else "jackknife")
        )
    return safeguarded(method, "", data, LOW.format("full ~ h") if finite else NO_BOUND)
