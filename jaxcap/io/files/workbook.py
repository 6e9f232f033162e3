"""Excel and OpenDocument workbooks."""

import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from jaxcap.errors import InputError, suggest
from jaxcap.io import limits
from jaxcap.io.table.cells import Mark, mark_of, spell

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ElementTree.ParseError)
_TRIM = "Delete stray cells far from the table, or save the sheet as CSV."
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:[A-Z]+(\d{1,10})"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,10})"[^>/]*><(?!/)')
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]{1,3})(\d{1,10})"')
#: A formula with no result. One whose result is empty text has the type "str".
_BARE_FORMULA = re.compile(
    rb'<(?:\w+:)?c (?![^>]*\bt="str")[^>]*?\br="([A-Z]{1,3})(\d{1,10})"[^>/]*><(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</[\w:]+>)'
    rb"(?!<(?:\w+:)?v>[^<])"
)
#: In xls: the start of a worksheet; and the row and column of an error, as a value or as a formula's result.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_ERROR = re.compile(rb"\x05\x02\x08\0(..)(.)\0...\x01|\x06\0..(..)(.)\0..\x02.....\xff\xff", re.DOTALL)
_ODS_SPAN = re.compile(rb'(rows|columns)-spanned="(\d{1,7})"')
_ODS_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)([ /][^>]*)?>")
_ODS_REPEAT = re.compile(rb'-repeated="(\d{1,12})"')


Cell = tuple[int, int]


class Sheet(NamedTuple):
    rows: list[list[Any]]
    #: Cells that calamine hands over as blanks although they are not, each with a key of `words.UNREADABLE`.
    faults: dict[Cell, str]

    def with_faults(self, start: int) -> list[list[Any]]:
        """The rows, with the faults from row `start` on written in, so that none passes for "not caught"."""
        for (row, column), text in self.faults.items():
            if start <= row < len(self.rows) and self.rows[row][column : column + 1] == [""]:
                self.rows[row][column] = text
        return self.rows


def is_workbook(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) in _SIGNATURES


def read_sheets(path: Path, wanted: str | None) -> dict[str, Sheet]:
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
            return {name: _sheet(path, book, sheet) for name, sheet in sheets.items() if sheet.end}
    except (CalamineError, *_DAMAGE) as error:
        raise InputError(
            f"This is not a workbook that can be opened ({error}). "
            "It may be damaged, locked by a password or another kind of file. Save the data as xlsx or CSV."
        ) from None


def _sheet(path: Path, book: Any, sheet: Any) -> Sheet:
    with _without_panic(sheet.name):
        rows = sheet.to_python(skip_empty_area=False)
    merged = list(sheet.merged_cell_ranges or ())
    if not zipfile.is_zipfile(path):
        worksheets = [other.name for other in book.sheets_metadata if "WorkSheet" in str(other.typ)]
        faults = _xls_faults(path, worksheets.index(sheet.name))
    else:
        with zipfile.ZipFile(path) as archive:
            if "content.xml" in archive.namelist():
                faults, merged = _ods_faults(archive, book.sheet_names.index(sheet.name))
            else:
                faults = _xlsx_faults(archive, sheet.name)
    return Sheet(rows, faults | {cell: "#MERGED!" for span in merged for cell in _covered(rows, *span)})


@contextmanager
def _without_panic(name: str) -> Iterator[None]:
    """calamine panics on an impossible duration: Rust writes to stderr, then raises a BaseException."""
    stderr = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    except BaseException as error:
        if type(error).__name__ not in ("PanicException", "OverflowError"):
            raise
        raise InputError(
            f"Sheet '{name}' has a cell formatted as a date or a duration, with a number too large to be one. "
            "Format its column as numbers, or save the sheet as CSV."
        ) from None
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)


def _covered(rows: list[list[Any]], first: Cell, last: Cell) -> list[Cell]:
    """The cells under a merged one, unless it is empty or a caption that starts its row."""
    (top, left), width = first, len(rows[0])
    text = spell(rows[top][left]) if top < len(rows) and left < width else ""
    if not text or (last[1] > left and not any(rows[top][:left]) and mark_of(text) == Mark.OTHER):
        return []
    return [
        (i, j) for i in range(top, min(last[0] + 1, len(rows))) for j in range(left, min(last[1] + 1, width))
    ]


def _xlsx_faults(archive: zipfile.ZipFile, name: str) -> dict[Cell, str]:
    return {
        (int(row) - 1, _column_number(letters) - 1): text
        for part in _xlsx_part(archive, name)
        for chunk in _rows_of(archive, part)
        for pattern, sign, text in (
            (_BARE_FORMULA, rb"[<:]f\b", "#FORMULA!"),
            (_ERROR_CELL, b't="e"', "#ERROR!"),
        )
        if re.search(sign, chunk)
        for letters, row in pattern.findall(chunk)
    }


def _xlsx_part(archive: zipfile.ZipFile, name: str) -> list[str]:
    """The file that holds a sheet, if the workbook is XML."""
    index = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    if not set(index) <= set(archive.namelist()):
        return []
    book, links = (ElementTree.fromstring(archive.read(part)) for part in index)
    keys = [
        key for sheet in book.findall("{*}sheets/*") if sheet.get("name") == name for key in sheet.items()
    ]
    ids = [value for attribute, value in keys if attribute.endswith("}id")]
    files = [Path(link.get("Target", "")).name for link in links if link.get("Id") in ids]
    return [part for part in _sheet_parts(archive) if Path(part).name in files]


def _xls_faults(path: Path, position: int) -> dict[Cell, str]:
    """Records are found by their bytes. A false match is harmless unless it names a blank cell."""
    records = b"".join(path.read_bytes().split(_XLS_SHEET)[position + 1 : position + 2])
    cells = ((found[1] or found[3], found[2] or found[4]) for found in _XLS_ERROR.finditer(records))
    return {(int.from_bytes(row, "little"), column[0]): "#ERROR!" for row, column in cells}


def _ods_faults(archive: zipfile.ZipFile, position: int) -> tuple[dict[Cell, str], list[tuple[Cell, Cell]]]:
    """The error cells, and the first and last cell of each merged one."""
    faults, merged = {}, []
    with archive.open("content.xml") as stream:
        for sheet, row, column, attributes in _ods_cells(stream):
            if sheet == position and b'value-type="error"' in attributes:
                faults[row, column] = "#ERROR!"
            if sheet == position and (span := {way: int(n) - 1 for way, n in _ODS_SPAN.findall(attributes)}):
                merged.append(((row, column), (row + span.get(b"rows", 0), column + span.get(b"columns", 0))))
    return faults, merged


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
        limits.check(unpacked, limits.MAX_BYTES, "bytes when unpacked", "Save the sheet as CSV.")
        for name in _sheet_parts(archive):
            with archive.open(name) as stream:
                (_check_ods if name == "content.xml" else _check_xlsx)(stream)


def _check_extent(rows: int, columns: int) -> None:
    limits.check(rows * columns, limits.MAX_SHEET_CELLS, "cells in a sheet", _TRIM)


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
    widest: dict[int, int] = {}
    for sheet, row, column, _ in _ods_cells(stream):
        widest[sheet] = max(widest.get(sheet, 0), column + 1)
        _check_extent(row + 1, widest[sheet])


def _ods_cells(stream: IO[bytes]) -> Iterator[tuple[int, int, int, bytes]]:
    """The sheet, row, column and attributes of each filled cell, or of the last of a run of equal ones."""
    sheet = row = column = -1
    for chunk in _whole_rows(stream):
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
            if tag == b"table":
                sheet, row = sheet + 1, -1
            elif tag == b"table-row":
                row, column = row + repeat, -1
            else:
                column += repeat
                if b"value-type" in attributes:
                    yield sheet, row, column, attributes
