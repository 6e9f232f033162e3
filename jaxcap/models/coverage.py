"""The sample-coverage estimators of Lee and Chao (1994), as given by Chao et al. (2001, §4).

    N = (S + f_1 γ²) / C,    C = 1 − (f_1 − c f_2 / (t − 1)) / Σ n

c is 0 in form 1, 2 in form 2, and 1 by default. γ is the coefficient of variation of the capture
probabilities, estimated from S / C.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxcap.data.summary import Summary
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.numerics.arrays import Array, Boolean, Numeric, divide
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models import tallies
from jaxcap.models.safeguards import BIASED, safeguarded
from jaxcap.models.tallies import Tallies, leading_frequencies, safe_sqrt

CORRECTIONS = {None: 1.0, 1: 0.0, 2: 2.0}
#: S / C runs high, and so does γ. On fewer occasions than this, intervals for like animals cover under 90%.
ENOUGH_OCCASIONS = 8
TWO_OCCASIONS = Finding(
    Status.OK, "Two occasions cannot show heterogeneity, so this estimate of it means nothing. Use 'chapman'."
)
FEW_OCCASIONS = Finding(
    Status.OK,
    "On so few occasions this method finds heterogeneity even where there is none, and then runs high. "
    "The intervals of 'ee(iterate_cv=true) ~ t + h' and 'coverage(form=2)' are then more reliable.",
)


class Variant(NamedTuple):
    #: c.
    correction: Numeric
    #: Whether occasions differ.
    timed: Boolean


class Coverage(NamedTuple):
    abundance: Array
    coverage: Array
    squared_cv: Array


def captures_and_pairs(summary: Summary) -> tuple[Array, Array]:
    """Σ k f_k and Σ k (k − 1) f_k."""
    k = np.arange(1.0, summary.frequencies.shape[-1] + 1)
    return summary.frequencies @ k, summary.frequencies @ (k * (k - 1))


def pair_ratio(summary: Summary, timed: Boolean) -> Array:
    """Σ k (k − 1) f_k / Σ_{j ≠ l} n_j n_l, which estimates (1 + γ²)/N. Without `timed`, each n_j is their mean."""
    captures, pairs = captures_and_pairs(summary)
    squares = 0.0 if summary.occasions is None else captures**2 / summary.occasions
    if summary.caught is not None:
        squares = jnp.where(timed, summary.caught @ summary.caught, squares)
    return divide(pairs, captures**2 - squares)


def by_coverage(summary: Summary, correction: Numeric, timed: Boolean) -> Coverage:
    (f1, f2), (captures, _) = leading_frequencies(summary, 2), captures_and_pairs(summary)
    t = jnp.inf if summary.occasions is None else summary.occasions
    coverage = divide(captures - f1 + correction * divide(f2, t - 1), captures)
    squared_cv = jnp.maximum(divide(summary.seen, coverage) * pair_ratio(summary, timed) - 1, 0.0)
    return Coverage(divide(summary.seen + f1 * squared_cv, coverage), coverage, squared_cv)


def false_heterogeneity(occasions: Numeric, squared_cv: Array, prone: Boolean) -> Findings:
    t, found = jnp.inf if occasions is None else occasions, squared_cv > 0
    return {TWO_OCCASIONS: found & (t == 2), FEW_OCCASIONS: found & prone & (t > 2) & (t < ENOUGH_OCCASIONS)}


def estimate(inputs: Tallies) -> Coverage:
    return by_coverage(inputs.summary, *inputs.options)


def abundance(found: Coverage, _: Tallies) -> Array:
    return found.abundance


def report(found: Coverage, _: Tallies) -> dict[str, Array]:
    return {"coverage": found.coverage, "cv": safe_sqrt(found.squared_cv)}


def diagnose(found: Coverage, inputs: Tallies) -> Findings:
    f1, f2 = leading_frequencies(inputs.summary, 2)
    return tallies.too_few(inputs.summary) | {
        tallies.NO_RECAPTURES: found.coverage <= 0,
        tallies.NO_SINGLES: f1 == 0,
        tallies.NO_DOUBLES: (f2 == 0) & (f1 > 0) & (found.coverage > 0),
        **false_heterogeneity(inputs.summary.occasions, found.squared_cv, inputs.options.correction < 2),
    }


COVERAGE = ClosedForm(
    estimate, abundance, summarise=tallies.tally, report=report, diagnose=diagnose, individual=False
)


def build(spec: Spec, data: Any) -> ClosedForm:
    spec.allow("form")
    effects = spec.effects(("h", "th"), "h")
    timed = "t" in effects
    options = Variant(np.float64(CORRECTIONS[spec.choice("form", (1, 2), None)]), np.bool_(timed))
    tallies.require(spec, data, "frequencies")
    tallies.refuse_tail(spec, data)
    if timed and getattr(data, "caught", True) is None:
        raise NotApplicableError(f"'{spec.text}' needs the number caught on each occasion too.")
    keep = tallies.with_everything if timed else tallies.with_frequencies
    method = replace(COVERAGE, classic=f"M{effects}", prepare=partial(keep, options))
    return safeguarded(method, effects, data, BIASED)
