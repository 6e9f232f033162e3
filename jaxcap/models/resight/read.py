"""Sightings from files: a row for each marked animal, the totals of surveys, or Program MARK's input. Loads no JAX."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.layouts import doubts, frequencies, studies, wide
from jaxcap.io.layouts.populations import Sites
from jaxcap.io.options import Options, flag
from jaxcap.io.read import read_with, side_table
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, is_missing
from jaxcap.io.table.filters import filtered
from jaxcap.io.table.grouping import Grouping, grouped
from jaxcap.io.table.name_runs import runs_of
from jaxcap.io.table.table import Table
from jaxcap.models.resight import mark_input
from jaxcap.models.resight.totals import (
    SURVEYS,
    TOTALS,
    by_group,
    of_second_table,
    survey_column,
    total_columns,
)

if TYPE_CHECKING:
    from jaxcap.io.files.text import TextFile
    from jaxcap.io.read import Readable

TIMES = words.TIMES | {"resightings", "resights", "timessighted"}
MARKS = words.ID | {noun + end for noun in ("collar", "mark") for end in ("", "id", "no", "number")}
NO_MARKS = TOTALS["unmarked"] | TOTALS["unidentified"] | words.TOTAL | {"unknown", "untagged", "unbanded"}
#: The options of `read` that sightings have no use for.
UNUSED = ("occasion_covariates", "session", "caught", "history", "groups", "varying", "untagged", "species")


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
        for name in set(options.given) & set(UNUSED):
            raise InputError(f"{flag(name)} does not apply to sightings. Leave it out.")
        table = filtered(table)
        side = None if self.totals is None else side_table(self.totals, Options())
        if not options.by and side is not None and len(side) > 1:
            shared = [c.name for c in side.columns if table.find(c.name) and c not in total_columns(side)]
            table.options = replace(options, by=tuple(x for x in shared if words.key(x) not in words.PASS))
        table.use("totals", *total_columns(table))
        times, by_survey = _sightings_of_animals(table)
        if times is None:
            animals, (groups, survey) = None, _of_batch_marks(table)
        else:
            groups, ids = grouped(table, table.require_by()), table.claim("id", table.called(MARKS)[:1])
            survey = None if by_survey is not None else _survey_of_animals(table, groups, ids)
            animals = _animals(table, groups, times, by_survey, ids, survey)
        sites = Sites(table, groups)
        doubts.check_one_series(table, numbered=True, of_animals=True)
        totals = self._totals(sites, side, survey)
        return sites.assemble(lambda j: _sightings(totals[j], *(animals(j) if animals else (None, None))))

    def _of_frequencies(self, table: Table) -> Any:
        if self.totals is not None:
            raise InputError("--totals goes with a table that has a row for each marked animal.")
        for column in table.called({"number"}):
            if column is table.columns[0] and len(column.text.values) == len(table):
                answers = "--id {} if it names the animals", "--count {} if it counts them"
                raise doubts.question(column, "may be each animal's own number", *answers)
        data = frequencies.read_frequencies(filtered(table))
        if not hasattr(getattr(data, "members", [data])[0], "unmarked"):
            raise InputError(
                "Give the sightings of unmarked animals with --unmarked, or in a row named unmarked."
            )
        if hasattr(data, "members") and self.stated:
            raise InputError("With several groups, give the totals of each in the table, and not as flags.")
        return revised(data, **self.stated) if self.stated else data

    def _totals(self, sites: Sites, side: Table | None, survey: Column | None) -> list[dict[str, Any]]:
        table, groups = sites.table, sites.groups
        stated = self.stated | (
            {} if table.options.unmarked is None else {"unmarked": table.options.unmarked}
        )
        if stated.keys() - {"surveys"} and groups.codes.any():
            raise InputError(
                "Each group needs its own totals. Give them as columns, or in a second table with --totals."
            )
        found = by_group(table, groups, survey)
        if side is not None:
            found = [own | theirs for own, theirs in zip(found, of_second_table(side, sites), strict=True)]
        if twice := stated.keys() & found[0].keys():
            raise InputError(f"The table already gives {min(twice)}, so leave out its flag.")
        return [own | stated for own in found]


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
    return bool(table.called(TOTALS["unmarked"]) and (per_animal or len(total_columns(table)) > 1))


def _sightings_of_animals(table: Table) -> tuple[np.ndarray | None, np.ndarray | None]:
    """How often each row's animal was seen and, with a column for each survey, when. Neither if rows are totals."""
    stated = table.options.column.get("times")
    for column in [table.get(stated)] if stated else table.called(TIMES)[:1]:
        table.use("times", column)
        times = table.whole_numbers(column)
        limits.check(times.max(), limits.MAX_TIMES, "sightings of one animal", "Is that the right column?")
        return times, None
    runs = list((wide.occasion_families(table) or runs_of(table.free)).values())
    columns = table.span(table.options.occasion_names) or (runs[0] if len(runs) == 1 else [])
    if not columns and total_columns(table, "surveys"):
        return None, None
    if not columns:
        raise InputError(
            "Sightings need a row for each marked animal. Name the column that says how often it was seen with "
            "--column times=COLUMN, or those of the surveys with --occasion-names."
        )
    table.use("surveys", *columns)
    if any((table.numbers(column) > 1).any() for column in columns):
        table.notes.append("Added up each animal's sightings over those columns.")
        times = np.zeros(len(table))
        for column in columns:
            given = ~(column.map(is_missing, bool) & table.options.blank_as_zero)
            cure = " If a blank means none, add --blank-as-zero."
            times += table.counts_in(column, given, 0.0, cure)
        return times, None
    histories, gaps = wide.histories_of(table, columns)
    if gaps is not None:
        gaps.refuse()
    return histories.sum(1), histories


def _of_batch_marks(table: Table) -> tuple[Grouping, Column | None]:
    """The groups; and the column of surveys, if each has a row."""
    if len(total_columns(table, "surveys")) > 1 or (survey := survey_column(table)) is None:
        return studies.groups_of_rows(table), None
    for column in table.free:
        if (
            column.key not in words.INCIDENTAL | SURVEYS
            and len(column.text.values) > 1
            and np.isnan(table.numbers(column)).all()
        ):
            doubt = "may divide the surveys into separate populations"
            raise doubts.question(column, doubt, doubts.each_group(table, [column]))
    return grouped(table, table.require_by()), survey


def _survey_of_animals(table: Table, groups: Grouping, ids: Column | None) -> Column | None:
    """The column of surveys, if an animal has a row for each. Otherwise a date is only that of its marking."""
    if ids is not None:
        repeats = len(np.unique(groups.codes * len(table) + ids.text.codes)) < len(table)
        return survey_column(table) if repeats else None
    for column in table.called(SURVEYS):
        if len(column.text.values) > 1:
            raise doubts.question(
                column, "may show that an animal has several rows", "--id COLUMN to name the animal"
            )
    return None


def _animals(
    table: Table,
    groups: Grouping,
    times: np.ndarray,
    by_survey: np.ndarray | None,
    ids: Column | None,
    survey: Column | None,
) -> Callable[[int], tuple[np.ndarray, np.ndarray | None]]:
    """From a group's number to the sightings of each of its animals. A row may be one survey's, or several animals'."""
    for column in table.columns[:1] if ids is None else [ids]:
        totals = column.map(lambda text: words.key(text) in NO_MARKS, bool)
        table.refuse(
            column, totals, "is no marked animal. Remove the row, and use --unmarked or --unidentified."
        )
    if table.options.count is None:
        for column in table.called(words.COUNT | words.AMOUNT):
            if (table.numbers(column) % 1 == 0).all() and (table.numbers(column) != times).any():
                raise doubts.question(column, "may count the animals in each row", "--count {} if it does")
    count = table.claim("count", [])
    alike = np.ones(len(table), int) if count is None else table.whole_numbers(count).astype(int)
    limits.check(alike.sum(), limits.MAX_ROWS, "marked animals", "Is that the right column?")
    rows = np.arange(len(table))
    doubts.check_ids_differ(table, ids, "animal", *filter(None, [survey]))
    if ids is not None and survey is not None:
        animal = grouped(table, [*groups.columns, ids])
        rows, times = animal.first, np.bincount(animal.codes, times)[animal.codes]
        table.notes.append("Added up the rows of each animal.")
    rows = np.repeat(rows, alike[rows])

    def of_group(place: int) -> tuple[np.ndarray, np.ndarray | None]:
        own = rows[groups.codes[rows] == place]
        return times[own], None if by_survey is None else by_survey[own]

    return of_group


def _sightings(totals: dict[str, Any], times: np.ndarray | None, by_survey: np.ndarray | None) -> Any:
    from jaxcap.models.resight.data import sightings

    if "unmarked" not in totals:
        raise InputError(
            "Give the sightings of unmarked animals with --unmarked, or in a column named unmarked."
        )
    surveys = np.size(totals.get("surveys", ()) if by_survey is None else by_survey[0])
    if surveys > 1 and (given := np.size(totals["unmarked"])) not in (1, surveys):
        raise InputError(
            f"There are counts of unmarked animals for {given} surveys, but of marks for {surveys}."
        )
    totals = totals | {"unmarked": np.sum(totals["unmarked"])}
    if times is None:
        # Batch marks are all read at a glance, so any that were not are among those seen.
        return sightings(**totals | {"unidentified": 0})
    if by_survey is not None:
        totals = totals | {"surveys": by_survey.sum(0)}
    elif np.ndim(totals.get("surveys", 0)):
        totals = totals | {"surveys": len(totals["surveys"])}
    if "surveys" not in totals and "unidentified" in totals:
        totals = totals | {"unidentified": np.sum(totals["unidentified"])}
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
