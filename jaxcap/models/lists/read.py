"""A table of lists. Their names may be those that a trapping study gives to traits, counts or deaths. Loads no JAX."""

from __future__ import annotations

import shlex
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxcap.data.source import Source
from jaxcap.errors import InputError
from jaxcap.io.layouts.choose import read_table
from jaxcap.io.read import read_with
from jaxcap.io.table.cells import Mark
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import quoted

if TYPE_CHECKING:
    from jaxcap.io.read import Readable

_NO_LISTS = {"sex", "gender", "male", "female", "age", "adult", "juvenile"}


class Reader:
    def of_table(self, table: Table) -> Any:
        marks = {column.name: column.marks() for column in table.free if column.key not in _NO_LISTS}
        on = {
            name: cells == Mark.CAUGHT
            for name, cells in marks.items()
            if cells.max() < Mark.OTHER and 0 < (cells == Mark.CAUGHT).sum() < len(cells)
        }
        data = read_table(table)
        taken = [name for name in table.roles.get("occasions", ()) if name in on]
        if not taken or table.options.occasion_names:
            return data
        # Whoever is in the table is on some list.
        unlisted = ~np.any([on[name] for name in taken], axis=0)
        used = {*table.roles.get("count", ()), *table.roles.get("losses", ())}
        if others := [x for x in on if x not in taken and (x in used or (on[x] & unlisted).any())]:
            every = ",".join(name for name in on if name in taken + others)
            raise InputError(
                f"Besides {quoted(taken)}, there may be a list in {quoted(others)}. If so, add --occasion-names "
                f"{shlex.quote(every)}; if not, --ignore {shlex.quote(','.join(others))}."
            )
        return data


def read_lists(source: Readable, **options: Any) -> Any:
    known = isinstance(getattr(source, "source", None), Source)
    return source if known and not options else read_with(source, options, Reader())
