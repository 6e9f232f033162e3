"""The columns that divide a table's rows into groups, and columns that only mean something together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxcap.io import limits
from jaxcap.io.options import split_names
from jaxcap.io.table import dates, words
from jaxcap.io.table.cells import Column, number_of, spell, text_column
from jaxcap.io.table.covariates import label
from jaxcap.io.table.table import Table

_DATE_PARTS = {
    **dict.fromkeys(("year", "yr", "yyyy"), 0),
    **dict.fromkeys(("month", "mo", "mm"), 1),
    **dict.fromkeys(("day", "dd", "dayofmonth"), 2),
}


class Grouping(NamedTuple):
    columns: Sequence[Column]
    #: Each row's group, numbered in order of appearance.
    codes: np.ndarray

    @property
    def first(self) -> np.ndarray:
        """Each group's first row."""
        return np.unique(self.codes, return_index=True)[1]

    @property
    def labels(self) -> list[tuple[str, ...]]:
        first = self.first
        return list(
            zip(*(column.text.values[column.text.codes[first]] for column in self.columns), strict=True)
        )

    @property
    def names(self) -> list[str]:
        return [words.BETWEEN_LABELS.join(own) for own in self.labels]

    def is_constant(self, values: np.ndarray) -> bool:
        return np.array_equal(values, values[self.first][self.codes], equal_nan=True)


def grouped(table: Table, columns: Sequence[Column]) -> Grouping:
    """With no columns, all the rows are one group."""
    codes = np.zeros(len(table), np.int64)
    for column in columns:
        values = label(table, column).values
        table.refuse(column, np.isnan(values), "leaves the row's group or occasion unknown. Fill it in.")
        own, kinds = pd.factorize(values)
        codes = pd.factorize(codes * len(kinds) + own)[0]
    limits.check(codes.max() + 1, limits.MAX_GROUPS, "groups", "Is a column in --by an id or a measurement?")
    return Grouping(columns, codes)


def several(table: Table, names: str | None) -> list[Column]:
    """The columns in a text such as "year,month,day"; none if it names just one."""
    if names is None or "," not in names or names in table.names:
        return []
    return [table.get(name) for name in split_names(names)]


def joined(table: Table, role: str, columns: Sequence[Column]) -> tuple[Column, list[str] | None]:
    """One column in place of several, and its values in order, unless they are dates."""
    table.use(role, *(column for column in columns if column not in table.by))
    groups = grouped(table, columns)
    parts = [[_plain(column.cell(row)) for column in columns] for row in groups.first]
    name, places = ", ".join(column.name for column in columns), [_DATE_PARTS.get(c.key, -1) for c in columns]
    if sorted(places) == [0, 1, 2]:
        days = [_date(*(own[places.index(place)] for place in range(3))) for own in parts]
        return text_column(name, days, groups.codes).text, None
    texts = [" ".join(own) for own in parts]
    keys = [_sort_keys(table, column)[groups.first] for column in columns]
    return text_column(name, texts, groups.codes), [texts[j] for j in np.lexsort(keys[::-1])]


def _plain(text: str) -> str:
    return text if np.isnan(number := number_of(text)) else spell(number)


def _date(year: str, month: str, day: str) -> str:
    number = str(dates.position_in(dates.MONTHS, month.casefold()) or month)
    return f"{year if len(year) > 2 else '20' + year.zfill(2)}-{number.zfill(2)}-{day.zfill(2)}"


def _sort_keys(table: Table, column: Column) -> np.ndarray:
    """Numbers, dates and months sort as such. Other words keep the order in which they first appear."""
    if np.isfinite(numbers := table.numbers(column)).all():
        return numbers
    texts = list(column.text.values)
    if all(map(dates.readings, texts)):
        return dates.ranks(texts, table.options.date_order)[column.text.codes]
    if all(months := [dates.position_in(dates.MONTHS, text.casefold()) for text in texts]):
        return np.array(months)[column.text.codes]
    return pd.factorize(column.text.codes)[0]
