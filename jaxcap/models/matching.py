"""The full likelihoods of M0, Mt and Mb in N alone, which are far cheaper to profile than `full`.

Each is a set of binomials, with c captures and m misses, whose best probability for a given N is c/(c + m):

    log L = log N!/(N − S)! + Σ [c log(c/(c + m)) + m log(m/(c + m))]
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.summary import summarise
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import Array, namespace, portable
from jaxcap.engine.numerics.special import log_falling_factorial
from jaxcap.errors import NotApplicableError
from jaxcap.registry import resolve

#: So many occasions make the binomial number of captures a Poisson one.
UNLIMITED_OCCASIONS = 1e6


class Binomials(NamedTuple):
    seen: Array
    captures: Array
    #: Those of the animals seen, and those of each animal never seen.
    misses: Array
    occasions: Array


def total_captures(data: Captures | Counts) -> Array:
    """A pooled tail counts for the fewest that it can hold, unless the data know their total."""
    if isinstance(data, Captures):
        return (data.counts @ data.histories).sum()
    if data.caught is not None:
        return data.caught.sum()
    if hasattr(data, "records"):
        return data.records
    frequencies = data.only_frequencies().counts
    return (
        data.seen if frequencies is None else frequencies @ namespace(data).arange(1.0, len(frequencies) + 1)
    )


def binomials(effects: str, data: Captures | Counts) -> Binomials:
    summary, xp = summarise(data), namespace(data)
    if effects == "t":
        return Binomials(data.seen, summary.caught, data.seen - summary.caught, xp.ones(len(summary.caught)))
    t = UNLIMITED_OCCASIONS if data.occasions is None else data.occasions * 1.0
    # Under b, an animal counts only until it is marked.
    captures, exempt = (data.seen, summary.marked.sum()) if effects == "b" else (total_captures(data), 0.0)
    return Binomials(data.seen, *(xp.reshape(x, 1) for x in (captures, t * data.seen - exempt - captures, t)))


def loglik(log_unseen: Array, data: Binomials) -> Array:
    unseen, c = jnp.exp(log_unseen), data.captures
    m = data.misses + data.occasions * unseen
    return (
        log_falling_factorial(unseen, data.seen)
        - (c * jnp.log1p(m / jnp.where(c > 0, c, 1.0)) + m * jnp.log1p(c / m)).sum()
    )


@portable
def start(data: Binomials) -> Array:
    return namespace(data).log(data.seen / 2 + 1)


def abundance(log_unseen: Array, data: Binomials) -> Array:
    return data.seen + jnp.exp(log_unseen)


CONCENTRATED = Likelihood(loglik, start, abundance, interval="profile")


def matching(effects: str, data: Captures | Counts) -> Method:
    """`full` with those of the effects t and b that are named, or its equal."""
    effects = "".join(letter for letter in "tb" if letter in effects)
    plain = (
        not data.incomplete if isinstance(data, Captures) else data.effort is None and data.released is None
    )
    if isinstance(data, Counts) and data.caught is None:
        effects = "b" if data.new is not None and (effects or data.frequencies is None) else ""
    if not plain or effects == "tb":
        with suppress(NotApplicableError):
            return resolve(_name(effects), data.bare() if isinstance(data, Captures) else data)
    name = _name(effects[-1:])
    pooled = isinstance(data, Counts) and data.caught is None and data.tail is not None
    if not effects and pooled and not hasattr(data, "records"):
        name += ", with the pooled tail at its fewest captures"
    return replace(CONCENTRATED, name=name, prepare=partial(binomials, effects[-1:]))


def _name(effects: str) -> str:
    return f"full ~ {' + '.join(effects) or 1}"
