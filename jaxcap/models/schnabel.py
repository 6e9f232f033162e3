"""The estimators of Schnabel (1938) and of Schumacher and Eschmeyer (1943).

    N = Σ w n M / Σ w m,    with w = 1 (Schnabel) or w = M (Schumacher and Eschmeyer)

M counts the marked animals at large, so it leaves out any that were not released. From histories the
variance is the one by counts; from summary counts it is the sandwich of Σ w (n M − N m) = 0.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxcap.data.counts import Counts
from jaxcap.data.summary import Summary
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.engine.status import Findings
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.safeguards import safeguarded
from jaxcap.models.tallies import Tallies


def weights(inputs: Tallies) -> Array:
    return jnp.where(inputs.options, inputs.summary.marked, 1.0)


def estimate(inputs: Tallies) -> Array:
    summary, w = inputs.summary, weights(inputs)
    return divide(w @ (summary.caught * summary.marked), w @ summary.recaptured)


def ratio_variance(size: Array, w: Array, summary: Summary) -> Array:
    """The sandwich for fixed weights. Given the past, n M − N m has variance M (N − M) n (1 − n/N)."""
    spread = summary.marked * (size - summary.marked) * summary.caught * (1 - divide(summary.caught, size))
    return divide(w**2 @ spread, (w @ summary.recaptured) ** 2)


def sandwich_variance(size: Array, inputs: Tallies) -> Array:
    return ratio_variance(size, weights(inputs), inputs.summary)


def diagnose(_: Array, inputs: Tallies) -> Findings:
    summary = inputs.summary
    return tallies.too_few_with_captures(summary) | {tallies.NO_RECAPTURES: summary.recaptured.sum() <= 0}


SCHNABEL = ClosedForm(estimate, summarise=tallies.tally, diagnose=diagnose, classic="Mt", individual=False)


def build(spec: Spec, data: Any, *, by_marks: bool = False) -> ClosedForm:
    spec.without_formula()
    tallies.require(spec, data, "caught", "new")
    method = replace(
        SCHNABEL,
        prepare=partial(tallies.with_everything, np.bool_(by_marks)),
        variance=sandwich_variance if isinstance(data, Counts) else None,
    )
    return safeguarded(method, "t", data)


def build_schumacher_eschmeyer(spec: Spec, data: Any) -> ClosedForm:
    return build(spec, data, by_marks=True)
