"""Sightings of a population in which some animals carry individual marks."""

from dataclasses import dataclass, field
from math import nan
from typing import Any, ClassVar

from jaxcap.data.protocol import pytree
from jaxcap.data.source import Source
from jaxcap.engine.numerics.arrays import Array, namespace
from jaxcap.io.counts import checked_number, checked_numbers


@pytree
@dataclass(frozen=True, eq=False)
class Sightings:
    """The data of Arnason, Schwarz and Gerrard (1991). Build one with `jaxcap.sightings`.

    Attributes:
        unmarked: sightings of unmarked animals (n − m).
        frequencies: marked animals seen exactly 1, 2, ... times.
        source: where the data came from, and how they were read.

    Example:
        >>> eagles = jc.dataset("eagles")
        >>> int(eagles.total), int(eagles.marked), int(eagles.seen)
        (107, 7, 3)
    """

    unmarked: Array
    frequencies: Array
    source: Source = field(default_factory=Source, repr=False)

    recommended: ClassVar = "resight(admissible=true)"
    sample_size: ClassVar = nan

    @property
    def seen(self) -> Array:
        """Different marked animals seen (m′)."""
        return self.frequencies.sum(-1)

    @property
    def marked(self) -> Array:
        """Sightings of marked animals (m)."""
        return self.frequencies @ namespace(self).arange(1.0, self.frequencies.shape[-1] + 1)

    @property
    def total(self) -> Array:
        """All sightings (n)."""
        return self.unmarked + self.marked

    @property
    def counts(self) -> None:
        """Unmarked animals cannot be told apart, so there are no cells to resample."""
        return None

    def default_methods(self) -> list[str]:
        """The paper's estimate, then the admissible one."""
        return ["resight", "auto"]


def sightings(unmarked: Any, frequencies: Any) -> Sightings:
    """The counts from a survey in which animals are seen but not handled.

    Args:
        unmarked: the sightings of unmarked animals.
        frequencies: the marked animals seen exactly 1, 2, ... times.

    Returns:
        `Sightings`, ready for `resight`.

    Example:
        >>> int(jc.sightings(unmarked=100, frequencies=[0, 2, 1]).total)
        107
    """
    return Sightings(
        checked_number("unmarked", unmarked),
        checked_numbers("frequencies", frequencies),
        Source(name="sightings", layout="sightings"),
    )
