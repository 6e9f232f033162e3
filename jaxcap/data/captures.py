"""Capture histories."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np

from jaxcap.catalogue import STANDARD_METHODS, load
from jaxcap.data.protocol import pytree
from jaxcap.data.source import Source
from jaxcap.engine.numerics.arrays import Array, namespace


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Captures:
    """Rows of capture histories, each with a real-valued count. Build one with `jaxcap.read`.

    A row with count 0 is padding and changes nothing. An all-zero history must have count 0.

    Attributes:
        histories: rows by occasions; 1.0 where caught.
        counts: animals with each row's history and covariates.
        covariates: a value per row, or per row and occasion. Factors hold level numbers; NaN is a blank.
        occasion_covariates: a value per occasion.
        sampled: set only where empty occasions were appended to share a kernel: 1.0 for the real ones.
        factors: the name and levels of each covariate that is a factor.
        occasion_names: what the file calls the occasions.
        source: where the data came from, and how they were read.
        lost: per row, 1.0 if its animals were not released at their last capture. None if all were.
        trapped: rows by occasions; 1.0 where the row's site or session was sampled. None if all always were.
        effort: rows by occasions, for removals at several sites. None if it was equal.
        stratum: per row, the number of its population, where there are several with a size each.

    Example:
        >>> mice = jc.dataset("deermice")
        >>> mice.histories.shape, sorted(mice.covariates)
        ((38, 6), ['age', 'sex', 'weight'])
    """

    histories: Array
    counts: Array
    covariates: dict[str, Array] = field(default_factory=dict)
    occasion_covariates: dict[str, Array] = field(default_factory=dict)
    sampled: Array | None = None
    factors: tuple[tuple[str, tuple[str, ...]], ...] = field(default=(), metadata={"static": True})
    occasion_names: tuple[str, ...] = field(default=(), metadata={"static": True})
    source: Source = field(default_factory=Source)
    lost: Array | None = None
    trapped: Array | None = None
    effort: Array | None = None
    stratum: Array | None = None

    @property
    def seen(self) -> Array:
        """The number of different animals caught."""
        return self.counts.sum(-1)

    @property
    def occasions(self) -> Array | int:
        return self.histories.shape[-1] if self.sampled is None else self.sampled.sum(-1)

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        return dict(self.factors)

    @property
    def names(self) -> tuple[str, ...]:
        """The occasions' names: the file's own, or y1, y2 and so on."""
        return self.occasion_names or tuple(f"y{j + 1}" for j in range(int(self.occasions)))

    @property
    def real_occasions(self) -> Array:
        """1.0 for each occasion, 0.0 for padding."""
        if self.sampled is None:
            return namespace(self.histories).ones(self.histories.shape[-1])
        return self.sampled

    @property
    def marked(self) -> Array:
        """Rows by occasions; 1.0 where the animal had been caught before."""
        occasions = self.histories.shape[-1]
        # A matrix product is much quicker than a cumulative sum along so short an axis.
        return (self.histories @ np.triu(np.ones((occasions, occasions)), 1) > 0).astype(self.histories.dtype)

    @property
    def incomplete(self) -> tuple[str, ...]:
        """Those of `lost`, `trapped` and `effort` that are set, so that a 0 is not always a plain miss."""
        return tuple(name for name in ("lost", "trapped", "effort") if getattr(self, name) is not None)

    @property
    def exposed(self) -> Array:
        """Rows by occasions; 1.0 where the animal could be caught. One row serves if all are alike."""
        exposed = self.real_occasions[None, :] if self.trapped is None else self.trapped
        if self.lost is None:
            return exposed
        occasions = self.histories.shape[-1]
        after_last = self.histories @ np.tril(np.ones((occasions, occasions))) == 0
        return exposed * (1 - self.lost[:, None] * after_last)

    def with_counts(self, counts: Array) -> "Captures":
        return replace(self, counts=counts)

    def divide(self, members: Sequence[Array]) -> list["Captures"]:
        """The rows in each array of row numbers, on the occasions when they were trapped."""
        from jaxcap.data import rows

        return [rows.simplified(rows.select(self, chosen)) for chosen in members]

    def overview(self) -> dict[str, Any]:
        """The summary counts, and the covariates' names."""
        from jaxcap.data import rows, summary

        covariates = [*self.covariates, *self.occasion_covariates]
        return summary.overview(rows.aggregate(self)) | {"covariates": covariates}

    def default_methods(self) -> list[str]:
        """Those of the standard analysis."""
        return load(STANDARD_METHODS)(self)

    def bare(self) -> "Captures":
        """With no covariates or names, so that data sets of one shape share a compiled kernel."""
        kept = {name: getattr(self, name) for name in self.incomplete}
        return Captures(self.histories, self.counts, sampled=self.sampled, **kept)

    def __repr__(self) -> str:
        if getattr(self.counts, "ndim", None) != 1 or isinstance(self.counts, jax.core.Tracer):
            return f"Captures(histories of shape {getattr(self.histories, 'shape', None)})"
        covariates = ", ".join([*self.covariates, *self.occasion_covariates]) or "none"
        return f"Captures({self.seen:.10g} animals, {self.occasions:g} occasions; covariates: {covariates})"
