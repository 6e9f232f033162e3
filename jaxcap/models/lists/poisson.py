"""Poisson regressions of many models and tables at once, with the check that each estimate exists.

A term that nobody has is −∞, so it and its cells are dropped (Chan, Silverman and Vincent 2021). Of what is left,
the model is identified if the design has full rank. Its estimate exists unless the likelihood keeps rising as
some empty cell's mean falls to 0. Newton's method shows which: its steps shrink to nothing, or stay near 1.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.loops import repeat
from jaxcap.engine.status import Status
from jaxcap.models.lists.terms import Layout

MAX_STEPS = 40
#: After a step this short in every log mean, the error left is about its square.
SHORT = 1e-3
SINGULAR = 1e-11
#: Fits that run together hold about this many numbers, which stay in a processor's cache.
BATCH_CELLS = 1 << 15


class Fits(NamedTuple):
    """Without an estimate, the first three are infinite."""

    abundance: Array
    variance: Array
    bic: Array
    status: Array


def batch_size(layout: Layout) -> int:
    return max(16, 1 << (BATCH_CELLS // len(layout.terms) ** 2).bit_length() - 1)


def _solve(table: Array) -> tuple[Array, Array]:
    """Elimination on [A | b], for a positive definite A with the batch last. Gives the solution and the pivots."""
    size, rows, pivots = len(table), [], []
    for done in range(1, size + 1):
        pivots.append(table[0, 0])
        row = table[0, 1:] / table[0, :1]
        rows.append(jnp.pad(row, [(done, 0), (0, 0)]))
        table = table[1:, 1:] - table[1:, :1] * row[None]
    upper = jnp.stack(rows, 1)
    return repeat(
        size, lambda k, x: x - upper[size - 1 - k] * x[size - 1 - k][None, :], upper[size]
    ), jnp.stack(pivots)


def fit(layout: Layout, models: Array, counts: Array) -> tuple[Fits, Array]:
    """`models` is terms by fits, and `counts` cells by fits. Also gives the fitted counts."""
    terms = layout.terms
    design, size = layout.holding(terms), len(terms)
    # An entry of the information is the fitted total on all the lists of two terms.
    unions, of_pair = np.unique(terms[:, None] | terms[None, :], return_inverse=True)
    places = np.column_stack([of_pair.reshape(size, size), len(unions) + np.arange(size)])
    empty = models & (design @ counts <= 0)
    free, live = models & ~empty, design.T @ (empty * 1.0) == 0
    used = free[:, None] & jnp.vstack([free, jnp.ones_like(free[:1])])[None, :]

    def advance(state: Any) -> Any:
        step, logs, _, _, ended = state
        means = jnp.where(live, jnp.exp(logs), 0.0)
        totals = jnp.vstack([layout.holding(unions) @ means, design @ (means * (logs - 1) + counts)])
        table = jnp.where(used, totals[places], np.eye(size, size + 1)[:, :, None])
        effects, pivots = _solve(table)
        sound = (~free | (pivots > SINGULAR * totals[places.diagonal()])).all(0)
        new = design.T @ effects
        short = (~live | (jnp.abs(new - logs) < SHORT)).all(0)
        failure = jnp.where(step == 0, Status.NOT_IDENTIFIABLE, Status.NO_FINITE_ESTIMATE)
        ending = jnp.where(sound, jnp.where(short, Status.OK, Status.NOT_CONVERGED), failure)
        # One that has converged goes on, which only refines it.
        return step + 1, new, effects[-1], pivots[-1], jnp.where(ended == Status.NOT_CONVERGED, ending, ended)

    zero = jnp.zeros(counts.shape[1])
    _, logs, intercept, information, status = jax.lax.while_loop(
        lambda state: (state[0] < MAX_STEPS) & (state[-1] == Status.NOT_CONVERGED).any(),
        advance,
        (0, jnp.log(counts + 0.5), zero, zero, jnp.full(len(zero), Status.NOT_CONVERGED, int)),
    )
    status = jnp.where(status == Status.NOT_CONVERGED, Status.NO_FINITE_ESTIMATE, status)
    seen, unseen, means = counts.sum(0), jnp.exp(intercept), jnp.where(live, jnp.exp(logs), 0.0)
    bic = models.sum(0) * jnp.log(seen) - 2 * (counts * logs - means).sum(0)
    figures = seen + unseen, unseen + unseen**2 / information, bic
    abundance, variance, bic = (jnp.where(status == Status.OK, x, jnp.inf) for x in figures)
    return Fits(abundance, variance, bic, status), means


def fit_all(layout: Layout, models: Array, tables: Array) -> Fits:
    """Each model on each table. Both come in rows, and the results are models by tables."""
    total = len(models) * len(tables)
    batch = min(batch_size(layout), total)
    pairs = jnp.minimum(jnp.arange(-(-total // batch) * batch), total - 1).reshape(-1, batch)
    found = jax.lax.map(
        lambda own: fit(layout, models[own // len(tables)].T, tables[own % len(tables)].T)[0], pairs
    )
    found = jax.tree.map(lambda column: column.ravel()[:total].reshape(len(models), -1), found)
    return found._replace(bic=found.bic + 2 * jax.lax.lgamma(tables + 1).sum(1)[None, :])
