"""The counts for each occasion that every model reads, and the findings that the models share."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.data.summary import Summary
from jaxcap.engine.numerics.arrays import Array, Boolean
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models import tallies

#: No count inside a sample coverage is less than this, which keeps the weights finite.
FLOOR = 0.5
#: Without heterogeneity the weights have a pole at N = S, so they are taken just above it.
LOWEST = 1 + 1e-9

NEGATIVE_WEIGHT = Finding(
    Status.NOT_CONVERGED, "The iteration found no root with positive weights; a simpler model may have one."
)


class Effects(NamedTuple):
    timed: Array
    heterogeneous: Array
    #: Whether γ is worked out from N itself (Remark 3), and not from a simpler estimate of it.
    iterated: Array


def active(summary: Summary, timed: Boolean) -> Array:
    """True for the occasions that count: under t, only those with captures."""
    return (summary.sampled > 0) & (~timed | (summary.caught > 0))


def shifted(values: Array) -> jax.Array:
    """Each occasion's predecessor; 0 for the first."""
    return jnp.pad(values[:-1], (1, 0))


def details(counted: Array, probability: Array, marked: Array, coverage: Array) -> dict[str, Array]:
    """p̄, and α_k, M*_k and C_{k−1} for the occasions that count."""
    by_occasion = {"occasion_probabilities": probability, "weighted_marked": marked, "coverage": coverage}
    found = {name: jnp.where(counted, values, jnp.nan) for name, values in by_occasion.items()}
    return {"probability": jnp.nanmean(found["occasion_probabilities"]), **found}


def check(summary: Summary, timed: Boolean) -> Findings:
    enough = tallies.too_few(summary)
    findings = {
        key: holds & (timed | (key in enough))
        for key, holds in tallies.too_few_with_captures(summary).items()
    }
    return findings | {tallies.EMPTY_OCCASIONS: timed & ((summary.sampled > 0) & (summary.caught == 0)).any()}
