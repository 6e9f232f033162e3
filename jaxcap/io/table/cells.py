"""Columns of cells, and what a cell can mean. Each spelling is interpreted once, however many rows use it."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.io.saving import from_text
from jaxcap.io.table import words

#: Spreadsheets keep 15 digits, so a longer number is shown as the approximation that it is.
_EXACT = 1e15
_NUMBER = {
    "point": re.compile(r"[+-]?(([1-9]\d{0,2}([, ']\d{3})+|\d+)(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII),
    "comma": re.compile(r"[+-]?(([1-9]\d{0,2}([. ']\d{3})+|\d+)(,\d*)?|,\d+)(e[+-]?\d+)?", re.ASCII),
}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


class Mark(IntEnum):
    """What an occasion's cell says."""

    MISSED = 0
    CAUGHT = 1
    BLANK = 2
    NOT_SAMPLED = 3
    OTHER = 4


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `values[codes[i]]`: clean text, or a float where the source held only numbers."""

    name: str
    values: np.ndarray
    codes: np.ndarray
    #: Whether no value is held twice.
    distinct: bool = False

    @cached_property
    def key(self) -> str:
        return words.key(self.name)

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind == "f"

    @cached_property
    def text(self) -> "Column":
        """The same cells as text, with each spelling held once."""
        if self.distinct and not self.is_numeric:
            return replace(self)
        codes, values = pd.factorize(self.values, use_na_sentinel=False)
        if self.is_numeric:
            values = np.array([spell(value) for value in values.tolist()], dtype=object)
        return Column(self.name, values, codes[self.codes], distinct=True)

    def empty(self, rows: Any = slice(None)) -> np.ndarray:
        codes = self.codes[rows]
        cells, picks = (
            (self.values[codes], slice(None)) if len(codes) < len(self.values) else (self.values, codes)
        )
        return (np.isnan(cells) if self.is_numeric else cells == "")[picks]

    def cell(self, row: Any) -> str:
        return spell(self.values[self.codes[row]])

    def take(self, rows: Any) -> "Column":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        return Column(self.name, self.values[used], (used.cumsum() - 1)[codes], self.distinct)

    def named(self, name: str) -> "Column":
        return replace(self, name=name)

    def map(self, meaning: Callable[[str], Any], dtype: Any) -> np.ndarray:
        """The meaning of each row's text."""
        return np.array([meaning(text) for text in self.text.values], dtype=dtype)[self.text.codes]

    def marks(self) -> np.ndarray:
        if not self.is_numeric:
            return np.array([mark_of(text) for text in self.values], dtype=np.uint8)[self.codes]
        cases = [self.values == 0, self.values == 1, np.isnan(self.values)]
        return np.select(cases, [Mark.MISSED, Mark.CAUGHT, Mark.BLANK], Mark.OTHER).astype(np.uint8)[
            self.codes
        ]


def text_column(name: str, texts: Sequence[str] | np.ndarray, codes: np.ndarray | None = None) -> Column:
    """A column from each row's text, or from the different texts and each row's code."""
    plain = _is_clean("|" + "|".join(texts) + "|")
    values = np.asarray(texts if plain else [from_text(words.clean(text)) for text in texts], dtype=object)
    return (
        Column(name, values, np.arange(len(texts))) if codes is None else Column(name, values, codes, plain)
    )


def _is_clean(joined: str) -> bool:
    """One look at all the cells, between bars, saves cleaning each."""
    strays = ("  ", " |", "| ", "|'")
    return (
        joined.isprintable()
        and not any(map(joined.__contains__, strays))
        and unicodedata.is_normalized("NFC", joined)
    )


def column_of(name: str, cells: Any) -> Column:
    """A column from a Series, an array or a list of any cells."""
    series = pd.Series(cells, dtype=object if isinstance(cells, list | tuple) else None)
    kind = series.dtype.kind
    if kind == "f" or (kind in "iu" and not (series.abs() >= _EXACT).any()):
        return Column(name, series.to_numpy(dtype=float, na_value=np.nan), np.arange(len(series)))
    # True equals 1, and a list cannot be hashed, so mixed cells are spelled before they are compared.
    if series.dtype == object and pd.api.types.infer_dtype(series) != "string":
        series = pd.Series([spell(cell) for cell in series], dtype=object)
    codes, values = pd.factorize(series, use_na_sentinel=False)
    # NaN and "" are different cells with one spelling.
    return replace(text_column(name, [spell(value) for value in values.tolist()], codes), distinct=False)


def spell(value: Any) -> str:
    """A cell of a workbook or a DataFrame as text."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        value = float(value)
        if np.isnan(value):
            return ""
        if abs(value) >= _EXACT:
            return np.format_float_scientific(value, trim="0").upper()
        return repr(value + 0.0).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def number_of(text: str, decimal: str = "point") -> float:
    """A finite number, or NaN."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    if not _NUMBER[decimal].fullmatch(text.lower()):
        return np.nan
    number = float(text.translate(_TO_PYTHON[decimal]))
    return number if abs(number) < np.inf else np.nan


def is_number(text: str) -> bool:
    return any(not np.isnan(number_of(text, decimal)) for decimal in _NUMBER)


def is_missing(text: str) -> bool:
    return text.casefold() in words.MISSING


def mark_of(text: str) -> Mark:
    word = text.casefold()
    if word in ("", "-", "–"):
        return Mark.BLANK
    if word in words.MISSING:
        return Mark.NOT_SAMPLED
    number = number_of(word.replace(",", "."))
    if word in words.YES or number == 1:
        return Mark.CAUGHT
    return Mark.MISSED if word in words.NO or number == 0 else Mark.OTHER


def mostly_marks(marks: np.ndarray) -> bool:
    """Whether cells look like captures. A few bad ones must not hide an occasion, but be reported."""
    return bool((marks <= Mark.CAUGHT).sum() > (marks == Mark.OTHER).sum())
