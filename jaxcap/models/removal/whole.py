"""Zippin's (1956) and Carle and Strub's (1978) estimates, which are whole numbers.

Over k passes with catches c_i, T = Σ c_i and X = Σ (k − i) c_i. Each is the first whole N ≥ T at which

    Zippin        (N + ½)/(N − T + ½) · [(kN − X − T)/(kN − X)]ᵏ < 1
    Carle-Strub   (N + 1)/(N − T + 1) · Π_j (kN − X − T + β + j)/(kN − X + α + β + j) < 1,    j = 0 … k − 1

Then p = T/(kN − X) and q = 1 − p, and both take Zippin's large-sample variances

    V(N) = N (1 − qᵏ) qᵏ / [(1 − qᵏ)² − (kp)² qᵏ⁻¹],    V(p) = (pq)² (1 − qᵏ) / (N [q (1 − qᵏ)² − (kp)² qᵏ])

Departure from Carle and Strub: their prior always yields a number, however the catches rise. Where they do not
decline and that number is over twice the catch, it is withheld.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.method import Estimate, Prepared
from jaxcap.engine.numerics.arrays import Array, divide, namespace, portable
from jaxcap.engine.numerics.loops import repeat
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.safeguards import doubtful, safeguarded
from jaxcap.models.tallies import Tallies

#: The search covers up to 2 to this power of animals unseen.
HALVINGS = 40
#: Past this SE / N, the prior pulls the estimate and its standard error down together.
PRIOR_MATTERS = 0.1
ON_PRIOR = Finding(Status.OK, "The catches did not decline, so only the prior keeps the estimate finite.")


class Passes(NamedTuple):
    #: k, T and X.
    passes: Array
    total: Array
    earliness: Array
    tallies: Tallies

    @property
    def decline(self) -> Array:
        return self.earliness > (self.total - 1) * (self.passes - 1) / 2 - 1


def summarise(prepared: Prepared) -> Passes:
    inputs = tallies.tally(prepared)
    summary = inputs.summary
    k = summary.sampled.sum()
    return Passes(k, summary.seen, summary.new @ (k - summary.sampled.cumsum()), inputs)


def _first_fall(log_ratio: Callable[[Array], Array], data: Passes) -> Array:
    xp = namespace(data)

    def halve(_: Any, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        start, half = bracket[0], bracket[1] / 2
        size = start + half - 1
        # A ratio of exactly 1 must not pass for less through rounding.
        return xp.where(log_ratio(size) < -1e-13 * data.total / (size + 1), start, start + half), half

    return repeat(HALVINGS, halve, (data.total * 1.0, xp.asarray(2.0**HALVINGS)))[0]


@portable
def zippin(data: Passes) -> Array:
    xp, (k, total, x, _) = namespace(data), data
    return _first_fall(
        lambda size: xp.log1p(total / (size - total + 0.5)) + k * xp.log1p(-total / (k * size - x)), data
    )


@portable
def carle_strub(data: Passes) -> Array:
    xp, (k, total, x, (summary, (alpha, beta))) = namespace(data), data

    def log_ratio(size: Array) -> Array:
        below = k * size - x + alpha + beta + np.arange(len(summary.sampled))
        return xp.log1p(total / (size - total + 1)) + summary.sampled @ xp.log1p(-(total + alpha) / below)

    return _first_fall(log_ratio, data)


def report(size: Array, data: Passes) -> dict[str, Array]:
    return {"p": divide(data.total, data.passes * size - data.earliness)}


def variance(size: Array, data: Passes) -> Array:
    k, p = data.passes, report(size, data)["p"]
    missed = (1 - p) ** k
    return divide(size * (1 - missed) * missed, (1 - missed) ** 2 - (k * p) ** 2 * (1 - p) ** (k - 1))


def covariance(size: Array, data: Passes) -> Array:
    k, p, own = data.passes, report(size, data)["p"], variance(size, data)
    missed = (1 - p) ** k
    below = size * ((1 - p) * (1 - missed) ** 2 - (k * p) ** 2 * missed)
    both = -divide(own * k * p**2, size * (1 - missed))
    return namespace(data).array(
        [[own, both], [both, divide((p * (1 - p)) ** 2 * (1 - missed), below, np.nan)]]
    )


def details(size: Array, data: Passes) -> dict[str, Array]:
    """At the boundary a fit has no standard error, though other programs print this one."""
    return {"large_sample_se": namespace(data).sqrt(variance(size, data))}


def diagnose_zippin(_: Array, data: Passes) -> Findings:
    return tallies.too_few(data.tallies.summary) | {tallies.NO_DECLINE: ~data.decline}


def diagnose_carle_strub(size: Array, data: Passes) -> Findings:
    findings = tallies.too_few(data.tallies.summary) | {tallies.ONE_ANIMAL: False}
    hopeless = size > 2 * data.total
    return findings | {tallies.NO_DECLINE: ~data.decline & hopeless, ON_PRIOR: ~data.decline & ~hopeless}


def shrunken(data: Any, estimate: Estimate) -> Array:
    return doubtful("b", data, estimate) | (estimate.se > PRIOR_MATTERS * estimate.abundance)


ZIPPIN = ClosedForm(
    zippin,
    summarise=summarise,
    report=report,
    covariance=covariance,
    details=details,
    diagnose=diagnose_zippin,
    prepare=partial(tallies.with_removals, None),
    classic="Mb",
    individual=False,
)


def build_zippin(spec: Spec, data: Any) -> ClosedForm:
    tallies.require_removals(spec, data)
    return tallies.of_first_captures(safeguarded(ZIPPIN, "b", data), data)


def build_carle_strub(spec: Spec, data: Any) -> ClosedForm:
    tallies.require_removals(spec, data, "alpha", "beta")
    prior = tuple(np.float64(spec.number(name, 1, 0.001, 1000)) for name in ("alpha", "beta"))
    method = replace(
        ZIPPIN,
        estimate=carle_strub,
        diagnose=diagnose_carle_strub,
        prepare=partial(tallies.with_removals, prior),
    )
    return tallies.of_first_captures(replace(safeguarded(method, "b", data), doubtful=shrunken), data)
