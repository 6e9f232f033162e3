"""Capture files of secr and DENSITY: session, id, occasion, a detector or x and y, then covariates."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io.table import words
from jaxcap.io.table.name_runs import families
from jaxcap.io.table.table import Table, unnamed

_LEADING = ("session", "id", "occasion")


def are_records(rows: Sequence[Sequence[str]]) -> bool:
    """Whether rows of text could be captures: four cells or more, of which the third numbers the occasion."""
    if not rows or min(map(len, rows)) < 4:
        return False
    occasions = [row[2].strip().lstrip("-") for row in rows]
    return all(re.fullmatch(r"0*[1-9]\d*", text) for text in occasions) and set(occasions) != {"1"}


def looks_like_secr(table: Table) -> bool:
    if len(table.columns) < 4:
        return False
    session, animal, occasion, place = table.columns[:4]
    if table.has_header:
        named = session.key in words.SESSION and animal.key in words.ID and occasion.key in words.OCCASION
        if named and place.key in words.PLACE:
            return True
        # secr skips the comment and goes by position. So do we, unless the names speak of another order.
        in_place = animal.key in words.ID or (occasion.key in words.PASS and place.key in words.PLACE)
        elsewhere = session.key in words.ID or any(
            c.key in words.OCCASION for c in table.columns if c is not occasion
        )
        if not (table.header_is_comment and in_place) or elsewhere or families(table.names[2:4]):
            return False
    numbers = table.numbers(occasion)
    return bool(
        np.mean((numbers == np.round(numbers)) & (numbers != 0)) > 0.9 and (np.abs(numbers) > 1).any()
    )


def name_columns(table: Table) -> Table:
    """The file as a long table. Without a header, `covariates` names the last columns."""
    if len(table.columns) < 4:
        raise InputError("A secr capture file needs four columns: session, id, occasion and detector.")
    names = table.names if table.has_header else [*_LEADING, *table.names[3:]]
    spare = [j for j, column in enumerate(table.columns) if j > 3 and column in unnamed(table)]
    wanted = [name for name in table.options.covariates or () if not table.find(name)]
    if spare and (len(wanted) > len(spare) or len({*names, *wanted}) < len(names) + len(wanted)):
        raise InputError(
            f"--covariates can give new names to at most {len(spare)} columns after the detector."
        )
    for j, name in zip(spare[::-1], wanted[::-1], strict=False):
        names[j] = name
    if spare and not wanted:
        table.notes.append(
            "The columns after the fourth have no names and were not used. "
            "If the last ones are covariates, name them with --covariates."
        )
    table.columns = [column.named(name) for column, name in zip(table.columns, names, strict=True)]
    table.use("detector", *(c for c in table.columns[3:5] if c.key in words.PLACE or c is table.columns[3]))
    options = table.options
    table.options = replace(
        options,
        session=options.session or names[0],
        id=options.id or names[1],
        occasion=options.occasion or names[2],
    )
    return table
