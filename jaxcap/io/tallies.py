"""Tables of summary counts: frequencies of capture or sighting, and totals for each occasion."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits, words
from jaxcap.io.cells import Column, is_number, number_of
from jaxcap.io.families import DATES, stem, time_order
from jaxcap.io.summaries import counts, sightings
from jaxcap.io.table import Table
from jaxcap.io.words import quote, quoted

if TYPE_CHECKING:
    from jaxcap.data.counts import Counts
    from jaxcap.data.sightings import Sightings

_AT_LEAST = re.compile(r"(?:>=|≥|=>) ?([0-9]{1,9})|([0-9]{1,9}) ?(?:\+|or more|and over)", re.IGNORECASE)
_MORE_THAN = re.compile(r"> ?([0-9]{1,9})")


def frequency_columns(table: Table) -> tuple[Column, Column] | None:
    """The columns that say how many times, and how many animals."""
    for times in sorted(table.called(words.TIMES), key=lambda column: column.key == "frequency"):
        named = [table.get(table.options.count)] if table.options.count else table.called(words.HOW_MANY)
        if len(others := [column for column in named if column is not times]) == 1:
            return times, others[0]
    return None


def species_column(table: Table) -> Column | None:
    """The count column of a list with a row for each species."""
    numbers = table.called(words.COUNT | {"abundance"})
    return numbers[0] if len(numbers) == 1 and table.called({"species", "taxon"}) else None


def _read_species(table: Table, column: Column) -> Counts:
    names = table.called({"species", "taxon"})[0].text
    table.use("species", names)
    table.use("count", column)
    repeated = (np.bincount(names.codes) > 1)[names.codes]
    table.refuse(names, repeated, "appears twice. Give each species one row, or pick one site with --where.")
    times = table.whole_numbers(column)
    limits.check(times.max(), limits.MOST_TIMES, "individuals of one species", "Give a table of frequencies.")
    frequencies = np.bincount(times.astype(int), minlength=2)[1:]
    data = counts(frequencies=frequencies, occasions=table.options.occasions)
    return replace(data, source=table.source("frequencies"))


def read_frequencies(table: Table) -> Counts | Sightings:
    plain = not table.options.pooled_tail and table.options.unmarked is None
    if plain and not frequency_columns(table) and (column := species_column(table)):
        return _read_species(table, column)
    columns = frequency_columns(table) or table.columns
    if len(columns) != 2:
        raise InputError(
            "A table of frequencies needs two columns: k, the times caught, and freq, the animals."
        )
    table.use("times", columns[0])
    table.use("count", columns[1])
    numbers = table.whole_numbers(columns[1])
    is_unmarked = columns[0].map(lambda text: words.key(text) == "unmarked", bool)
    unmarked = table.options.unmarked
    if is_unmarked.any():
        if unmarked is not None:
            raise InputError("The file already gives the unmarked sightings, so leave out --unmarked.")
        unmarked = numbers[is_unmarked].sum()
    rest = table.take(~is_unmarked)
    frequencies, tail = _frequencies(rest, columns[0].take(~is_unmarked), numbers[~is_unmarked])
    if unmarked is None:
        data = counts(frequencies=frequencies, tail=tail, occasions=table.options.occasions)
        return replace(data, source=table.source("frequencies"))
    if tail:
        raise InputError("Sighting frequencies cannot have a pooled tail: the total of sightings is needed.")
    return replace(sightings(unmarked, frequencies), source=table.source("sightings"))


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
    limits.check(
        highest, limits.MOST_TIMES, "captures of one animal", "Pool the highest classes, as in 100+."
    )
    repeated = (np.bincount(times.astype(int)) > 1)[times.astype(int)]
    table.refuse(column, repeated, "appears twice. Give each class one row, or pick one study with --where.")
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


def series_columns(table: Table) -> dict[str, Column]:
    """The columns of totals, by the keyword of `counts` that takes them."""
    found = {}
    for role, names in words.SERIES.items():
        # Beside m, the papers' M is the number marked so far.
        columns = table.called(names)
        columns = [c for c in columns if c.name != "M"] or columns
        if len(columns) > 1:
            raise InputError(f"Columns {quoted(c.name for c in columns)} could each be '{role}'. Rename one.")
        if columns:
            found[role] = columns[0]
    catch = found.get("caught")
    if (
        catch
        and set(found) <= {"caught", "effort"}
        and (catch.key == "catch" or table.called({"pass", "effort"}))
    ):
        found["removals"] = found.pop("caught")
    return found


def read_series(table: Table) -> Counts:
    if table.options.count:
        raise InputError("--count does not apply to totals for each occasion.")
    table = _in_time_order(table)
    columns = series_columns(table)
    if not columns:
        raise InputError(
            "A table of counts needs columns named caught and recaptured (or n and m), or removals."
        )
    series = {}
    for role, column in columns.items():
        table.use(role, column)
        series[role] = table.numbers(column) if role == "effort" else table.whole_numbers(column)
        table.refuse(column, ~(series[role] > 0) & (role == "effort"), "is not an effort above 0.")
    data = counts(**series, occasions=table.options.occasions)
    return replace(data, source=table.source(data.source.layout))


def _in_time_order(table: Table) -> Table:
    limits.check_histories(0, len(table))
    for column in (table.called(words.PASS - words.DATE) + table.called(words.DATE))[:1]:
        table.use("occasion", column)
        labels = [column.cell(row) for row in range(len(table))]
        repeated = np.array([labels.count(label) > 1 for label in labels])
        table.refuse(
            column, repeated, "appears twice. Give each occasion one row, or pick one study with --where."
        )
        order = _order(labels, table.options.date_order)
        if order != sorted(order):
            table.notes.append(f"Put the rows in the order of column {quote(column.name)}.")
            return table.take(np.array(order))
    return table


def _order(labels: list[str], date_order: str | None) -> list[int]:
    kinds = {stem(label) for label in labels}
    if all(map(is_number, labels)) and kinds != {DATES}:
        return np.argsort([number_of(label.replace(",", ".")) for label in labels], kind="stable").tolist()
    return (
        time_order(labels, date_order) if len(kinds) == 1 and None not in kinds else list(range(len(labels)))
    )
