"""Long delimited text, through pandas' C parser and without a Python object for each cell."""

import io
import re
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io.options import Options
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, text_column

OPEN_QUOTE = 'has a quotation mark (") that is not closed in the same cell. Remove it.'
#: Short cells are kept as eight bytes, which compare as one integer. Categories would merge 01 with 1.
_SHORT = "S8"
_PLAIN_DECIMAL = re.compile(r"-?\d+\.\d+(e[+-]?\d+)?|-?(0|[1-9]\d*)|NA|", re.ASCII)


def swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a quoted cell holds a whole row, as happens between two ditto marks."""
    return "\n" in cell and cell.count(delimiter) >= width - 1


def parse_columns(
    body: str, delimiter: str, names: list[str], preview: list[list[str]], start: int, options: Options
) -> list[Column]:
    """The columns of the rows that follow row `start`, each parsed as suits its first cells."""
    samples = list(zip_longest(names or [""], *preview, fillvalue=""))
    # Ids are text, and the spelling of numbers matters wherever 1.234 could be a thousand.
    texts = words.ID | words.HISTORY | {words.key(name) for name in (options.id, options.history) if name}
    points = delimiter != ";" and options.decimal != "comma"
    kinds = [_kind(cells, points and words.key(name) not in texts) for name, *cells in samples]
    body = body.rstrip()
    # A header and a full first row fix the width, so that pandas never takes a column for an index.
    top = "\n".join(delimiter.join(row) for row in (map(str, range(len(kinds))), "0" * len(kinds)))
    cells = _parse_without_loss(f"{top}\n{body}\n".encode(errors="replace"), delimiter, kinds, start)
    if '"' in body and len(cells[0]) <= body.count("\n"):
        _check_quotes(cells, delimiter, start)
    return [_column(sample[0], values) for sample, values in zip(samples, cells, strict=True)]


def _kind(cells: list[str], may_be_decimal: bool) -> Any:
    if may_be_decimal and any("." in cell for cell in cells) and all(map(_PLAIN_DECIMAL.fullmatch, cells)):
        return float
    few = 2 * len(set(cells)) < len(cells)
    return _SHORT if few and all(len(cell.encode()) < 8 for cell in cells) else object


def _parse_without_loss(raw: bytes, delimiter: str, kinds: list[Any], start: int) -> list[np.ndarray]:
    """Where a later cell is not a number after all, or not short, parse again as text."""
    try:
        cells = _parse(raw, delimiter, kinds, start)
    except InputError:
        raise
    except ValueError:
        return _parse(raw, delimiter, [object] * len(kinds), start)
    cut = [
        kind is _SHORT and values.view(np.uint8)[7::8].any()
        for kind, values in zip(kinds, cells, strict=True)
    ]
    if not any(cut):
        return cells
    return _parse(
        raw, delimiter, [object if long else kind for long, kind in zip(cut, kinds, strict=True)], start
    )


def _parse(raw: bytes, delimiter: str, kinds: list[Any], start: int) -> list[np.ndarray]:
    try:
        frame = pd.read_csv(
            io.BytesIO(raw),
            sep=r"\s+" if delimiter == " " else delimiter,
            dtype={str(j): kind for j, kind in enumerate(kinds)},
            keep_default_na=False,
            na_values={str(j): ["", "NA"] for j, kind in enumerate(kinds) if kind is float},
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,  # In chunks, the first row of each may be too long without an error.
        )
    except pd.errors.ParserError as error:
        raise InputError(_explain(str(error), start)) from None
    return [np.ascontiguousarray(frame[str(j)].to_numpy()[1:], dtype=kind) for j, kind in enumerate(kinds)]


def _explain(error: str, start: int) -> str:
    if found := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", error):
        return f"Row {start + int(found[2]) - 2} has {found[3]} cells, but the rows above have {found[1]}."
    if found := re.search(r"inside string starting at row (\d+)", error):
        return f"Row {start + int(found[1]) - 1} {OPEN_QUOTE}"
    return "The rows differ too much in length to be a table. Remove any empty ones."


def _check_quotes(cells: list[np.ndarray], delimiter: str, start: int) -> None:
    for values in (values for values in cells if values.dtype.kind != "f"):
        for value in np.unique(values):
            if swallows_rows(value if isinstance(value, str) else value.decode(), delimiter, len(cells)):
                raise InputError(f"Row {start + (values == value).argmax() + 1} {OPEN_QUOTE}")


def _column(name: str, cells: np.ndarray) -> Column:
    if cells.dtype.kind == "f":
        return Column(name, cells, np.arange(len(cells)))
    if cells.dtype.kind == "O":
        # Cleaning is paid for each spelling, so where they repeat they are gathered first.
        if 2 * len(set(cells[:1000])) > len(cells[:1000]):
            return text_column(name, cells)
        codes, spellings = pd.factorize(cells)
        return text_column(name, spellings, codes)
    codes, packed = pd.factorize(cells.view(np.uint64))
    return text_column(name, b"\0".join(packed.view(_SHORT).tolist()).decode().split("\0"), codes)
