"""CSV and its relatives: commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Sequence
from itertools import takewhile, zip_longest

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.files.bulk import OPEN_QUOTE, parse_columns, swallows_rows
from jaxcap.io.files.header import find_header, skipped_note, table_of_rows
from jaxcap.io.files.text import TextFile
from jaxcap.io.layouts import secr
from jaxcap.io.options import Options
from jaxcap.io.table import words
from jaxcap.io.table.name_runs import families
from jaxcap.io.table.table import Table

#: Where spaces separate the cells, # starts a comment, unless it starts an id such as #12.
_REMARK = re.compile(r"(?<!\S)(#(?!\d)|```).*")
#: In a capture file, every # does.
_SECR_REMARK = re.compile(r"(?:[,;|\t]|(?<!\S))(#|```).*")


def read_delimited(file: TextFile, options: Options) -> Table:
    lines = file.preview
    declared = re.fullmatch(r'"?sep=([,;|\t])"?', lines[0].strip(" "), re.IGNORECASE)
    delimiter = options.delimiter or (declared[1] if declared else _find_delimiter(lines))
    rows, ends = split_rows(["", *lines[1:]] if declared else lines, delimiter)
    names, start = find_header(rows, options)
    commented = names is not None and "".join(rows[start - 1]).startswith("#")
    remark = _remarks(rows[start:], delimiter, may_be_secr=names is None or commented)
    if remark:
        rows[start:] = [_without_remark(row, remark) for row in rows[start:]]
    if names and not commented and _has_row_names(lines[ends[start - 1] - 1 :], names, rows[start:]):
        names = ["", *names]
    if file.is_short:
        table = table_of_rows(rows, names, start, options)
    else:
        _check_size(file.line_count - start, names, rows[start:])
        body = file.load().split("\n", ends[start - 1] if start else 0)[-1]
        body = remark.sub("", body) if remark and ("#" in body or "`" in body) else body
        columns = parse_columns(body, delimiter, names or [], rows[start:], start, options)
        numbers = np.arange(len(columns[0].codes)) + start + 1
        table = Table(columns, numbers, options, names is not None, notes=skipped_note(rows, names, start))
    table.notes[:0] = file.notes
    table.header_is_comment = commented
    table.usual_decimal = "comma" if delimiter == ";" else "point"
    return _aligned(table) if delimiter == " " else table


def _find_delimiter(lines: Sequence[str]) -> str:
    """The commonest separator outside quotes. `csv.Sniffer` is misled by titles and by decimal commas."""
    content = [re.sub(r'"[^"]*"', "q", line) for line in lines[:200] if not line.startswith(("# ", "```"))]
    content = [line for line in content if line.strip()]
    later = content[len(content) // 2 :]
    common = [mark for mark in "\t;|," if 2 * sum(mark in line for line in later) >= max(len(later), 1)]
    best = max(common, key=lambda mark: sum(line.count(mark) for line in content), default=" ")
    return " " if _is_spaced(content, later, best) else best


def _is_spaced(content: list[str], later: list[str], mark: str) -> bool:
    """Whether spaces separate the cells, although most lines also hold another separator."""
    lengths = {len(line.split()) for line in later}
    if len(lengths) > 1 or any(f"{mark} " in line for line in later):
        return False
    # A real separator is in every row, the names included; a decimal comma is not.
    return any(mark not in line and {len(line.split())} == lengths != {1} for line in content) and all(
        len(line.split()) > line.count(mark) + 1 for line in later
    )


def split_rows(lines: Sequence[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The cells of each row, and the line on which the row ends."""
    if delimiter == " ":
        lines = [re.sub(r"^#+ (?=\D)", "#", " ".join(line.split())) for line in lines]
    limits.check_table(0, max((line.count(delimiter) for line in lines), default=0))
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    ends: list[int] = []
    try:
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:
        raise InputError(f"Row {len(rows) + 1} has a cell too long to be data. Is this a table?") from None
    width = max(map(len, rows), default=0)
    for number, row in enumerate(rows, 1):
        if any(swallows_rows(cell, delimiter, width) for cell in row if "\n" in cell):
            raise InputError(f"Row {number} {OPEN_QUOTE}")
    return rows, ends


def _remarks(rows: list[list[str]], delimiter: str, *, may_be_secr: bool) -> re.Pattern[str] | None:
    """The comments that rows may end in."""
    if may_be_secr and secr.are_records(
        [cut for row in rows if any(cut := _without_remark(row, _SECR_REMARK))]
    ):
        return _SECR_REMARK
    return _REMARK if delimiter == " " else None


def _without_remark(row: list[str], remark: re.Pattern[str]) -> list[str]:
    return list(takewhile(lambda cell: not remark.match(cell), row))


def _has_row_names(lines: list[str], names: list[str], rows: list[list[str]]) -> bool:
    """R's write.table quotes each row's name, and gives that column no heading."""
    rows = [row for row in rows if row]
    return (
        all(line.startswith('"') for line in lines if line)
        and all(len(row) == len(names) + 1 and row[-1] for row in rows)
        and len({row[0] for row in rows}) == len(rows) > 1
        and words.key(names[0]) not in words.ID | words.SPECIES | {""}
    )


def _check_size(rows: int, names: list[str] | None, preview: list[list[str]]) -> None:
    columns = list(zip_longest(*preview[:50], fillvalue=""))
    limits.check_table(rows, len(columns))
    binary = [all(cell in ("0", "1", "") for cell in column) for column in columns]
    runs = families(names[: len(binary)]).values() if names else [list(range(len(binary)))]
    widths = [sum(binary[j] for j in run) for run in runs]
    widths += [len(column[0]) for column in columns if not "".join(column).strip("01")]
    limits.check_histories(rows, max(widths, default=0))


def _aligned(table: Table) -> Table:
    """Spaces cannot show which cell of a short row is missing."""
    optional = table.header_is_comment
    while table.columns and (optional or not table.columns[-1].name) and table.columns[-1].empty().all():
        table.columns.pop()
    if len(table.columns) < 2:
        return table
    first, last = table.columns[0], table.columns[-1]
    headed = table.has_header and not table.header_is_comment
    if headed and not last.name and table.columns[-2].name and first.key not in words.SESSION:
        # R's write.table gives the row names no heading.
        names = ["", *table.names[:-1]]
        table.columns = [column.named(name) for column, name in zip(table.columns, names, strict=True)]
    short = last.empty() & ~first.empty()
    if short.any():
        raise InputError(
            f"The cells are separated by spaces, and there are fewer than {len(table.columns)} in "
            f"{table.rows(short)}. "
            "Write NA for a blank, and put names that hold spaces in quotes."
        )
    return table
