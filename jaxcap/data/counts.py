"""Summary counts, for studies whose individual histories are not at hand."""

from dataclasses import dataclass, field, replace
from typing import Any

from jaxcap.catalogue import STANDARD_METHODS, load
from jaxcap.data.protocol import pytree
from jaxcap.data.source import Source
from jaxcap.engine.numerics.arrays import Array, Numeric, namespace

#: The `source.layout` of removals that are weights, and not numbers of animals.
WEIGHTS = "removals by weight"


@pytree
@dataclass(frozen=True, eq=False)
class Counts:
    """Whichever summaries a study reports; the rest are None. Build one with `jaxcap.counts`.

    Removal data are `new` alone, with or without `effort`.

    Attributes:
        caught: per occasion, the animals caught (n).
        new: per occasion, those not caught before (u).
        released: per occasion, those released alive.
        effort: per occasion, the effort spent.
        frequencies: animals, or species, caught exactly 1, 2, ... times (f).
        tail: those caught more often than `frequencies` goes, pooled.
        occasions: their number; None where it is unknown or unlimited.
        source: where the data came from, and how they were read.

    Example:
        >>> rabbits = jc.dataset("rabbits")
        >>> int(rabbits.seen), rabbits.caught
        (76, None)
    """

    caught: Array | None = None
    new: Array | None = None
    released: Array | None = None
    effort: Array | None = None
    frequencies: Array | None = None
    tail: Array | None = None
    occasions: Numeric | None = None
    source: Source = field(default_factory=Source, repr=False)

    @property
    def seen(self) -> Array:
        if self.new is not None:
            return self.new.sum(-1)
        assert self.frequencies is not None
        return self.frequencies.sum(-1) + (0.0 if self.tail is None else self.tail)

    @property
    def counts(self) -> Array | None:
        """The data as cells that each animal falls in exactly once, where they are that."""
        if self.caught is not None or (self.new is not None and self.frequencies is not None):
            return None
        if self.new is not None:
            return self.new
        if self.tail is None:
            return self.frequencies
        return namespace(self).append(self.frequencies, self.tail)

    def with_counts(self, counts: Array) -> "Counts":
        if self.new is not None:
            return replace(self, new=counts)
        if self.tail is None:
            return replace(self, frequencies=counts)
        return replace(self, frequencies=counts[:-1], tail=counts[-1])

    def overview(self) -> dict[str, Any]:
        """The summary counts."""
        from jaxcap.data import summary

        return summary.overview(self)

    def default_methods(self) -> list[str]:
        """Those of the standard analysis."""
        return load(STANDARD_METHODS)(self)

    def only_frequencies(self) -> "Counts":
        return Counts(frequencies=self.frequencies, tail=self.tail, occasions=self.occasions)

    def only_removals(self) -> "Counts":
        return Counts(new=self.new, effort=self.effort, occasions=self.occasions)
