"""Tables with a row for each unit, and the number of times that it was recorded."""

from typing import Any

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.layouts import doubts
from jaxcap.io.layouts.choose import check_options, check_unnamed, find_layout
from jaxcap.io.layouts.frequencies import frequency_columns
from jaxcap.io.table import words
from jaxcap.io.table.covariates import read_covariates
from jaxcap.io.table.filters import filtered
from jaxcap.io.table.table import Table


def of_table(table: Table) -> Any:
    """None if it is a plain table of frequencies, or of anything else."""
    options = table.options
    if options.pooled_tail or options.unmarked is not None or options.species:
        return None
    if (name := options.column.get("times") or _named_times(table)) is None:
        return None
    if _is_plain_tally(table):
        return None
    check_options(options, "frequencies")
    check_unnamed(table)
    table = filtered(table)
    table.use("times", column := table.get(name))
    times, units = table.whole_numbers(column), np.ones(len(table))
    if count := table.claim("count", table.called(words.COUNT)):
        units = table.whole_numbers(count)
    else:
        _check_uncounted(table, times)
        table.notes.append("Read each row as one unit.")
    doubts.check_ids_differ(table, table.claim("id", table.called(words.ID)[:1]), "unit")
    limits.check(times.max(), limits.MAX_TIMES, "records of one unit", "Is that the right column?")
    if (never := times == 0).any():
        table.notes.append(
            f"Left out the {units[never].sum():,.0f} recorded 0 times: only those seen are data."
        )
    if not (kept := ~never & (units > 0)).any():
        raise InputError("No unit was recorded.")
    if options.occasions is not None:
        table.refuse(column, times > options.occasions, f"is more than the {options.occasions} occasions.")
    covariates = {name: own.pick(kept) for name, own in read_covariates(table).items()}
    from jaxcap.models.register.data import Register, tallied

    data = Register(
        times=times[kept],
        units=units[kept],
        covariates={name: own.values for name, own in covariates.items()},
        factors=tuple((name, own.levels) for name, own in covariates.items() if own.levels is not None),
        occasions=None if options.occasions is None else np.array(float(options.occasions)),
        source=table.source("frequencies", table.lines[kept]),
    )
    return tallied(data, int(times.max()))


def _is_plain_tally(table: Table) -> bool:
    if not (tally := frequency_columns(table)):
        return False
    options, others = table.options, [column for column in table.free if column not in tally]
    if "times" in options.column and any(np.isnan(table.numbers(column)).all() for column in others):
        return False
    # A class such as 3+ belongs to a tally, in each group.
    pooled = not tally[0].is_numeric and np.isnan(table.numbers(tally[0])).any()
    return bool(len(table.columns) == 2 or len(tally[0].text.values) == len(table) or pooled)


def _named_times(table: Table) -> str | None:
    """A column such as `captures`, in a table that has no occasions."""
    named = table.called(words.TIMES - {"k", "j"})
    if len(named) != 1 or table.options.layout or table.called(words.COUNT | words.AMOUNT):
        return None
    return named[0].name if find_layout(table) is None else None


def _check_uncounted(table: Table, times: np.ndarray) -> None:
    """If no number of times occurs twice, the rows are more likely classes than units."""
    distinct = len(np.unique(times)) == len(table) and not table.called(words.ID)
    for column in table.free:
        if (distinct or column.key in words.AMOUNT) and np.isfinite(table.numbers(column)).all():
            raise doubts.question(
                column, "may count the animals in each row", "--count {} if it does", "--covariates {} if not"
            )
