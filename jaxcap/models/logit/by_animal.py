"""Huggins' likelihood by rows, for where animals differ and occasions do not.

An animal then has two logits, of first capture and of recapture. Over t occasions it is seen with probability

    P = 1 − qᵗ = p (1 + q + ... + qᵗ⁻¹),    q = 1 − p

The second form needs no logarithm, and keeps its digits as p nears 0.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.elementwise import log_probability
from jaxcap.models.logit.trials import Trials, log_trials


class Animal(NamedTuple):
    weight: Array
    #: Up to its first capture, and after it.
    captures: list[Array]
    exposures: list[Array]
    #: t in binary, highest digit first.
    occasions: list[Array]


def applies(trials: Trials) -> bool:
    return trials.trapped is None and trials.exposures.shape[1] == 1 < trials.design.animal.shape[2]


def term(logits: tuple[Array, Array], animal: Animal) -> Array:
    # The p of P cancels that of the first capture.
    first = log_trials(logits[0], animal.captures[0] - 1, animal.exposures[0] - 1)
    again = log_trials(logits[1], animal.captures[1], animal.exposures[1])
    return animal.weight * (first + again - log_probability(_powers(logits[0], animal.occasions)))


def probability_seen(coefficients: Array, trials: Trials) -> Array:
    logit = (coefficients * constraints(trials)[0]) @ trials.design.animal[:, 0]
    return jax.nn.sigmoid(logit) * _powers(logit, _binary(trials))


def _powers(logit: Array, occasions: list[Array]) -> Array:
    """1 + q + ... + qᵗ⁻¹. Each digit of t doubles the terms so far, and may add one."""
    q = jax.nn.sigmoid(-logit)
    summed, power = jnp.where(occasions[0], jnp.ones_like(q), 0), jnp.where(occasions[0], q, 1)
    for digit in occasions[1:]:
        summed, power = summed * (1 + power), power * power
        summed, power = jnp.where(digit, summed + power, summed), jnp.where(digit, power * q, power)
    return summed


def _binary(trials: Trials) -> list[Array]:
    occasions = trials.span[0].astype(int)
    return [occasions >> place & 1 > 0 for place in reversed(range(len(trials.design.used).bit_length()))]


def design(trials: Trials) -> Array:
    return trials.design.animal[:, 0].T


def values(trials: Trials) -> Animal:
    return Animal(trials.counts, list(trials.captures[:, 0]), list(trials.exposures[:, 0]), _binary(trials))


def constraints(trials: Trials) -> Array:
    scale = trials.design.occasion[:, 0]
    return jnp.stack([trials.design.before_capture * scale, scale])
