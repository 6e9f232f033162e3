"""Rows that add up others, which would otherwise pass for one more site, species or pass."""

from collections.abc import Sequence

import numpy as np

from jaxcap.io.table import words
from jaxcap.io.table.cells import Column
from jaxcap.io.table.table import Table

#: Labels that mean nothing else. Others, such as Somme or a blank, count only if the row's numbers add up.
_PLAIN = {"total", "totals", "subtotal", "grandtotal"}
_POSSIBLE = _PLAIN | words.TOTAL | {"all", "combined", "overall", ""}


def without_totals(table: Table, counts: Sequence[Column]) -> Table:
    """`counts` are the columns that a row of totals would sum."""
    named = words.GROUP | words.PERIOD | words.PASS | words.SPECIES
    labels = [c for c in table.columns if c not in counts and (c.key in named or words.is_kind(c.key))]
    labels += [column for column in [*table.by, table.columns[0]] if column not in [*labels, *counts]]
    if not (labels and counts):
        return table
    keys = np.column_stack([column.map(words.key, object) for column in labels])
    drop, possible = (np.isin(keys, list(names)).sum(1) > 0 for names in (_PLAIN, _POSSIBLE))
    numbers = np.nan_to_num(np.column_stack([table.numbers(column) for column in counts]))
    sums, rows = (
        np.vstack([0 * numbers[:1], (numbers * ~possible[:, None]).cumsum(0)]),
        np.flatnonzero(possible),
    )
    for start, row in zip(np.append(0, rows + 1), rows, strict=False):
        # It sums the rows since the last such row, or all the rows.
        spans = [(sums[row] - sums[start], row - start), (sums[-1], len(table) - len(rows))]
        drop[row] |= numbers[row].any() and any(n > 1 and np.allclose(x, numbers[row]) for x, n in spans)
    if drop.all() or not drop.any():
        return table
    table.notes.append(f"Skipped the totals in {table.rows(drop)}.")
    return table.take(~drop)
