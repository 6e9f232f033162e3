"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from jaxcap.errors import InputError, suggest
from jaxcap.io import limits

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TRIM = "Delete stray cells far from the table, or save the sheet as CSV."
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:[A-Z]+(\d{1,10})"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,10})"[^>/]*><(?!/)')
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c [^>]*\bt="e"|value-type="error"')
_ODS_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)([ /][^>]*)?>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,12})"')


def is_workbook(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) in _SIGNATURES


def read_sheets(path: Path, wanted: str | None) -> dict[str, list[list[Any]]]:
    """The rows of the sheet asked for, or of every visible sheet that has any."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _check_size(path)
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = [
                sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible
            ]
            chosen = [_sheet_named(wanted, book.sheet_names)] if wanted else names
            sheets = {name: book.get_sheet_by_name(name) for name in chosen}
            for sheet in sheets.values():
                _check_extent(*(sheet.end or (0, 0)))
            return {
                name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items() if sheet.end
            }
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"This is not a workbook that can be opened ({error}). "
            "It may be damaged, locked by a password or another kind of file. Save the data as xlsx or CSV."
        ) from None


def has_error_cells(path: Path) -> bool:
    """Cells such as #N/A, which the reader hands over as blanks. Old xls files are not searched."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(
            _ERROR_CELL.search(chunk) for name in _sheet_parts(archive) for chunk in _rows_of(archive, name)
        )


def _sheet_parts(archive: zipfile.ZipFile) -> list[str]:
    return [
        name for name in archive.namelist() if re.fullmatch(r"content\.xml|xl/worksheets/[^/]+\.xml", name)
    ]


def _rows_of(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as stream:
        yield from _whole_rows(stream)


def _sheet_named(wanted: str, names: list[str]) -> str:
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_name = {name.strip().casefold(): name for name in names}
    if found := (by_number | by_name).get(wanted.strip().casefold()):
        return found
    raise InputError(f"There is no sheet '{wanted}'. {suggest(wanted, names)}")


def _check_size(path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell in a tiny file could exhaust memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(unpacked, limits.MOST_BYTES, "bytes when unpacked", "Save the sheet as CSV.")
        for name in _sheet_parts(archive):
            with archive.open(name) as stream:
                (_check_ods if name == "content.xml" else _check_xlsx)(stream)


def _check_extent(rows: int, columns: int) -> None:
    limits.check(rows * columns, limits.MOST_SHEET_CELLS, "cells in a sheet", _TRIM)


def _whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := stream.read(1 << 20):
        whole, end, rest = (rest + chunk).rpartition(b"row>")
        yield whole + end
        rest = rest[-(1 << 22) :]
    yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_xlsx(stream: IO[bytes]) -> None:
    rows = columns = 0
    for chunk in _whole_rows(stream):
        cells = _FILLED_CELL.findall(chunk)
        if cells:
            rows = max(rows, int(cells[-1][1]))
            columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
        # The stated size also counts cells that are only formatted, so it is trusted only for a full sheet.
        if len(cells) > 10_000 and (stated := _DIMENSION.search(chunk, 0, 4096)):
            rows = max(rows, int(stated[1]))
        _check_extent(rows, columns)


def _check_ods(stream: IO[bytes]) -> None:
    row = column = widest = 0
    for chunk in _whole_rows(stream):
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
            if tag == b"table":
                row = widest = 0
            elif tag == b"table-row":
                row, column = row + repeat, 0
            else:
                column += repeat
                if b"value-type" in attributes:
                    widest = max(widest, column)
                    _check_extent(row, widest)
