"""Tables with a row per animal or per history: a column for each occasion, or one column of histories."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.layouts import doubts
from jaxcap.io.layouts.histories import parse_histories
from jaxcap.io.layouts.losses import marked_as_lost
from jaxcap.io.layouts.unsampled import NOT_SAMPLED, Gaps
from jaxcap.io.layouts.validation import Draft, finish
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, Mark, mostly_marks
from jaxcap.io.table.covariates import Covariate, read_covariates
from jaxcap.io.table.name_runs import DATES, families, numbers_in, runs_of, stem, time_order
from jaxcap.io.table.occasion_covariates import by_occasion
from jaxcap.io.table.table import Table, unnamed
from jaxcap.io.table.words import quote, quoted

if TYPE_CHECKING:
    from jaxcap.data.captures import Captures

_SAMPLE = slice(2000)
_NO_CAPTURE = (
    "is not a capture. Write 1 for caught and 0 for not caught. If each column is the catch of a pass, "
    "add --column catch=FIRST:LAST."
)
_NAME_THEM = "Name the occasions' columns with --occasion-names A,B,C or --occasion-names FIRST:LAST."


def read_wide(table: Table) -> Captures:
    columns = _occasion_columns(table)
    limits.check_histories(len(table), len(columns))
    table.use("occasions", *columns)
    histories, gaps = histories_of(table, columns)
    names = [column.name for column in columns] if table.has_header else []
    return _with_other_columns(table, "wide", histories, names, gaps)


def read_history_column(table: Table, layout: str = "history") -> Captures:
    column = table.claim("history", table.columns if len(table.columns) == 1 else table.called(words.HISTORY))
    if column is None:
        raise InputError("No column is named ch or history. Name the column of histories with --history.")
    histories, gaps = parse_histories(table, column)
    names = table.options.occasion_names
    if names and not len(names) == len(set(names)) == histories.shape[1]:
        raise InputError(
            f"--occasion-names needs {histories.shape[1]} different names, one for each occasion."
        )
    return _with_other_columns(table, layout, histories, list(names), gaps)


def _sample_marks(columns: list[Column]) -> np.ndarray:
    return np.concatenate([column.take(_SAMPLE).marks() for column in columns])


def occasion_families(table: Table) -> dict[str, list[Column]]:
    """The runs of numbered or dated columns that hold captures."""
    nameless = unnamed(table)
    free = [column for column in table.free if column not in nameless]
    return {shared: run for shared, run in runs_of(free).items() if mostly_marks(_sample_marks(run))}


def binary_columns(table: Table) -> list[Column]:
    """The columns of captures among those whose names suggest nothing else."""
    other = words.TRAIT | words.COUNT | words.ID | words.LOSS | words.SESSION
    return [c for c in table.free if c.key not in other and mostly_marks(_sample_marks([c]))]


def _only_marks(columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.marks().max() < Mark.OTHER]


def _occasion_columns(table: Table) -> list[Column]:
    if table.options.occasion_names:
        return table.span(table.options.occasion_names)
    if not table.has_header:
        return _all_columns(table)
    runs = occasion_families(table)
    if len(runs) > 1 and "y#" not in runs:
        spans = " and ".join(f"{quote(run[0].name)} to {quote(run[-1].name)}" for run in runs.values())
        raise InputError(f"Columns {spans} could each be the occasions. {_NAME_THEM}")
    if not runs:
        return _lists(table)
    run = runs.get("y#") or next(iter(runs.values()))
    table.check_unique(*(column.name for column in run))
    others = [
        c for c in _only_marks(binary_columns(table)) if c not in run + unnamed(table) and "[" not in c.name
    ]
    if others:
        table.notes.append(
            f"Read {quoted(c.name for c in others)} as describing the animals. For occasions, use --occasion-names."
        )
    return _in_time_order(table, run)


def _all_columns(table: Table) -> list[Column]:
    for column in table.free:
        if not mostly_marks(_sample_marks([column])) and len(table) > 2:
            table.refuse(
                column,
                column.marks() == Mark.OTHER,
                "is not 0 or 1, and no row of column names says what else it is. Add names, "
                "or use --header-row.",
            )
    return table.free


def _lists(table: Table) -> list[Column]:
    """Occasions with names such as hospital and police are taken only if nothing else is unclear."""
    columns = binary_columns(table)
    known = words.TRAIT | words.COUNT | words.ID | words.LOSS | words.SPECIES | words.REMARK
    unclear = [c for c in table.free if c not in columns and c.key not in known and c not in unnamed(table)]
    # 0s and 1s that stand apart from the others, among the traits, may be a trait too.
    places = [table.columns.index(column) for column in columns]
    if unclear or not columns or places[-1] - places[0] >= len(places):
        binary = _only_marks(columns)
        hint = f" Columns {quoted(c.name for c in binary)} hold 0s and 1s." if binary else ""
        raise InputError(f"The names do not show which columns are occasions.{hint} {_NAME_THEM}")
    table.notes.append(
        f"Took {quoted(c.name for c in columns)} as the occasions, in that order. If not, "
        "use --occasion-names."
    )
    return columns


def _in_time_order(table: Table, run: list[Column]) -> list[Column]:
    ordered = [run[j] for j in time_order([column.name for column in run], table.options.date_order)]
    if ordered != run:
        table.notes.append(f"Put the occasions in the order {quoted(c.name for c in ordered)}.")
    numbers = [numbers_in(column.name) for column in ordered]
    if (
        stem(run[0].name) != DATES
        and {len(n) for n in numbers} == {1}
        and numbers[-1][0] - numbers[0][0] >= len(run)
    ):
        table.notes.append(
            f"The occasions' numbers have gaps. Only the {len(run)} columns present are occasions."
        )
    return ordered


def histories_of(table: Table, columns: list[Column]) -> tuple[np.ndarray, Gaps | None]:
    """Rows by occasions, and the cells that may stand for no sampling."""
    marks = np.stack([column.marks() for column in columns])
    if marks.max() <= Mark.CAUGHT:
        return marks.T, None
    for column, cells in zip(columns, marks, strict=True):
        unreadable = column.map(lambda text: text.casefold() in words.UNREADABLE, bool)
        table.refuse(column, (cells == Mark.OTHER) | unreadable, _NO_CAPTURE)
    unsampled = (marks == Mark.NOT_SAMPLED) & (not table.options.blank_as_zero)
    unclear = (marks == Mark.BLANK) & ((marks == Mark.MISSED).any() and not table.options.blank_as_zero)
    if ((marks > Mark.CAUGHT) & ~unsampled & ~unclear).any():
        table.notes.append("Read blank occasions as not caught.")

    def refuse() -> None:
        for column, stated, blank in zip(columns, unsampled, unclear, strict=True):
            table.refuse(column, stated, NOT_SAMPLED)
            table.refuse(
                column,
                blank,
                "could mean not caught or not sampled, since other cells say 0. If not caught, "
                "add --blank-as-zero.",
            )

    gaps = (unsampled | unclear).T
    return (marks == Mark.CAUGHT).T, Gaps(gaps, refuse, stated=not unclear.any()) if gaps.any() else None


def _with_other_columns(
    table: Table, layout: str, histories: np.ndarray, names: list[str], gaps: Gaps | None
) -> Captures:
    draft = Draft(layout, histories, np.ones(len(table)), table.lines, names, _ids(table), gaps=gaps)
    draft.changing = by_occasion(table, names or [f"y{j + 1}" for j in range(histories.shape[1])])
    if table.options.groups:
        _split_groups(table, draft)
    elif column := table.claim("count", table.called(words.COUNT)):
        draft.counts = _counts(table, column, histories)
    elif not table.options.species:
        doubts.check_uncounted(table, histories)
    lost = marked_as_lost(table)
    draft.counts = np.where(
        lost if draft.rows is None else lost[draft.rows], -abs(draft.counts), draft.counts
    )
    draft.covariates = read_covariates(table)
    _note_possible_roles(table, draft)
    return finish(table, draft)


def _ids(table: Table) -> np.ndarray | None:
    column = table.claim("id", table.called(words.ID)[:1])
    if column is None:
        return None
    column = column.text
    repeated = (np.bincount(column.codes) > 1)[column.codes]
    if repeated.any() and (repeated := repeated & ~column.empty()).any():
        table.notes.append(
            f"Ids in column {quote(column.name)} repeat ({table.rows(repeated)}). "
            "Each row was still read as a different animal."
        )
    return column.values[column.codes]


def _counts(table: Table, column: Column, histories: np.ndarray) -> np.ndarray:
    if table.options.count:
        return table.whole_numbers(column, signed=True)
    name = quote(column.name)
    counts = table.whole_numbers(column, signed=True, cure=" The column was taken for a count of animals.")
    if counts.max() > 1 and (meaning := doubts.lookalike(counts, histories)):
        doubt = f"Column {name} is named like a count of animals, but always equals {meaning}."
        if len(table) > 4:
            raise InputError(f"{doubt} Add --count {name} if it is a count, or --covariates {name} if not.")
        # In so few rows that may well be chance.
        table.notes.append(f"{doubt} It was read as a count; if it is not, add --covariates {name}.")
    return counts


def _split_groups(table: Table, draft: Draft) -> None:
    """A row with animals in several groups becomes a row for each."""
    if table.options.count:
        raise InputError("--groups already names the count columns, so leave out --count.")
    columns = table.span(table.options.groups)
    table.use("groups", *columns)
    columns.sort(key=lambda column: words.natural(column.name))
    cure = " --groups names columns that count each group's animals. To fit groups separately, use --by."
    counts = np.stack([table.whole_numbers(column, signed=True, cure=cure) for column in columns], axis=1)
    draft.rows, group = np.nonzero(counts)
    draft.counts = counts[draft.rows, group]
    draft.group = Covariate(group.astype(float), tuple(column.name for column in columns))
    if empty := [
        column.name for column, total in zip(columns, np.abs(counts).sum(axis=0), strict=True) if not total
    ]:
        table.notes.append(f"There are no animals in group {quoted(empty)}.")


def _note_possible_roles(table: Table, draft: Draft) -> None:
    """Point out covariates that look like something else."""
    occasions = draft.histories.shape[1]
    names = list(draft.covariates)
    for run in families(names).values():
        if len(run) == occasions and table.options.covariates is None:
            span = f"{names[run[0]]}:{names[run[-1]]}"
            table.notes.append(
                f"To use columns {span} as one covariate, add --occasion-covariates NAME={span}."
            )
