"""Tables with a row per capture."""

from __future__ import annotations

import re
import shlex
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.layouts import doubts
from jaxcap.io.layouts.histories import AS_TEXT, ROUNDED
from jaxcap.io.layouts.records import Records
from jaxcap.io.layouts.timeline import Timeline, note_lost_occasions, place_occasions, within_sessions
from jaxcap.io.layouts.validation import NOT_SAMPLED, Draft, check_losses, finish, marked_as_lost
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, Mark
from jaxcap.io.table.covariates import Covariate, factor, read_covariates
from jaxcap.io.table.occasion_covariates import by_occasion
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import listing, quote, quoted

if TYPE_CHECKING:
    from jaxcap.data.captures import Captures


def occasion_candidates(table: Table) -> list[Column]:
    """The columns that could give the occasion, from the plainest kind of name that the table has."""
    return (
        table.called(words.OCCASION) or table.called(words.VISIT) or table.called(words.DATE | words.SESSION)
    )


def read_long(table: Table, layout: str = "long") -> Captures:
    animal, occasion, session = _key_columns(table)
    timeline = place_occasions(table, occasion, from_one=layout == "secr")
    note_lost_occasions(table, occasion, timeline)
    caught = _caught(table)
    if session is not None:
        timeline = within_sessions(table, timeline, session.text.codes)
    sessions = _sessions(table, session, timeline)
    # Rows for an empty session, an empty trap or an untagged animal show only that the occasion took place.
    if (idle := _idle(table, animal, caught, session is not None)).any():
        if idle.all():
            raise InputError("No animal was caught.")
        table, animal, caught = table.take(~idle), animal.take(~idle), caught[~idle]
        timeline = Timeline(timeline.place[~idle], timeline.names, timeline.lost[~idle])
        sessions = sessions and sessions.pick(~idle)
    ids = _ids(table, animal)
    within = 0 if sessions is None else sessions.values.astype(int) * len(ids.values)
    records = Records(table, pd.factorize(ids.codes + within)[0], timeline.place, len(timeline.names))
    limits.check_histories(records.animals, records.occasions)
    _check_doubts(records, ids)
    draft = _draft(records, layout, caught, timeline)
    draft.ids = ids.values[ids.codes[records.first]]
    _add_covariates(records, draft)
    if sessions is not None and len(sessions.levels or ()) > 1:
        draft.covariates = {"session": sessions.pick(records.first)} | draft.covariates
    return finish(table, draft)


def _check_doubts(records: Records, ids: Column) -> None:
    table = records.table
    if table.options.untagged is None:
        doubts.check_tags(records, ids)
    if "detector" not in table.roles and not table.options.species:
        doubts.check_one_study(records, ids)
        if "session" not in table.roles:
            doubts.check_dates(records)
    if "caught" not in table.roles:
        doubts.check_all_captures(records)
    if records.animals == len(table) and words.key(table.roles["occasion"][0]) in ("pass", "run", "haul"):
        table.notes.append("No animal was caught twice. If each catch was kept out, use -m removal.")


def _key_columns(table: Table) -> tuple[Column, Column, Column | None]:
    animal = table.claim("id", _unless_alike(table.called(words.ID)))
    rivals = table.called(words.OCCASION | words.VISIT | words.DATE)
    occasion = table.claim("occasion", _unless_alike(occasion_candidates(table)))
    if animal is None or occasion is None:
        raise InputError(
            f"A long table needs --id and --occasion to name two of its columns: {quoted(table.names, 12)}."
        )
    if not table.options.occasion:
        if occasion.key == "day" and table.called({"month"}):
            raise InputError(
                f"Column {quote(occasion.name)} may be the day of the month. If it numbers the occasions, "
                f"add --occasion {quote(occasion.name)}; if not, add a column of dates."
            )
        if others := [c.name for c in rivals if c is not occasion and not _alike(c, occasion)]:
            table.notes.append(
                f"Took {quote(occasion.name)} as the occasion, not {quoted(others)}. To change that, "
                "use --occasion."
            )
    return animal, occasion, table.claim("session", _session_candidates(table, occasion))


def _session_candidates(table: Table, occasion: Column) -> list[Column]:
    """A column of years or seasons gives sessions if the occasions start again in each."""
    if named := [column for column in table.called(words.SESSION) if not _alike(column, occasion)]:
        return named
    places = occasion.text.codes
    seasons = table.called(words.SEASON)
    return [
        c for c in seasons if len(pd.unique(c.text.codes * len(table) + places)) > len(occasion.text.values)
    ]


def _alike(one: Column, other: Column) -> bool:
    """Whether two columns divide the rows in the same way."""
    return np.array_equal(pd.factorize(one.text.codes)[0], pd.factorize(other.text.codes)[0])


def _unless_alike(columns: list[Column]) -> list[Column]:
    return columns[:1] if all(_alike(columns[0], other) for other in columns[1:]) else columns


def _caught(table: Table) -> np.ndarray:
    """Some logs also have rows for animals that were looked for and not found."""
    named = table.called(words.CAUGHT | {"y", "count", "n", "freq"})
    candidates = [
        c for c in named if (c.marks() == Mark.MISSED).any() and (c.key != "y" or not table.find("x"))
    ]
    candidates += [
        c for c in named if c not in candidates and c.key in words.CAUGHT and c.marks().max() == Mark.BLANK
    ]
    column = table.claim("caught", candidates)
    if column is None:
        return np.ones(len(table), dtype=bool)
    marks, numbers = column.marks(), table.numbers(column)
    marks[(numbers > 1) & (numbers == np.floor(numbers))] = Mark.CAUGHT
    table.refuse(column, marks == Mark.OTHER, "does not say whether the animal was caught. Write 1 or 0.")
    table.refuse(column, marks == Mark.NOT_SAMPLED, NOT_SAMPLED)
    if (marks == Mark.MISSED).any() and not table.options.blank_as_zero:
        table.refuse(column, marks == Mark.BLANK, "is unclear. If it means not caught, add --blank-as-zero.")
    if (missed := marks != Mark.CAUGHT).any():
        table.notes.append(f"By column {quote(column.name)}, there was no capture in {table.rows(missed)}.")
    return ~missed


def _sessions(table: Table, column: Column | None, timeline: Timeline) -> Covariate | None:
    if column is None:
        return None
    sessions = factor(table, column)
    table.refuse(column, np.isnan(sessions.values), "is not a session. Every row needs one.")
    levels = sessions.levels or ()
    last = pd.Series(timeline.place).groupby(sessions.values).max().to_numpy()
    if last.min() < last.max() and not (table.options.occasions or table.options.occasion_names):
        ends = listing(
            [f"{quote(level)} at {timeline.names[j]}" for level, j in zip(levels, last, strict=True)]
        )
        raise InputError(
            f"The sessions end on different occasions ({ends}), "
            "and occasions not sampled cannot be read as zeros. "
            f"Read one session with --where {quote(f'{column.name}={levels[0]}')}, or add "
            f"--occasions {len(timeline.names)} if all were sampled that often."
        )
    if len(levels) > 1:
        if column.key != "session":
            table.withheld[column.name] = (
                f"Column {quote(column.name)} was read as the session, so name it session here."
            )
        table.notes.append(
            f"The {len(levels)} sessions are groups, and an animal counts once in each "
            "session that caught it. "
            "For an estimate of each, use --by session."
        )
    return sessions


def _idle(table: Table, animal: Column, caught: np.ndarray, has_sessions: bool) -> np.ndarray:
    idle = ~caught if caught.all() else animal.empty() & ~caught
    if table.options.untagged is not None:
        codes = {"", *(words.clean(text).casefold() for text in table.options.untagged)}
        if (untagged := animal.map(lambda text: text.casefold() in codes, bool) & ~idle).any():
            table.notes.append(f"Left out {untagged.sum():,} with no tag: {table.rows(untagged)}.")
            idle = idle | untagged
    if has_sessions and (none := (animal.text.values == "NONE")[animal.text.codes]).any():
        table.notes.append(f"The id NONE in {table.rows(none)} marks a session with no captures.")
        return idle | none
    return idle


def _ids(table: Table, column: Column) -> Column:
    column = column.text
    joined = "\n".join(column.values)
    folded = joined.casefold().split("\n")
    no_id = words.NO_ID if table.options.untagged is None else words.UNREADABLE.keys()
    if not no_id.isdisjoint(folded):
        nameless = column.map(lambda text: text.casefold() in no_id, bool)
        listed = shlex.quote(",".join(filter(None, column.take(nameless).values)))
        real = "" if listed == "''" else ", or --untagged '' if it is a real tag"
        table.refuse(
            column,
            nameless,
            f"does not identify an animal. Add --untagged={listed} to leave such rows out{real}.",
        )
    if "+" in joined:
        rounded = column.map(lambda text: "+" in text and bool(re.match(ROUNDED, text)), bool)
        table.refuse(column, rounded, f"is an id that a spreadsheet rounded. {AS_TEXT}")
    if table.options.id_case == "different" or joined in (joined.lower(), joined.upper()):
        return column
    codes, kinds = pd.factorize(np.array(folded, dtype=object))
    if len(kinds) < len(codes) and table.options.id_case is None:
        twins = column.values[codes == np.bincount(codes).argmax()]
        raise InputError(
            f"The ids {quoted(twins)} differ only in letter case. Add --id-case same or --id-case different."
        )
    return Column(column.name, column.values[np.unique(codes, return_index=True)[1]], codes[column.codes])


def _draft(records: Records, layout: str, caught: np.ndarray, timeline: Timeline) -> Draft:
    table = records.table
    histories = np.zeros((records.animals, records.occasions), dtype=np.uint8)
    histories[records.animal[caught], records.occasion[caught]] = 1
    if np.count_nonzero(histories) < caught.sum():
        repeats = caught.copy()
        repeats[caught] = pd.Series(records.cell[caught]).duplicated().to_numpy()
        table.notes.append(
            f"An animal caught again on the same occasion counts once ({table.rows(repeats)})."
        )
    lost = timeline.lost | marked_as_lost(table)
    check_losses(table, lost, records.occasion == records.occasions - 1)
    return Draft(layout, histories, np.ones(records.animals), table.lines[records.first], timeline.names)


def _add_covariates(records: Records, draft: Draft) -> None:
    table, options = records.table, records.table.options
    others = []
    for name, given in options.occasion_covariates:
        if isinstance(given, str) and (column := table.find(given)):
            draft.changing[name or column.name] = records.by_occasion(column)
        else:
            others.append((name, given))
    animals = replace(
        table, columns=[], lines=draft.lines, options=replace(options, occasion_covariates=tuple(others))
    )
    draft.changing |= by_occasion(animals, draft.occasion_names)
    draft.covariates = read_covariates(table, records.by_animal)
    draft.changing = records.of_occasions | draft.changing
