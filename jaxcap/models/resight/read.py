"""Sightings from files: a row for each marked animal, the totals of surveys, or Program MARK's input. Loads no JAX."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.layouts import doubts, frequencies, studies, wide
from jaxcap.io.layouts.populations import Sites
from jaxcap.io.options import Options
from jaxcap.io.read import read_with, side_table
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, is_missing
from jaxcap.io.table.filters import filtered
from jaxcap.io.table.grouping import Grouping, grouped
from jaxcap.io.table.table import Table
from jaxcap.models.resight import mark_input

if TYPE_CHECKING:
    from jaxcap.io.files.text import TextFile
    from jaxcap.io.read import Readable

#: For each keyword of `sightings`, the names of its column. Those by survey are numbered.
TOTALS = {
    "unmarked": {"unmarked", "unmarkedseen", "unmarkedsightings"},
    "known_marks": {"knownmarks", "marks", "knownmarked"},
    "unidentified": {"unidentified", "markedunidentified"},
    "surveys": {"markedseen"},
}
TIMES = words.TIMES | {"resightings", "resights", "timessighted"}


@dataclass(frozen=True)
class Reader:
    #: What the user said beside the file, by the keywords of `sightings`.
    stated: dict[str, Any]
    totals: Any = None
    #: Whether the data are known to be sightings.
    sure: bool = False

    def of_text(self, file: TextFile, options: Options) -> Any:
        if not mark_input.looks_like(file):
            return None
        if self.totals is not None or options.unmarked is not None or self.stated.keys() - {"surveys"}:
            raise InputError("A MARK file has its own totals, so leave out the flags that give them.")
        return mark_input.read(file, options, self.stated.get("surveys"))

    def of_table(self, table: Table) -> Any:
        options = table.options
        if not self.sure and (options.layout or not _looks_like_sightings(table)):
            return None
        if frequencies.frequency_columns(table):
            return self._of_frequencies(table)
        table = filtered(table)
        side = None if self.totals is None else side_table(self.totals, Options())
        if not options.by and side is not None and len(side) > 1:
            shared = [
                column.name
                for column in side.columns
                if table.find(column.name) and column not in _total_columns(side)
            ]
            table.options = replace(options, by=tuple(shared))
        given = _total_columns(table)
        table.use("totals", *given)
        times, by_survey = _sightings_of_animals(table, given)
        groups = studies.groups_of_rows(table) if times is None else grouped(table, table.require_by())
        sites = Sites(table, groups)
        doubts.check_one_series(table, numbered=True, of_animals=True)
        totals = self._totals(table, groups, side)

        def make(place: int) -> Any:
            own = groups.codes == place
            return _sightings(
                totals[place],
                None if times is None else times[own],
                None if by_survey is None else by_survey[own],
            )

        return sites.assemble(make)

    def _of_frequencies(self, table: Table) -> Any:
        if self.totals is not None:
            raise InputError("--totals goes with a table that has a row for each marked animal.")
        data = frequencies.read_frequencies(filtered(table))
        if not hasattr(getattr(data, "members", [data])[0], "unmarked"):
            raise InputError(
                "Give the sightings of unmarked animals with --unmarked, or in a row named unmarked."
            )
        if hasattr(data, "members") and self.stated:
            raise InputError("With several groups, give the totals of each in the table, and not as flags.")
        return revised(data, **self.stated) if self.stated else data

    def _totals(self, table: Table, groups: Grouping, side: Table | None) -> list[dict[str, Any]]:
        stated = self.stated | (
            {} if table.options.unmarked is None else {"unmarked": table.options.unmarked}
        )
        if stated.keys() - {"surveys"} and groups.codes.any():
            raise InputError(
                "Each group needs its own totals. Give them as columns, or in a second table with --totals."
            )
        found = _by_group(table, groups)
        if side is not None:
            theirs = grouped(side, [side.get(column.name) for column in groups.columns])
            named = dict(zip(map(words.folded, theirs.names or [""]), _by_group(side, theirs), strict=True))
            for name, own in zip(groups.names or [""], found, strict=True):
                if words.folded(name) not in named:
                    raise InputError(f"The table of totals has no row for {words.quote(name)}.")
                own |= named[words.folded(name)]
        if twice := stated.keys() & found[0].keys():
            raise InputError(f"The table already gives {min(twice)}, so leave out its flag.")
        return [own | stated for own in found]


def _is_total(column: Column, names: set[str]) -> bool:
    return column.key.rstrip("0123456789") in names


def _total_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if any(_is_total(column, names) for names in TOTALS.values())]


def _looks_like_sightings(table: Table) -> bool:
    """A column named unmarked may as well hold the new animals of each occasion."""
    if frequencies.frequency_columns(table) or table.options.pooled_tail:
        return False
    per_animal = "times" in table.options.column or table.called(TIMES - {"k", "j"})
    if table.options.unmarked is not None:
        return bool(
            (per_animal and len(table.columns) != 2)
            or (per_animal and table.called(words.ID | words.GROUP))
            or wide.occasion_families(table)
        )
    return bool(table.called(TOTALS["unmarked"]) and (per_animal or len(_total_columns(table)) > 1))


def _sightings_of_animals(table: Table, totals: list[Column]) -> tuple[np.ndarray | None, np.ndarray | None]:
    """How often each row's animal was seen and, with a column for each survey, when. Neither if rows are totals."""
    stated = table.options.column.get("times")
    for column in [table.get(stated)] if stated else table.called(TIMES)[:1]:
        table.use("times", column)
        table.use("id", *table.called(words.ID)[:1])
        times = table.whole_numbers(column)
        limits.check(times.max(), limits.MAX_TIMES, "sightings of one animal", "Is that the right column?")
        return times, None
    runs = list(wide.occasion_families(table).values())
    columns = table.span(table.options.occasion_names) or (runs[0] if len(runs) == 1 else [])
    if not columns and any(_is_total(column, TOTALS["surveys"]) for column in totals):
        return None, None
    if not columns:
        raise InputError(
            "Sightings need a row for each marked animal. Name the column that says how often it was seen with "
            "--column times=COLUMN, or those of the surveys with --occasion-names."
        )
    table.use("surveys", *columns)
    histories, gaps = wide.histories_of(table, columns)
    if gaps is not None:
        gaps.refuse()
    return histories.sum(1), histories


def _by_group(table: Table, groups: Grouping) -> list[dict[str, Any]]:
    """A total may be written on just one of a group's rows."""
    found: list[dict[str, Any]] = [{} for _ in groups.first]
    for keyword, names in TOTALS.items():
        columns = sorted(
            (c for c in table.columns if _is_total(c, names)), key=lambda c: words.natural(c.name)
        )
        values = np.full((len(found), len(columns)), np.nan)
        for place, column in enumerate(columns):
            given = ~column.map(is_missing, bool)
            numbers = np.full(len(table), np.nan)
            numbers[given] = table.take(given).whole_numbers(column.take(given))
            values[groups.codes[given], place] = numbers[given]
            differs = given & (numbers != values[groups.codes, place])
            table.refuse(
                column, differs, "is not the total in the other rows. If they are of other groups, add --by."
            )
        for own, row in zip(found, values, strict=True):
            if len(known := row[np.isfinite(row)]):
                own[keyword] = known if keyword in ("surveys", "unidentified") else known.sum()
    return found


def _sightings(totals: dict[str, Any], times: np.ndarray | None, by_survey: np.ndarray | None) -> Any:
    from jaxcap.models.resight.data import sightings

    if "unmarked" not in totals:
        raise InputError(
            "Give the sightings of unmarked animals with --unmarked, or in a column named unmarked."
        )
    if times is None:
        # Batch marks are all read at a glance, so any that were not are among those seen.
        return sightings(**totals | {"unidentified": 0})
    if by_survey is not None:
        totals = totals | {"surveys": by_survey.sum(0)}
    elif np.ndim(totals.get("surveys", 0)):
        totals = totals | {"surveys": len(totals["surveys"])}
    # Only someone who knows which marks are there can list one that was never seen.
    if (times == 0).any() or by_survey is not None:
        totals = {"known_marks": len(times)} | totals
    if totals.get("known_marks", len(times)) < len(times):
        raise InputError(f"There are {len(times)} marked animals, which is more than the known marks.")
    return sightings(frequencies=np.bincount(times.astype(int), minlength=2)[1:], **totals)


def revised(data: Any, **changes: Any) -> Any:
    """Sightings with some of their totals replaced, and checked again."""
    from jaxcap.models.resight.data import sightings

    surveys = data.surveys if data.surveys is None or np.isfinite(data.surveys).all() else len(data.surveys)
    own = {
        "known_marks": data.known_marks,
        "unidentified": data.unread if data.unidentified is None else data.unidentified,
        "surveys": surveys,
    }
    return replace(sightings(data.unmarked, data.frequencies, **own | changes), source=data.source)


def read_sightings(
    source: Readable,
    *,
    known_marks: int | None = None,
    unidentified: Any = None,
    surveys: Any = None,
    totals: Any = None,
    **options: Any,
) -> Any:
    """Read sightings of marked animals, with the totals that the file itself lacks.

    Args:
        source: a path or a DataFrame: a row for each marked animal, frequencies, totals, or MARK's input.
        known_marks, unidentified: as for `sightings`. A table that lists animals never seen has known marks.
        surveys: their number, if no animal is counted twice on one. For MARK's input, the number in each session.
        totals: a second table, with a row for each group and columns `unmarked`, `unidentified` and `known_marks`.
        **options: as for `read`, such as `unmarked` and `by`.

    Returns:
        `Sightings`; or `Populations` of them, if there are several groups.

    Example:
        >>> import pandas as pd
        >>> marks = pd.DataFrame({"tag": list("abcd"), "sightings": [3, 0, 1, 2]})
        >>> int(jc.read_sightings(marks, unmarked=40).known_marks)
        4
    """
    given = {"known_marks": known_marks, "unidentified": unidentified, "surveys": surveys}
    stated = {name: value for name, value in given.items() if value is not None}
    return read_with(source, options, Reader(stated, totals, sure=True))


_UNASKED = Reader({})
of_table, of_text = _UNASKED.of_table, _UNASKED.of_text
