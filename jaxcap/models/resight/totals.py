"""The totals of a sighting survey, from columns beside the animals or from a table of their own. Loads no JAX."""

from typing import Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io.layouts.populations import Sites
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, is_missing
from jaxcap.io.table.filters import filtered_as
from jaxcap.io.table.grouping import Grouping, grouped
from jaxcap.io.table.table import Table

#: For each keyword of `sightings`, the names of its column. Those by survey are numbered.
TOTALS = {
    "unmarked": {"unmarked", "unmarkedseen", "unmarkedsightings"},
    "known_marks": {"knownmarks", "marks", "knownmarked", "collars"},
    "unidentified": {"unidentified", "markedunidentified", "unread"},
    "surveys": {"markedseen"},
}
SURVEYS = words.PASS - words.PERIOD - {"t", "i", "j"}


def total_columns(table: Table, *keywords: str) -> list[Column]:
    """By default, those of every keyword."""
    names = set().union(*(TOTALS[keyword] for keyword in keywords or TOTALS))
    return [column for column in table.columns if column.key.rstrip("0123456789") in names]


def survey_column(table: Table) -> Column | None:
    """In a table of totals: what makes each row one survey."""
    return table.claim("occasion", table.called(SURVEYS)[:1])


def by_group(table: Table, groups: Grouping, survey: Column | None = None) -> list[dict[str, Any]]:
    """Unless each row is a `survey`, a total may be written on just one of a group's rows."""
    parts = groups if survey is None else grouped(table, [*groups.columns, survey])
    owner = groups.codes[parts.first]
    for column in total_columns(table, "unmarked", "surveys") if survey and len(owner) == len(table) else ():
        table.refuse(
            column, column.map(is_missing, bool), "is no count. Fill it in, or remove that survey's row."
        )
    found: list[dict[str, Any]] = [{} for _ in groups.first]
    for keyword in TOTALS:
        columns = sorted(total_columns(table, keyword), key=lambda column: words.natural(column.name))
        values = np.array([_of_each(table, column, parts) for column in columns]).reshape(-1, len(owner)).T
        for place, own in enumerate(found if columns else ()):
            given = values[owner == place].ravel()
            if len(given := given[np.isfinite(given)]):
                own[keyword] = _combined(keyword, given)
            repeated = survey is not None and len(owner) < len(table) and len(given) > 1 and not np.ptp(given)
            if repeated and keyword != "known_marks" and given[0]:
                raise InputError(
                    f"Column {words.quote(columns[0].name)} is the same on every survey, so it may be the total of "
                    "them all. Write that total on just one row."
                )
    return found


def _of_each(table: Table, column: Column, parts: Grouping) -> np.ndarray:
    given, values = ~column.map(is_missing, bool), np.full(len(parts.first), np.nan)
    numbers = table.counts_in(column, given, np.nan)
    values[parts.codes[given]] = numbers[given]
    differs = given & (numbers != values[parts.codes])
    table.refuse(
        column, differs, "is not the total in the other rows. If they are of other groups, add --by."
    )
    return values


def _combined(keyword: str, by_survey: np.ndarray) -> Any:
    if keyword != "known_marks":
        return by_survey
    if np.ptp(by_survey):
        raise InputError(
            "The number of marks differs between surveys, but the models need it to be the same."
        )
    return by_survey[0]


def of_second_table(side: Table, sites: Sites) -> list[dict[str, Any]]:
    """The totals of each group. The table's other columns become covariates of the `sites`."""
    groups, notes = sites.groups, sites.table.notes
    try:
        side = filtered_as(side, sites.table)
        side.use("totals", *total_columns(side))
        theirs = grouped(side, [side.get(column.name) for column in groups.columns])
        side.use("by", *theirs.columns)
        totals = by_group(side, theirs, survey_column(side))
        others = [column.name for column in side.unused]
        described = Sites(side, theirs)
    except InputError as error:
        raise InputError(f"In the table of totals: {error}") from None
    place = {words.folded(name): j for j, name in enumerate(theirs.names or [""])}
    for name in groups.names:
        if words.folded(name) not in place:
            raise InputError(f"The table of totals has no row for {words.quote(name)}.")
    own = np.array([place[words.folded(name)] for name in groups.names or [""]])
    sites.covariates = {name: x.pick(own) for name, x in described.covariates.items()} | sites.covariates
    sites.area = sites.area if described.area is None else described.area[own]
    if others:
        notes.append(
            f"Read no count from {words.quoted(others)} in the table of totals. Counts go in columns named unmarked, "
            "unidentified and known_marks."
        )
    if spare := [name for j, name in enumerate(theirs.names) if j not in own]:
        notes.append(
            f"Left out {words.quoted(spare)} of the table of totals, with no marked animal in the rows read."
        )
    return [totals[j] for j in own]
