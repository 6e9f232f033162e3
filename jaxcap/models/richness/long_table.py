"""The columns of a table with a row for each species, or for each species in each sample. Loads no JAX."""

import shlex
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.errors import InputError
from jaxcap.io.layouts import doubts
from jaxcap.io.layouts.records import owners_with_several
from jaxcap.io.layouts.species import full_names
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column, Mark
from jaxcap.io.table.grouping import Grouping, joined, several
from jaxcap.io.table.table import Table

AMOUNT = words.COUNT | words.AMOUNT | {"reads", "stems", "incidence", "incidences", "individualcount"}
#: In a table with samples, these show at least whether the species was there.
PRESENCE = words.CAUGHT | {"presence", "occurrence", "cover", "value", "biomass"}
UNITS = {prefix + name + "s" for name in words.SAMPLE | {"sample"} for prefix in ("", "n", "numberof")}


def species_codes(table: Table, names: Column) -> np.ndarray:
    """Spellings that differ only in letter case or a full stop are one species."""
    names = full_names(table, names)
    table.use("species", *table.called({"genus"})[:1])
    return pd.factorize(names.map(lambda text: words.folded(text).replace(".", ""), object))[0]


def sample_column(table: Table, by: list[Column], *, repeats: bool) -> Column | None:
    named = [x for x in table.called(words.SAMPLE | words.SITE) if len(x.text.values) > 1 and x not in by]
    if parts := several(table, table.options.occasion):
        return joined(table, "occasion", parts)[0]
    if repeats and len(named) > 1 and not table.options.occasion:
        raise InputError(
            f"Columns {words.quoted(x.name for x in named)} could each be the sample. Say which with "
            "--occasion; or, if "
            f"they name it together, add --occasion {shlex.quote(','.join(x.name for x in named))}."
        )
    if named and not (repeats or table.options.occasion):
        table.notes.append(
            f"No species is in two rows, so {words.quote(named[0].name)} was not taken as the sample. If it is, "
            "name it with --occasion."
        )
    return table.claim("occasion", named if repeats else [])


def amount_column(
    table: Table, sample: Column | None, kind: np.ndarray, *, as_presence: bool
) -> Column | None:
    stated = [table.get(table.options.caught)] if table.options.caught else []
    named = (
        stated
        or table.called(words.COUNT)
        or table.called(AMOUNT)
        or table.called(PRESENCE if as_presence else ())
    )
    if amount := table.claim("count", named):
        return amount
    for column in table.called(PRESENCE):
        raise doubts.question(column, "may not count individuals", "--count {} if it does")
    for column in table.free:
        numbers, known = (
            table.numbers(column),
            words.TRAIT | words.INCIDENTAL | words.ID | words.PASS | words.PLACE,
        )
        counts = numbers.min() == 0 or (numbers.min() == 1 and not (numbers % 1).any())
        # What is the same for all of a sample, or all of a species, describes that.
        owners = [kind] if sample is None else [kind, sample.text.codes]
        if not counts or column.key in known or doubts.lookalike(numbers, np.zeros((len(table), 1))):
            continue
        if all(owners_with_several(column, owner) for owner in owners):
            raise doubts.question(
                column, "may say how much there was of each species", "--count {} if it does"
            )
    return None


def amounts(table: Table, column: Column, *, as_presence: bool) -> np.ndarray:
    if not as_presence:
        return table.whole_numbers(column)
    marks, numbers = column.marks(), table.numbers(column)
    # Scales of cover have classes such as r and 2a.
    marks[(marks == Mark.OTHER) & np.isnan(numbers) & (column.key == "cover")] = Mark.CAUGHT
    table.refuse(
        column, (marks > Mark.CAUGHT) & ~(numbers > 0), "is not an amount. Write a number, or 0 if absent."
    )
    return (marks != Mark.MISSED) * 1.0


def units_of(
    table: Table, groups: Grouping, names: Column, counts: np.ndarray
) -> tuple[list[Any], np.ndarray]:
    """The samples of each group, from a column, a row or a flag; and the rows that gave them."""
    is_size = names.map(lambda text: words.key(text) in UNITS | {"t", "n"}, bool)
    units, stated = np.full(len(groups.first), np.nan), table.options.occasions
    for column in table.called(UNITS)[:1]:
        table.use("samples", column)
        units = (numbers := table.whole_numbers(column))[groups.first]
        table.refuse(column, numbers != units[groups.codes], "is not the number in the other rows. Add --by.")
    if is_size.any():
        # iNEXT and SpadeR put the number of samples among the species' incidences.
        units[groups.codes[is_size]] = counts[is_size]
        unsound = np.bincount(groups.codes, is_size)[groups.codes] != 1
        if (unsound | (counts > units[groups.codes])).any():
            table.refuse(names, is_size, "is neither a species nor the number of samples. Remove the row.")
        table.notes.append(f"Read {table.rows(is_size)} as the number of samples, not as a species.")
    if np.isnan(units).all():
        return [stated] * len(units), is_size
    if stated is not None and (units != stated).any():
        raise InputError("The table gives another number of samples, so leave out --occasions.")
    return units.tolist(), is_size
