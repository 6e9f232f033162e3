"""The designs of Bailey (1952), which need marks for batches of animals but not for individuals.

In each, `seen` is the fewest animals there can have been on the day to which the estimate refers, and
`counts` are the catches split by mark, so that a closed form gets its variance by counts.
"""

from dataclasses import dataclass, field, fields, replace
from math import nan
from typing import Any, ClassVar, Self

from jaxcap.data.protocol import pytree
from jaxcap.data.source import Source
from jaxcap.engine.numerics.arrays import Array, namespace


def _cells(*parts: Array) -> Array:
    return namespace(parts).hstack(parts)


@dataclass(frozen=True, eq=False)
class Survey:
    """Any of Bailey's designs."""

    source: Source = field(default_factory=Source, repr=False, kw_only=True)

    recommended: ClassVar = "bailey"
    sample_size: ClassVar = nan

    @property
    def has_adjusted_form(self) -> bool:
        """Whether Bailey gives an estimate adjusted for bias."""
        return True

    def default_methods(self) -> list[str]:
        """The distinct estimates that there are, then `auto`."""
        return ["bailey", *(["bailey(adjusted=false)"] if self.has_adjusted_form else []), "auto"]

    def overview(self) -> dict[str, Any]:
        return {"design": self.numbers()}

    def numbers(self) -> dict[str, Any]:
        """The survey's figures by name, for reports."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return {name: value if isinstance(value, bool) else value.tolist() for name, value in values.items()}


@pytree
@dataclass(frozen=True, eq=False)
class DirectSample(Survey):
    """One release, then a catch of preset size. Build one with `jaxcap.direct_sample`.

    Attributes:
        marked: the animals marked and released (Bailey's a).
        caught: the catch, marked or not (n).
        recaptured: the marked animals in it (r).
        replacement: whether an animal can be counted more than once in the catch, as when it is only sighted.

    Example:
        >>> int(jc.direct_sample(marked=20, caught=15, recaptured=5).seen)  # 20 marked and 10 others.
        30
    """

    marked: Array
    caught: Array
    recaptured: Array
    replacement: bool = False

    @property
    def seen(self) -> Array:
        return self.marked if self.replacement else self.marked + self.caught - self.recaptured

    @property
    def counts(self) -> Array:
        return _cells(self.recaptured, self.caught - self.recaptured)

    def with_counts(self, counts: Array) -> Self:
        return replace(self, caught=counts.sum(), recaptured=counts[0])

    def default_methods(self) -> list[str]:
        return ["bailey", "petersen", *([] if self.replacement else ["chapman"]), "auto"]


@pytree
@dataclass(frozen=True, eq=False)
class InverseSample(Survey):
    """One release, then catching up to a preset number of recaptures. See `jaxcap.inverse_sample`.

    Attributes:
        marked: the animals marked and released (Bailey's a).
        caught: the catch, marked or not (n).
        recaptured: the recaptures at which catching stopped (m).

    Example:
        >>> int(jc.inverse_sample(marked=40, caught=62, recaptured=10).seen)  # 40 marked and 52 others.
        92
    """

    marked: Array
    caught: Array
    recaptured: Array

    @property
    def seen(self) -> Array:
        return self.marked + self.caught - self.recaptured

    @property
    def counts(self) -> None:
        """The recaptures are preset, so the catch is not multinomial."""
        return None


@dataclass(frozen=True, eq=False)
class Jackson(Survey):
    """Either of Jackson's methods: recaptures r_j after lags of j days, shortest first."""

    caught: Array
    recaptured: Array
    days: Array
    #: Whether the days are p, 2p and so on.
    evenly_spaced: bool = field(default=False, repr=False, kw_only=True)

    @property
    def has_adjusted_form(self) -> bool:
        return self.evenly_spaced and self.days.shape[-1] == 2


@pytree
@dataclass(frozen=True, eq=False)
class JacksonNegative(Jackson):
    """Several releases, then one catch. Build one with `jaxcap.jackson_negative`.

    Attributes:
        caught: the one catch (n).
        recaptured: for each release, latest first, the animals in the catch first marked then (r_j).
        days: from each release to the catch.
        released: the animals in each release (a_j).

    Example:
        >>> flies = jc.jackson_negative(released=[300, 200], days=[4, 2], caught=250, recaptured=[25, 30])
        >>> flies.released.tolist()
        [200.0, 300.0]
    """

    released: Array

    @property
    def seen(self) -> Array:
        return self.caught

    @property
    def counts(self) -> Array:
        return _cells(self.recaptured, self.caught - self.recaptured.sum())

    def with_counts(self, counts: Array) -> Self:
        return replace(self, caught=counts.sum(), recaptured=counts[:-1])


@pytree
@dataclass(frozen=True, eq=False)
class JacksonPositive(Jackson):
    """One release, then several catches. Build one with `jaxcap.jackson_positive`.

    Attributes:
        caught: the animals in each catch (n_j).
        recaptured: the marked animals in each (r_j).
        days: from the release to each catch.
        marked: the animals marked and released (a).

    Example:
        >>> jc.jackson_positive(marked=300, caught=[200, 250], recaptured=[40, 30]).days.tolist()
        [1.0, 2.0]
    """

    marked: Array

    @property
    def seen(self) -> Array:
        return self.marked

    @property
    def counts(self) -> Array:
        return _cells(self.recaptured, self.caught - self.recaptured)

    def with_counts(self, counts: Array) -> Self:
        recaptured, unmarked = counts.reshape(2, -1)
        return replace(self, caught=recaptured + unmarked, recaptured=recaptured)


@pytree
@dataclass(frozen=True, eq=False)
class TripleCatch(Survey):
    """Releases on days 1 and 2, and catches on days 2 and 3. Build one with `jaxcap.triple_catch`.

    Attributes:
        released: on days 1 and 2 (Bailey's s_1, s_2).
        caught: on days 2 and 3 (n_2, n_3).
        recaptured: on day 2 from day 1, and on day 3 from days 1 and 2 (n_21, n_31, n_32).
        intervals: the times from each day to the next (t_1, t_2).

    Example:
        >>> moths = jc.triple_catch(
        ...     released=[300, 200], caught=[250, 280], recaptured_second=40, recaptured_third=[30, 35]
        ... )
        >>> moths.recaptured.tolist()
        [40.0, 30.0, 35.0]
    """

    released: Array
    caught: Array
    recaptured: Array
    intervals: Array

    @property
    def seen(self) -> Array:
        return self.caught[..., 0]

    @property
    def counts(self) -> Array:
        n21, n31, n32 = self.recaptured
        return _cells(self.recaptured, self.caught - _cells(n21, n31 + n32))

    def with_counts(self, counts: Array) -> Self:
        n21, n31, n32, n20, n30 = counts
        return replace(self, caught=_cells(n21 + n20, n31 + n32 + n30), recaptured=counts[:3])
