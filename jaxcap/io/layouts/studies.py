"""Tables with a whole study in each row: the catch of each pass, or the totals of two samples."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io.counts import counts
from jaxcap.io.layouts import doubts
from jaxcap.io.layouts.populations import Sites, area_column
from jaxcap.io.layouts.series import catches, efforts, series_columns
from jaxcap.io.options import split_names
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, column_of, is_missing
from jaxcap.io.table.grouping import Grouping, grouped
from jaxcap.io.table.name_runs import runs_of, stem, time_order
from jaxcap.io.table.table import Table, unnamed

_PASS_STEMS = words.HAUL | {"catch", "removal", "p", "c", "catchpass", "npass"}


def _stated(table: Table, *roles: str) -> list[Column]:
    """The columns of a role that was given several."""
    texts = [text for role in roles if (text := table.options.column.get(role)) and text not in table.names]
    listed = next((split_names(text) for text in texts if "," in text or ":" in text), ())
    table.span(listed)  # It refuses a column that is named twice.
    return [column for name in listed for column in _alike(table.span([name]))]


def _alike(columns: list[Column]) -> list[Column]:
    """From pass1 to pass3 there may also be effort1 and effort2."""
    first, last = stem(columns[0].name), stem(columns[-1].name)
    return [column for column in columns if first is None or first != last or stem(column.name) == first]


def _check_roles(table: Table, shape: str, *known: str) -> None:
    for role in table.options.column.keys() - {*known, "area"}:
        raise InputError(f"--column {role} does not apply to a table with {shape}. Leave it out.")


def _run(table: Table, stems: set[str] | frozenset[str]) -> list[Column]:
    runs = [run for shared, run in runs_of(table.free).items() if shared[:-1] in stems]
    return [runs[0][j] for j in time_order([c.name for c in runs[0]], None)] if len(runs) == 1 else []


def pass_columns(table: Table) -> list[Column]:
    """Those that each hold the catch of one pass. Unasked, they must hold too many numbers above 1 for histories."""
    options = table.options
    if stated := _stated(table, "catch", "pass"):
        return stated
    if options.layout == "counts" and options.occasion_names:
        return table.span(options.occasion_names)
    ordinal = [column for word in words.ORDINALS for column in table.called({word})]
    columns = _run(table, _PASS_STEMS) or ordinal
    if len(columns) < 2 or options.species or options.occasion_names:
        return []
    numbers = np.concatenate([table.numbers(column) for column in columns])
    are_counts = 3 * (numbers > 1).sum() > (numbers > 0).sum() and not table.called(words.ID - {"id"})
    return columns if are_counts or options.layout == "counts" else []


def read_passes(table: Table) -> Any:
    _check_roles(table, "a column for each pass", "catch", "pass", "effort")
    columns = pass_columns(table)
    table.use("passes", *columns)
    caught = np.column_stack([catches(table, column) for column in columns])
    run = ~np.isnan(caught)
    if not run.all():
        table.notes.append(
            f"A blank pass was taken as not run ({table.rows(~run.all(1))}). Write 0 for no catch."
        )
    effort = _efforts(table, run)
    groups = groups_of_rows(table)
    sites, first = Sites(table, groups), groups.first
    if len(first) < len(table):
        alike = run if effort is None else np.where(run, effort, 0.0)
        if (differs := (alike != alike[first][groups.codes]).any(1)).any():
            raise InputError(
                f"The passes or efforts in {table.rows(differs)} are not those of the rest of the group, so the "
                "catches cannot be added up. Name more columns in --by."
            )
        table.notes.append("Added up the catches of the rows in each group.")
    summed = np.zeros((len(first), len(columns)))
    np.add.at(summed, groups.codes, np.nan_to_num(caught))

    def make(place: int) -> Any:
        kept = run[first[place]]
        if not kept.any():
            return None
        return counts(
            removals=summed[place, kept], effort=None if effort is None else effort[first[place], kept]
        )

    return sites.assemble(make)


def _efforts(table: Table, run: np.ndarray) -> np.ndarray | None:
    """Rows by passes."""
    passes, spent = run.shape[1], _stated(table, "effort")
    if not spent and (name := table.options.column.get("effort")):
        table.use("effort", column := table.get(name))
        table.notes.append(
            f"Took column {words.quote(column.name)} as the effort of each of a site's passes."
        )
        return np.tile(efforts(table, column, run.sum(1) > 0)[:, None], passes)
    if not (spent := spent or _run(table, words.EFFORT | {"effort", "time"})):
        doubts.check_runs(table, passes)
        return None
    if len(spent) != passes:
        raise InputError(f"There are {len(spent)} columns of effort for {passes} passes.")
    table.use("effort", *spent)
    return np.column_stack([efforts(table, column, run[:, j]) for j, column in enumerate(spent)])


def marked_column(table: Table) -> Column | None:
    """The number marked, if every row may be a study of two samples: a series starts with none."""
    stated = table.options.column.get("marked")
    named = [table.get(stated)] if stated else table.called({"marked", "nmarked", "tagged"})
    named = named or [column for column in table.free if column.name == "M"]
    if len(named) != 1:
        return None
    if table.called(words.PASS - {"t", "time"}):
        # Beside a date or a day, only a site in each row shows that the rows are no series.
        sites = [column for column in table.columns if column.key in words.GROUP or column in table.by]
        if len(pd.DataFrame([column.text.codes for column in sites]).T.drop_duplicates()) < len(table):
            return None
    others = {role: column for role, column in series_columns(table).items() if column is not named[0]}
    if "recaptured" not in others or not others.keys() & {"caught", "new"}:
        return None
    return (
        named[0] if any(table.numbers(column)[0] > 0 for column in (named[0], others["recaptured"])) else None
    )


def read_two_samples(table: Table) -> Any:
    _check_roles(table, "two samples in each row", "marked", "catch", "new", "recaptured")
    marked = marked_column(table)
    assert marked is not None
    columns = {
        role: c for role, c in series_columns(table).items() if role in ("caught", "new", "recaptured")
    }
    columns["marked"] = marked
    for role, column in columns.items():
        table.use(role, column)
    totals = {role: table.whole_numbers(column) for role, column in columns.items()}
    recaptured = totals["recaptured"]
    caught = totals["caught"] if "caught" in totals else totals["new"] + recaptured
    table.refuse(
        columns["recaptured"],
        recaptured > np.minimum(caught, totals["marked"]),
        "is more than were marked, or than were caught.",
    )
    groups = groups_of_rows(table)
    if [column.name for column in groups.columns] == ["row"] and "row" not in table.names:
        raise InputError(
            "The first row has recaptures, so it does not start a series of occasions. Add that occasion; or, if "
            "each row is a study of two samples, add a column of their names."
        )
    if len(groups.first) < len(table):
        raise InputError("Some group has two rows. Name more columns in --by, or leave it out.")
    table.notes.append("Read each row as a study of two samples.")
    return Sites(table, groups).assemble(
        lambda row: counts(caught=[totals["marked"][row], caught[row]], recaptured=[0, recaptured[row]])
    )


def groups_of_rows(table: Table) -> Grouping:
    """By the columns asked for; or else by as few as tell all the rows apart."""
    if table.options.by or len(table) == 1:
        return grouped(table, table.require_by())
    area = area_column(table)
    filled = [c for c in table.free if c is not area and not c.map(is_missing, bool).any()]
    named = [c for c in filled if c.key in words.GROUP | words.PERIOD | words.DATE | words.SPECIES | {"id"}]
    texts = [c for c in filled if c.key not in words.INCIDENTAL and np.isnan(table.numbers(c)).all()]
    rest = [c for c in [*texts, *unnamed(table)] if c not in named and c in filled]
    for extra in range(len(rest) + 1):
        if len((groups := grouped(table, [*named, *rest[:extra]])).first) == len(table):
            return groups
    return grouped(table, [*named, column_of("row", table.lines)])
