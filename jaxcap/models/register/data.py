"""Counts from one source, with the covariates of each unit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.protocol import pytree
from jaxcap.engine.numerics.arrays import Array, namespace, sum_by
from jaxcap.errors import NotApplicableError
from jaxcap.formula.recipe import usable_covariates

DISTRIBUTIONS = ("poisson", "geometric", "negative-binomial")


@pytree
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Register(Counts):
    """Capture frequencies that keep a row for each unit. `jaxcap.read` builds one, given the column of `times`.

    Attributes:
        times: how often each row's units were recorded, which is at least once.
        units: how many units each row stands for.
        covariates: a value for each row. Factors hold level numbers; NaN is a blank.
        factors: the name and levels of each covariate that is a factor.

    Example:
        >>> import pandas as pd
        >>> people = pd.DataFrame({"arrests": [1, 1, 2, 1, 3], "sex": list("fmmfm")})
        >>> jc.read(people, column={"times": "arrests"}).frequencies.tolist()
        [3.0, 1.0, 1.0]
    """

    times: Array
    units: Array
    covariates: dict[str, Array] = field(default_factory=dict)
    factors: tuple[tuple[str, tuple[str, ...]], ...] = field(default=(), metadata={"static": True})

    @property
    def counts(self) -> Array:
        return self.units

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        return dict(self.factors)

    @property
    def sample_size(self) -> Array:
        """The units seen."""
        return self.seen

    def with_counts(self, counts: Array) -> "Register":
        assert self.frequencies is not None
        return tallied(replace(self, units=counts), len(self.frequencies))

    def divide(self, members: Sequence[Array]) -> list["Register"]:
        """The rows in each array of row numbers."""
        return [self.select(rows) for rows in members]

    def select(self, rows: Array) -> "Register":
        """The rows with these numbers."""
        lines = None if self.source.lines is None else self.source.lines[rows]
        covariates = {name: values[rows] for name, values in self.covariates.items()}
        source = replace(self.source, lines=lines)
        return replace(self, times=self.times[rows], covariates=covariates, source=source).with_counts(
            self.units[rows]
        )

    def overview(self) -> dict[str, Any]:
        """The frequencies, the covariates' names, and a word for the units, which are often people."""
        return super().overview() | {"covariates": list(self.covariates), "noun": "individual"}

    @property
    def recommended(self) -> str | None:
        """Chao's bound, which assumes no distribution. With known occasions and no covariates, `auto` does better."""
        if names := usable_covariates(outline(self)):
            return f"chao ~ {' + '.join(names)}"
        return "chao(finite=true)" if self.occasions is None else None

    def default_methods(self) -> list[str]:
        """Each distribution and Chao's bound, with and without the covariates; then the recommended one."""
        names = usable_covariates(outline(self))
        explained = [f"{family} ~ {' + '.join(names)}" for family in (*DISTRIBUTIONS[:2], "chao") if names]
        plain = [*DISTRIBUTIONS, "geometric(inflated=true)", "zelterman", "chao(finite=true)"]
        return [*plain, *explained, "auto"]

    def __repr__(self) -> str:
        return f"Register({len(self.times)} rows; covariates: {', '.join(self.covariates) or 'none'})"


def tallied(data: Register, most: int) -> Register:
    """With the frequencies of its rows, up to `most` times."""
    places = namespace(data).clip(data.times, 1, most).astype(int) - 1
    return replace(data, frequencies=sum_by(places, data.units, most))


def as_register(data: Any, name: str) -> Register:
    """Of histories or frequencies, only each animal's number of captures is kept."""
    if isinstance(data, Register):
        return data
    if isinstance(data, Captures):
        own = {name: values for name, values in data.covariates.items() if values.ndim == 1}
        rows = Register(
            times=data.histories.sum(1),
            units=data.counts,
            covariates=own,
            factors=data.factors,
            source=data.source,
        )
        return tallied(rows, data.histories.shape[1])
    if not isinstance(data, Counts) or data.frequencies is None or data.tail is not None:
        raise NotApplicableError(
            f"'{name}' needs the number of times that each unit was recorded, with no pooled tail."
        )
    return Register(
        frequencies=data.frequencies, times=np.arange(1.0, len(data.frequencies) + 1), units=data.frequencies
    )


def outline(data: Register) -> Captures:
    """What a formula needs to see: the covariates, and one occasion."""
    return Captures(
        np.ones((len(data.times), 1)), data.units, data.covariates, factors=data.factors, source=data.source
    )
