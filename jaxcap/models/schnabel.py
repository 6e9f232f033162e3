"""The estimators of Schnabel (1938) and of Schumacher and Eschmeyer (1943).

    N = Σ w n M / Σ w m,    with w = 1 (Schnabel) or w = M (Schumacher and Eschmeyer)

Chapman's form of the first adds 1 to Σ m. M counts the marked animals at large, so it leaves out any that were not
released. From histories the variance is the one by counts; from summary counts it is the sandwich of
Σ w (n M − N m) = 0.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxcap.data.counts import Counts
from jaxcap.data.summary import Summary
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.method import Estimate, Prepared
from jaxcap.engine.numerics.arrays import Array, Boolean, Numeric, divide
from jaxcap.engine.numerics.special import poisson_limits, student_quantile
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.logit.full_counts import has_losses
from jaxcap.models.safeguards import safeguarded
from jaxcap.models.tallies import Tallies

#: With fewer recaptures than this, their total is taken to be Poisson.
FEW = 50
LIMITS = ("poisson", "normal")
UNLIMITED = Finding(
    Status.OK, "No animal was recaptured, so only Chapman's adjustment keeps the estimate finite."
)
NOT_ADJUSTED = (
    "Animals lost on capture no longer count as marked. N is not adjusted for them, so they should be few."
)


class Variant(NamedTuple):
    by_marks: Boolean
    #: What is added to Σ m.
    shift: Numeric
    #: From this many recaptures on, the limits are normal.
    normal_from: Numeric


def weights(inputs: Tallies) -> Array:
    return jnp.where(inputs.options.by_marks, inputs.summary.marked, 1.0)


def estimate(inputs: Tallies) -> Array:
    summary, w = inputs.summary, weights(inputs)
    return divide(w @ (summary.caught * summary.marked), w @ summary.recaptured + inputs.options.shift)


def ratio_variance(size: Array, w: Array, summary: Summary, shift: Numeric = 0.0) -> Array:
    """The sandwich for fixed weights. Given the past, n M − N m has variance M (N − M) n (1 − n/N)."""
    spread = summary.marked * (size - summary.marked) * summary.caught * (1 - divide(summary.caught, size))
    return divide(w**2 @ spread, (w @ summary.recaptured + shift) ** 2)


def sandwich_variance(size: Array, inputs: Tallies) -> Array:
    return ratio_variance(size, weights(inputs), inputs.summary, inputs.options.shift)


def diagnose(_: Array, inputs: Tallies) -> Findings:
    none, adjusted = inputs.summary.recaptured.sum() <= 0, inputs.options.shift > 0
    return tallies.too_few_with_captures(inputs.summary) | {
        tallies.NO_RECAPTURES: none & ~adjusted,
        UNLIMITED: none & adjusted,
    }


def limits(prepared: Prepared, estimate: Estimate, z: Array) -> Array:
    """The textbook limits of 1/N: Poisson on the recaptures, or Student's."""
    summary, variant = tallies.tally(prepared)
    n, m, marked, t = summary.caught, summary.recaptured, summary.marked, summary.occasions
    poisson = (jnp.stack(poisson_limits(m.sum(), z)) + variant.shift) / (n @ marked)
    squares = n @ marked**2
    residual = divide(divide(m**2, n).sum() - (m @ marked) ** 2 / squares, t - 2, jnp.nan)
    se = jnp.where(
        variant.by_marks, jnp.sqrt(residual / squares), jnp.sqrt(m.sum() + variant.shift) / (n @ marked)
    )
    normal = 1 / estimate.solution + np.array([-1, 1]) * se * student_quantile(z, t - 1 - variant.by_marks)
    low, high = jnp.where(m.sum() < variant.normal_from, poisson, normal)
    return jnp.maximum(jnp.stack([1 / high, jnp.where((low > 0) & m.any(), 1 / low, jnp.inf)]), summary.seen)


SCHNABEL = ClosedForm(
    estimate, summarise=tallies.tally, diagnose=diagnose, classic="Mt", individual=False, allows=("lost",)
)


def build(spec: Spec, data: Any) -> ClosedForm:
    by_marks = spec.family != "schnabel"
    spec.without_formula("limits", *([] if by_marks else ["chapman"]))
    tallies.require(spec, data, "caught", "new")
    chapman, kind = (
        spec.choice("chapman", (True, False), False),
        spec.choice("limits", LIMITS[by_marks:], None),
    )
    variant = Variant(
        np.bool_(by_marks), np.float64(chapman), np.float64({None: FEW, "poisson": np.inf, "normal": 0}[kind])
    )
    method = replace(
        SCHNABEL,
        prepare=partial(tallies.with_everything, variant),
        variance=sandwich_variance if isinstance(data, Counts) else None,
        notes=(NOT_ADJUSTED,)
        if (has_losses(data) if isinstance(data, Counts) else data.lost is not None)
        else (),
    )
    if kind or chapman:
        method = replace(method, interval="reciprocal", limits=limits)
    return safeguarded(method, "t", data)
