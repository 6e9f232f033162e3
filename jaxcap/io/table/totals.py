"""Rows that add up others, which would otherwise pass for one more site, species or pass."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.io.table import words
from jaxcap.io.table.cells import Column
from jaxcap.io.table.table import Table

#: Labels that mean nothing else. Others, such as Somme or a blank, count only if the row's numbers add up.
_PLAIN = re.compile(r"(sub|grand)?[ -]?totals?\b.*|.* totals?")
_POSSIBLE = re.compile(rf"({'|'.join(sorted(words.TOTAL))}|all|both|combined|overall)( \w+s| fish)?|")


def without_totals(table: Table, counts: Sequence[Column]) -> Table:
    """`counts` are the columns that a row of totals would sum. They may sum rows that a filter left out."""
    whole = table if table.whole is None else table.whole
    totals = _are_totals(whole, [whole.get(column.name) for column in counts])
    drop = np.isin(table.lines, whole.lines[totals])
    if drop.all() or not totals.any():
        return table
    if drop.any():
        table.notes.append(f"Skipped the totals in {table.rows(drop)}.")
    return replace(table.take(~drop), whole=None if table.whole is None else whole.take(~totals))


def _are_totals(table: Table, counts: Sequence[Column]) -> np.ndarray:
    named = words.GROUP | words.PERIOD | words.PASS
    labels = [
        column
        for column in table.columns
        if column not in counts
        if column.key in named or words.is_kind(column.key) or column in [*table.by, table.columns[0]]
    ]
    if not (labels and counts):
        return np.zeros(len(table), bool)
    plain, possible = (
        np.column_stack([_matching(column, pattern) for column in labels]) for pattern in (_PLAIN, _POSSIBLE)
    )
    possible = (possible | plain) & ~possible.all(0)
    found, doubtful = plain.sum(1) > 0, possible.sum(1) > 0
    if not (rows := np.flatnonzero(doubtful & ~found)).size:
        return found
    numbers = np.nan_to_num(np.column_stack([table.numbers(column) for column in counts]))
    # The last column counts the rows that are summed.
    parts = pd.DataFrame(np.column_stack([numbers, np.ones(len(table))]) * ~doubtful[:, None])
    # A row sums those since the last such row, or all of them, or those that share its other labels.
    ways: list[tuple[Any, np.ndarray]] = [(doubtful.cumsum() - doubtful, rows), (np.zeros(len(table)), rows)]
    for pattern in np.unique(possible[rows], axis=0):
        if others := [
            column.text.codes for column, summed in zip(labels, pattern, strict=True) if not summed
        ]:
            ways.append((others, rows[(possible[rows] == pattern).all(1)]))
    worded = (possible & ~np.column_stack([column.empty() for column in labels])).sum(1) > 0
    for keys, own in ways:
        sums = parts.groupby(keys).transform("sum").to_numpy()[own]
        enough = sums[:, -1] >= np.where(worded[own], 1, 2)
        found[own] |= enough & numbers[own].any(1) & np.isclose(sums[:, :-1], numbers[own]).all(1)
    return found


def _matching(column: Column, pattern: re.Pattern[str]) -> np.ndarray:
    return column.map(lambda text: bool(pattern.fullmatch(words.folded(text).rstrip(":."))), bool)
