"""The full likelihood of several populations that share one model of capture.

    log L = Σ_g [ log N_g!/(N_g − S_g)! + Σ_i log P(y_i) + (N_g − S_g) log Q_g ]

Q_g is the probability of never being caught in population g. Each N_g is maximised out for given coefficients,
so a thousand populations add nothing to the search. Inverting the whole information in blocks gives

    cov(N) = D I⁻¹ Dᵀ + diag(−1 / ∂²log L/∂N_g²)

which has the form of a conditional likelihood's, with the last term as its sampling variance.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, divide, portable, sum_by
from jaxcap.engine.numerics.special import log_falling_factorial
from jaxcap.engine.status import Findings
from jaxcap.errors import InputError
from jaxcap.formula.recipe import Recipe, make_recipe
from jaxcap.formula.spec import Spec
from jaxcap.models.logit import full, huggins, marginal
from jaxcap.models.logit.latent import Latent, Parameters, make_latent
from jaxcap.models.logit.latent_checks import check_latent
from jaxcap.models.logit.marginal import Inputs
from jaxcap.models.logit.model import described
from jaxcap.models.logit.trials import check_occasions
from jaxcap.models.safeguards import always

NEWTON_STEPS = 4


class Strata(NamedTuple):
    of_row: Array
    #: In each. Any beyond the last are padding.
    seen: Array
    #: The coefficients that tell one stratum from another.
    contrasts: Array


class Joint(NamedTuple):
    inputs: Inputs
    strata: Strata


class Unseen(NamedTuple):
    """For each stratum."""

    log_missed: Array
    number: Array
    variance: Array


def prepare(recipe: Recipe, latent: Latent | None, strata: int, data: Captures) -> Prepared:
    assert data.stratum is not None
    of_row = data.stratum.astype(int)
    contrasts = np.array(sum(any(piece.variable.by_animal for piece in column) for column in recipe.columns))
    bare, model = marginal.with_model(recipe, latent, data)
    return Prepared(bare, (model, Strata(of_row, np.zeros(strata), contrasts)))


@portable
def summarise(prepared: Prepared) -> Joint:
    data, (model, strata) = prepared
    seen = sum_by(strata.of_row, data.counts, len(strata.seen))
    return Joint(marginal.of_histories(Prepared(data, model), pool=False), strata._replace(seen=seen))


def unseen(log_missed: Array, joint: Joint) -> Unseen:
    """The N_g − S_g of highest likelihood, from each row's log Q."""
    of_row, seen, _ = joint.strata
    summed = sum_by(of_row, joint.inputs.trials.counts * log_missed, len(seen))
    missed, some = divide(summed, seen, -1.0), jnp.maximum(seen, 1e-9)

    slope = jax.grad(lambda number: log_falling_factorial(number, some).sum())

    def step(number: Array, missed: Array) -> tuple[Array, Array]:
        value, curvature = jax.jvp(slope, (number,), (jnp.ones_like(number),))
        return number - (value + missed) / curvature, -1 / curvature

    held = jax.lax.stop_gradient(missed)
    # With ψ(x + 1) ≈ log(x + ½), the root is half an animal below the conditional estimate.
    near = jnp.maximum(seen / jnp.expm1(-held) - 0.5, 0.0)
    near = jax.lax.fori_loop(0, NEWTON_STEPS, lambda _, x: jnp.maximum(step(x, held)[0], 0.0), near)
    # A last step carries the root's derivative.
    number, variance = step(near, missed)
    return Unseen(missed, jnp.where(near > 0, number, 0.0), jnp.where(near > 0, variance, 0.0))


def _unseen(parameters: Parameters, joint: Joint) -> Unseen:
    return unseen(full.log_probabilities(parameters, joint.inputs)[1], joint)


def loglik(parameters: Parameters, joint: Joint) -> Array:
    history, missed = full.log_probabilities(parameters, joint.inputs)
    found = unseen(missed, joint)
    orders = log_falling_factorial(found.number, joint.strata.seen)
    return joint.inputs.trials.counts @ history + orders.sum() + found.number @ found.log_missed


def abundance(parameters: Parameters, joint: Joint) -> Array:
    return joint.strata.seen.sum() + _unseen(parameters, joint).number.sum()


def sampling_variance(parameters: Parameters, joint: Joint) -> Array:
    return _unseen(parameters, joint).variance.sum()


def shares(parameters: Parameters, joint: Joint) -> tuple[Array, Array, Array]:
    (of_row, seen, _), counts = joint.strata, joint.inputs.trials.counts
    missed = full.log_probabilities(parameters, joint.inputs)[1]
    found, part = unseen(missed, joint), divide(counts, seen[of_row])
    probability = jnp.broadcast_to(-jnp.expm1(missed), counts.shape)
    return counts + part * found.number[of_row], part * found.variance[of_row], probability


def diagnose(parameters: Parameters, joint: Joint) -> Findings:
    return {
        **check_occasions(joint.inputs.trials),
        full.OVERSPECIFIED: full.is_overspecified(joint.inputs.trials, joint.strata.contrasts),
        **check_latent(parameters, joint.inputs, abundance(parameters, joint)),
    }


def report(parameters: Parameters, joint: Joint) -> dict[str, Array]:
    return marginal.report(parameters, joint.inputs)


@portable
def start(joint: Joint) -> Parameters:
    return marginal.starts(joint.inputs)


@portable
def free(joint: Joint) -> Parameters:
    return marginal.free(joint.inputs)


def populations(joint: Joint) -> Array:
    return (joint.strata.seen > 0).sum()


JOINT = Likelihood(
    loglik,
    start,
    abundance,
    sampling_variance=sampling_variance,
    summarise=summarise,
    free=free,
    concentrated=populations,
    shares=shares,
    report=report,
    diagnose=diagnose,
    family="full",
)


def build(spec: Spec, data: Any) -> Likelihood:
    """`full`, for data of one population or of several."""
    if not isinstance(data, Captures) or data.stratum is None:
        return full.for_one_population(spec, data)
    recipe, seen = make_recipe(spec.terms(), data), rows.select(data, data.counts > 0)
    assert seen.stratum is not None
    first, stratum = rows.distinct(seen.stratum)
    for name in set(recipe.covariates) & set(seen.covariates):
        if (seen.covariates[name] != seen.covariates[name][first][stratum]).any():
            raise InputError(
                f"'{spec.text}' cannot use '{name}', which differs within a group and so is unknown for the "
                f"animals never seen. Use 'huggins ~{spec.formula}', or name it in --by."
            )
    # Each N_g errs low by half an animal, which adds up. The conditional estimate does not.
    conditional = replace(huggins.of_complete(spec, data), name=f"huggins ~ {(spec.formula or '1').strip()}")
    latent, strata = make_latent(spec, recipe), rows.round_up(int(data.stratum.max()) + 1, 16)
    method = replace(JOINT, restarts=latent is not None, prepare=partial(prepare, recipe, latent, strata))
    method = described(method, recipe, data, *([huggins.SKEWED] if latent else []))
    return replace(
        method, matching=lambda: conditional, doubtful=always, expected=None, draw=None, draw_from=None
    )
