"""Program MARK's .inp format, and bare lines of histories."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from statistics import median_low

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.files.bulk import parse_columns
from jaxcap.io.files.text import PREVIEW_LINES, TextFile
from jaxcap.io.layouts import secr
from jaxcap.io.layouts.histories import parse_histories
from jaxcap.io.options import Options
from jaxcap.io.table.cells import column_of
from jaxcap.io.table.table import Table, tidy
from jaxcap.io.table.words import clean, quote

#: The comment in which `write` records what the columns are.
LEGEND = "jaxcap columns:"
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_NOT_DATA = re.compile(r"^[ \t]*(#|```).*", re.MULTILINE)
#: MARK's own statements, which may stand among the records.
_STATEMENT = re.compile(
    r"\b(?:glabel ?\( ?(\d{1,4}) ?\) ?=|proc (?:title|chmatrix)\b)([^;\n]*);", re.IGNORECASE
)
_RECORD = re.compile(r"(?=\w*[01.])[\w.]+(\s+[-+.\d][-+.\deE]*)+\s*;")
_BARE = re.compile(r"[01.]{2,}(\s+[-+.\d]+)*\s*;?")
_ONE_WORD = re.compile(r'"?[\d.][\d.,eE+]*"?')


def looks_like_mark(file: TextFile, options: Options) -> bool:
    text = "\n".join(file.preview)
    if text.lstrip().startswith("/*") or _STATEMENT.match(text.lstrip()):
        return True
    lines = [line.strip()[:2000] for line in _NOT_DATA.sub("", _COMMENT.sub(" ", text)).split("\n")]
    lines = [line for line in lines if line][:50]
    if not lines or _RECORD.match(lines[0]):
        return bool(lines)
    if all(_ONE_WORD.fullmatch(line) and line.count(",") <= line.upper().count("E") for line in lines):
        return True
    # With no semicolons, a first column of ids or sessions such as 10, 11 must not pass for histories.
    rows = [line.split() for line in lines]
    sure = file.path.suffix.lower() == ".inp" or ";" in lines[0]
    if not (sure or options.groups) and secr.are_records(rows):
        sessions, ids = ({row[j] for row in rows} for j in (0, 1))
        if 2 * len(sessions) <= len(rows) and ids - {"0", "1"}:
            return False
    sure = sure or any(row[0][0] == "0" for row in rows)
    return bool(_BARE.fullmatch(lines[0])) and (sure or all(len(row) <= 2 for row in rows))


def read_mark(file: TextFile, options: Options) -> tuple[Table, str]:
    """The records as a table with named columns, and the name of the layout."""
    lengths = [
        len(word) for word in re.findall(r"(?<!\S)[01.]{2,}", _COMMENT.sub(" ", "\n".join(file.preview)))
    ]
    limits.check_histories(file.line_count - 1, median_low(lengths or [0]))
    text = file.load()
    body, lines = _records(text)
    table = tidy(_table(body, lines, options))
    table.notes[:0] = file.notes
    _check_lengths(table)
    labels = _group_labels(text[:200_000])
    if not options.groups and len(labels) == len(table.columns) - 1 - len(options.covariates or ()) > 1:
        table.options = replace(options, groups=labels)
    return _name_columns(table, _legend(text)), "mark" if len(table.columns) > 1 else "history"


def _group_labels(text: str) -> tuple[str, ...]:
    labels = {
        int(number): clean(label) for number, label in _STATEMENT.findall(_COMMENT.sub(" ", text)) if number
    }
    return tuple(labels[number] or str(number) for number in sorted(labels))


def _blank_comment(comment: re.Match[str]) -> str:
    if not comment[1]:
        line = comment.string.count("\n", 0, comment.start()) + 1
        raise InputError(f"The comment that opens with /* in row {line} is never closed with */.")
    return " " + "\n" * comment[0].count("\n")


def without_comments(text: str) -> str:
    """Every line keeps its number."""
    text = _COMMENT.sub(_blank_comment, text).replace('"', " ")
    text = _STATEMENT.sub(" ", text) if re.search("[lLpP]", text) else text
    return (_NOT_DATA.sub("", text) if "#" in text or "`" in text else text).rstrip()


def _records(text: str) -> tuple[str, np.ndarray]:
    """The text with one record on each line, and the line of the file on which each record ends."""
    text = without_comments(text)
    if ";" not in text:
        return text, np.arange(text.count("\n") + 1) + 1
    limits.check(text.count(";"), limits.MAX_ROWS, "records")
    text = text.rstrip("; \t\n")
    data = np.frombuffer(f"{text};".encode(errors="replace"), dtype=np.uint8)
    lines = np.searchsorted(np.flatnonzero(data == ord("\n")), np.flatnonzero(data == ord(";"))) + 1
    return text.replace("\n", " ").replace(";", "\n"), lines


def _table(body: str, lines: np.ndarray, options: Options) -> Table:
    *first, rest = body.split("\n", PREVIEW_LINES)
    rows = [record.split() for record in first]
    width = max(map(len, rows), default=0)
    limits.check_table(len(lines), width)
    if "\n" in rest and width:
        # A record that is too long stops the bulk parser, which cannot tell on which line of the file it is.
        with suppress(InputError):
            columns = parse_columns(body, " ", ["history"], rows, 0, options)
            return Table([column.named("") for column in columns], lines[: len(columns[0].codes)], options)
    rows += [record.split() for record in rest.split("\n")]
    limits.check_table(len(lines), max(map(len, rows)))
    return Table([column_of("", cells) for cells in zip_longest(*rows, fillvalue="")], lines, options)


def _check_lengths(table: Table) -> None:
    lengths = np.sum([~column.empty() for column in table.columns], axis=0)
    usual = np.bincount(lengths).argmax()
    for row in np.flatnonzero(lengths != usual)[:1]:
        cells = " ".join(column.cell(row) for column in table.columns).strip()
        raise InputError(
            f"The record in row {table.lines[row]}, {quote(cells)}, has {lengths[row]} entries where "
            f"others have {usual}. Look for a missing semicolon or number, or for text outside /* */."
        )


def _legend(text: str) -> dict[str, list[str]]:
    found = re.search(re.escape(LEGEND) + r" (\{.*?\}) \*/", text[:200_000].replace("\n", " "))
    try:
        legend = json.loads(found[1]) if found else {}
        return {role: [str(name) for name in legend[role]] for role in ("groups", "covariates")}
    except (ValueError, KeyError, TypeError, RecursionError):
        return {}


def _name_columns(table: Table, legend: dict[str, list[str]]) -> Table:
    options, numbers = table.options, len(table.columns) - 1
    groups, covariates = list(options.groups), options.covariates
    if not groups and covariates is None and sum(map(len, legend.values())) == numbers > 0:
        groups, covariates = legend["groups"], tuple(legend["covariates"])
    if len(groups) == 1 and groups[0].isdecimal() and len(groups[0]) < 5:
        groups = _numbered("", int(groups[0]))
    if numbers > 1 and not groups and covariates is None:
        _refuse_ambiguous(table)
    if not groups:
        groups = _numbered("", max(numbers - len(covariates or ()), min(numbers, 1)))
    if covariates is None:
        covariates = tuple(_numbered("x", numbers - len(groups)))
    if len(groups) + len(covariates) != numbers:
        raise InputError(
            f"Each record has {numbers} numbers after its history, but --groups and --covariates ask for "
            f"{len(groups)} counts and {len(covariates)} covariates."
        )
    counts = groups if len(groups) != 1 else ["count"]
    names = ["history", *counts, *covariates]
    if len(set(names)) < len(names):
        raise InputError(
            "The names in --groups and --covariates must differ, and cannot be history or count."
        )
    table.columns = [column.named(name) for column, name in zip(table.columns, names, strict=True)]
    count, several = ("count", ()) if len(groups) == 1 else (None, tuple(groups))
    table.options = replace(options, history="history", count=count, groups=several, covariates=covariates)
    return table


def _numbered(prefix: str, how_many: int) -> list[str]:
    return [f"{prefix}{number + 1}" for number in range(how_many)]


def _refuse_ambiguous(table: Table) -> None:
    """Faults that no option can mend are named first."""
    history, first, *others = table.columns
    parse_histories(table, history.named("history"))
    table.whole_numbers(first, signed=True)
    letters = ",".join(_numbered("g", len(others) + 1))
    raise InputError(
        f"Each record has {len(others) + 1} numbers after its history, "
        "and a MARK file does not say which are "
        f"counts of groups and which are covariates. Name them with --groups or --covariates, as in "
        f"--groups {letters} or --covariates {','.join(_numbered('x', len(others)))}."
    )
