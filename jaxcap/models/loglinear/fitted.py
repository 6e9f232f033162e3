"""What a fitted log-linear model says of the individuals seen: their expected counts, and random histories."""

import jax
import jax.numpy as jnp

from jaxcap.data.captures import Captures
from jaxcap.data.summary import summarise
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array
from jaxcap.models.loglinear.estimator import log_odds, log_polynomials
from jaxcap.models.redrawing import Animals


def expected(effects: Array, prepared: Prepared, occasions: int) -> dict[str, Array]:
    """The numbers on exactly 1, 2, ... lists; and those on each list and on each pair of lists."""
    table, level = prepared.extra, jnp.zeros_like(prepared.extra.used)
    odds = log_odds(effects, table, level)
    scale = jnp.log(prepared.seen) - jax.nn.logsumexp(odds)
    times = table.cells.sum(1).astype(int)[:, None] + jnp.arange(odds.shape[1])[None, :]
    frequencies = jnp.bincount(times.ravel(), jnp.exp(odds + scale).ravel(), length=occasions + 1)
    overlaps = jax.hessian(lambda tilt: jnp.exp(log_odds(effects, table, tilt) + scale).sum())(level)
    return {"frequencies": frequencies[1:], "overlaps": jnp.triu(overlaps[:occasions, :occasions])}


def observed(prepared: Prepared, occasions: int) -> dict[str, Array]:
    data = prepared.data
    histories = data.histories[:, :occasions]
    overlaps = jnp.triu(histories.T @ (histories * data.counts[:, None]))
    return {"frequencies": summarise(data).frequencies[:occasions], "overlaps": overlaps}


def draw(key: jax.Array, effects: Array, animals: Animals, occasions: int) -> Captures:
    """A history for each individual: its linked lists and how many others, then which others."""
    table, owners = animals.prepared.extra, animals.owners
    for_cell, for_lists = jax.random.split(key)
    odds = log_odds(effects, table, jnp.zeros_like(table.used))
    chosen = jax.random.choice(for_cell, odds.size, owners.shape, p=jax.nn.softmax(odds.ravel()))
    cell, wanted = jnp.divmod(chosen, odds.shape[1])
    polynomials = log_polynomials(effects @ table.main, table.loose)

    def decide(left: jax.Array, step: tuple[Array, Array, Array]) -> tuple[jax.Array, Array]:
        without, including, uniform = step
        on = uniform >= jnp.exp(without[left] - including[left])
        return left - on, on

    uniforms = jax.random.uniform(for_lists, (table.used.size, owners.size))
    _, loose = jax.lax.scan(decide, wanted, (polynomials[:-1], polynomials[1:], uniforms), reverse=True)
    return animals.with_histories((table.cells[cell] + loose.T)[:, :occasions])
