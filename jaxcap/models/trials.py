"""Capture histories as binomial trials on a logit scale: what the likelihood models have in common."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxcap.data.captures import Captures
from jaxcap.engine.arrays import Array, divide
from jaxcap.engine.method import Prepared
from jaxcap.engine.special import softplus
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models.formula.design import Design, make_design
from jaxcap.models.formula.recipe import Recipe


class Trials(NamedTuple):
    """For one animal of each row. Occasions that the design does not tell apart are summed into one."""

    design: Design
    counts: Array
    #: 2 (up to first capture; after it) by occasions by rows: chances of capture, and those taken.
    chances: Array
    captures: Array
    #: How many occasions each entry along that axis stands for.
    span: Array
    #: Occasions dropped because nothing was caught.
    dropped: Array

    @property
    def seen(self) -> Array:
        return self.counts.sum()


def with_design(recipe: Recipe, data: Captures) -> Prepared:
    return Prepared(data.bare(), make_design(recipe, data))


def count_trials(prepared: Prepared, *, pool: bool) -> Trials:
    """With `pool`, animals that the design does not tell apart become one row holding their average."""
    data, design = prepared
    marked, caught, used = data.marked.T, data.histories.T, design.used
    state = jnp.stack([1 - marked, marked])
    chances, captures, counts, span = state, state * caught[None], data.counts, used
    if pool and design.animal.shape[2] == 1:
        chances, captures = (divide(table @ counts, data.seen)[..., None] for table in (chances, captures))
        counts = data.seen[None]
    chances = chances * used[None, :, None]
    if design.occasion.shape[1] == design.animal.shape[1] == 1:
        chances, captures, span = (
            chances.sum(1, keepdims=True),
            captures.sum(1, keepdims=True),
            used.sum()[None],
        )
    return Trials(design, counts, chances, captures, span, data.occasions - used.sum())


def log_history(logits: Array, trials: Trials) -> Array:
    """For each row, the log probability of its history."""
    return (trials.captures * logits - trials.chances * softplus(logits)).sum((0, 1))


def log_missed(logits: Array, trials: Trials) -> Array:
    """For each row, the log probability of never being caught."""
    return -(trials.span[:, None] * softplus(logits[0])).sum(0)


def start_coefficients(trials: Trials) -> Array:
    """Moment estimates for the intercept, `b` and `t`; covariates start with no effect."""
    design, seen, occasions = trials.design, jnp.maximum(trials.seen, 1.0), trials.span.sum()
    captures, chances = trials.captures @ trials.counts, trials.chances @ trials.counts
    again = (captures[1].sum() + 0.5) / (chances[1].sum() + 1)
    has_response = design.response.sum() > 0
    first = jnp.where(has_response, _from_waiting(chances[0].sum() / seen, occasions), again)
    size = seen / (1 - (1 - first) ** jnp.maximum(occasions, 1.0))
    first = jnp.where(has_response, first, (captures.sum() + 0.5) / (size * occasions + 1))
    constant = design.intercept * logit(first) + design.response * (logit(again) - logit(first))
    if design.occasion.shape[1] != captures.shape[1] or captures.shape[1] == 1:
        return constant
    by_occasion = logit((captures.sum(0) + 0.1) / (jnp.maximum(size, captures.sum(0)) + 0.2))
    levels = (design.timed * design.free)[:, None] * design.occasion
    rest = trials.span * (1 - levels.sum(0))
    reference = divide(rest @ by_occasion, rest.sum())
    timed = levels @ (by_occasion - reference) + design.intercept * reference
    return jnp.where((levels.sum() > 0) & ~has_response, timed, constant)


def _from_waiting(mean_wait: Array, occasions: Array) -> Array:
    """Roughly the constant capture probability that gives this mean occasion of first capture."""
    earliness = jnp.clip(divide(occasions + 1 - 2 * mean_wait, occasions), 0.1, 0.9)
    # Cohen's approximate inverse of the Langevin function, for a truncated exponential.
    rate = 2 * earliness * (3 - earliness**2) / (1 - earliness**2) / jnp.maximum(occasions, 1.0)
    return jnp.minimum(-jnp.expm1(-rate), 0.95)


def logit(probability: Array) -> Array:
    return jnp.log(probability / (1 - probability))


def check_occasions(trials: Trials) -> Findings:
    return {
        Finding(Status.INSUFFICIENT_DATA, "It needs captures on at least two occasions."): trials.span.sum()
        < 2,
        Finding(Status.OK, "Occasions with no captures were left out."): trials.dropped > 0,
    }
