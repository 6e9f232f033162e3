"""Each model's fit, and the Laplace approximation to its evidence.

Under the prior 1/N, N sums out, and what is left is the likelihood conditional on being seen:

    evidence ≈ L(θ̂) π(θ̂) det(H)^(−1/2)

The expected number unseen is λ = Σ (1 − P)/P over the animals seen. Its logarithm is taken to be normal.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap

from jaxcap.engine.numerics.arrays import Array, PyTree, divide, namespace
from jaxcap.engine.numerics.elementwise import complement, softplus
from jaxcap.engine.numerics.linear import inverse_and_log_determinant
from jaxcap.engine.numerics.loops import each, stages
from jaxcap.engine.solvers.newton import Newton
from jaxcap.engine.solvers.solver import Expansion, Objective
from jaxcap.models.auto.priors import (
    MEAN_SD,
    NODE_WEIGHTS,
    NODES,
    RHO_MEAN,
    RHO_SD,
    SKEW_MEAN,
    SKEW_SD,
    Model,
)
from jaxcap.models.auto.tables import Tables

#: Of the slope on the covariate score, which should be about 1.
SLOPE_SD = 1.5
SOLVER = Newton(max_iterations=60, tolerance=1e-5)


class Effects(NamedTuple):
    #: The logit of first capture on each occasion, and what marking adds.
    occasions: Array
    response: Array
    sigma: Array
    #: What an animal's covariates and its own catchability add, before and after marking: classes by nodes.
    animals: Array
    marked: Array


class Evidence(NamedTuple):
    """Minus infinity for a model that could not be fitted."""

    log_evidence: Array
    #: The mean and variance of log λ.
    log_unseen: Array
    variance: Array
    effects: Effects
    #: The share of the prior variance of μ that the data leave.
    vagueness: Array


def effects_of(models: Model, tables: Tables, points: Array) -> Effects:
    """Here and below the models lie along the last axis, which is the one that vectorises.

    The parameters are μ, β, σ, κ, ρ, the trend, the slope if there is a score, and the time effects.
    """
    mean, response, spread, shape, rho, trend = points[:6, None]
    scores, own = tables.scores.means[:, None], points[len(points) - tables.effects.shape[1] :]
    time = models.trend_sd[None] * trend * tables.trend[:, None] + models.time_sd[None] * (
        tables.effects @ own
    )
    sigma = models.sigma + models.sigma_sd * spread[0]
    shifts = SLOPE_SD * points[6:7] * scores if len(scores) > 1 else scores
    skew, u = SKEW_MEAN + SKEW_SD * shape, NODES[:, None]
    z = (u + skew * (u**2 - 1)) / jnp.sqrt(1 + 2 * skew**2)
    animals = shifts[:, None, :] + (sigma[None] * z)[None]
    beta = models.response_sd * response[0]
    again = animals * (1 + (RHO_MEAN + RHO_SD * rho[0]) * beta)[None, None]
    return Effects(models.mean[None] + MEAN_SD * mean + time, beta, sigma, animals, again)


def _hazards(occasions: Array, animals: Array) -> Array:
    """−log(1 − p): occasions by classes by nodes by models."""
    return softplus(occasions[:, None, None, :] + animals[None])


def _average(by_node: Array) -> Array:
    return (by_node * NODE_WEIGHTS.reshape(*[1] * (by_node.ndim - 2), -1, 1)).sum(-2)


def _log_average(logs: Array) -> Array:
    highest = jax.lax.stop_gradient(logs.max(-2, keepdims=True))
    return highest[..., 0, :] + jnp.log(_average(jnp.exp(logs - highest)))


def log_posterior(models: Model, tables: Tables, points: Array) -> Array:
    occasions, response, _, animals, marked = effects_of(models, tables, points)
    first, again = _hazards(occasions, animals), _hazards(occasions + response[None], marked)
    hazard = jnp.tensordot(jnp.hstack([tables.unmarked, tables.marked]), jnp.concatenate([first, again]), 1)
    histories = _log_average(animals[None] + (tables.times - 1)[:, None, None, None] * marked[None] - hazard)
    seen = _average(complement(-jnp.tensordot(tables.trapped, first, 1)))
    loglik = (
        tables.caught @ occasions
        + (tables.caught.sum() - tables.seen) * response
        + jnp.tensordot(tables.animals.T, histories)
        - jnp.tensordot(tables.members, jnp.log(seen))
    )
    return loglik - (points**2).sum(0) / 2


def log_unseen(models: Model, tables: Tables, points: Array) -> tuple[Array, Array]:
    """log λ, and the variance that the chance make-up of those seen adds to it."""
    occasions, _, _, animals, _ = effects_of(models, tables, points)
    missed = -jnp.tensordot(tables.trapped, _hazards(occasions, animals), 1)
    missed, counts = missed.reshape(-1, *missed.shape[2:]), tables.members.ravel()
    log_odds = _log_average(missed) - jnp.log(_average(complement(missed)))
    highest = jax.lax.stop_gradient(jnp.where(counts[:, None] > 0, log_odds, -jnp.inf).max(0))
    odds = jnp.exp(log_odds - highest[None])
    return highest + jnp.log(counts @ odds), counts @ odds**2 / (counts @ odds) ** 2


def _last(tree: PyTree) -> PyTree:
    return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 0, -1), tree)


def _first(tree: PyTree) -> PyTree:
    return jax.tree.map(lambda leaf: jnp.moveaxis(leaf, -1, 0), tree)


def _expansions(tables: Tables, models: Model, points: Array) -> Expansion:
    """With the models first. No model reads another's parameters, so one direction serves them all."""

    def gradients(at: Array) -> tuple[Array, Array]:
        values, pull_back = jax.vjp(partial(log_posterior, _last(models), tables), at)
        return pull_back(jnp.ones_like(values))[0], values

    found, along, values = jax.linearize(gradients, points.T, has_aux=True)
    # One direction at a time keeps the work in the cache.
    hessians = jax.lax.map(
        lambda unit: along(jnp.broadcast_to(unit[:, None], found.shape)), jnp.eye(len(found))
    )
    return Expansion(values, found.T, -jnp.moveaxis(hessians, -1, 0))


def _expansion(tables: Tables, model: Model, point: Array) -> Expansion:
    """Of one model. Under `vmap` the models go to the last axis."""
    several = jax.jit(_expansions)

    @custom_vmap
    def one(tables: Tables, *own: PyTree) -> Expansion:
        return jax.tree.map(
            lambda leaf: leaf[0], several(tables, *jax.tree.map(lambda leaf: leaf[None], own))
        )

    one.def_vmap(lambda _size, _batched, *arrays: (several(*arrays), Expansion(True, True, True)))  # type: ignore[arg-type]
    return one(tables, model, point)


def start(model: Model, tables: Tables) -> Array:
    xp = namespace(model, tables)
    # Without a response, the start must not depend on the occasions' order.
    on_average = tables.members.sum(1) @ (tables.trapped.sum(1) - 1) / 2
    exposures = xp.where(model.response_sd > 0, tables.animals.sum(0) @ tables.marked.sum(1), on_average)
    again = (tables.caught.sum() - tables.seen + 1) / (exposures + 4)
    mean = xp.log(again / (1 - xp.minimum(again, 0.9))) - model.sigma**2 / 2
    levels = divide(xp.log(tables.caught + 1) @ tables.effects, tables.effects.sum(0))
    levels = (levels - xp.log(divide(tables.caught.sum(), tables.used.sum()) + 1)) * (levels > 0)
    # Captures that vary may do so through a response or a trend, so only irregular time starts from them.
    own = xp.where(model.trend_sd == 0, divide(levels, model.time_sd), 0.0)
    slope = np.full(int(len(tables.scores.means) > 1), 1 / SLOPE_SD)
    # The widest bands of σ are slowest to settle, and mostly do so below their centres.
    shared = xp.stack([(mean - model.mean) / MEAN_SD, 0.0, -0.6 * model.sigma, 0.0, 0.0, 0.0])
    return xp.concatenate([shared, slope, own])


def weigh(tables: Tables, models: Model) -> Evidence:
    expansion = stages(tables, "repeated")(_expansion)

    def fit(model: Model) -> tuple[Array, ...]:
        target = Objective(lambda point: expansion(model, point).value, partial(expansion, model))
        point, converged = SOLVER.maximise(target, start(model, tables))
        height, _, information = target.expansion(point)
        covariance, log_determinant = inverse_and_log_determinant(information)
        return point, converged, height - log_determinant / 2, covariance

    return stages(tables)(_evidence)(models, *each(fit, models, together=True))


def _evidence(
    tables: Tables, models: Model, points: Array, converged: Array, evidence: Array, covariance: Array
) -> Evidence:
    mean, pull_back, chance = jax.vjp(partial(log_unseen, _last(models), tables), points.T, has_aux=True)
    (gradient,) = pull_back(jnp.ones_like(mean))
    variance = jnp.einsum("pm,mpq,qm->m", gradient, covariance, gradient) + chance
    sound = converged & jnp.isfinite(evidence + mean + variance)
    found = Evidence(
        evidence, mean, variance, effects_of(_last(models), tables, points.T), covariance[:, 0, 0]
    )
    found = _first(
        jax.tree.map(lambda leaf: jnp.where(jnp.broadcast_to(sound, leaf.shape), leaf, 0.0), found)
    )
    return found._replace(log_evidence=jnp.where(sound, evidence, -jnp.inf))
