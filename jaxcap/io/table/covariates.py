"""Columns as covariates: numbers, or factors with sorted levels."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, is_missing
from jaxcap.io.table.name_runs import INDEXED
from jaxcap.io.table.table import Table, unnamed
from jaxcap.io.table.words import quote, quoted

_WITH_UNIT = re.compile(r"[-+<>~(]?\d[\d.,]* ?[^\d\s]{0,3}")
#: Columns that nobody expects to be covariates, so that setting them aside needs no note.
_BOOKKEEPING = words.DATE | words.VISIT | words.SESSION | words.PLACE
_BLANK_CODES = (-9999, -999)


class Covariate(NamedTuple):
    """Numbers, or a factor's level numbers. NaN is a blank."""

    values: np.ndarray
    levels: tuple[str, ...] | None = None

    def pick(self, rows: np.ndarray) -> "Covariate":
        """Some rows, without the levels that they do not use."""
        values = self.values[rows]
        if self.levels is None:
            return Covariate(values)
        known = ~np.isnan(values)
        used = np.bincount(values[known].astype(int), minlength=len(self.levels)) > 0
        values[known] = (used.cumsum() - 1)[values[known].astype(int)]
        return Covariate(values, tuple(level for level, keep in zip(self.levels, used, strict=True) if keep))


def read_covariates(
    table: Table, adapt: Callable[[str, Covariate], Covariate | None] | None = None
) -> dict[str, Covariate]:
    """The covariates among the unused columns.

    One that cannot be read stops only the models that use it, unless it was asked for by name.
    """
    asked = table.options.covariates
    columns = table.span(asked) if asked is not None else [c for c in table.unused if c not in unnamed(table)]
    columns += [
        column
        for column in dict.fromkeys(
            [
                *table.span(table.options.factors),
                *table.by,
                *filter(None, [table.find(table.options.column.get("area", ""))]),
            ]
        )
        if column not in columns and column in table.unused
    ]
    found = {}
    for column in (
        column for column in columns if not INDEXED.fullmatch(column.name) or column in table.unused
    ):
        try:
            table.check_unique(column.name)
            covariate = parse_covariate(table, column)
            adapted = adapt(column.name, covariate) if adapt else covariate
        except InputError as error:
            if asked is not None:
                raise
            table.withheld[column.name] = str(error)
            continue
        if adapted is not None:
            table.use("covariates", column)
            found[column.name] = adapted
    aside = [c.name for c in columns if c.name in table.withheld and c.key not in _BOOKKEEPING]
    if aside:
        table.notes.append(
            f"Set aside {quoted(dict.fromkeys(aside))}, which no model can use. {table.withheld[aside[0]]}"
        )
    return found


def parse_covariate(table: Table, column: Column) -> Covariate:
    if any(getattr(table.find(name), "name", None) == column.name for name in table.options.factors):
        return factor(table, column)
    if column in table.by:
        return label(table, column)
    numbers = table.numbers(column)
    stray = np.isnan(numbers)
    if stray.any():
        stray &= ~(column.empty() if column.is_numeric else column.map(is_missing, bool))
    cure = f"Correct it, or add --factors {quote(column.name)} if the column holds categories."
    if column.is_numeric or stray.sum() <= np.isfinite(numbers).sum():
        table.refuse(column, stray, f"is not a number, unlike the rest of the column. {cure}")
        if (coded := np.isin(numbers, _BLANK_CODES)).any():
            table.notes.append(
                f"{quote(column.name)} is {numbers[coded][0]:g} in {table.rows(coded)}, which was read as a "
                "number. If it means unknown, leave the cell blank."
            )
        return Covariate(numbers)
    texts = column.text.values[: limits.MAX_LEVELS]
    if sum(bool(_WITH_UNIT.fullmatch(text)) for text in texts) > max(5, len(texts) / 2):
        table.refuse(column, stray, f"looks like a number with a unit or a sign. {cure}")
    return factor(table, column)


def label(table: Table, column: Column) -> Covariate:
    """What names a group: a number if all are, and otherwise a factor with room for many levels."""
    numbers = table.numbers(column)
    named = any(getattr(table.find(name), "name", None) == column.name for name in table.options.factors)
    # 01 and 1, or 1.1 and 1.10, are different names.
    spellings = {re.sub(r"\.0+$", "", words.folded(text)) for text in column.text.values}
    if (
        not named
        and len(np.unique(numbers)) == len(spellings)
        and (np.isfinite(numbers) | column.empty()).all()
    ):
        return Covariate(numbers)
    return factor(table, column, limits.MAX_GROUPS)


def factor(table: Table, column: Column, most: int = limits.MAX_LEVELS) -> Covariate:
    """Spellings that differ only in letter case are one level, named by the commonest."""
    column = column.text
    limits.check(len(column.values), most, f"categories in column {quote(column.name)}", "Pool them.")
    spellings = defaultdict(list)
    for code in np.argsort(-np.bincount(column.codes, minlength=len(column.values)), kind="stable"):
        if not is_missing(text := column.values[code]):
            spellings[words.folded(text)].append(text)
    order = sorted(spellings, key=words.natural)
    if merged := [text for texts in spellings.values() if len(texts) > 1 for text in texts]:
        table.notes.append(f"Ignored letter case in column {quote(column.name)}: {quoted(merged)}.")
    number = {folded: position for position, folded in enumerate(order)}
    codes = column.map(lambda text: number.get(words.folded(text), np.nan), float)
    return Covariate(codes, tuple(spellings[folded][0] for folded in order))
