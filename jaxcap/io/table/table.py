"""Named columns from any source, with the row numbers and notes that messages need."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jaxcap.data.source import Source
from jaxcap.errors import InputError, suggest
from jaxcap.io.counts import MAX_COUNT
from jaxcap.io.options import Options, flag, split_names
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, number_of
from jaxcap.io.table.words import quote, quoted, rows_named

_UNIT = re.compile(r"[-–]*|\(\D*\)|\[\D*\]|[km]?g|[cm]m|°C|%|(0/1|1/0)|\((0/1|1/0)\)")


@dataclass(eq=False)
class Table:
    """Cells, and the record of what was made of them so far."""

    columns: list[Column]
    #: Each row's number in the file.
    lines: np.ndarray
    options: Options
    has_header: bool = True
    #: Whether the names stood in a comment, where they are a reminder rather than a header.
    header_is_comment: bool = False
    #: The decimal mark that goes with the file's delimiter.
    usual_decimal: str = "point"
    notes: list[str] = field(default_factory=list)
    roles: dict[str, tuple[str, ...]] = field(default_factory=dict)
    withheld: dict[str, str] = field(default_factory=dict)
    #: As it was before `where` chose its rows.
    whole: "Table | None" = None

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def unused(self) -> list[Column]:
        taken = {name for names in self.roles.values() for name in names}
        return [column for column in self.columns if column.name not in taken]

    @property
    def free(self) -> list[Column]:
        """The columns whose role is still open: neither used nor named in an option."""
        named = {self.find(name) for name in self.options.columns}
        return [column for column in self.unused if column not in named]

    @property
    def by(self) -> list[Column]:
        """Those of the columns in `by` that the table has. The others may be made in reading, as `session` is."""
        found = [column for name in self.options.by if (column := self.find(name))]
        return list(dict.fromkeys(found))

    def require_by(self) -> list[Column]:
        return list(dict.fromkeys(map(self.get, self.options.by)))

    def take(self, rows: Any) -> "Table":
        return replace(self, columns=[column.take(rows) for column in self.columns], lines=self.lines[rows])

    def find(self, name: str) -> Column | None:
        """The column of that name, or failing that the one that differs only in case or punctuation."""
        name, key = words.clean(name), words.key(name)
        found = [c for c in self.columns if c.name == name] or [c for c in self.columns if c.key == key]
        return found[0] if len(found) == 1 else None

    def get(self, name: str) -> Column:
        if column := self.find(name):
            return column
        self.check_unique(name)
        raise InputError(f"There is no column {quote(name)}. {suggest(name, self.names)}")

    def check_unique(self, *names: str) -> None:
        """Two columns may share a name as long as neither is needed."""
        held = Counter(self.names)
        for name in names:
            if held[name] > 1:
                raise InputError(f"Two columns are named {quote(name)}. Rename one.")

    def span(self, names: Iterable[str]) -> list[Column]:
        """Columns by name, where FIRST:LAST stands for a run of them."""
        columns = []
        for name in names:
            if ":" not in name or name in self.names:
                columns.append(self.get(name))
                continue
            first, last = (self.columns.index(self.get(end)) for end in name.split(":", 1))
            columns += self.columns[first : last + 1] or self.columns[last : first + 1][::-1]
        if len(set(columns)) < len(columns):
            raise InputError(f"A column is named twice in {quoted(names)}.")
        return columns

    def called(self, names: Collection[str]) -> list[Column]:
        return [column for column in self.free if column.key in names]

    def use(self, role: str, *columns: Column) -> None:
        self.check_unique(*(column.name for column in columns))
        for other, names in self.roles.items():
            for column in columns:
                if other != role and column.name in names:
                    raise InputError(f"Column {quote(column.name)} cannot be both {other} and {role}.")
        if columns:
            self.roles[role] = (*self.roles.get(role, ()), *(column.name for column in columns))

    def claim(self, role: str, candidates: Sequence[Column]) -> Column | None:
        """The column for a role: the one that its option names, or else the only candidate."""
        if name := getattr(self.options, role):
            candidates = [self.get(name)]
        self.check_unique(*(column.name for column in candidates))
        if len(candidates) > 1:
            raise InputError(
                f"Columns {quoted(c.name for c in candidates)} could each be the {role}. "
                f"Say which with {flag(role)}."
            )
        self.use(role, *candidates)
        return candidates[0] if candidates else None

    def rows(self, mask: np.ndarray) -> str:
        return rows_named(np.unique(self.lines[mask]))

    def refuse(self, column: Column, bad: np.ndarray, problem: str) -> None:
        """Raise an error naming the first bad cell, if there is one."""
        if bad.any():
            first, *others = np.flatnonzero(bad)[:7]
            cell = quote(column.cell(first)) if column.cell(first) else "a blank"
            problem = words.UNREADABLE.get(column.cell(first).casefold(), problem)
            also = f" See also {rows_named(self.lines[bad][1:])}." if others else ""
            raise InputError(f"Row {self.lines[first]}, column {quote(column.name)}: {cell} {problem}{also}")

    def refuse_repeats(self, column: Column, what: str) -> None:
        repeated = (np.bincount(column.text.codes) > 1)[column.text.codes] & ~column.empty()
        self.refuse(
            column, repeated, f"appears twice. Give each {what} one row, or pick some rows with --where."
        )

    def numbers(self, column: Column) -> np.ndarray:
        """A column's numbers, with NaN for every other cell."""
        if column.is_numeric:
            return np.where(np.isinf(column.values), np.nan, column.values)[column.codes]
        texts = column.text.values
        digits = "".join(texts) if all(texts) else ""
        if digits.isascii() and digits.isdigit() and max(map(len, texts)) < 300:
            return texts.astype(float)[column.text.codes]
        decimal = self.options.decimal or self._decimal(column)
        return np.array([number_of(text, decimal) for text in texts], dtype=float)[column.text.codes]

    def _decimal(self, column: Column) -> str:
        marked = [text for text in column.text.values if "," in text or "." in text]
        unusual = "," if self.usual_decimal == "point" else "."
        if not any(unusual in text for text in marked):
            return self.usual_decimal
        point, comma = (
            np.isfinite([number_of(text, mark) for text in marked]) for mark in ("point", "comma")
        )
        if point.sum() == comma.sum() and (both := point & comma).any():
            self.refuse(
                column,
                column.map(marked[both.argmax()].__eq__, bool),
                "could have a decimal mark or a thousands mark. Add --decimal point or --decimal comma.",
            )
        return "comma" if comma.sum() > point.sum() else "point"

    def whole_numbers(self, column: Column, *, signed: bool = False, cure: str = "") -> np.ndarray:
        numbers = self.numbers(column)
        good = (numbers == np.floor(numbers)) & (np.abs(numbers) <= MAX_COUNT)
        self.refuse(column, ~good, f"is not a whole number.{cure}")
        self.refuse(column, (numbers < 0) & (not signed), "is negative, which a count cannot be.")
        return numbers

    def counts_in(self, column: Column, rows: np.ndarray, otherwise: Any, cure: str = "") -> np.ndarray:
        """The whole numbers in some rows, and `otherwise` in the rest."""
        numbers = np.full(len(self), otherwise)
        numbers[rows] = self.take(rows).whole_numbers(column.take(rows), cure=cure)
        return numbers

    def source(self, layout: str, lines: Any = None, ids: Any = None) -> Source:
        roles = self.roles | ({"not used": tuple(c.name for c in self.unused)} if self.unused else {})
        return Source(
            layout=layout,
            columns=roles,
            notes=tuple(dict.fromkeys(self.notes)),
            lines=lines,
            ids=ids,
            withheld=self.withheld,
            by=tuple(getattr(self.find(name), "name", name) for name in self.options.by),
        )


def tidy(table: Table) -> Table:
    """The table without empty rows and columns, comments, and rows of units or totals."""
    rest = np.arange(len(table))
    for column in table.columns[1:]:
        rest = rest[column.empty(rest)]
    drop = np.zeros(len(table), dtype=bool)
    if table.columns:
        first = table.columns[0]
        drop[rest[first.empty(rest)]] = True
        comments = [row for row in rest[~drop[rest]] if first.cell(row).startswith(("# ", "```"))]
        drop[comments] = True
        if comments:
            table.notes.append(f"Skipped comments in {rows_named(table.lines[comments])}.")
    _drop_units_and_totals(table, drop)
    if drop.all() or not table.columns:
        raise InputError("There are no rows of data.")
    table = table.take(~drop) if drop.any() else table
    return _named(table)


def _drop_units_and_totals(table: Table, drop: np.ndarray) -> None:
    rows = np.flatnonzero(~drop)
    for row in rows[:1] if table.has_header else ():
        if all(_UNIT.fullmatch(column.cell(row)) for column in table.columns):
            drop[row] = True
            table.notes.append(f"Skipped the units in row {table.lines[row]}.")
    for row in rows[-1:]:
        cells = (column.cell(row) for column in table.columns)
        if words.key(next(filter(None, cells), "")) in words.TOTAL:
            drop[row] = True
            table.notes.append(f"Skipped the totals in row {table.lines[row]}.")


def _named(table: Table) -> Table:
    columns = [
        column.named(column.name or f"column {position}")
        for position, column in enumerate(table.columns, 1)
        if column.name or not column.empty().all()
    ]
    # One column's name may hold a comma.
    whole = [
        column.name
        for column in columns
        if "," in column.name and split_names(column.name) == table.options.by
    ]
    return replace(
        table, columns=columns, options=replace(table.options, by=tuple(whole) or table.options.by)
    )


def unnamed(table: Table) -> list[Column]:
    return [
        column
        for column in table.columns
        if column.name.removeprefix("column ").isdecimal() and " " in column.name
    ]
