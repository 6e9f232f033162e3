"""The unconditional likelihood of Otis et al. (1978), in which N is a parameter.

    log L = log N!/(N − S)! + Σ_i log P(y_i) + (N − S) log P(never caught)

where S animals were seen, and logit p_j = x_j·β may hold t, b, covariates of occasions and heterogeneity.

Departures from the monograph: N is any real number from S up, as in Program MARK; effects add on the
logit scale, which makes Mtb identifiable; under `t`, occasions with no captures are left out.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.numerics.arrays import Array, namespace, portable
from jaxcap.engine.numerics.special import log_falling_factorial
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.formula.recipe import Recipe, make_recipe
from jaxcap.formula.spec import Spec
from jaxcap.models.logit import full_counts, marginal
from jaxcap.models.logit.latent import Latent, Parameters, make_latent
from jaxcap.models.logit.latent_checks import check_latent
from jaxcap.models.logit.marginal import Inputs
from jaxcap.models.logit.model import described
from jaxcap.models.logit.trials import Trials, check_occasions, log_history, log_missed
from jaxcap.models.tallies import refuse_weights

OVERSPECIFIED = Finding(
    Status.NOT_IDENTIFIABLE,
    "The model has more parameters than these occasions can determine. The terms t, b and t:b together "
    "always have, and so do t and b on two occasions or with no recaptures.",
)


def log_probabilities(parameters: Parameters, inputs: Inputs) -> tuple[Array, Array]:
    """For each row, the log probability of its history, and that of never being caught."""
    if inputs.latent is not None:
        found = marginal.by_class(parameters, inputs)
        return found.log_history, found.log_missed
    logits = marginal.logits(parameters, inputs)
    return log_history(logits, inputs.trials), log_missed(logits, inputs.trials)


def loglik(parameters: Parameters, inputs: Inputs) -> Array:
    unseen, trials = jnp.exp(parameters["unseen"]), inputs.trials
    history, missed = log_probabilities(parameters, inputs)
    return log_falling_factorial(unseen, trials.seen) + trials.counts @ history + unseen * missed[0]


def abundance(parameters: Parameters, inputs: Inputs) -> Array:
    return inputs.trials.seen + jnp.exp(parameters["unseen"])


def start(inputs: Inputs) -> Parameters:
    """Each start's own expected number unseen, kept off the plateau at N = S."""

    def complete(parameters: Parameters) -> Parameters:
        odds = 1 / jnp.expm1(-log_probabilities(parameters, inputs)[1][0])
        return {**parameters, "unseen": jnp.log(inputs.trials.seen * odds + 1)}

    return (complete if inputs.latent is None else jax.vmap(complete))(marginal.starts(inputs))


@portable
def free(inputs: Inputs) -> Parameters:
    return {**marginal.free(inputs), "unseen": namespace(inputs).bool_(True)}


def is_overspecified(trials: Trials, contrasts: Array | int = 0) -> Array:
    """With more coefficients than first captures and recaptures can fix, any N fits.

    The likelihood then still peaks, at N = S, through its binomial coefficient alone.
    """
    free, first = (
        x.sum() - contrasts for x in (trials.design.free, trials.design.free * trials.design.before_capture)
    )
    most = (trials.span.sum() - 1) * (1 + (trials.exposures[1].sum(0) @ trials.counts > 0))
    # With no recaptures, `b` runs off to explain that, and first captures alone must fix all the rest.
    removed = (trials.captures[1].sum(0) @ trials.counts == 0) & (first < free)
    return (free > most) | (removed & (first >= trials.span.sum()))


def diagnose(parameters: Parameters, inputs: Inputs) -> Findings:
    return {
        **check_occasions(inputs.trials),
        OVERSPECIFIED: is_overspecified(inputs.trials),
        **check_latent(parameters, inputs, abundance(parameters, inputs)),
    }


FULL = Likelihood(
    loglik,
    start,
    abundance,
    summarise=full_counts.inputs_of,
    free=free,
    report=marginal.report,
    diagnose=diagnose,
    family="full",
    interval="profile",
    individual=False,
)


def from_recipe(name: str, recipe: Recipe, latent: Latent | None) -> Likelihood:
    """The model for capture histories."""
    return replace(
        FULL,
        name=name,
        restarts=latent is not None,
        prepare=partial(marginal.with_model, recipe, latent),
        allows=("lost",),
    )


def for_one_population(spec: Spec, data: Any) -> Likelihood:
    if not isinstance(data, Captures | Counts):
        raise NotApplicableError(f"'{spec.text}' needs capture histories, counts or removals.")
    recipe = make_recipe(spec.terms(), data if isinstance(data, Captures) else full_counts.outline(data))
    if of_animals := [found.label for found in recipe.variables if found.by_animal]:
        raise InputError(
            f"'{spec.text}' cannot use '{of_animals[0]}', which is unknown for the animals never seen. "
            f"Use 'huggins ~{spec.formula}' or, if it describes sites, --by with --shared."
        )
    latent = make_latent(spec, recipe)
    method = from_recipe(spec.text, recipe, latent)
    if isinstance(data, Counts):
        refuse_weights(spec, data)
        full_counts.require_counts(spec.text, recipe, data)
        prepare = partial(full_counts.with_model_of_counts, recipe, latent)
        method = replace(method, prepare=prepare, notes=full_counts.about_counts(recipe, data))
    elif latent is not None:
        marginal.require_room(spec.text, recipe, latent, data)
    return described(method, recipe, data)
