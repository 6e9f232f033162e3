"""The passes of a table with a row for each pass or each animal: their order, and which of them each site ran."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, is_missing, is_number, number_of
from jaxcap.io.table.filters import unfiltered
from jaxcap.io.table.grouping import grouped, joined, several
from jaxcap.io.table.name_runs import CALENDAR, DATES, stem, time_order
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote, quoted


class Passes(NamedTuple):
    """For each row, those of other species that a filter left out included."""

    table: Table
    column: Column | None
    site: np.ndarray
    #: In time, among the rows of its site.
    place: np.ndarray


def find_passes(table: Table, counts: list[str], *, per_animal: bool) -> Passes:
    """`counts` names the columns that are blank where a pass was not run."""
    own, table = table, unfiltered(table, lambda column: words.is_kind(column.key))
    column, order = _pass_column(table)
    if column is not None and len(own) < len(table):
        # The rows that were left out need not make sense.
        numbers, asked = table.numbers(column), np.isin(table.lines, own.lines)
        sound = asked | (
            np.isfinite(numbers) if np.isfinite(numbers[asked]).any() else ~column.map(is_missing, bool)
        )
        table, column = table.take(sound), column.take(sound)
    site = _sites(table, own)
    if column is None:
        return Passes(table, None, site, np.arange(len(table)))
    run = np.any([~table.get(name).map(is_missing, bool) for name in counts], 0) | np.full(
        len(table), per_animal
    )
    blank, stated = column.map(is_missing, bool), table.options.column.get("pass") or table.options.occasion
    if (column.empty() & run).any() and not (per_animal or stated or column.key in words.HAUL):
        table.notes.append(
            f"Column {quote(column.name)} has blanks, so the rows were taken in their own order."
        )
        return Passes(table, column, site, np.arange(len(table)))
    table.refuse(column, blank & run, "is not a pass. Every row needs one.")
    # Rows that say nothing come first, each on its own.
    place = -1 - np.arange(len(table))
    if not blank.all():
        place[~blank] = _places(table.take(~blank), column.take(~blank).text, order, site[~blank], per_animal)
    return Passes(table, column, site, place)


def _sites(table: Table, own: Table) -> np.ndarray:
    """Each row's site or period: by the columns in `by`, and by any other that tells where each group was fished."""
    groups = grouped(own, own.require_by())
    unnamed = [
        c for c in own.unused if c.key in words.SITE | words.PERIOD and groups.is_constant(c.text.codes)
    ]
    columns = [table.get(c.name) for c in own.by if not words.is_kind(c.key)]
    keys = [grouped(table, columns).codes, *(table.get(c.name).text.codes for c in unnamed)]
    return pd.DataFrame(np.column_stack(keys)).groupby(list(range(len(keys)))).ngroup().to_numpy()


def _pass_column(table: Table) -> tuple[Column | None, list[str] | None]:
    """With its values in order, if that is known already."""
    stated = table.options.column.get("pass") or table.options.occasion
    if parts := several(table, stated):
        return joined(table, "occasion", parts)
    # A column of numbers named time may as well be the effort.
    named = [c for c in table.called(words.PASS) if c.key != "time" or not is_number(c.cell(0))]
    named.sort(key=lambda column: (column.key not in words.HAUL, column.key in words.DATE))
    columns = [table.get(stated)] if stated else named[:1]
    table.use("occasion", *columns)
    return next(iter(columns), None), None


def _places(
    table: Table, column: Column, known: list[str] | None, site: np.ndarray, per_animal: bool
) -> np.ndarray:
    numbers = table.numbers(column)
    if 2 * np.isfinite(numbers).sum() > len(table):
        table.refuse(column, np.isnan(numbers), "is not a number, unlike the other passes.")
    if per_animal and ((numbers >= 1) & (numbers <= limits.MAX_OCCASIONS) & (numbers % 1 == 0)).all():
        # A pass that caught nothing has no row. Sites that share no number have their hauls numbered on.
        runs_on = site.any() and pd.Series(site).groupby(numbers).nunique().max() == 1
        return (numbers - (pd.Series(numbers).groupby(site).transform("min") if runs_on else 1)).astype(int)
    # Spellings of one pass, such as First and first, or 1 and 1.0, are one.
    kinds = (
        numbers
        if np.isfinite(numbers).all()
        else column.map(lambda text: words.folded(text).rstrip("."), object)
    )
    codes = pd.factorize(kinds)[0]
    labels = [column.cell(row) for row in np.unique(codes, return_index=True)[1]]
    order = (
        [labels.index(text) for text in known if text in labels]
        if known
        else _order(labels, table.options.date_order)
    )
    if order is None and per_animal and len(labels) > 2 and set(map(stem, labels)) != {CALENDAR}:
        raise InputError(
            f"The order of the samples {quoted(labels)} is unclear. Number them, or give their dates."
        )
    # Labels with no order of their own keep that of each site's rows.
    ranks = pd.factorize(site * len(labels) + codes)[0] if order is None else np.argsort(order)[codes]
    return pd.Series(ranks).groupby(site).rank(method="dense").to_numpy(int) - 1


def _order(labels: list[str], date_order: str | None) -> list[int] | None:
    kinds, keys = {stem(label) for label in labels}, [words.key(label) for label in labels]
    if all(map(is_number, labels)) and kinds != {DATES}:
        return np.argsort([number_of(label.replace(",", ".")) for label in labels], kind="stable").tolist()
    if set(keys) <= set(words.ORDINALS):
        return np.argsort([words.ORDINALS.index(key) for key in keys]).tolist()
    return time_order(labels, date_order) if len(kinds) == 1 and not kinds & {None, CALENDAR} else None
