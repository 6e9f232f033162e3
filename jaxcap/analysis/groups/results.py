"""The records of groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxcap.analysis.display import as_html, as_text
from jaxcap.analysis.result import Fit, densities
from jaxcap.data.source import Source
from jaxcap.engine.status import Status
from jaxcap.io.saving import save_csv
from jaxcap.io.table.words import BETWEEN_LABELS

#: With more groups than this, their covariance is too large to be worth keeping.
MAX_COVARIANCE = 200


class Group(NamedTuple):
    """The abundance of one group, or of all. A value that the status does not support is NaN.

    Attributes:
        group: its name, or "total".
        seen: the animals seen in it.
        status: as for a `Fit`.
        abundance, se: the estimate and its standard error.
        lower, upper: its confidence limits.
        reason: why the status is not ok.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> total = jc.split_abundance(fit, "sex").total
        >>> total.seen, round(total.abundance, 2)
        (38.0, 42.26)
    """

    group: str
    seen: float
    status: str
    abundance: float
    se: float
    lower: float
    upper: float
    reason: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Groups:
    """The abundance of each group, such as each sex, and of all together.

    Attributes:
        method: the method fitted.
        column: the covariate that divides the animals; if there are several, with commas between them.
        level: the confidence level of the intervals.
        groups: a `Group` for each value of the covariate.
        total: their sum.
        covariance: of the groups' abundances. Separate fits are independent, so theirs is diagonal. None
            for more than 200 groups.
        fits: each group's own fit; empty when the groups share one model.
        notes: reasons for caution.
        labels: a row for each group, with its value in each column.
        areas: the area of each group, if the data give any.
        shared: the one fit of all the groups, if they share a model.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> [(group.group, group.seen) for group in jc.split_abundance(fit, "sex").groups]
        [('f', 17.0), ('m', 21.0)]
    """

    method: str
    column: str
    level: float
    groups: tuple[Group, ...]
    total: Group
    covariance: pd.DataFrame | None
    fits: dict[str, Fit]
    notes: tuple[str, ...] = ()
    labels: pd.DataFrame | None = None
    areas: Sequence[float] | None = None
    shared: Fit | None = None

    def to_dict(self) -> dict[str, Any]:
        labels = [{}] * len(self.groups) if self.labels is None else self.labels.to_dict("records")
        return {
            "method": self.method,
            "by": self.column,
            "shared": not self.fits,
            "level": self.level,
            "groups": [row | {"labels": own} for row, own in zip(self._records(), labels, strict=True)],
            "total": self.total._asdict(),
            "covariance": None if self.covariance is None else self.covariance.to_numpy().tolist(),
            "notes": list(self.notes),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each group, then one for the total."""
        return pd.DataFrame([*self._records(), self.total._asdict()]).drop(columns="notes")

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Save a row for each group, those with no estimate too.

        Args:
            path: the CSV file to write.

        Example:
            >>> jc.fit_groups(jc.dataset("deermice"), "huggins ~ b", "sex").to_csv("sexes.csv")
        """
        save_csv(rows_of(self), path)

    def _records(self) -> list[dict[str, Any]]:
        records = [group._asdict() for group in self.groups]
        for record, area in zip(records, self.areas or (), strict=False):
            record |= densities(area, record)
        for record in records:
            record["notes"] = list(self.fits[record["group"]].notes) if record["group"] in self.fits else []
        return records

    def __repr__(self) -> str:
        table = self.to_frame().drop(columns="reason")
        return f"{self.method}, by {self.column}\n{as_text(table, *self.notes)}"

    def _repr_html_(self) -> str:
        return as_html(self.to_frame(), *self.notes)


def rows_of(groups: Groups) -> pd.DataFrame:
    """For a spreadsheet: no total, and each label in a column of its own."""
    table = pd.DataFrame(groups._records())  # noqa: SLF001
    table = table.assign(level=groups.level, notes=table.pop("notes").map(" ".join))
    table.insert(0, "method", groups.method)
    for place, name in enumerate([] if groups.labels is None else groups.labels):
        assert groups.labels is not None
        table.insert(2 + place, f"{name}_label" if name in table else name, groups.labels[name])
    return table


def known_areas(areas: Sequence[float]) -> tuple[float, ...] | None:
    return tuple(areas) if np.isfinite(areas).any() else None


def with_absent(groups: Groups, source: Source) -> Groups:
    """With a row for each group that the file names, but that has no data to fit."""
    if not source.absent or groups.labels is None or tuple(groups.labels) != source.by:
        return groups
    status, nan = Status.INSUFFICIENT_DATA.label, np.nan
    rows = [
        Group(BETWEEN_LABELS.join(own), 0.0, status, nan, nan, nan, nan, why)
        for own, why in source.absent.items()
    ]
    every = (*groups.groups, *rows)
    names = [group.group for group in every]
    return replace(
        groups,
        groups=every,
        covariance=None
        if groups.covariance is None
        else groups.covariance.reindex(index=names, columns=names),
        labels=pd.DataFrame([*groups.labels.to_numpy().tolist(), *source.absent], columns=list(source.by)),
        areas=groups.areas and (*groups.areas, *[np.nan] * len(rows)),
    )
