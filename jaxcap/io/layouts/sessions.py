"""The sessions and sites of a log. Each has its own animals, and may have its own occasions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxcap.data import occasions
from jaxcap.io.layouts.records import owners_with_several
from jaxcap.io.layouts.timeline import Timeline
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, is_missing
from jaxcap.io.table.covariates import Covariate, factor
from jaxcap.io.table.grouping import Grouping, grouped, joined, several
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote


class Sessions(NamedTuple):
    #: By the column of sessions, and by the sites and periods among the columns in `by`.
    groups: Grouping
    column: Column | None
    #: The column's name as a covariate.
    name: str

    def covariates(self, table: Table, rows: np.ndarray, *, several: bool) -> dict[str, Covariate]:
        """For the animals in these rows of the whole table. `several` says that some id is in two sessions."""
        if self.column is None:
            if several:
                table.notes.append(
                    "An id that is in several of the sites or periods counts as an animal in each."
                )
            return {}
        sessions = factor(table, self.column.take(rows), len(self.column.values))
        if len(sessions.levels or ()) < 2 and not table.options.by:
            return {}
        if words.key(self.name) != self.column.key:
            table.withheld[self.column.name] = (
                f"Column {quote(self.column.name)} was read as the session, so name it session here."
            )
        if not table.options.by:
            table.notes.append(
                f"The {len(sessions.levels or ())} sessions are groups, and an animal counts once in each "
                "session that caught it. For an estimate of each, use --by session."
            )
        return {self.name: sessions}


def alike(one: Column, other: Column) -> bool:
    """Whether two columns divide the rows in the same way."""
    return np.array_equal(pd.factorize(one.text.codes)[0], pd.factorize(other.text.codes)[0])


def find_sessions(table: Table, occasion: Column) -> Sessions:
    parts = several(table, table.options.session)
    column = (
        joined(table, "session", parts)[0] if parts else table.claim("session", _candidates(table, occasion))
    )
    # With a rule for animals that move, they stay one animal.
    rules = {name and table.get(name).name for name in table.options.varying}
    sites = [c for c in table.by if c.key in words.SITE | words.PERIOD and not {"", c.name} & rules]
    columns = list(dict.fromkeys(filter(None, [column, *sites])))
    return Sessions(
        grouped(table, columns), column, column.name if column and column in table.by else "session"
    )


def _candidates(table: Table, occasion: Column) -> list[Column]:
    """A column of years or seasons gives sessions if the occasions start again in each."""
    if named := [column for column in table.called(words.SESSION) if not alike(column, occasion)]:
        return named
    places = occasion.text.codes
    seasons = table.called(words.SEASON)
    return [
        c for c in seasons if len(pd.unique(c.text.codes * len(table) + places)) > len(occasion.text.values)
    ]


def own_occasions(
    table: Table, sessions: Sessions, timeline: Timeline, animal: Column
) -> tuple[Timeline, Callable[[np.ndarray], np.ndarray] | None]:
    """With the occasions on which any rows were trapped, if those differ."""
    groups = sessions.groups if sessions.groups.columns else _unnamed_sites(table, timeline, animal)
    if not (are_sites := bool(groups.columns)):
        groups = grouped(table, [column for column in table.by if not column.empty().any()])
    if not groups.codes.any():
        return timeline, None
    apart = bool(sessions.groups.columns) and _share_no_date(timeline, groups.codes)
    timeline = _renumbered(table, timeline, groups.codes) if apart else timeline
    if table.options.occasions or table.options.occasion_names:
        return timeline, None
    rows = _rows_by_occasion(groups, timeline)
    trapped = occasions.trapped_on(rows, sites=are_sites)
    stated = sessions.column is not None or any(column.key in words.SESSION for column in groups.columns)
    if apart or (stated and not timeline.dated):
        # As in secr, a session ends with its last row.
        trapped &= rows[:, ::-1].cumsum(1)[:, ::-1] > 0
    table.notes += occasions.about(trapped, rows, groups.names, timeline.names)
    return timeline, None if trapped.all() else lambda chosen: trapped[groups.codes[chosen]]


def _unnamed_sites(table: Table, timeline: Timeline, animal: Column) -> Grouping:
    """Those that no flag names, if no animal moved between them and their nights plainly differ."""
    columns = [c for c in table.unused if c.key in words.SITE and not c.map(is_missing, bool).any()]
    columns = [c for c in columns if 1 < len(c.text.values) <= len(table) / 4 and not table.options.species]
    tagged = ~animal.map(lambda text: text.casefold() in words.NO_ID, bool) if columns else None
    columns = [c for c in columns if not owners_with_several(c.take(tagged), animal.text.codes[tagged])]
    groups = grouped(table, columns)
    return groups if columns and occasions.differ(_rows_by_occasion(groups, timeline)) else grouped(table, [])


def _rows_by_occasion(groups: Grouping, timeline: Timeline) -> np.ndarray:
    rows = np.zeros((groups.codes.max() + 1, len(timeline.names)))
    np.add.at(rows, (groups.codes, timeline.place), 1)
    return rows


def _share_no_date(timeline: Timeline, session: np.ndarray) -> bool:
    days = pd.DataFrame({"session": session, "place": timeline.place})
    return timeline.dated and not days.drop_duplicates().place.duplicated().any()


def _renumbered(table: Table, timeline: Timeline, session: np.ndarray) -> Timeline:
    place = pd.Series(timeline.place).groupby(session).rank(method="dense").to_numpy(dtype=int) - 1
    table.notes.append(
        "The sites or sessions share no date, so the occasions of each are its own dates with captures."
    )
    total = max(place.max() + 1, table.options.occasions or 0)
    return Timeline(place, [str(j + 1) for j in range(total)], timeline.lost)
