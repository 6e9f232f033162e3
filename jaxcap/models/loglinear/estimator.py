"""Log-linear models for overlapping lists, with the heterogeneity term of Darroch et al. (1993).

    log E n_y = α + Σ_j β_j y_j + Σ_A β_A Π_{j∈A} y_j + τ k²/2,    k = Σ_j y_j,    N = S + e^α

Given the number seen S, α drops out: log L = Σ_y n_y x_y·β − S log Z, where Z = Σ_{y≠0} exp(x_y·β) and
e^α = S/Z. The estimate and its variance are those of the Poisson regression, f_0 + f_0² var α.

Z is not summed over all histories. Lists in no interaction matter only through k, so they enter as the
coefficients of the polynomial Π_j (1 + e^β_j z).
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, namespace, portable
from jaxcap.engine.numerics.special import log_falling_factorial
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models.loglinear.table import Table, columns

#: Stands for log 0, whose derivatives would be NaN.
NEVER = -1e30


class Lists(NamedTuple):
    table: Table
    #: The sufficient statistics: each column summed over the animals seen.
    totals: Array
    seen: Array
    captures: Array
    #: Lists dropped because they are empty.
    dropped: Array


def log_polynomials(main: Array, loose: Array) -> Array:
    """Row j, entry k: log Σ exp(Σ β) over the sets of k loose lists among the first j."""

    def include(before: jax.Array, effect: jax.Array) -> tuple[jax.Array, jax.Array]:
        after = jnp.logaddexp(before, jnp.append(NEVER, before[:-1] + effect))
        return after, after

    none = jnp.full(main.size + 1, NEVER).at[0].set(0.0)
    return jnp.vstack([none, jax.lax.scan(include, none, jnp.where(loose > 0, main, NEVER))[1]])


def log_odds(effects: Array, table: Table, tilt: Array) -> Array:
    """Against being on no list: for each cell of the linked lists, and each number of loose ones.

    `tilt` is added to the lists' main effects, so that derivatives with respect to it are moments.
    """
    main = effects @ table.main + tilt
    linked = columns(table.cells, table) @ (effects * (1 - table.darroch)) + table.cells @ tilt
    times = table.cells.sum(1)[:, None] + jnp.arange(main.size + 1.0)[None, :]
    odds = (
        linked[:, None] + log_polynomials(main, table.loose)[-1:] + (effects @ table.darroch) * times**2 / 2
    )
    return jnp.where((table.possible[:, None] > 0) & (times > 0), odds, NEVER)


def log_odds_seen(effects: Array, lists: Lists) -> Array:
    """log Z."""
    return jax.nn.logsumexp(log_odds(effects, lists.table, jnp.zeros_like(lists.table.used)))


def loglik(effects: Array, lists: Lists) -> Array:
    return lists.totals @ effects - lists.seen * log_odds_seen(effects, lists)


def abundance(effects: Array, lists: Lists) -> Array:
    return lists.seen * (1 + jnp.exp(-log_odds_seen(effects, lists)))


def sampling_variance(effects: Array, lists: Lists) -> Array:
    """f_0 + f_0²/S: with the delta method's term it makes f_0 + f_0² var α."""
    odds_missed = jnp.exp(-log_odds_seen(effects, lists))
    return lists.seen * odds_missed * (1 + odds_missed)


@portable
def summarise(prepared: Prepared) -> Lists:
    data, table = prepared
    totals, captures = data.counts @ columns(data.histories, table), data.counts @ data.histories.sum(1)
    return Lists(table, totals, data.seen, captures, data.occasions - table.used.sum())


@portable
def start(lists: Lists) -> Array:
    """Independent lists, each at the rate at which the animals seen are on other lists."""
    again, exposures = lists.captures - lists.seen, lists.seen * (lists.table.used.sum() - 1)
    return (lists.table.main.sum(1) > 0) * namespace(lists).log((again + 0.5) / (exposures - again + 0.5))


@portable
def free(lists: Lists) -> Array:
    return lists.table.free


def report(effects: Array, lists: Lists) -> dict[str, Array]:
    return {"effects": effects * lists.table.free}


def diagnose(_: Any, lists: Lists) -> Findings:
    return {
        Finding(Status.INSUFFICIENT_DATA, "It needs animals on at least two lists."): lists.table.used.sum()
        < 2,
        Finding(Status.OK, "Empty lists were left out."): lists.dropped > 0,
    }


def full_loglik(parameters: dict[str, Array], lists: Lists) -> Array:
    """The multinomial likelihood with N as a parameter, which is the one to profile."""
    effects, unseen = parameters["effects"], jnp.exp(parameters["unseen"])
    normaliser = (lists.seen + unseen) * jax.nn.softplus(log_odds_seen(effects, lists))
    return log_falling_factorial(unseen, lists.seen) + lists.totals @ effects - normaliser


def full_start(lists: Lists) -> dict[str, Array]:
    effects = start(lists)
    return {"effects": effects, "unseen": jnp.log(abundance(effects, lists) - lists.seen + 1)}


def full_abundance(parameters: dict[str, Array], lists: Lists) -> Array:
    return lists.seen + jnp.exp(parameters["unseen"])


@portable
def full_free(lists: Lists) -> dict[str, Array]:
    return {"effects": free(lists), "unseen": namespace(lists).bool_(True)}


LOGLINEAR = Likelihood(
    loglik,
    start,
    abundance,
    sampling_variance=sampling_variance,
    summarise=summarise,
    free=free,
    report=report,
    diagnose=diagnose,
    family="loglinear",
    individual=False,
)
UNCONDITIONAL = Likelihood(
    full_loglik, full_start, full_abundance, summarise=summarise, free=full_free, diagnose=diagnose
)
