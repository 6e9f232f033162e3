"""The species of one assemblage, by how often each was recorded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.protocol import pytree
from jaxcap.data.source import Source
from jaxcap.data.summary import summarise
from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.io.limits import MAX_TIMES

#: The frequencies kept apart where the rest are pooled. No estimator reads more than ten unasked.
RARE = 32


@pytree
@dataclass(frozen=True, eq=False, kw_only=True)
class Assemblage(Counts):
    """Frequencies whose pooled tail is known in full, so that a count may be of any size."""

    #: The individuals or incidences in all.
    records: Array
    #: The count of each species in the tail.
    common: Array | None = None


def assemblage(counts: Array, units: float | None, *, alike: bool = False) -> Counts:
    """From each species' count. Those that are `alike` have frequencies of one length, for a batch."""
    counts, occasions = counts[counts > 0], None if units is None else np.array(float(units))
    if units is not None and counts.max(initial=0) > units:
        raise InputError(f"A species is in {counts.max():,.0f} samples, but there are only {units:,.0f}.")
    source = Source(layout="frequencies")
    if not alike and counts.max(initial=0) <= MAX_TIMES:
        frequencies = np.bincount(counts.astype(int), minlength=2)[1:] * 1.0
        return Counts(frequencies=frequencies, occasions=occasions, source=source)
    classes = np.bincount(np.minimum(counts, RARE + 1).astype(int), minlength=RARE + 2) * 1.0
    return Assemblage(
        frequencies=classes[1:-1],
        tail=np.array(classes[-1]),
        occasions=occasions,
        source=source,
        records=np.array(counts.sum()),
        common=counts[counts > RARE],
    )


def species_counts(data: Any) -> Array:
    """Each species' individuals, or the samples that held it."""
    frequencies = summarise(data).frequencies if isinstance(data, Captures | Counts) else None
    common = getattr(data, "common", None)
    if (
        frequencies is None
        or (common is None and getattr(data, "tail", None) is not None)
        or (frequencies % 1).any()
    ):
        raise NotApplicableError("Curves need the whole count of every species, with no pooled tail.")
    rare = np.repeat(np.arange(1.0, len(frequencies) + 1), frequencies.astype(int))
    return rare if common is None else np.concatenate([rare, common])
