"""Tables of summary counts: frequencies of capture or sighting, and totals for each occasion."""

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
from jaxcap.io.layouts import doubts
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, is_number, number_of
from jaxcap.io.table.name_runs import DATES, stem, time_order
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote, quoted

if TYPE_CHECKING:
    from jaxcap.data.counts import Counts

_AT_LEAST = re.compile(r"(?:>=|≥|=>) ?([0-9]{1,9})|([0-9]{1,9}) ?(?:\+|or more|and over)", re.IGNORECASE)
_SAMPLE_SIZE = {"t", "n", *(prefix + name + "s" for name in words.SAMPLE for prefix in ("", "n", "numberof"))}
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


def _read_species(table: Table, column: Column) -> Counts:
    names = table.called({"species", "taxon"})[0].text
    table.use("species", names)
    table.use("count", column)
    table.refuse_repeats(names, "species")
    times = table.whole_numbers(column)
    # iNEXT and SpadeR put the number of samples among the species' incidences.
    is_size = names.map(lambda text: words.key(text) in _SAMPLE_SIZE, bool)
    if is_size.any():
        size = times[is_size.argmax()]
        if is_size.sum() > 1 or size < times.max() or table.options.occasions not in (None, size):
            table.refuse(names, is_size, "is neither a species nor the number of samples. Remove the row.")
        table.notes.append(f"Read {table.rows(is_size)} as the number of samples, not as a species.")
        table.options = replace(table.options, occasions=int(size))
    return _tallied(table, times[~is_size])


def _tallied(table: Table, times: np.ndarray) -> Counts:
    """Frequencies, from the number of times that each animal or species was recorded."""
    cure = "Give a table of k and freq, with the highest classes pooled, as in 100+."
    limits.check(times.max(initial=0), limits.MAX_TIMES, "records of one animal or species", cure)
    return _as_counts(table, np.bincount(times.astype(int), minlength=2)[1:])


def _as_counts(table: Table, frequencies: np.ndarray, tail: float | None = None) -> Counts:
    data = counts(frequencies=frequencies, tail=tail, occasions=table.options.occasions)
    return replace(data, source=table.source("frequencies"))


def _read_individuals(table: Table, column: Column) -> Counts:
    table.use("times", column)
    if len(column.text.values) == len(table) and not table.called(words.ID):
        for other in (other for other in table.free if np.isfinite(table.numbers(other)).all()):
            raise doubts.question(other, "may count the animals in each row", "--count {} if it does")
    table.notes.append("Read each row as one animal.")
    return _tallied(table, table.whole_numbers(column))


def read_frequencies(table: Table) -> Any:
    if not (table.options.pooled_tail or table.options.unmarked is not None or frequency_columns(table)):
        if name := table.options.column.get("times"):
            return _read_individuals(table, table.get(name))
        if column := species_column(table):
            return _read_species(table, column)
    columns = frequency_columns(table) or table.unused
    if len(columns) != 2:
        raise InputError(
            "A table of frequencies needs two columns: the times caught and the animals. "
            "Name them with --column times=COLUMN and --count COLUMN."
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
        return _as_counts(table, frequencies, tail)
    if tail:
        raise InputError("Sighting frequencies cannot have a pooled tail: the total of sightings is needed.")
    return replace(load(SIGHTINGS)(unmarked, frequencies), source=table.source("sightings"))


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
    """The columns of totals, by their role."""
    stated = {"caught": table.options.caught} | table.options.column
    stated["caught"] = stated.pop("catch", stated["caught"])
    found = {role: table.get(name) for role, name in stated.items() if name and role != "pass"}
    for role, names in words.SERIES.items():
        # Beside m, the papers' M is the number marked so far.
        columns = [] if role in found else table.called(names)
        columns = [c for c in columns if c.name != "M"] or columns
        if len(columns) > 1:
            table.check_unique(columns[0].name)
            raise InputError(
                f"Columns {quoted(c.name for c in columns)} could each be '{role}'. Leave one out with --ignore."
            )
        if columns:
            found[role] = columns[0]
    catch = found.get("caught")
    if (
        catch
        and set(found) <= {"caught", "effort"}
        and (catch.key == "catch" or table.options.column or table.called({"pass", "effort"}))
    ):
        found["removals"] = found.pop("caught")
    return found


def read_series(table: Table) -> Counts:
    columns = series_columns(table)
    if not set(columns) & {"removals", "frequencies", "new"} and not {"caught", "recaptured"} <= set(columns):
        raise InputError(
            "Counts need a column for the catch, and one for the recaptures unless the catch was removed. "
            "Name them with --column catch=COLUMN and --column recaptured=COLUMN."
        )
    if "removals" in columns and "recaptured" in columns:
        raise doubts.question(
            columns["removals"],
            "stands beside recaptures",
            "--column lost={} if it counts animals not released",
        )
    for role, column in columns.items():
        table.use(role, column)
    table = _in_time_order(table)
    series = {role: _series(table, role, table.get(column.name)) for role, column in columns.items()}
    if series.get("recaptured", [0])[0]:
        raise InputError(
            "The first row has recaptures, so it is not the first of a series of occasions. Add that occasion, or "
            "if the row is a whole study, use jaxcap bailey direct --marked M --caught N --recaptured R."
        )
    losses: dict[str, np.ndarray] = {role: series.pop(role) for role in ("lost", "marked") if role in series}
    data = counts(**series, occasions=table.options.occasions)
    if losses:
        data = counts(**series, released=_released(data, losses), occasions=table.options.occasions)
    elif data.caught is not None and data.new is not None:
        series |= {"caught": np.asarray(data.caught), "new": np.asarray(data.new)}
        doubts.check_released(table, series)
    elif data.new is not None:
        doubts.check_removals(table, series)
    return replace(data, source=table.source(data.source.layout))


def _series(table: Table, role: str, column: Column) -> np.ndarray:
    if role != "effort":
        return table.whole_numbers(
            column, cure=" Each occasion needs a count of animals, not a weight or a blank."
        )
    table.refuse(column, ~(table.numbers(column) > 0), "is not an effort above 0.")
    return table.numbers(column)


def _released(data: Counts, losses: dict[str, np.ndarray]) -> np.ndarray:
    """From the animals lost on each occasion, or from the marks at large before it."""
    if data.caught is None or data.new is None or data.released is not None or len(losses) > 1:
        raise InputError("Give just one of released, lost and marked, beside the catch and the recaptures.")
    caught, new = np.asarray(data.caught), np.asarray(data.new)
    if "lost" in losses:
        return caught - losses["lost"]
    if losses["marked"][0]:
        raise InputError("marked counts the marks at large before each catch, so it must start at 0.")
    return caught - new + np.append(np.diff(losses["marked"]), new[-1])


def _in_time_order(table: Table) -> Table:
    limits.check_histories(0, len(table))
    # A column of numbers named time may as well be the effort.
    named = [c for c in table.called(words.PASS) if c.key != "time" or not is_number(c.cell(0))]
    named.sort(key=lambda column: (column.key != "pass", column.key in words.DATE))
    stated = table.options.column.get("pass") or table.options.occasion
    columns = [table.get(stated)] if stated else named[:1]
    table.use("occasion", *columns)
    labels = [column.cell(row) for column in columns for row in range(len(table))]
    doubts.check_one_series(table, numbered=set(labels) == {str(row + 1) for row in range(len(table))})
    for column in columns:
        table.refuse_repeats(column, "occasion")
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
