"""Two ways to choose a model for each of many tables."""

from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.special import gammainc, gammaincc

from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import Status
from jaxcap.models.lists import poisson
from jaxcap.models.lists.terms import Layout


def by_bic(layout: Layout, models: Array, tables: Array) -> Array:
    """The abundance under the model with the least BIC."""
    fits = poisson.fit_all(layout, models, tables)
    return jnp.take_along_axis(fits.abundance, fits.bic.argmin(0)[None, :], 0)[0]


def stepwise(layout: Layout, threshold: Array, tables: Array) -> tuple[Array, Array]:
    """The abundance and the model, adding the pair whose overlap is least likely while its p is below `threshold`.

    A pair's p is the smaller Poisson tail of its overlap, about the fitted one (Chan, Silverman and Vincent 2021).
    """
    design, batch = layout.holding(layout.terms), min(poisson.batch_size(layout), len(tables))

    def search(counts: Array) -> tuple[Array, Array]:
        overlaps = design @ counts

        def advance(state: Any) -> Any:
            abundance, models, p_values, trial = state
            fits, means = poisson.fit(layout, models | trial, counts)
            accepted, fitted = (fits.status == Status.OK) & trial.any(0), design @ means
            above = jnp.where(overlaps > 0, gammainc(overlaps, fitted), 1.0)
            models = models | (trial & accepted[None, :])
            # A pair whose model has no estimate is passed over.
            p_values = jnp.where(
                accepted[None, :], jnp.minimum(gammaincc(overlaps + 1, fitted), above), p_values
            )
            p_values = jnp.where(models | trial, 1.0, p_values)
            least = jax.nn.one_hot(p_values.argmin(0), len(design), dtype=bool, axis=0)
            return (
                jnp.where(accepted, fits.abundance, abundance),
                models,
                p_values,
                least & (p_values < threshold),
            )

        first = jnp.broadcast_to(layout.independent[:, None], overlaps.shape)
        state = jnp.full(batch, jnp.inf), first, jnp.ones(overlaps.shape), first
        abundance, models, _, _ = jax.lax.while_loop(lambda state: state[-1].any(), advance, state)
        return abundance, models.T

    padded = jnp.pad(tables, [(0, -len(tables) % batch), (0, 0)], "edge").reshape(-1, batch, tables.shape[1])
    abundance, models = jax.lax.map(search, padded.mT)
    return abundance.ravel()[: len(tables)], models.reshape(-1, len(design))[: len(tables)]
