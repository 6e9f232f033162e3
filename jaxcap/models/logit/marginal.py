"""Probabilities of histories with any heterogeneity averaged out: what `full` and `huggins ~ h` share."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, namespace, portable
from jaxcap.engine.numerics.elementwise import softplus
from jaxcap.errors import InputError
from jaxcap.formula.design import Design, make_design, predictors
from jaxcap.formula.recipe import Recipe
from jaxcap.models.logit.latent import Latent, Parameters, classes, report_latent
from jaxcap.models.logit.trials import Trials, count_trials, log_history, log_missed, start_coefficients

#: The most numbers that the second derivatives of a fit with heterogeneity may hold at once.
MAX_CELLS = 200_000_000


class Model(NamedTuple):
    """The arrays made from a formula."""

    design: Design
    latent: Latent | None


class Inputs(NamedTuple):
    trials: Trials
    latent: Latent | None = None
    #: Occasions by rows. With it, the predictor is the log catchability q, and p = 1 − exp(−q × effort).
    effort: Array | None = None


def require_room(name: str, recipe: Recipe, latent: Latent, data: Captures) -> None:
    rows, occasions = data.histories.shape
    if not recipe.by_animal:
        rows = min(rows, 2**occasions)
    offsets = latent.spreads.shape[1] + 1 if latent.rule is None else len(latent.rule.nodes)
    cells = rows * offsets * len(latent.shifts) * (len(recipe.columns) + 2)
    cells *= occasions if recipe.by_animal and recipe.by_occasion else 1
    if cells > MAX_CELLS:
        raise InputError(
            f"'{name}' needs {cells:,} cells on these data; the limit is {MAX_CELLS:,}. "
            "Use fewer terms, or h2 in place of h."
        )


def with_model(recipe: Recipe, latent: Latent | None, data: Captures) -> Prepared:
    """The design keeps only the axes that it needs, since every class or node repeats the work."""
    design = make_design(recipe, data)
    if not recipe.by_animal:
        design = design._replace(animal=design.animal[:, :, :1])
    elif not recipe.by_occasion:
        design = design._replace(occasion=design.occasion[:, :1])
    return Prepared(data.bare(), Model(design, latent))


@portable
def of_histories(prepared: Prepared, *, pool: bool = True) -> Inputs:
    data, (design, latent) = prepared
    effort = None if data.effort is None else data.effort.T
    return Inputs(count_trials(Prepared(data, design), pool=pool and latent is None), latent, effort)


def logits(parameters: Parameters, inputs: Inputs) -> Array:
    """Of first capture and of recapture, for an offset of 0: 2 by occasions by rows."""
    linear = predictors(parameters["coefficients"], inputs.trials.design)
    if inputs.effort is None:
        return linear
    rate = jnp.exp(linear) * inputs.effort[None]
    return rate + jnp.log(-jnp.expm1(-rate))


class ByClass(NamedTuple):
    """Log probabilities within each class: classes by rows."""

    log_weights: Array
    history: Array
    missed: Array

    @property
    def log_history(self) -> Array:
        return jax.nn.logsumexp(self.log_weights + self.history, axis=0)

    @property
    def seen_in_class(self) -> Array:
        """The probability of being in each class and caught at least once."""
        return -jnp.exp(self.log_weights) * jnp.expm1(self.missed)

    @property
    def seen(self) -> Array:
        return self.seen_in_class.sum(0)

    @property
    def log_missed(self) -> Array:
        # It is multiplied by the number unseen, so it must keep its digits when almost all are missed.
        seen = self.seen
        direct = jax.nn.logsumexp(self.log_weights + self.missed, axis=0)
        return jnp.where(seen < 0.5, jnp.log1p(-jnp.minimum(seen, 0.5)), direct)


def by_class(parameters: Parameters, inputs: Inputs) -> ByClass:
    offsets, log_weights = classes(parameters, inputs.latent)
    base, trials = logits(parameters, inputs), inputs.trials
    shifted = base[None] + offsets[:, None, None, None]
    missed = jax.vmap(log_missed, (0, None))(shifted, trials)
    if base.shape[-1] > 1:
        return ByClass(log_weights[:, None], jax.vmap(log_history, (0, None))(shifted, trials), missed)
    # Where all rows have the same logits, `log_history` is a matrix product, which is many times faster.
    terms = jnp.concatenate([shifted, -softplus(shifted)], 1)[..., 0]
    history = jnp.tensordot(terms, jnp.concatenate([trials.captures, trials.exposures]))
    return ByClass(log_weights[:, None], history, missed)


@portable
def starts(inputs: Inputs) -> Parameters:
    """One start without heterogeneity; with it, several along a leading axis."""
    design, latent = inputs.trials.design, inputs.latent
    coefficients, intercept = start_coefficients(inputs.trials) * design.free, design.intercept
    if inputs.effort is not None:
        coefficients = coefficients - intercept * namespace(inputs).log(2 * inputs.effort.mean())
    if latent is None:
        return {"coefficients": coefficients}
    shifted = coefficients[None, :] + latent.shifts[:, None] * intercept[None, :]
    return {"coefficients": shifted, "spread": latent.spreads, "weights": latent.weights}


@portable
def free(inputs: Inputs) -> Parameters:
    found = {"coefficients": inputs.trials.design.free}
    if inputs.latent is not None:
        found["spread"] = np.ones(inputs.latent.spreads.shape[1], bool)
        found["weights"] = np.ones(inputs.latent.weights.shape[1], bool)
    return found


def report(parameters: Parameters, inputs: Inputs) -> dict[str, Array]:
    coefficients = inputs.trials.design.unscale @ parameters["coefficients"]
    return {"coefficients": coefficients, **report_latent(parameters, inputs.latent)}
