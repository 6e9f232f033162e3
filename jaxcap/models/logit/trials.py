"""Capture histories as binomial trials on a logit scale: what the likelihood models have in common."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxcap.data.captures import Captures
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, Numeric, divide, largest
from jaxcap.engine.numerics.elementwise import softplus
from jaxcap.engine.status import Findings
from jaxcap.formula.design import Design, make_design
from jaxcap.formula.recipe import Recipe
from jaxcap.models.tallies import EMPTY_OCCASIONS, ONE_ANIMAL, ONE_OCCASION_WITH_CAPTURES


class Trials(NamedTuple):
    """For one animal of each row. Occasions that the design does not tell apart are summed into one."""

    design: Design
    counts: Array
    #: 2 (up to first capture; after it) by occasions by rows: occasions exposed to capture, and captures.
    exposures: Array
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
    used, counts = design.used, data.counts
    alike = design.occasion.shape[1] == design.animal.shape[1] == 1
    tables, span = (_totals(data, used), used.sum()[None]) if alike else (_by_occasion(data), used)
    if pool and design.animal.shape[2] == 1:
        tables, counts = [divide(table @ counts, data.seen)[:, None] for table in tables], data.seen[None]
    exposures, captures = jnp.stack(tables[:2]), jnp.stack(tables[2:])
    exposures = exposures if alike else exposures * used[None, :, None]
    return Trials(design, counts, exposures, captures, span, data.occasions - used.sum())


def _by_occasion(data: Captures) -> list[Array]:
    """Exposures before and after first capture, then captures likewise: occasions by rows."""
    marked, caught = data.marked.T, data.histories.T
    return [1 - marked, marked, (1 - marked) * caught, marked * caught]


def _totals(data: Captures, used: Array) -> list[Array]:
    """The same, summed over occasions."""
    caught, later = data.histories.T, used.sum() - used.cumsum()
    again, times = largest(caught * later[:, None])[None], (data.histories @ jnp.ones(len(used)))[None]
    first = jnp.minimum(times, 1.0)
    return [used.sum() - again, again, first, times - first]


def log_history(logits: Array, trials: Trials) -> Array:
    """For each row, the log probability of its history."""
    first, again = (
        trials.captures[z] * logits[z] - trials.exposures[z] * softplus(logits[z]) for z in (0, 1)
    )
    return _over_occasions(first + again)


def log_missed(logits: Array, trials: Trials) -> Array:
    """For each row, the log probability of never being caught."""
    return -_over_occasions(trials.span[:, None] * softplus(logits[0]))


def _over_occasions(table: Array) -> Array:
    # XLA sums along a short axis much more slowly than it multiplies by ones.
    return table[0] if len(table) == 1 else jnp.ones(len(table)) @ table


def start_coefficients(trials: Trials) -> Array:
    """Moment estimates, which save a third of the search and keep it off the plateau at infinite N."""
    design, seen, occasions = trials.design, jnp.maximum(trials.seen, 1.0), trials.span.sum()
    captures, exposures = trials.captures @ trials.counts, trials.exposures @ trials.counts
    again = (captures[1].sum() + 0.5) / (exposures[1].sum() + 1)
    has_response = design.response.sum() > 0
    first = jnp.where(has_response, _from_waiting(exposures[0].sum() / seen, occasions), again)
    size = seen / (1 - (1 - first) ** jnp.maximum(occasions, 1.0))
    first = jnp.where(has_response, first, (captures.sum() + 0.5) / (size * occasions + 1))
    constant = design.intercept * logit(first) + design.response * (logit(again) - logit(first))
    if design.occasion.shape[1] != captures.shape[1] or captures.shape[1] == 1:
        return constant + _regression_start(trials, first, again) if captures.shape[1] == 1 else constant
    by_occasion = logit((captures.sum(0) + 0.1) / (jnp.maximum(size, captures.sum(0)) + 0.2))
    levels = (design.timed * design.free)[:, None] * design.occasion
    rest = trials.span * (1 - levels.sum(0))
    reference = divide(rest @ by_occasion, rest.sum())
    timed = levels @ (by_occasion - reference) + design.intercept * reference
    return jnp.where((levels.sum() > 0) & ~has_response, timed, constant)


def _regression_start(trials: Trials, first: Array, again: Array) -> Numeric:
    """For each centred covariate on its own: the residuals' regression on it, as a change of logit."""
    columns, occasions = trials.design.animal[:, 0], trials.span.sum()
    if columns.shape[1] == 1:
        return 0.0
    exposures = jnp.stack([first, again])
    residuals = trials.captures[:, 0] - exposures[:, None] * trials.exposures[:, 0]
    missed = (1 - first) ** occasions
    # Counting only the animals seen makes their captures less variable.
    lost = missed / (1 - missed) * occasions * first * (occasions * first / (1 - missed) - (1 - first))
    spread = (exposures * (1 - exposures)) @ trials.exposures[:, 0] @ trials.counts - lost * trials.seen
    centred = (jnp.abs(columns @ trials.counts) < 1e-6) * trials.design.before_capture
    return centred * jnp.clip(
        divide(columns @ ((residuals[0] + residuals[1]) * trials.counts), spread), -0.7, 0.7
    )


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
        ONE_OCCASION_WITH_CAPTURES: trials.span.sum() < 2,
        ONE_ANIMAL: trials.seen < 2,
        EMPTY_OCCASIONS: trials.dropped > 0,
    }
