"""Finding the row of column names among titles, comments and export details."""

from collections.abc import Sequence
from itertools import pairwise, zip_longest
from statistics import median_low
from typing import Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.options import Options
from jaxcap.io.table import words
from jaxcap.io.table.cells import Mark, column_of, is_number, mark_of, mostly_marks, spell, text_column
from jaxcap.io.table.name_runs import families
from jaxcap.io.table.table import Table

SEARCHED_ROWS = 60
Rows = Sequence[Sequence[Any]]


def find_header(rows: Rows, options: Options) -> tuple[list[str] | None, int]:
    """The column names, if any, and the number of rows before the data."""
    limits.check_table(0, max(map(len, rows), default=0))
    top = [_texts(row) for row in rows[: 2 * SEARCHED_ROWS]]
    if options.header_row:
        if options.header_row > len(rows):
            raise InputError(
                f"--header-row is {options.header_row}, which is past the first {len(rows)} rows."
            )
        return _uncommented(_texts(rows[options.header_row - 1])), options.header_row
    content = [i for i, row in enumerate(top) if any(row) and not _is_comment(row)]
    best = None if options.header_row == 0 else _likeliest(top, content, options)
    if best is None:
        return None, content[0] if content else len(rows)
    return _uncommented(top[best]), best + 1


def _texts(row: Sequence[Any]) -> list[str]:
    return text_column("", [spell(cell) for cell in row]).values.tolist()


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].startswith(("#", "```")) and (row[0] == "#" or not row[0][1:2].isdigit())


def _uncommented(row: list[str]) -> list[str]:
    return [row[0].lstrip("# "), *row[1:]] if _is_comment(row) and row[0] != "#" else row


def _likeliest(top: list[list[str]], content: list[int], options: Options) -> int | None:
    typical = median_low([_filled(top[i]) for i in content[len(content) // 2 :]] or [1])
    named = {words.key(name) for name in (*options.columns, *options.occasion_names)}
    scores: dict[int, tuple[int, int]] = {}
    for i, row in enumerate(top[:SEARCHED_ROWS]):
        names = list(dict.fromkeys(filter(None, row)))
        if 2 * _filled(row) < typical or not names:
            continue
        if _could_be_names(row, top[i + 1 :]) and not (scores and _has_counts(row)):
            score = _familiarity(names, named)
            if (2 * score > len(names)) if _is_comment(row) else (score or len(names) >= typical - 1):
                scores[i] = (score, min(len(names), typical))
        # Narrow rows such as "Year, 1975" may come above the names; rows of data may not.
        elif i in content and (_filled(row) >= max(typical, 3) or all(map(is_number, names))):
            break
    return max(scores, key=scores.__getitem__, default=None)


def _has_counts(row: list[str]) -> bool:
    """Whole numbers that do not rise, as those of occasions would."""
    return any(
        one >= other
        for one, other in pairwise(int(cell) for cell in row if cell.isdecimal() and len(cell) < 9)
    )


def _familiarity(names: list[str], named: set[str]) -> int:
    keys = [words.key(name) for name in names]
    known = sum(key in words.COLUMN_NAMES or key in named for key in keys)
    return known + max(map(len, families(names).values()), default=0)


def _could_be_names(row: list[str], below: list[list[str]]) -> bool:
    """Numbers are names only as in 1, 2, 3 above columns of captures."""
    numbered = [j for j, cell in enumerate(row) if is_number(cell)]
    if not numbered:
        return not any(cell.casefold() in ("true", "false", "yes", "no") for cell in row[1:])
    if len({row[j] for j in numbered}) < max(len(numbered), 2) or all(
        mark_of(row[j]) <= Mark.CAUGHT for j in numbered
    ):
        return False
    columns = ([mark_of(other[j]) for other in below[:20] if j < len(other)] for j in numbered[:20])
    marks = [np.array(column) for column in columns]
    return mostly_marks(np.concatenate(marks)) and all(2 * (m == Mark.OTHER).sum() <= len(m) for m in marks)


def skipped_note(rows: Rows, names: list[str] | None, start: int) -> list[str]:
    above = [_texts(row) for row in rows[: start - (names is not None)]]
    titles = [i for i, row in enumerate(above, 1) if any(row) and not _is_comment(row)]
    return [f"Skipped {words.rows_named(titles)}, above the column names."] if titles else []


def table_of_rows(rows: Rows, names: list[str] | None, start: int, options: Options) -> Table:
    cells = list(zip_longest(names or [], *rows[start:], fillvalue=""))
    columns = [column_of(column[0], column[1:]) for column in cells]
    lines = np.arange(start, len(rows)) + 1
    return Table(columns, lines, options, names is not None, notes=skipped_note(rows, names, start))
