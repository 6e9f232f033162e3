"""Program MARK's input for its Poisson log-normal and logit-normal models. Loads no JAX.

Histories and the counts of each group come first. Then, for each group, come blocks such as
`Unmarked Seen Group=1;`, each followed by numbers and a semicolon. Every session is read as a closed population.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io.files.text import TextFile
from jaxcap.io.layouts.mark import without_comments
from jaxcap.io.layouts.populations import Sites
from jaxcap.io.options import Options
from jaxcap.io.table.cells import column_of
from jaxcap.io.table.filters import filtered
from jaxcap.io.table.grouping import grouped
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote

_BLOCK = re.compile(r"([a-z ]+?) group ?= ?(\d{1,3})", re.IGNORECASE)
_UNMARKED = re.compile(r"unmarked\s+seen\s+group\s*=", re.IGNORECASE)
_KINDS = {"unmarked seen": "unmarked", "marked unidentified": "unidentified", "known marks": "known_marks"}
#: The blocks come last, so only the end of a file is searched for them.
TAIL = 1 << 16

Blocks = dict[tuple[int, str], list[int]]


def looks_like(file: TextFile) -> bool:
    if file.is_short:
        return bool(_UNMARKED.search("\n".join(file.preview)))
    with file.path.open("rb") as stream:
        stream.seek(max(file.path.stat().st_size - TAIL, 0))
        return bool(_UNMARKED.search(stream.read().replace(b"\0", b"").decode("ascii", "replace")))


def read(file: TextFile, options: Options, surveys: Any) -> Any:
    records, blocks = _parse(file.load())
    groups = max(group for group, _ in blocks)
    if len(options.groups) not in (0, groups):
        raise InputError(
            f"The file has totals for {groups} groups, but --groups names {len(options.groups)}."
        )
    histories, counts = _animals(records, groups)
    sessions = len(blocks.get((1, "unmarked"), ()))
    at_any_time = any(kind == "known_marks" for _, kind in blocks)
    lengths = [2] * sessions if at_any_time else _surveys(histories, sessions, surveys)
    if sum(lengths) != len(histories[0]):
        raise InputError(
            f"The histories have {len(histories[0])} characters, where {sessions} sessions need {sum(lengths)}."
        )
    edges, found = np.cumsum([0, *lengths]), []
    for group, session in np.ndindex(groups, sessions):
        own = [
            (history[edges[session] : edges[session + 1]], count)
            for history, count in zip(histories, counts[:, group], strict=True)
            if count
        ]
        totals = _totals(blocks, group + 1, session, edges if not at_any_time else np.arange(sessions + 1))
        found.append((_at_any_time if at_any_time else _on_surveys)(own, totals))
    names = options.groups or [str(group + 1) for group in range(groups)]
    labels = {"group": np.repeat(names, sessions).tolist(), "session": [*range(1, sessions + 1)] * groups}
    return _assembled(
        found,
        labels,
        options,
        [
            *file.notes,
            f"Read MARK's input for the {'Poisson log-normal' if at_any_time else 'logit-normal'} model.",
        ],
    )


def _assembled(
    found: list[dict[str, Any]], labels: dict[str, list[Any]], options: Options, notes: list[str]
) -> Any:
    from jaxcap.models.resight.data import sightings

    columns = [column_of(name, values) for name, values in labels.items()]
    table = filtered(
        Table(columns, np.arange(1, len(found) + 1), replace(options, groups=(), by=()), notes=notes)
    )
    several = [column for column in table.columns if len(column.text.values) > 1]
    table.columns = several
    return Sites(table, grouped(table, several)).assemble(
        lambda place: sightings(**found[table.lines[place] - 1])
    )


def _parse(text: str) -> tuple[list[list[str]], Blocks]:
    statements = iter(" ".join(part.split()) for part in without_comments(text).split(";"))
    records, blocks = [], {}
    for statement in filter(None, statements):
        if not (block := _BLOCK.fullmatch(statement)):
            records.append(statement.split())
            continue
        numbers = next(statements, "").split()
        if block[1].casefold() not in _KINDS:
            raise InputError(
                f"{quote(statement)} belongs to a model for open populations, which jaxcap does not have."
            )
        if (
            not numbers
            or not all(number.isdecimal() and len(number) < 15 for number in numbers)
            or not int(block[2])
        ):
            raise InputError(
                f"{quote(statement)} must name a group from 1, and be followed by whole numbers and a semicolon."
            )
        blocks[int(block[2]), _KINDS[block[1].casefold()]] = list(map(int, numbers))
    if not (records and (1, "unmarked") in blocks):
        raise InputError("MARK's input needs histories, and then 'Unmarked Seen Group=1;' with its numbers.")
    return records, blocks


def _animals(records: list[list[str]], groups: int) -> tuple[list[str], np.ndarray]:
    width = min(map(len, records)) - 1
    for history, *numbers in records:
        counted = groups <= len(numbers) == width and all(
            x.isdecimal() and len(x) < 7 for x in numbers[:groups]
        )
        if not counted or len(history) != len(records[0][0]) or history.strip("0123456789.+-"):
            raise InputError(
                f"The record {quote(' '.join([history, *numbers]))} needs a history as long as the first, and a count "
                f"for each of the {groups} groups. Look for a missing semicolon."
            )
    return [record[0] for record in records], np.array([record[1 : groups + 1] for record in records], int)


def _surveys(histories: list[str], sessions: int, stated: Any) -> list[int]:
    """The number in each session. Dots fill whole sessions, so where they start or stop, one does too."""
    if stated is not None:
        lengths = np.atleast_1d(stated).astype(int).tolist()
        return lengths * sessions if len(lengths) == 1 else lengths
    total = len(histories[0])
    edges = {
        j for history in histories for j in range(1, total) if (history[j] == ".") != (history[j - 1] == ".")
    }
    if len(edges) == sessions - 1:
        return np.diff([0, *sorted(edges), total]).tolist()
    raise InputError(
        f"The file does not show how the {total} surveys fall into the {sessions} sessions. Give the number in each, "
        f"as in: jaxcap resight FILE --surveys {','.join([str(max(total // sessions, 1))] * sessions)}."
    )


def _totals(blocks: Blocks, group: int, session: int, edges: np.ndarray) -> dict[str, Any]:
    totals: dict[str, Any] = {}
    for name, kind in _KINDS.items():
        wanted = edges[-1] if kind == "unidentified" else len(edges) - 1
        numbers = blocks.get((group, kind), None if kind == "unmarked" else [0] * wanted)
        if numbers is None or len(numbers) != wanted:
            raise InputError(f"'{name.title()} Group={group};' must be followed by {wanted} numbers.")
        totals[kind] = (
            numbers[edges[session] : edges[session + 1]] if kind == "unidentified" else numbers[session]
        )
    return totals


def _at_any_time(animals: list[tuple[str, int]], totals: dict[str, Any]) -> dict[str, Any]:
    """+0 is an animal known to be there, -0 one that may be, and .. one that was not."""
    frequencies = np.zeros(100)
    for cell, count in animals:
        if not (cell.isdecimal() or cell in ("+0", "-0", "..")):
            raise InputError(f"{quote(cell)} is not a count of two digits, +0, -0 or two dots.")
        frequencies[int(cell) if cell.isdecimal() else 0] += count
    listed = np.trim_zeros(frequencies[1:], "b")
    return totals | {
        "frequencies": listed if len(listed) else [0],
        "known_marks": totals["known_marks"] or None,
    }


def _on_surveys(animals: list[tuple[str, int]], totals: dict[str, Any]) -> dict[str, Any]:
    present = [(cells, count) for cells, count in animals if cells.strip(".")]
    for cells, _ in present:
        if cells.strip("01"):
            raise InputError(
                f"{quote(cells)} must be all 0s and 1s, or all dots if the mark was absent in that session."
            )
    surveys = len(totals["unidentified"])
    seen = np.array([list(cells) for cells, _ in present], int).reshape(-1, surveys)
    counts = np.array([count for _, count in present])
    frequencies = np.bincount(seen.sum(1), counts, surveys + 1)[1:]
    return totals | {"frequencies": frequencies, "known_marks": counts.sum(), "surveys": counts @ seen}
