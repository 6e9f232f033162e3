"""The columns that say which animals were not released."""

import re

import numpy as np

from jaxcap.io.layouts.doubts import question
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, Mark, is_number
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote

_DEATH = re.compile(r"\b(dead|died|death|killed|euthani[sz]ed|mortality|mort|doa)\b", re.IGNORECASE)
#: These may as well be a grade or a lost tag.
_PERHAPS = {"d", "m", "lost", "collected", "removed", "kept", "sacrificed"}


def marked_as_lost(table: Table, last: np.ndarray | None = None) -> np.ndarray:
    """The rows that a column such as `dead` says were not released. A log knows which are an animal's `last`."""
    lost = np.zeros(len(table), dtype=bool)
    if table.options.species:
        return lost  # A dead specimen is still a record of its species.
    if name := table.options.column.get("lost"):
        lost |= _stated(table, table.get(name))
    for column in table.called(words.LOSS | words.FATE | words.MORTALITY | words.SURVIVAL):
        said, sure = _said(column), last is not None or column.key in words.LOSS | words.FATE
        perhaps = _may_be_death(column) & (column.key not in ("status", "condition"))
        doubtful = perhaps.any() and (last is None or last[perhaps].all())
        if doubtful and last is not None:
            raise question(column, "may mark animals that were not released", "--column lost={} if it does")
        if said is not None and sure:
            table.use("losses", column)
            lost |= said
        elif doubtful or (said is not None and said.any()):
            table.notes.append(
                f"Column {quote(column.name)} was not read as losses on capture. If it marks them, write 1 for each "
                "in a column named dead."
            )
    for column in table.called(words.REMARK):
        if (mentioned := _speaks_of_death(column)).any():
            table.notes.append(
                f"Column {quote(column.name)} speaks of a death ({table.rows(mentioned)}), but the animal was read "
                "as released. If it died on capture, write 1 in a column named dead."
            )
    return lost


def _stated(table: Table, column: Column) -> np.ndarray:
    table.use("losses", column)
    marks, worded = column.marks(), _speaks_of_death(column) | _may_be_death(column)
    # Beside a word for death, any other word is one for release.
    unclear = (marks == Mark.OTHER) & (not worded.any())
    table.refuse(column, unclear, "does not say whether the animal was lost. Write 1 or 0.")
    return (marks == Mark.CAUGHT) | worded


def _said(column: Column) -> np.ndarray | None:
    """None if the column turns out to say nothing of losses."""
    marks, dead = column.marks(), _speaks_of_death(column)
    # Other numbers than 0 and 1 are counts or measurements.
    if not column.map(is_number, bool)[marks == Mark.OTHER].any():
        if column.key in words.LOSS | words.MORTALITY and (dead.any() or marks.max() < Mark.OTHER):
            return dead | (marks == Mark.CAUGHT)
        if column.key in words.SURVIVAL and 0 < (marks == Mark.MISSED).sum() < len(marks):
            return dead | (marks == Mark.MISSED)
    return dead if dead.any() else None


def _speaks_of_death(column: Column) -> np.ndarray:
    return column.map(lambda text: bool(_DEATH.search(text)), bool)


def _may_be_death(column: Column) -> np.ndarray:
    return column.map(lambda text: text.casefold() in _PERHAPS, bool)
