"""The one way in for field data."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from jaxcap.catalogue import READERS, module
from jaxcap.data.source import Source
from jaxcap.errors import InputError, suggest
from jaxcap.io import limits
from jaxcap.io.files import workbook
from jaxcap.io.files.delimited import read_delimited
from jaxcap.io.files.header import find_header, table_of_rows
from jaxcap.io.files.memory import table_in_memory
from jaxcap.io.files.text import open_text
from jaxcap.io.layouts.choose import check_options, find_layout, read_table
from jaxcap.io.layouts.mark import looks_like_mark, read_mark
from jaxcap.io.layouts.wide import read_history_column
from jaxcap.io.options import Options, ReadOptions, flag, parse_options
from jaxcap.io.table.filters import filtered
from jaxcap.io.table.table import Table, tidy
from jaxcap.io.table.words import clean, quote, quoted

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from jaxcap.data.captures import Captures
    from jaxcap.data.protocol import Data

#: Data, or anything that `read` makes data of.
Readable: TypeAlias = "Data | str | os.PathLike[str] | pd.DataFrame | np.ndarray | Sequence[Any]"


# The union with Any lets `.histories` pass unchecked, while `isinstance` can still narrow to the other kinds.
def read(source: Readable, **options: Unpack[ReadOptions]) -> Captures | Any:
    """Read capture histories or counts from a path, a DataFrame, an array or a list.

    The layout is found from the contents, and the result's `source` says what was read. Where a file is
    ambiguous, the `InputError` names the flag that settles it: `--date-order` is the keyword `date_order`.

    Args:
        source: a path, a DataFrame, an array of 0s and 1s, or a list of histories such as "0110".
        **options: any of the keywords below. Most files need none.
        layout: wide, history, long, mark, secr, frequencies or counts.
        id, occasion, session, caught, history, count: the column with that role. Several columns may make
            up the occasion or the session, as in "year,month,day".
        column: a dictionary from role to column, such as {"effort": "nets"}. Beside the roles above: pass,
            catch, effort, area, new, recaptured, released, lost, marked and times.
        by: the columns that divide the rows into populations, such as ["site", "year"].
        ignore: columns to leave out.
        untagged: the ids that mean no tag. Their rows, and those with a blank id, are left out.
        species: whether a table of species by samples has the species in its "rows" or "columns".
        groups: names for a MARK file's groups, or a table's count columns, one for each group.
        covariates: the columns to keep, or names for the last columns of a MARK or secr file.
        factors: covariates that are categories, even if they are numbered.
        occasion_names: the occasions in order; columns (or "first:last"), or a long table's values.
        occasions: their number, where the file does not show it.
        occasion_covariates: a dictionary from name to a value per occasion, to a rows by occasions array
            or to columns; the name of a long table's column; or a table with a row per occasion.
        varying: first, last or mean, or a dictionary of these, for covariates that vary within an animal.
        where: conditions that rows must meet, such as ["sex!=m", "weight>=15"], with =, !=, <, <=, > or >=;
            or a dictionary from column to value.
        pad_histories: put back leading zeros that a spreadsheet dropped.
        blank_as_zero: a blank or NA occasion means not caught, though it was sampled.
        pooled_tail: the last frequency means "that often or more".
        unmarked: sightings of unmarked animals, which makes frequencies those of marked ones.
        id_case: whether the ids a1 and A1 are the "same" or "different".
        date_order: dmy, mdy or ymd.
        sheet, header_row, delimiter, decimal, encoding: how the file was saved.

    Returns:
        `Captures` for histories; `Counts` or `Sightings` for a table of totals or frequencies; and
        `Populations` if it holds those of several.

    Example:
        >>> voles = jc.read(["110", "011", "100"])
        >>> voles.histories.shape
        (3, 3)
    """
    return _read(source, parse_options(options))


def read_with(source: Readable, options: Mapping[str, Any], reader: Any) -> Any:
    """As `read`, with one family's reader in place of those in the catalogue."""
    return _read(source, parse_options(options), [reader])


def _read(source: Any, settings: Options, readers: Sequence[Any] = ()) -> Data:
    """A family's reader has `of_table(table)`, `of_text(file, options)` or both. Each gives None to pass."""
    readers = readers or [module(address) for address in READERS]
    if isinstance(getattr(source, "source", None), Source):
        if settings.given:
            raise InputError(f"These data are already read, so {flag(settings.given[0])} cannot be applied.")
        return source
    settings = _with_occasion_tables(settings)
    if not isinstance(source, str | os.PathLike):
        return _of_table(readers, tidy(table_in_memory(source, settings)))
    data = _open(source, settings, partial(_read_file, readers))
    return replace(data, source=replace(data.source, name=clean(Path(source).name)))


def _open(source: Any, options: Options, reader: Any) -> Any:
    """Run a reader on a file, and put the file's name before any complaint."""
    try:
        path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser fails on ~$lock.xlsx)
        _check_file(path)
        return reader(path, options)
    except OSError as error:
        raise InputError(f"{clean(str(source))[:200]}: {error.strerror or error}.") from None
    except InputError as error:
        raise InputError(f"{clean(str(source))[:200]}: {error}") from None


def _check_file(path: Path) -> None:
    if not path.exists():
        near = (
            suggest(path.name, (other.name for other in path.parent.glob("*")))
            if path.parent.is_dir()
            else ""
        )
        raise InputError(f"No such file. {near if near.startswith('Did') else ''}".strip())
    if not path.is_file():
        raise InputError(
            "This is a folder, not a file." if path.is_dir() else "This is not an ordinary file."
        )
    limits.check(path.stat().st_size, limits.MAX_BYTES, "bytes")


def _claimed(readers: Sequence[Any], hook: str, *given: Any) -> Any:
    found = (getattr(reader, hook)(*given) for reader in readers if hasattr(reader, hook))
    return next((data for data in found if data is not None), None)


def _of_table(readers: Sequence[Any], table: Table) -> Data:
    return read_table(table) if (data := _claimed(readers, "of_table", table)) is None else data


def _read_file(readers: Sequence[Any], path: Path, options: Options) -> Data:
    if workbook.is_workbook(path):
        return _of_table(readers, _sheet(path, options))
    if options.sheet:
        raise InputError("This is not a workbook, so --sheet does not apply.")
    file = open_text(path, options.encoding)
    if (data := _claimed(readers, "of_text", file, options)) is not None:
        return data
    may_be_mark = options.layout in (None, "history") and not (options.header_row or options.delimiter)
    if options.layout == "mark" or (may_be_mark and looks_like_mark(file, options)):
        check_options(options, "mark")
        table, layout = read_mark(file, options)
        return read_history_column(filtered(table), layout)
    return _of_table(readers, tidy(read_delimited(file, options)))


def _sheet(path: Path, options: Options) -> Table:
    """The sheet asked for, or else the only one that holds capture data."""
    sheets = workbook.read_sheets(path, options.sheet)
    if not sheets:
        raise InputError("The sheet is empty." if options.sheet else "The workbook is empty.")
    if len(sheets) == 1:
        return _table_of_sheet(sheets.popitem()[1], options)
    tables = {name: table for name, sheet in sheets.items() if (table := _capture_data(sheet, options))}
    if len(tables) != 1:
        raise InputError(
            f"The data could be on any of the sheets {quoted(tables or sheets, 20)}. Choose one with --sheet."
        )
    ((name, table),) = tables.items()
    table.notes.insert(0, f"Read sheet {quote(name)}, the only one that looks like capture data.")
    return table


def _table_of_sheet(sheet: workbook.Sheet, options: Options) -> Table:
    names, start = find_header(sheet.rows, options)
    return tidy(table_of_rows(sheet.with_faults(start), names, start, options))


def _capture_data(sheet: workbook.Sheet, options: Options) -> Table | None:
    try:
        table = _table_of_sheet(sheet, options)
        has_columns = all(
            table.find(name) for name in (options.id, options.occasion, options.history) if name
        )
        return table if has_columns and find_layout(table) else None
    except InputError:
        return None


def _with_occasion_tables(options: Options) -> Options:
    """Load the tables, and the files, that were given as occasion covariates."""

    def load(given: Any) -> Any:
        is_table = hasattr(given, "columns") or os.path.isfile(given)  # noqa: PTH113
        return side_table(given, Options(factors=options.factors)) if is_table else given

    pairs = tuple((name, given if name else load(given)) for name, given in options.occasion_covariates)
    return replace(options, occasion_covariates=pairs)


def side_table(source: Any, options: Options) -> Table:
    """A DataFrame or a file that goes with the data."""
    return (
        tidy(table_in_memory(source, options))
        if hasattr(source, "columns")
        else _open(source, options, _plain_table)
    )


def _plain_table(path: Path, options: Options) -> Table:
    if workbook.is_workbook(path):
        return _sheet(path, options)
    return tidy(read_delimited(open_text(path, None), options))
