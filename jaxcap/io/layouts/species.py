"""Tables of species by samples, either way round, holding presences or numbers of individuals."""

from __future__ import annotations

import shlex
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.layouts.doubts import question
from jaxcap.io.layouts.validation import Draft, finish
from jaxcap.io.layouts.wide import histories_of, read_wide
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, Mark, text_column
from jaxcap.io.table.name_runs import CALENDAR, DATES, runs_of, stem
from jaxcap.io.table.table import Table, unnamed
from jaxcap.io.table.words import quote, quoted

if TYPE_CHECKING:
    from jaxcap.data.captures import Captures

_NOT_RECORDS = words.SPECIES | words.ID | words.TRAIT | words.AMOUNT | words.COUNT | words.INCIDENTAL


def record_columns(table: Table) -> list[Column]:
    """The columns that may each be a species or a sample."""
    if table.options.occasion_names:
        return table.span(table.options.occasion_names)
    labels = unnamed(table) if table.has_header else []
    # A numbered sample may have held nothing.
    numbered = {stem(column.name) for column in table.free if not column.empty().all()} - {None}
    return [
        column
        for column in table.free
        if column not in labels
        and column.key not in _NOT_RECORDS | words.SAMPLE
        and 2 * ((column.marks() < Mark.OTHER) | np.isfinite(table.numbers(column))).sum() > len(table)
        and (stem(column.name) in numbered or not column.empty().all())
    ]


def full_names(table: Table, names: Column) -> Column:
    """Two genera may share an epithet."""
    for genus in table.called({"genus"})[:1]:
        return text_column(names.name, genus.map(str, object) + " " + names.map(str, object))
    return names


def oriented(table: Table) -> tuple[bool, list[Column]]:
    """Whether the species are the rows, and the columns that hold the records."""
    columns = record_columns(table)
    runs = runs_of(columns)
    in_rows = _in_rows(table, set(runs))
    table.notes.append(
        f"Read a species in each {'row' if in_rows else 'column'}. To change that, use --species."
    )
    if table.has_header and len(runs) == 1 and not table.options.occasion_names:
        ((shared, run),) = runs.items()
        if in_rows or (shared[:-1] in words.SPECIES and 2 * len(run) > len(columns)):
            _check_rest(table, columns, run, in_rows)
            columns = run
    if in_rows:
        for column in table.called(words.SPECIES)[:1]:
            table.refuse_repeats(full_names(table, column), "species")
        if not (runs or table.options.occasion_names):
            _check_samples(table, columns)
    return in_rows, columns


def read_species_table(table: Table) -> Captures:
    in_rows, columns = oriented(table)
    presences = [_presence(table, column) for column in columns]
    if presences != columns:
        table.notes.append(
            "Read any number above 0 as a presence. To add up individuals, use jaxcap richness --samples pooled."
        )
    if in_rows:
        swapped = dict(zip(columns, presences, strict=True))
        return read_wide(replace(table, columns=[swapped.get(column, column) for column in table.columns]))
    if len(columns) < 2:
        raise InputError("--species columns needs a column of numbers for each species.")
    limits.check_histories(len(columns), len(table))
    table.use("species", *columns)
    table.notes.append(f"Took {quoted(c.name for c in columns)} as the species. Leave any out with --ignore.")
    by_sample, gaps = histories_of(table, presences)
    if gaps is not None:
        gaps.refuse()
    histories = by_sample.T
    seen = histories.any(axis=1)
    names = np.array([column.name for column in columns], dtype=object)[seen]
    return finish(
        table, Draft("wide", histories[seen], np.ones(seen.sum()), np.flatnonzero(seen) + 1, ids=names)
    )


def _in_rows(table: Table, stems: set[str]) -> bool:
    if table.options.species in ("rows", "columns"):
        return table.options.species == "rows"
    named = {shared.removesuffix("#") for shared in stems}
    rows = bool(table.options.occasion_names or table.called(words.SPECIES))
    rows |= bool(named & (words.SAMPLE | {"y", DATES, CALENDAR}))
    columns = bool(named & words.SPECIES) or bool(
        table.called(words.SAMPLE) and not table.called(words.SPECIES)
    )
    if rows == columns and not table.options.occasion_names:
        raise InputError(
            "The names do not show whether the species are the rows or the columns. "
            "Add --species rows or --species columns."
        )
    return rows


def _check_rest(table: Table, columns: list[Column], run: list[Column], in_rows: bool) -> None:
    """Columns outside the numbered run are taken for traits, unless they look just like those in it."""
    numbers = {column: np.nan_to_num(table.numbers(column)) for column in columns}
    alike = [c for c in columns if c not in run and not (numbers[c] % 1).any() and numbers[c].min() == 0]
    named = any(column.key.startswith(words.key(run[0].name).rstrip("0123456789") or "#") for column in alike)
    if alike and (named or not in_rows or len(alike) > 2):
        every = [column.name for column in columns if column in run + alike]
        whole = every == table.names[table.names.index(every[0]) :][: len(every)]
        listed = shlex.quote(f"{every[0]}:{every[-1]}" if whole else ",".join(every))
        raise InputError(
            f"Besides {quote(run[0].name)} to {quote(run[-1].name)}, there may be "
            f"{'samples' if in_rows else 'species'} "
            f"in {quoted(c.name for c in alike)}. If so, add --occasion-names "
            f"{listed}{' --species columns' * (not in_rows)}; "
            f"if not, --ignore {shlex.quote(','.join(c.name for c in alike))}."
        )


def _check_samples(table: Table, columns: list[Column]) -> None:
    for column in columns:
        if (numbers := table.numbers(column)).min() > 0 and numbers.max() > 1:
            doubt = "has a number for every species, so it may be a trait and not a sample"
            raise question(column, doubt, "--occasion-names FIRST:LAST to name the samples")


def _presence(table: Table, column: Column) -> Column:
    several = table.numbers(column) > 0
    if not (several & (column.marks() == Mark.OTHER)).any():
        return column
    text = column.text
    codes = np.where(several, len(text.values), text.codes)
    return Column(column.name, np.append(text.values, "1"), codes).take(slice(None))
