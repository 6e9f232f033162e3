"""Huggins' (1991) conditional likelihood, with the Horvitz-Thompson estimate of abundance.

    log L = Σ_i [ Σ_j (y_ij log p_ij + (1 − y_ij) log(1 − p_ij)) − log P_i ],    N = Σ_i 1/P_i

where logit p_ij = x_ij·β and P_i is the probability that animal i is caught at all.

Departures from the paper: the information is the observed one, by autodiff; under `t`, occasions with
no captures are left out.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Method, Prepared
from jaxcap.engine.numerics.arrays import Array, Boolean, namespace, portable
from jaxcap.engine.numerics.elementwise import complement, log_probability
from jaxcap.engine.row_sum import RowSum
from jaxcap.engine.status import Findings
from jaxcap.errors import NotApplicableError
from jaxcap.formula.design import before_capture, predictors, raw_parts
from jaxcap.formula.recipe import Recipe, make_recipe
from jaxcap.formula.spec import Spec
from jaxcap.models import weights
from jaxcap.models.logit import blanks, by_animal, full
from jaxcap.models.logit.huggins_latent import HUGGINS_LATENT
from jaxcap.models.logit.individual_variation import tests
from jaxcap.models.logit.latent import make_latent
from jaxcap.models.logit.marginal import require_room, with_model
from jaxcap.models.logit.model import described
from jaxcap.models.logit.trials import (
    Trials,
    check_occasions,
    count_trials,
    log_history,
    log_missed,
    start_coefficients,
    with_design,
)

SKEWED = (
    "Under unexplained heterogeneity a standard error can be far too small, and its interval short of N. "
    "'full' with the same heterogeneity has a profile interval."
)


def probability_seen(coefficients: Array, trials: Trials) -> Array:
    """P_i for each row."""
    if by_animal.applies(trials):
        return by_animal.probability_seen(coefficients, trials)
    return complement(log_missed(predictors(coefficients, trials.design), trials))


@dataclass(frozen=True)
class Conditional(RowSum):
    """Any design's likelihood, with its derivatives by rows where that form applies."""

    def __call__(self, coefficients: Array, trials: Trials) -> Array:
        logits = predictors(coefficients, trials.design)
        log_seen = log_probability(complement(log_missed(logits, trials)))
        return trials.counts @ (log_history(logits, trials) - log_seen)

    def _expander(self, trials: Trials) -> Any:
        return super()._expander(trials) if by_animal.applies(trials) else None


def abundance(coefficients: Array, trials: Trials) -> Array:
    return (trials.counts / probability_seen(coefficients, trials)).sum()


def sampling_variance(coefficients: Array, trials: Trials) -> Array:
    """Σ (1 − P_i)/P_i²."""
    probability = probability_seen(coefficients, trials)
    return (trials.counts * (1 - probability) / probability**2).sum()


@portable
def summarise(prepared: Prepared) -> Trials:
    return count_trials(prepared, pool=True)


@portable
def free(trials: Trials) -> Array:
    return trials.design.free


def report(coefficients: Array, trials: Trials) -> dict[str, Array]:
    return {"coefficients": trials.design.unscale @ coefficients}


def diagnose(_: Array, trials: Trials) -> Findings:
    return check_occasions(trials)


HUGGINS = Likelihood(
    Conditional(by_animal.term, by_animal.design, by_animal.values, by_animal.constraints),
    start_coefficients,
    abundance,
    sampling_variance=sampling_variance,
    summarise=summarise,
    free=free,
    report=report,
    diagnose=diagnose,
    family="huggins",
)


@np.errstate(invalid="ignore")
def few_carry(recipe: Recipe, others: Any, data: Captures, estimate: Estimate) -> dict[str, Boolean]:
    """`others` gives the rest of the cautions. The weights are worked out only here, to spare studies the time."""
    xp, (animal, occasion) = namespace(data, estimate), raw_parts(recipe, data)
    first = estimate.parameters["coefficients"][: len(recipe.columns)] * before_capture(recipe)
    hazard = xp.logaddexp(0.0, (first[:, None, None] * animal * occasion[:, :, None]).sum(0))
    used = data.real_occasions * (data.counts @ data.histories > 0 if recipe.has("t") else 1.0)
    trapped = used[:, None] if data.trapped is None else used[:, None] * data.trapped.T
    seen = -xp.expm1(-(trapped * hazard).sum(0))
    found = weights.details(1 / seen, data.counts * xp.isfinite(seen))
    text = weights.CARRIED.text.format(**found) if xp is np else weights.CARRIED.text
    return {**others(data, estimate), text: weights.few_carry(found, data.seen)}


def build(spec: Spec, data: Any) -> Method:
    if not isinstance(data, Captures):
        raise NotApplicableError(f"'{spec.text}' needs individual capture histories.")
    spec.allow("blanks", "points")
    return (
        blanks.weighted(of_complete, spec, data)
        if spec.choice("blanks", ("weight",), "")
        else of_complete(spec, data)
    )


def of_complete(spec: Spec, data: Captures) -> Likelihood:
    recipe = make_recipe(spec.terms(), data)
    latent = make_latent(spec, recipe)
    if latent is not None:
        require_room(spec.text, recipe, latent, data)
    if data.effort is not None and (latent is not None or recipe.has("t")):
        raise NotApplicableError(
            f"'{spec.text}' cannot be fitted to removals with effort. Leave out t and h."
        )
    twin = f"full ~ {(spec.formula or '1').strip()}"
    has_twin = not recipe.by_animal and data.trapped is None and data.effort is None
    method = replace(HUGGINS, prepare=partial(with_design, recipe), tests=None if data.incomplete else tests)
    if latent is not None or data.effort is not None:
        prepare = partial(with_model, recipe, latent)
        method = replace(HUGGINS_LATENT, prepare=prepare, restarts=latent is not None)
    method = replace(
        method,
        individual=not has_twin,
        unconditional=partial(full.from_recipe, twin, recipe, latent) if has_twin else None,
    )
    method = described(method, recipe, data, *([SKEWED] if latent else []))
    if recipe.by_animal and latent is None and data.effort is None:
        return replace(method, cautions=partial(few_carry, recipe, method.cautions))
    return method
