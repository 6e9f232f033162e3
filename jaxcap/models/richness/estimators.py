"""The improved Chao estimator (Chiu et al. 2014), and the coverage estimators ACE and ICE (Chao and Lee 1992).

There are n individuals, or for incidence data n samples; c = (n − 1)/n, and f₀ is Chao's c f₁²/(2f₂).

    iChao     N = S + f₀ + a f₃/(4f₄) max(f₁ − b f₂f₃/(2f₄), 0)
    ACE, ICE  N = S − R + (R + f₁γ²)/C,    γ² = max(R Σ k(k − 1)f_k / (d C m (m − 1)) − 1, 0)

The R rare species have m records. For abundances a = b = d = 1 and C = 1 − f₁/m. For incidences a = (n − 3)/n,
b = (n − 3)/(n − 1), d = c and C = 1 − A f₁/m, where A = n f₀/(n f₀ + f₁). Variances are by counts, with n fixed.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, Boolean, Numeric, divide, namespace
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.matching import total_captures
from jaxcap.models.richness.data import RARE
from jaxcap.models.safeguards import safeguarded
from jaxcap.models.tallies import Tallies, leading_frequencies

CUTOFF = 10
LOW = "It tends to be low where many species are very rare, and its interval then falls short of the true number."
ALL_SINGLE = Finding(Status.OK, "Every rare species was seen just once, so this is Chao's estimate.")


class Sample(NamedTuple):
    size: Numeric
    incidence: Boolean
    cutoff: Numeric


def unseen(f1: Array, f2: Array, size: Numeric) -> Array:
    """Chao's f₀, in its bias-corrected form where no species was seen twice."""
    xp = namespace(f1, f2, size)
    return (1 - divide(1.0, size)) * xp.where(f2 > 0, divide(f1**2, 2 * f2), f1 * xp.maximum(f1 - 1, 0) / 2)


def ichao(inputs: Tallies) -> Array:
    (f1, f2, f3, f4), (n, incidence, _) = leading_frequencies(inputs.summary, 4), inputs.options
    f4 = jnp.where(f4 > 0, f4, 1.0)
    a, b = (jnp.where(incidence, divide(jnp.maximum(n - 3, 0), x), 1.0) for x in (n, n - 1))
    more = a * f3 / (4 * f4) * jnp.maximum(f1 - b * f2 * f3 / (2 * f4), 0.0)
    return inputs.summary.seen + unseen(f1, f2, n) + more


def _rare(inputs: Tallies) -> dict[str, Array]:
    times, (n, incidence, cutoff) = np.arange(1.0, RARE + 1), inputs.options
    f = leading_frequencies(inputs.summary, RARE) * (times <= cutoff)
    f0, records = unseen(f[0], f[1], n), f @ times
    coverage = 1 - jnp.where(incidence, divide(n * f0, n * f0 + f[0]), 1.0) * divide(f[0], records)
    pairs = f @ (times * (times - 1)) * jnp.where(incidence, divide(n, n - 1), 1.0)
    variation = jnp.maximum(divide(f.sum() * pairs, coverage * records * (records - 1)) - 1, 0.0)
    return {"rare": f.sum(), "coverage": coverage, "squared_cv": variation}


def by_coverage(inputs: Tallies) -> Array:
    (f1, f2), (rare, coverage, variation) = leading_frequencies(inputs.summary, 2), _rare(inputs).values()
    more = divide(rare + f1 * variation, coverage) - rare
    return inputs.summary.seen + jnp.where(coverage > 0, more, unseen(f1, f2, inputs.options.size))


def details(_: Array, inputs: Tallies) -> dict[str, Array]:
    return _rare(inputs)


def diagnose(_: Array, inputs: Tallies) -> Findings:
    f1, f2 = leading_frequencies(inputs.summary, 2)
    return tallies.too_few(inputs.summary) | {
        tallies.NO_SINGLES: f1 == 0,
        tallies.NO_DOUBLES: (f2 == 0) & (f1 > 0),
    }


def diagnose_coverage(size: Array, inputs: Tallies) -> Findings:
    return diagnose(size, inputs) | {ALL_SINGLE: _rare(inputs)["coverage"] <= 0}


ICHAO = ClosedForm(ichao, summarise=tallies.tally, diagnose=diagnose, classic="Mh", individual=False)
BY_COVERAGE = replace(ICHAO, estimate=by_coverage, details=details, diagnose=diagnose_coverage)


def prepare(cutoff: int, data: Any) -> Prepared:
    size = total_captures(data) if data.occasions is None else data.occasions * 1.0
    return tallies.with_frequencies(
        Sample(size, np.bool_(data.occasions is not None), np.float64(cutoff)), data
    )


def build(spec: Spec, data: Any) -> ClosedForm:
    spec.without_formula(*([] if spec.family == "ichao" else ["cutoff"]))
    tallies.require(spec, data, "frequencies")
    method, cutoff = (
        (ICHAO, 4)
        if spec.family == "ichao"
        else (BY_COVERAGE, spec.number("cutoff", CUTOFF, 2, RARE, whole=True))
    )
    if spec.family == ("ice" if data.occasions is None else "ace"):
        raise NotApplicableError(
            "'ace' is for counts of individuals, and 'ice' for presences in a known number of samples. "
            f"These data need '{'ace' if data.occasions is None else 'ice'}'."
        )
    if tallies.unpooled(data) < cutoff:
        raise NotApplicableError(
            f"'{spec.text}' needs the first {cutoff} frequencies, apart from the pooled tail."
        )
    return safeguarded(replace(method, prepare=partial(prepare, cutoff)), "", data, LOW)
