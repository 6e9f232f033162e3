"""Dividing data into groups by the values of some columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxcap.data import occasions, rows
from jaxcap.data.captures import Captures
from jaxcap.data.populations import Populations, together
from jaxcap.data.protocol import divided, is_data, source_of
from jaxcap.engine.method import counts_of
from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.formula.recipe import name_rows
from jaxcap.formula.variables import find_covariate
from jaxcap.io import limits
from jaxcap.io.options import split_names
from jaxcap.io.read import read
from jaxcap.io.table import words

By = str | Sequence[str] | None
#: Layouts with a row for each capture.
LOGS = ("long", "secr")


class Division(NamedTuple):
    data: Any
    #: As the file spells them.
    columns: tuple[str, ...]
    #: Each group's value in each of those columns.
    labels: list[tuple[str, ...]]
    #: The group of each row; −1 for padding.
    of_row: Array
    #: What was assumed in dividing them.
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [words.BETWEEN_LABELS.join(label) for label in self.labels]

    def members(self) -> Sequence[Array]:
        """The rows of each group."""
        order = np.argsort(self.of_row, kind="stable")
        return np.split(order, np.searchsorted(self.of_row[order], np.arange(len(self.labels))))[1:]

    def apart(self) -> list[Any]:
        """Each group's own data."""
        if isinstance(self.data, Populations):
            return [self.data.members[row] for (row,) in self.members()]
        return divided(self.data, self.members())

    def joined(self) -> "Division":
        """As data for one model of all the groups."""
        if isinstance(self.data, Populations):
            data, owner = together(self.data)
            return self._replace(data=data, of_row=self.of_row[owner])
        if isinstance(self.data, Captures):
            return self._replace(data=rows.stratified(self.data, self.of_row))
        return self


def read_by(source: Any, by: By) -> Any:
    return source if is_data(source) else read(source, by=by or ())


def divide(data: Any, by: By = None) -> Division:
    """By default, by the columns that the reader was given or found."""
    columns = _columns(data, by)
    real = np.ones(len(data.members), bool) if isinstance(data, Populations) else np.asarray(data.counts) > 0
    values = [_values(data, column, real) for column in columns]
    if not real.any():
        raise InputError("There are no animals to divide into groups.")
    # The populations of a table keep its order, which may be that of the sites along a river.
    first, kind = [np.arange(len(real))] * 2 if isinstance(data, Populations) else rows.distinct(*values)
    limits.check(len(first), limits.MAX_GROUPS, "groups", "Is a column in --by an id or a measurement?")
    of_row = np.full(len(real), -1)
    of_row[real] = kind
    levels = getattr(data, "levels", {})
    spelled = [
        [levels[column][int(x)] if column in levels else f"{x:.15g}" for x in own[first]]
        for column, own in zip(columns, values, strict=True)
    ]
    division = Division(data, columns, list(zip(*spelled, strict=True)), of_row)
    undecided = isinstance(data, Captures) and data.source.layout in LOGS and not data.source.by
    return _on_own_occasions(division) if undecided and data.trapped is None else division


def _columns(data: Any, by: By) -> tuple[str, ...]:
    if not (isinstance(data, Populations) or (counts_of(data) is not None and hasattr(data, "covariates"))):
        raise NotApplicableError(
            "Groups need a column that names them. For a table of counts, give it to the reader, as in "
            "jaxcap.read(path, by='site')."
        )
    known = source_of(data).by
    names = (by,) if isinstance(by, str) and by in data.covariates else split_names(by or known)
    if not names:
        raise InputError("Name the column that divides the animals into groups.")
    columns = tuple(dict.fromkeys(find_covariate(name, data) for name in names))
    if isinstance(data, Populations) and set(columns) != set(known):
        raise InputError(f"These counts were read by {', '.join(known)}. Read them again with by={by!r}.")
    return columns


def _values(data: Any, column: str, real: Array) -> Array:
    values = data.covariates.get(column)
    if values is None or values.ndim != 1:
        raise InputError(
            f"'{column}' changes between occasions, so it cannot divide the animals into groups."
        )
    if (blank := np.isnan(values) & real).any():
        raise NotApplicableError(
            f"{source_of(data).name}: '{column}' is blank in {name_rows(data, blank)}. Fill it in, if only with a "
            "level such as 'unknown'; dropping the animals would bias the total."
        )
    return np.asarray(values)[real]


def _on_own_occasions(division: Division) -> Division:
    """For a log that was read with no word of its groups."""
    data, real = division.data, division.of_row >= 0
    sites = [j for j, column in enumerate(division.columns) if words.key(column) in words.SITE | words.PERIOD]
    labels = [words.BETWEEN_LABELS.join([label[j] for j in sites] or label) for label in division.labels]
    names, of_group = np.unique(labels, return_inverse=True)
    owner = of_group[division.of_row]
    caught = np.zeros((len(names), data.histories.shape[1]))
    np.add.at(caught, owner[real], (data.counts[:, None] * data.histories)[real])
    trapped = occasions.trapped_on(caught, sites=bool(sites))
    notes = occasions.about(trapped, caught, names.tolist(), data.names)
    return division._replace(data=rows.with_trapped(data, trapped[owner]), notes=tuple(notes))
