"""Capture histories as binomial trials on a logit scale: what the likelihood models have in common."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.data.captures import Captures
from jaxcap.engine.arrays import Array, divide
from jaxcap.engine.method import Prepared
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
    return (trials.captures * logits - trials.chances * jax.nn.softplus(logits)).sum((0, 1))


def log_missed(logits: Array, trials: Trials) -> Array:
    """For each row, the log probability of never being caught."""
    return -(trials.span[:, None] * jax.nn.softplus(logits[0])).sum(0)


def start_coefficients(trials: Trials) -> Array:
    """Every capture probability at the observed rate of recapture."""
    recaptures, chances = (table[1].sum(0) @ trials.counts for table in (trials.captures, trials.chances))
    return trials.design.intercept * jnp.log((recaptures + 0.5) / (chances - recaptures + 0.5))


def check_occasions(trials: Trials) -> Findings:
    return {
        Finding(Status.INSUFFICIENT_DATA, "It needs captures on at least two occasions."): trials.span.sum()
        < 2,
        Finding(Status.OK, "Occasions with no captures were left out."): trials.dropped > 0,
    }
