"""The rows that `where` asks for. A condition is understood whole, or refused."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxcap.errors import InputError, suggest
from jaxcap.io.options import split_names
from jaxcap.io.table import dates, words
from jaxcap.io.table.cells import Column, is_missing, number_of, spell
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote, quoted

Condition = tuple[Column, str, Any]

_OPERATOR = re.compile(r"[!<>=]=|[<>=]")
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FORM = "--where takes COLUMN=VALUE, or !=, <, <=, > or >= in place of =. Repeat it for each condition."


def filtered(table: Table) -> Table:
    """The rows that meet every condition, with the columns in `ignore` put out of use."""
    table.use("ignored", *table.span(table.options.ignore))
    if not table.options.where:
        return table
    return replace(table.take(_meeting(table, _conditions(table))), whole=table)


def unfiltered(table: Table, waived: Callable[[Column], bool]) -> Table:
    """With the rows that only the conditions on some columns left out."""
    if table.whole is None:
        return table
    conditions = _conditions(table.whole)
    if len(held := [one for one in conditions if not waived(one[0])]) == len(conditions):
        return table
    return table.whole.take(_meeting(replace(table.whole, notes=[]), held))


def filtered_as(table: Table, other: Table) -> Table:
    """By those of another table's conditions whose columns this one has too."""
    held = [(own, *rest) for column, *rest in _conditions(other) if (own := table.find(column.name))]
    return table.take(_meeting(table, held)) if held else table  # type: ignore[arg-type]


def _conditions(table: Table) -> list[Condition]:
    parts = (_split(table, one) if isinstance(one, str) else one for one in table.options.where)
    return [(_column(table, name), sign, wanted) for name, sign, wanted in parts]


def _meeting(table: Table, conditions: Sequence[Condition]) -> np.ndarray:
    keep, told = np.ones(len(table), dtype=bool), []
    for column, sign, wanted in conditions:
        if sign in _ORDERINGS:
            keep[keep] = _compared(table.take(keep), column.take(keep), sign, wanted)
            told.append(f"{column.name} {sign} {wanted}")
        else:
            texts = [spell(wanted)] if spell(wanted) in column.text.values else split_names(wanted)
            keep &= _among(column, texts) != (sign == "!=")
            told.append(f"{column.name} {'is not' if sign == '!=' else 'is'} {quoted(texts)}")
            if (blank := keep & column.map(is_missing, bool)).any():
                table.notes.append(f"Kept {table.rows(blank)}, where {column.name} is blank.")
        if not keep.any():
            raise InputError(f"There is no row where {' and '.join(told)}.")
    table.notes.append(f"Read the {keep.sum():,} of {len(table):,} rows where {' and '.join(told)}.")
    return keep


def _split(table: Table, text: str) -> tuple[str, str, str]:
    """At the first operator, unless that is part of a column's name."""
    splits = [
        (text[: at.start()].strip(), at[0], text[at.end() :].strip()) for at in _OPERATOR.finditer(text)
    ]
    if not splits or not splits[-1][0]:
        raise InputError(f"Cannot understand {quote(text)}. {_FORM}")
    return next((split for split in splits[::-1] if split[0] in table.names), splits[0])


def _column(table: Table, name: str) -> Column:
    """Names match whatever their punctuation, which must not swallow an operator such as ~=."""
    column = table.get(name)
    if set(name) & set("!~^<>=&|*+/") - set(column.name):
        raise InputError(f"Cannot understand {quote(name)}. {_FORM}")
    return column


def _among(column: Column, texts: Any) -> np.ndarray:
    """NA stands for any blank, unless the column spells some cells so."""
    if not any(texts):
        raise InputError(f"The condition on {quote(column.name)} has no value. Write NA for a blank.")
    found = np.zeros(len(column.codes), dtype=bool)
    folded = column.map(str.casefold, object)
    for text in map(words.clean, texts):
        rows = folded == text.casefold()
        rows |= column.empty() & (text == "NA")
        if not rows.any():
            present = [cell for cell in column.text.values if not is_missing(cell)]
            cure = _FORM if _OPERATOR.search(text) else suggest(text, present)
            raise InputError(f"No row has {quote(text)} in column {quote(column.name)}. {cure}")
        found |= rows
    return found


def _compared(table: Table, column: Column, sign: str, limit: str) -> np.ndarray:
    blank = column.map(is_missing, bool)
    if dates.readings(limit):
        values, bound = _days(table, column, blank, limit)
    else:
        values, bound = table.numbers(column), number_of(limit, table.options.decimal or "point")
        if np.isnan(bound) or ("," in limit and table.options.decimal != "comma"):
            raise InputError(
                f"{sign} needs one number or date, such as 1.5 or 2024-05-29, not {quote(limit)}."
            )
        table.refuse(column, np.isnan(values) & ~blank, f"is not a number to compare with {limit}.")
    if blank.any():
        table.notes.append(f"Left out {table.rows(blank)}, where {column.name} is blank.")
    return _ORDERINGS[sign](values, bound) & ~blank


def _days(table: Table, column: Column, blank: np.ndarray, limit: str) -> tuple[np.ndarray, float]:
    """The places in time of the cells and of the limit."""
    if dates.without_time(limit) != limit:
        raise InputError(f"--where compares whole days, so leave the time out of {quote(limit)}.")
    column = dates.from_serials(column, table.numbers(column)).text
    dated = column.map(lambda text: bool(dates.readings(text)), bool)
    table.refuse(column, ~dated & ~blank, f"is not a date to compare with {limit}.")
    texts = [*(text for text in column.values if not is_missing(text)), limit]
    if len({dates.lacks_year(list(dates.readings(text).values())) for text in texts}) > 1:
        raise InputError(f"Give {quote(limit)} a year if column {quote(column.name)} has one, and only then.")
    rank = dict(zip(texts, dates.ranks(texts, table.options.date_order), strict=True))
    return column.map(lambda text: rank.get(text, np.nan), float), rank[limit]
