"""What general code may ask of data of any kind."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Protocol, TypeVar

import jax
import numpy as np

from jaxcap.data.source import Source
from jaxcap.engine.numerics.arrays import Array, Numeric

Kind = TypeVar("Kind", bound=type)


class Data(Protocol):
    """Any JAX pytree, such as a `NamedTuple`, that says how many animals were `seen`.

    The other members are optional, and each one adds something:

    - `counts` and `with_counts(counts)`: the animals in each row. They give the variance by counts and the bootstrap.
    - `covariates`: a dict of arrays with a value for each row. Any of them can divide the data into groups.
    - `levels`: for each covariate that holds level numbers, the levels' names.
    - `divide(members)`: the data of each array of row numbers. By default the other rows get a count of 0.
    - `sample_size`: the n of AICc. By default `seen`, times `occasions` if there is such a member.
    - `overview()`: a dict of further figures, for reports and JSON.
    - `default_methods()`: what `compare` fits unasked, leaving out any that do not apply.
    - `recommended`: the method that `auto` stands for.

    Example:
        >>> from typing import NamedTuple
        >>> class Total(NamedTuple):
        ...     seen: float
        >>> jc.fit(Total(40.0), jc.ClosedForm(lambda data: 2 * data.seen)).abundance
        80.0
    """

    @property
    def seen(self) -> Numeric: ...


def is_data(value: Any) -> bool:
    return hasattr(type(value), "seen") or "seen" in getattr(value, "__dataclass_fields__", ())


def source_of(data: Any) -> Source:
    """A researcher's data may have an array by that name."""
    return source if isinstance(source := getattr(data, "source", None), Source) else Source()


def sample_size(data: Any) -> float:
    """Animals × occasions, as in Program MARK; NaN if the occasions are unknown."""
    occasions = getattr(data, "occasions", 1)
    default = np.array(1 if np.ndim(occasions) else occasions, float) * data.seen
    return float(getattr(data, "sample_size", default))


def area_of(data: Any) -> float:
    """NaN unless all the data come from one known area."""
    area = source_of(data).area
    return float(np.min(area)) if area is not None and np.size(area) and not np.ptp(area) else np.nan


def divided(data: Any, members: Sequence[Array]) -> list[Any]:
    """The data of each set of rows, given by their indices."""
    if hasattr(data, "divide"):
        return list(data.divide(members))
    places = np.arange(len(data.counts))
    return [data.with_counts(data.counts * np.isin(places, chosen)) for chosen in members]


def pytree(kind: Kind) -> Kind:
    """Register a dataclass of data: transforms drop its `source`, and keep its flags and names static."""
    static = [each.name for each in fields(kind) if each.type is bool or each.metadata.get("static")]
    arrays = [each.name for each in fields(kind) if each.name not in (*static, "source")]
    return jax.tree_util.register_dataclass(kind, arrays, static, ["source"])
