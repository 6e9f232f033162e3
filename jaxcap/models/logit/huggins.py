"""Huggins' (1991) conditional likelihood, with the Horvitz-Thompson estimate of abundance.

    log L = Σ_i [ Σ_j (y_ij log p_ij + (1 − y_ij) log(1 − p_ij)) − log P_i ],    N = Σ_i 1/P_i

where logit p_ij = x_ij·β and P_i is the probability that animal i is caught at all.

Departures from the paper: the information is the observed one, by autodiff; under `t`, occasions with
no captures are left out.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from jaxcap.data.captures import Captures
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, portable
from jaxcap.engine.numerics.elementwise import complement, log_probability
from jaxcap.engine.row_sum import RowSum
from jaxcap.engine.status import Findings
from jaxcap.errors import NotApplicableError
from jaxcap.formula.design import predictors
from jaxcap.formula.recipe import make_recipe
from jaxcap.formula.spec import Spec
from jaxcap.models.logit import by_animal, full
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


def build(spec: Spec, data: Any) -> Likelihood:
    if not isinstance(data, Captures):
        raise NotApplicableError(f"'{spec.text}' needs individual capture histories.")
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
    return described(method, recipe, data, *([SKEWED] if latent else []))
