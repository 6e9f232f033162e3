"""Tables of the frequencies of capture or sighting."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxcap.catalogue import SIGHTINGS, load
from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.counts import counts
from jaxcap.io.layouts.populations import Sites
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column
from jaxcap.io.table.grouping import grouped
from jaxcap.io.table.table import Table

if TYPE_CHECKING:
    from jaxcap.data.counts import Counts

_AT_LEAST = re.compile(r"(?:>=|≥|=>) ?([0-9]{1,9})|([0-9]{1,9}) ?(?:\+|or more|and over)", re.IGNORECASE)
_MORE_THAN = re.compile(r"> ?([0-9]{1,9})")


def _for_role(table: Table, role: str, names: Collection[str]) -> list[Column]:
    stated = table.options.column.get(role)
    return [table.get(stated)] if stated else table.called(names)


def frequency_columns(table: Table) -> tuple[Column, Column] | None:
    """The columns that say how many times, and how many animals."""
    for times in sorted(_for_role(table, "times", words.TIMES), key=lambda column: column.key == "frequency"):
        named = [table.get(table.options.count)] if table.options.count else table.called(words.HOW_MANY)
        if len(others := [column for column in named if column is not times]) == 1:
            return times, others[0]
    return None


def species_column(table: Table) -> Column | None:
    """The count column of a list with a row for each species."""
    numbers = table.called(words.COUNT | {"abundance"})
    return numbers[0] if len(numbers) == 1 and table.called({"species", "taxon"}) else None


def _as_counts(table: Table, frequencies: np.ndarray, tail: float | None = None) -> Counts:
    data = counts(frequencies=frequencies, tail=tail, occasions=table.options.occasions)
    return replace(data, source=table.source("frequencies"))


def read_frequencies(table: Table) -> Any:
    groups = grouped(table, table.require_by())
    if not groups.columns:
        return _of_one(table)
    table.use("by", *groups.columns)
    order = np.argsort(groups.codes, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(groups.codes[order])) + 1)
    # Each part finds the same columns, and their roles are the table's.
    probe = _copy(table, parts[0])
    _of_one(probe)
    sites = Sites(replace(table, roles=probe.roles, notes=probe.notes), groups)
    return sites.assemble(lambda place: _of_one(_copy(table, parts[place])))


def _copy(table: Table, rows: np.ndarray) -> Table:
    return replace(table.take(rows), roles=dict(table.roles), notes=list(table.notes))


def _of_one(table: Table) -> Any:
    columns = frequency_columns(table) or table.unused
    if len(columns) != 2:
        raise InputError(
            "A table of frequencies needs two columns: the times caught and the animals. "
            "Name them with --column times=COLUMN and --count COLUMN."
        )
    table.use("times", columns[0])
    table.use("count", columns[1])
    numbers = table.whole_numbers(columns[1])
    labels = columns[0].map(words.key, object)
    is_unmarked, is_unread = labels == "unmarked", labels == "unidentified"
    unmarked = table.options.unmarked
    if is_unmarked.any():
        if unmarked is not None:
            raise InputError("The file already gives the unmarked sightings, so leave out --unmarked.")
        unmarked = numbers[is_unmarked].sum()
    rest = ~is_unmarked & ~(is_unread & (unmarked is not None))
    # Marked animals that were never sighted are data: they make the number of marks known.
    unseen = rest & (table.numbers(columns[0]) == 0) & (unmarked is not None)
    frequencies, tail = _frequencies(
        table.take(rest & ~unseen), columns[0].take(rest & ~unseen), numbers[rest & ~unseen]
    )
    if unmarked is None:
        return _as_counts(table, frequencies, tail)
    if tail:
        raise InputError("Sighting frequencies cannot have a pooled tail: the total of sightings is needed.")
    known = numbers[rest].sum() if unseen.any() else None
    sighted = load(SIGHTINGS)(unmarked, frequencies, known_marks=known, unidentified=numbers[is_unread].sum())
    return replace(sighted, source=table.source("sightings"))


def _pooled_from(text: str) -> float:
    if found := _AT_LEAST.fullmatch(text):
        return float(found[1] or found[2])
    return float(found[1]) + 1 if (found := _MORE_THAN.fullmatch(text)) else np.nan


def _frequencies(table: Table, column: Column, numbers: np.ndarray) -> tuple[np.ndarray, float | None]:
    times = column.map(_pooled_from, float)
    pooled = ~np.isnan(times)
    times[~pooled] = table.take(~pooled).whole_numbers(
        column.take(~pooled), cure=" Write a pooled tail as 6+."
    )
    highest = times.max(initial=0)
    limits.check(highest, limits.MAX_TIMES, "captures of one animal", "Pool the highest classes, as in 100+.")
    repeated = (np.bincount(times.astype(int)) > 1)[times.astype(int)]
    table.refuse(column, repeated, "appears twice. Give each class one row, or divide the rows with --by.")
    table.refuse(column, pooled & (times < highest), "is a pooled class, but not the highest.")
    by_times = np.bincount(times.astype(int), numbers, minlength=2)
    if by_times[0]:
        table.notes.append(f"Left out the {by_times[0]:,.0f} animals seen 0 times: only those seen are data.")
    if pooled.any() or table.options.pooled_tail:
        if highest < 2:
            raise InputError("A pooled tail must start at 2 or more.")
        table.notes.append(f"The last class pools the {by_times[-1]:,.0f} seen {highest:.0f} times or more.")
        return by_times[1:-1], by_times[-1]
    if highest > 3 and by_times[-1] > 2 * by_times[-2] + 5:
        table.notes.append(
            f"The last class is large, and was read as exactly {highest:.0f} times. "
            f"If it means {highest:.0f} or more, add --pooled-tail."
        )
    return by_times[1:], None
