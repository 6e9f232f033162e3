"""Covariates that change from one occasion to the next, for all animals alike or for each its own."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io.options import split_names
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, column_of
from jaxcap.io.table.covariates import Covariate, parse_covariate
from jaxcap.io.table.name_runs import INDEXED
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote, quoted

ROLE = "occasion covariates"


def by_occasion(table: Table, names: Sequence[str]) -> dict[str, Covariate]:
    """The covariates in the option, and in columns such as rain[1]: each by occasion, or row and occasion."""
    found: dict[str, Covariate] = {}
    for name, given in table.options.occasion_covariates:
        if isinstance(given, Table):
            found |= _from_table(given, names)
        elif columns := _columns(table, given):
            found[name] = _from_columns(table, name, columns, len(names))
        else:
            found[name] = _from_values(table, name, given, len(names))
    runs: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.unused:
        if indexed := INDEXED.fullmatch(column.name):
            runs[indexed[1]][int(indexed[2])] = column
    for name, run in runs.items():
        if sorted(run) == list(range(1, len(names) + 1)):
            found[name] = _from_columns(table, name, [run[j] for j in sorted(run)], len(names))
    return found


def _columns(table: Table, given: Any) -> list[Column]:
    names = split_names(given) if isinstance(given, str | list | tuple) else ()
    if not names or not all(isinstance(item, str) for item in given):
        return []
    if any(":" in name for name in names) or all(table.find(name) and not name.isdecimal() for name in names):
        return table.span(names)
    return []


def _check_length(name: str, length: int, occasions: int) -> None:
    if length != occasions:
        raise InputError(
            f"The occasion covariate {quote(name)} has {length} values for {occasions} occasions."
        )


def _from_columns(table: Table, name: str, columns: list[Column], occasions: int) -> Covariate:
    _check_length(name, len(columns), occasions)
    table.use(ROLE, *columns)
    if not all(column.is_numeric for column in columns):
        columns = [column.text for column in columns]
    offsets = np.cumsum([0, *(len(column.values) for column in columns[:-1])])
    codes = np.stack([column.codes + offset for column, offset in zip(columns, offsets, strict=True)], axis=1)
    stacked = Column(name, np.concatenate([column.values for column in columns]), codes.ravel())
    values, levels = _parse(table, stacked, np.repeat(table.lines, occasions))
    return Covariate(values.reshape(-1, occasions), levels)


def _parse(table: Table, column: Column, lines: np.ndarray) -> Covariate:
    return parse_covariate(replace(table, columns=[column], lines=lines), column)


def _from_values(table: Table, name: str, given: Any, occasions: int) -> Covariate:
    if not name:
        raise InputError(
            f"--occasion-covariates {quote(str(given))} is neither a file nor a column of a long table. "
            "Give a name and a value for each occasion, as in rain=0,4,1, or columns, as in rain=r1:r3."
        )
    cells = np.array(given.split(",") if isinstance(given, str) else given, dtype=object)
    if cells.ndim not in (1, 2) or (cells.ndim == 2 and len(cells) != len(table)):
        raise InputError(
            f"{quote(name)} needs a value for each occasion, "
            f"or for each of the {len(table)} rows and each occasion."
        )
    _check_length(name, cells.shape[-1], occasions)
    column = column_of(name, cells.ravel().tolist())
    values, levels = _parse(table, column, np.arange(cells.size) // (occasions if cells.ndim == 2 else 1) + 1)
    return Covariate(values.reshape(cells.shape), levels)


def _from_table(table: Table, names: Sequence[str]) -> dict[str, Covariate]:
    """A row per occasion: matched by a column that names the occasions, or else taken in order."""
    if len(table) != len(names):
        raise InputError(
            f"The table of occasion covariates has {len(table)} rows for {len(names)} occasions."
        )
    numbered = [str(j + 1) for j in range(len(names))]
    for column in table.columns:
        cells = [column.cell(row).casefold() for row in range(len(table))]
        labels = (
            [[name.casefold() for name in names]] if column.key in words.PASS or names != numbered else []
        )
        for label in labels + ([numbered] if column.key in words.PASS else []):
            if sorted(cells) == sorted(label):
                table.use("occasion", column)
                table = table.take(np.array([cells.index(name) for name in label]))
                return {other.name: parse_covariate(table, other) for other in table.unused}
    for column in table.called(words.OCCASION):
        raise InputError(f"Column {quote(column.name)} of the occasion covariates must hold {quoted(names)}.")
    return {column.name: parse_covariate(table, column) for column in table.columns}


def shared_by_all(covariate: Covariate) -> Covariate:
    """One value per occasion, if every row has the same."""
    values = covariate.values
    if values.ndim == 2 and (values == values[:1]).all():
        return Covariate(values[0].copy(), covariate.levels)
    return covariate
