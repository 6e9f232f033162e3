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
from jaxcap.io.layouts.losses import marked_as_lost
from jaxcap.io.layouts.records import Records
from jaxcap.io.layouts.sessions import alike, find_sessions, own_occasions
from jaxcap.io.layouts.timeline import Timeline, note_lost_occasions, place_occasions
from jaxcap.io.layouts.validation import Draft, finish
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, Mark, is_missing
from jaxcap.io.table.covariates import read_covariates
from jaxcap.io.table.grouping import grouped, joined, several
from jaxcap.io.table.occasion_covariates import by_occasion
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quote, quoted

if TYPE_CHECKING:
    from jaxcap.data.captures import Captures

NO_ANIMAL = "No tagged animal was caught, so the total leaves it out."


def occasion_candidates(table: Table) -> list[Column]:
    """The columns that could give the occasion, from the plainest kind of name that the table has."""
    return (
        table.called(words.OCCASION) or table.called(words.VISIT) or table.called(words.DATE | words.SESSION)
    )


def read_long(table: Table, layout: str = "long") -> Captures:
    animal, occasion, order = _key_columns(table)
    sessions = find_sessions(table, occasion)
    timeline = place_occasions(table, occasion, order, from_one=layout == "secr")
    note_lost_occasions(table, occasion, timeline)
    caught = _caught(table)
    timeline, trapped = own_occasions(table, sessions, timeline, animal)
    session = sessions.groups.codes
    # Rows for an empty session, an empty trap or an untagged animal show only that the occasion took place.
    kept = ~_idle(table, animal, caught, bool(sessions.groups.columns))
    absent = _without_animals(table, kept & caught)
    if not kept.all():
        if not kept.any():
            raise InputError("No animal was caught.")
        table, animal, caught, session = table.take(kept), animal.take(kept), caught[kept], session[kept]
        timeline = Timeline(timeline.place[kept], timeline.names, timeline.lost[kept])
    ids = _ids(table, animal)
    records = Records(
        table, pd.factorize(ids.codes + session * len(ids.values))[0], timeline.place, len(timeline.names)
    )
    limits.check_histories(records.animals, records.occasions)
    _check_doubts(records, ids)
    draft = _draft(records, layout, caught, timeline)
    draft.ids = ids.values[ids.codes[records.first]]
    first = np.flatnonzero(kept)[records.first]
    draft.trapped = None if trapped is None else trapped(first)
    _add_covariates(records, draft)
    draft.covariates = (
        sessions.covariates(table, first, several=len(ids.values) < records.animals) | draft.covariates
    )
    data = finish(table, draft)
    return replace(data, source=replace(data.source, absent=absent))


def _without_animals(table: Table, caught: np.ndarray) -> dict[tuple[str, ...], str]:
    if caught.all() or not table.by or len(table.by) < len(table.options.by):
        return {}
    named = np.all([~column.map(is_missing, bool) for column in table.by], 0)
    if not named.any():
        return {}
    table, caught = table.take(named), caught[named]
    groups = grouped(table, table.by)
    return {
        own: NO_ANIMAL
        for own, n in zip(groups.labels, np.bincount(groups.codes, caught), strict=True)
        if not n
    }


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


def _are_removals(records: Records) -> bool:
    """Passes in which every animal has a new number."""
    table = records.table
    if removed := records.animals == len(table) and words.key(table.roles["occasion"][0]) in words.HAUL:
        table.notes.append(
            "No animal was caught on two passes, so each catch was taken as kept out: removals."
        )
    return removed


def _key_columns(table: Table) -> tuple[Column, Column, list[str] | None]:
    """The id and the occasion, with the order of occasions that several columns make up."""
    animal = table.claim("id", _unless_alike(table.called(words.ID)))
    rivals = table.called(words.OCCASION | words.VISIT | words.DATE)
    occasion: Column | None
    order = None
    if parts := several(table, table.options.occasion):
        occasion, order = joined(table, "occasion", parts)
    else:
        occasion = table.claim("occasion", _unless_alike(occasion_candidates(table)))
    if animal is None or occasion is None:
        raise InputError(
            f"A long table needs --id and --occasion to name two of its columns: {quoted(table.names, 12)}."
        )
    if not table.options.occasion:
        if occasion.key == "day" and (months := [c.name for c in table.columns if c.key == "month"]):
            years = [column.name for column in table.columns if column.key == "year"]
            raise InputError(
                f"Column {quote(occasion.name)} may be the day of the month. If it is, add --occasion "
                f"{shlex.quote(','.join([*years[:1], months[0], occasion.name]))}; if it numbers the occasions, "
                f"add --occasion {shlex.quote(occasion.name)}."
            )
        if others := [c.name for c in rivals if c is not occasion and not alike(c, occasion)]:
            table.notes.append(
                f"Took {quote(occasion.name)} as the occasion, not {quoted(others)}. To change that, "
                "use --occasion."
            )
    return animal, occasion, order


def _unless_alike(columns: list[Column]) -> list[Column]:
    return columns[:1] if all(alike(columns[0], other) for other in columns[1:]) else columns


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
    table.refuse(
        column,
        marks == Mark.NOT_SAMPLED,
        "is unclear. Write 1 or 0, or delete the row if there was no sampling.",
    )
    if (marks == Mark.MISSED).any() and not table.options.blank_as_zero:
        table.refuse(column, marks == Mark.BLANK, "is unclear. If it means not caught, add --blank-as-zero.")
    if (missed := marks != Mark.CAUGHT).any():
        table.notes.append(f"By column {quote(column.name)}, there was no capture in {table.rows(missed)}.")
    return ~missed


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
    lost = _lost(records, timeline.lost, caught) | _are_removals(records)
    counts = np.where(lost, -1.0, 1.0)
    return Draft(layout, histories, counts, table.lines[records.first], timeline.names)


def _lost(records: Records, said: np.ndarray, caught: np.ndarray) -> np.ndarray:
    """The animals whose last capture is in a row that says so: by a column, or as `said` already."""
    lost, last = np.zeros(records.animals, bool), np.full(records.animals, -1)
    np.maximum.at(last, records.animal[caught], records.occasion[caught])
    final = caught & (records.occasion == last[records.animal])
    said = said | marked_as_lost(records.table, final)
    lost[records.animal[said & final]] = True
    if (undead := said & ~lost[records.animal] & (last[records.animal] >= 0)).any():
        raise InputError(
            f"By {records.table.rows(undead)}, an animal was lost or dead, but that is not its last capture. "
            "Correct the row, or leave out the column that says so with --ignore."
        )
    return lost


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
