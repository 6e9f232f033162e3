"""Putting a long table's occasions in order, whether they are numbers, labels such as Day 3, or dates."""

from typing import NamedTuple

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.table import dates, words
from jaxcap.io.table.cells import Column, is_missing
from jaxcap.io.table.filters import unfiltered
from jaxcap.io.table.name_runs import numbers_in, stem
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import listing, quote

_LIST_THEM = "Correct it, or list the occasions in order with --occasion-names."


class Timeline(NamedTuple):
    #: Each row's occasion, from 0.
    place: np.ndarray
    names: list[str]
    #: The rows whose occasion is negative, which is how secr marks a loss on capture.
    lost: np.ndarray
    #: Whether the occasions are those with a row, and not numbers that run from 1.
    dated: bool = False


def place_occasions(table: Table, column: Column, order: list[str] | None, *, from_one: bool) -> Timeline:
    """`order` is that of occasions which several columns make up."""
    column = column.text
    table.refuse(column, column.map(is_missing, bool), "is not an occasion. Every capture needs one.")
    none_lost = np.zeros(len(table), dtype=bool)
    if table.options.occasion_names:
        return Timeline(_listed(table, column), list(table.options.occasion_names), none_lost)
    if order:
        limits.check(len(order), 4 * limits.MAX_OCCASIONS, "occasions", "Pool neighbouring occasions.")
        return Timeline(
            column.map({text: j for j, text in enumerate(order)}.__getitem__, int),
            order,
            none_lost,
            dated=True,
        )
    if any(dates.readings(text) for text in column.values[:3]):
        return Timeline(*_dated(table, column), none_lost, dated=True)
    numbers = table.numbers(column)
    if (days := dates.from_serials(column, numbers)) is not column:
        table.notes.append(f"Read the numbers in column {quote(column.name)} as a spreadsheet's dates.")
        return Timeline(*_dated(table, days), none_lost, dated=True)
    if np.isnan(numbers).all():
        numbers = _labelled(table, column)
    table.refuse(column, numbers != np.floor(numbers), f"is not a whole number or a date. {_LIST_THEM}")
    return Timeline(*_numbered(table, column, np.abs(numbers), from_one), numbers < 0)


def note_lost_occasions(table: Table, column: Column, timeline: Timeline) -> None:
    """Rows that a filter left out may be the only sign of an occasion with no catch."""
    others = table.whole and table.whole.find(column.name)
    if not others or table.options.occasions or table.options.occasion_names:
        return
    day = dates.without_time if timeline.dated else str
    own = {*map(day, column.text.values), *timeline.names, *map(day, _excluded(table, column))}
    if lost := [name for name in dict.fromkeys(map(day, others.text.values)) if name and name not in own]:
        table.notes.append(
            f"Only rows that were left out have the occasions {listing(lost)}. If these animals were trapped "
            "then too, list every occasion with --occasion-names."
        )


def _excluded(table: Table, column: Column) -> set[str]:
    """The occasions that a condition on their own column left out."""
    others = unfiltered(table, lambda other: other.name == column.name).find(column.name)
    return set(others.text.values) - set(column.text.values) if others else set()


def _listed(table: Table, column: Column) -> np.ndarray:
    names = table.options.occasion_names
    position = {words.clean(name).casefold(): j for j, name in enumerate(names)}
    if len(position) < len(names):
        raise InputError("--occasion-names lists an occasion twice.")
    index = column.map(lambda text: position.get(text.casefold(), -1), int)
    table.refuse(column, index < 0, "is not among --occasion-names.")
    return index


def _labelled(table: Table, column: Column) -> np.ndarray:
    limits.check_histories(0, len(column.values))
    shared = stem(column.cell(0))
    fits = column.map(lambda text: stem(text) == shared and len(numbers_in(text)) == 1, bool)
    table.refuse(column, ~fits, f"is not a number or a date, so its place in time is unknown. {_LIST_THEM}")
    return column.map(lambda text: numbers_in(text)[0], float)


def _dated(table: Table, column: Column) -> tuple[np.ndarray, list[str]]:
    days = Column(
        column.name, np.array([dates.without_time(t) for t in column.values], dtype=object), column.codes
    ).text
    if set(days.values) != set(column.values):
        table.notes.append(
            f"Ignored the times of day in column {quote(column.name)}: each date is one occasion."
        )
    limits.check(len(days.values), 4 * limits.MAX_OCCASIONS, "dates", "Pool neighbouring occasions.")
    table.refuse(
        column, ~days.map(lambda text: bool(dates.readings(text)), bool), f"is not a date. {_LIST_THEM}"
    )
    ranks = dates.ranks(list(days.values), table.options.date_order)
    names = list(days.values[np.unique(ranks, return_index=True)[1]])
    spans = [
        (max(choice) - min(choice)).days
        for choice in dates.possible_days(list(days.values), table.options.date_order)
    ]
    if min(spans) >= len(names):
        table.notes.append(
            f"The occasions are the {len(names)} dates with captures, {names[0]} to {names[-1]}. "
            "If other days were sampled, list them all with --occasion-names."
        )
    return ranks[days.codes], names


def _numbered(
    table: Table, column: Column, numbers: np.ndarray, from_one: bool
) -> tuple[np.ndarray, list[str]]:
    present = np.unique(numbers)
    stated = table.options.occasions
    first, last = present[0], present[-1]
    # 3, 4, 5 lack two occasions, but years and days of the year do not count from 1.
    if from_one or first <= len(present) or (stated and last <= stated):
        first = min(first, 1)
    total = max(last - first + 1, stated or 0)
    cure = f"Column {quote(column.name)} runs to {last:.0f}: correct it, or list the occasions with --occasion-names."
    limits.check(total, limits.MAX_OCCASIONS, "occasions", cure)
    excluded = [number for text in _excluded(table, column) for number in numbers_in(text)[:1]]
    every = np.setdiff1d(int(first) + np.arange(int(total)), np.setdiff1d(excluded, present)).astype(int)
    if (empty := np.setdiff1d(every, present)).size:
        table.notes.append(
            f"Nothing was caught on occasion{'s' if len(empty) > 1 else ''} {listing(empty)}, kept as empty. "
            "If there was no sampling then, list the real occasions with --occasion-names."
        )
    return np.searchsorted(every, numbers), [str(number) for number in every]
