"""A column of histories such as 010011."""

import re

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.layouts.unsampled import NOT_SAMPLED, Gaps
from jaxcap.io.table.cells import Column
from jaxcap.io.table.table import Table

ROUNDED = r"^\d([.,]\d+)?[eE]\+?\d+$"
AS_TEXT = "Format the column as text and enter it again."


def parse_histories(table: Table, column: Column) -> tuple[np.ndarray, Gaps | None]:
    """Rows by occasions, as 0 and 1; and the dots among them."""
    column = column.text
    # An apostrophe is how a spreadsheet is told to keep leading zeros.
    texts = [text.lstrip("'").replace(" ", "") for text in column.values]
    if "".join(texts).strip("01") or not all(texts):
        _refuse_characters(table, column, texts)
    lengths = np.array([len(text) for text in texts])
    occasions = max(int(lengths.max()), table.options.occasions or 0)
    limits.check_histories(len(table), occasions)
    if (short := (lengths < occasions)[column.codes]).any():
        _check_padding(table, column, short, occasions)
    digits = "".join([text.zfill(occasions) for text in texts]).encode()
    cells = np.frombuffer(digits, dtype=np.uint8).reshape(-1, occasions)
    histories = (cells == ord("1")).view(np.uint8)[column.codes]
    if not (dots := cells < ord("0")).any() or table.options.blank_as_zero:
        return histories, None
    gaps = dots[column.codes]
    return histories, Gaps(gaps, lambda: table.refuse(column, gaps.any(axis=1), NOT_SAMPLED))


def _refuse_characters(table: Table, column: Column, texts: list[str]) -> None:
    def refuse(pattern: str, problem: str) -> None:
        found = np.array([bool(re.search(pattern, text, re.IGNORECASE)) for text in texts])
        table.refuse(column, found[column.codes], problem)

    refuse(ROUNDED, f"is a history that a spreadsheet rounded, so digits are lost. {AS_TEXT}")
    if all(re.fullmatch(r"(0|1[01]*)[.,]0+", text) for text in texts):
        refuse(".", f"is a history that was saved as a number. {AS_TEXT}")
    refuse(r"^$", "is not a history.")
    refuse(
        r"[^01.-]",
        "is not a history of 0s and 1s. A closed model cannot take states or repeat counts. "
        "For a loss on capture, make the count negative or add a column named dead.",
    )


def _check_padding(table: Table, column: Column, short: np.ndarray, occasions: int) -> None:
    if table.options.pad_histories:
        table.notes.append(
            f"Put leading zeros before the histories in {table.rows(short)}, to make {occasions} occasions."
        )
        return
    kept_zeros = any(text.startswith("0") and text != "0" for text in column.values)
    cause = "Correct them, or" if kept_zeros else "A spreadsheet probably dropped their leading zeros:"
    raise InputError(
        f"The histories in {table.rows(short)} are shorter than the {occasions} occasions of the others. "
        f"{cause} add --pad-histories to put zeros in front."
    )
