"""From the counts of each group of a table's rows to data: of one population, or of several."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from jaxcap.data.source import Source
from jaxcap.errors import InputError
from jaxcap.io.table import words
from jaxcap.io.table.cells import Column
from jaxcap.io.table.covariates import Covariate, label, read_covariates
from jaxcap.io.table.grouping import Grouping
from jaxcap.io.table.table import Table

NOT_RUN = "No pass was run, so the total leaves it out."
_AREAS = {"aream2", "areaha", "areakm2", "areasqm", "hectares"}


def area_column(table: Table) -> Column | None:
    """A column named area may as well number the areas, unless its numbers look like measurements."""
    if name := table.options.column.get("area"):
        return table.get(name)
    for column in table.called(_AREAS | {"area"}):
        numbers = table.numbers(column)
        others = [other for other in table.columns if other.key in words.SITE and other is not column]
        measured = (numbers % 1).any() or (numbers.max() > 20 and bool(others or not np.ptp(numbers)))
        if (numbers > 0).all() and (column.key in _AREAS or measured):
            return column
    return None


class Sites:
    """What a table says of each group beside its counts: its name, area and covariates."""

    def __init__(self, table: Table, groups: Grouping) -> None:
        self.table, self.groups, self.area = table, groups, None
        if column := area_column(table):
            areas = table.numbers(column)
            table.refuse(column, ~(areas > 0) & ~column.empty(), "is not an area above 0.")
            # It may be written on just one of a site's rows.
            self.area = np.full(len(groups.first), np.nan)
            self.area[groups.codes[areas > 0]] = areas[areas > 0]
            table.refuse(
                column,
                (areas > 0) & (areas != self.area[groups.codes]),
                "is not the area in the group's other rows.",
            )
            table.use("area", column)
        table.use("by", *(column for column in groups.columns if column in table.unused))
        self.covariates = {column.name: label(table, column).pick(groups.first) for column in groups.columns}
        if groups.columns:
            self.covariates |= read_covariates(table, self._if_constant)

    def _if_constant(self, _: str, covariate: Covariate) -> Covariate | None:
        return covariate.pick(self.groups.first) if self.groups.is_constant(covariate.values) else None

    def assemble(self, make: Callable[[int], Any]) -> Any:
        """`make` gives the data of a group, from its number; None if it was not sampled."""
        table, members = self.table, {}
        for place, name in enumerate(self.groups.names or [""]):
            try:
                data = make(place)
            except InputError as error:
                raise InputError(f"In {words.quote(name)}: {error}" if name else str(error)) from None
            if data is not None:
                source = Source(name, data.source.layout) if name else table.source(data.source.layout)
                area = None if self.area is None else self.area[place]
                members[place] = replace(data, source=replace(source, area=area))
        if not members:
            raise InputError("Every catch is blank. Write 0 where a pass caught nothing.")
        return self._together(members) if self.groups.columns else members[0]

    def _together(self, members: dict[int, Any]) -> Any:
        from jaxcap.data.populations import Populations

        kept, groups = np.array(list(members)), self.groups
        source = replace(
            self.table.source(members[kept[0]].source.layout, self.table.lines[groups.first[kept]]),
            by=tuple(column.name for column in groups.columns),
            area=None if self.area is None else self.area[kept],
            absent={own: NOT_RUN for place, own in enumerate(groups.labels) if place not in members},
        )
        covariates = {name: covariate.pick(kept) for name, covariate in self.covariates.items()}
        return Populations(
            tuple(members.values()),
            {name: covariate.values for name, covariate in covariates.items()},
            tuple((name, c.levels) for name, c in covariates.items() if c.levels is not None),
            source,
        )
