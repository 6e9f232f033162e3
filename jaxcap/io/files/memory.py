"""DataFrames, arrays and lists as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.options import Options
from jaxcap.io.table import words
from jaxcap.io.table.cells import column_of, spell
from jaxcap.io.table.table import Table


def table_in_memory(source: Any, options: Options) -> Table:
    frame = _frame(source)
    limits.check_table(*frame.shape)
    has_header = list(frame.columns) != list(range(frame.shape[1]))
    if not has_header:
        limits.check_histories(*frame.shape)
    if has_header and any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    names = [words.clean(spell(name)) if has_header else "" for name in frame.columns]
    columns = [column_of(name, frame.iloc[:, j]) for j, name in enumerate(names)]
    return Table(columns, np.arange(len(frame)) + 1, options, has_header)


def _frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, Mapping):
        try:
            return pd.DataFrame(source)
        except (ValueError, TypeError):
            raise InputError("A dictionary must hold columns of one length.") from None
    if isinstance(source, list | tuple):
        return _frame_of_list(source)
    if not hasattr(source, "__array__"):
        raise InputError(
            f"Give a path, a DataFrame, an array or a list of histories, not {type(source).__name__}."
        )
    array = source if isinstance(source, np.ndarray) else np.asarray(source)
    if array.dtype.names:
        return pd.DataFrame(array)
    if array.ndim == 1:
        return _frame_of_list(array.tolist())
    if array.ndim != 2:
        raise InputError(f"An array of histories needs rows and occasions, but its shape is {array.shape}.")
    limits.check_histories(*array.shape)
    return pd.DataFrame(array, columns=getattr(source, "columns", None), copy=False)


def _frame_of_list(rows: Any) -> pd.DataFrame:
    limits.check(len(rows), limits.MAX_ROWS, "rows")
    if all(isinstance(row, str) for row in rows):
        return pd.DataFrame({"history": pd.Series(rows, dtype=object)})
    if all(isinstance(row, Mapping) for row in rows):
        return pd.DataFrame(list(rows))
    if not all(isinstance(row, list | tuple) or getattr(row, "ndim", 0) == 1 for row in rows):
        raise InputError("A list must hold rows such as [0, 1, 1], or histories as text such as '011'.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"Row {number} has {len(row)} occasions, but row 1 has {len(rows[0])}.")
    limits.check_histories(len(rows), len(rows[0]))
    return pd.DataFrame([row.tolist() if hasattr(row, "tolist") else list(row) for row in rows])
