"""The checks that histories pass, whatever layout they came in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io import limits
from jaxcap.io.layouts.unsampled import Gaps, believed
from jaxcap.io.table.covariates import Covariate
from jaxcap.io.table.occasion_covariates import shared_by_all
from jaxcap.io.table.table import Table
from jaxcap.io.table.words import listing, quote, quoted, rows_named

if TYPE_CHECKING:
    from jaxcap.data.captures import Captures


@dataclass
class Draft:
    """Histories as a reader found them."""

    layout: str
    histories: np.ndarray
    #: Negative for animals lost on capture.
    counts: np.ndarray
    lines: np.ndarray
    occasion_names: Sequence[str] = ()
    ids: np.ndarray | None = None
    covariates: dict[str, Covariate] = field(default_factory=dict)
    #: By occasion, or by row and occasion.
    changing: dict[str, Covariate] = field(default_factory=dict)
    #: The row of the fields above that each count belongs to, where rows have a count for each group.
    rows: np.ndarray | None = None
    group: Covariate | None = None
    #: Rows by occasions, where some occasions were not sampled for some rows.
    trapped: np.ndarray | None = None
    #: The same as cells of a table say it, which has yet to be believed.
    gaps: Gaps | None = None


def finish(table: Table, draft: Draft) -> Captures:
    occasions = draft.histories.shape[1]
    _check_occasions(table, occasions)
    rows = np.arange(len(draft.counts)) if draft.rows is None else draft.rows
    limits.check_histories(len(rows), occasions)
    counts = np.abs(draft.counts)
    keep = _caught(table, np.asarray(draft.histories.any(axis=1))[rows], counts, draft.lines[rows])
    whole = draft.rows is None and keep.all()
    rows = rows[keep]
    own, shared = _covariates(draft, None if whole else rows, keep)
    lines, lost = draft.lines[rows], draft.counts[keep] < 0
    histories = draft.histories if whole else draft.histories[rows]
    _note_blanks(table, own, shared, lines)
    _note_losses(table, lost, histories[:, -1] > 0, lines)
    trapped = None if draft.trapped is None else draft.trapped[rows]
    if draft.gaps is not None:
        trapped = believed(table, draft.gaps, rows, histories, lost, own)
    source = table.source(draft.layout, lines, None if draft.ids is None else draft.ids[rows])
    source = replace(source, area=_areas(table, own))
    # Only now, so that bad input is refused without waiting for JAX to load.
    from jaxcap.data.captures import Captures
    from jaxcap.data.rows import simplified, with_trapped

    data = Captures(
        histories=np.ascontiguousarray(histories, dtype=float),
        counts=counts[keep],
        covariates={name: covariate.values for name, covariate in own.items()},
        occasion_covariates={name: covariate.values for name, covariate in shared.items()},
        factors=tuple((name, c.levels) for name, c in (own | shared).items() if c.levels is not None),
        occasion_names=tuple(draft.occasion_names),
        source=source,
        lost=lost * 1.0 if lost.any() else None,
    )
    return simplified(data) if trapped is None else with_trapped(data, trapped)


def _note_losses(table: Table, lost: np.ndarray, at_end: np.ndarray, lines: np.ndarray) -> None:
    named = rows_named(np.unique(lines[lost]))
    if lost.all():
        return
    if (lost & ~at_end).any():
        table.notes.append(f"The animals in {named} were read as lost at their last capture: not released.")
    elif lost.any():
        table.notes.append(f"The losses on capture in {named} were on the last occasion, and change nothing.")


def _areas(table: Table, covariates: dict[str, Covariate]) -> np.ndarray | None:
    if (name := table.options.column.get("area")) is None:
        return None
    name = table.get(name).name
    if name in table.withheld:
        raise InputError(table.withheld[name])
    area = covariates.get(name)
    if area is None or area.levels is not None or not (area.values > 0).all():
        raise InputError(f"Column {quote(name)} must hold an area above 0 for every animal.")
    return area.values


def _check_occasions(table: Table, occasions: int) -> None:
    if occasions < 2:
        raise InputError("There is only one occasion. Capture-recapture needs at least two.")
    if table.options.occasions not in (None, occasions):
        raise InputError(
            f"--occasions is {table.options.occasions}, but the data have {occasions} occasions."
        )


def _caught(table: Table, ever: np.ndarray, counts: np.ndarray, lines: np.ndarray) -> np.ndarray:
    if (never := ~ever & (counts > 0)).any():
        table.notes.append(
            f"Left out {counts[never].sum():,.0f} all-zero histories "
            f"({rows_named(np.unique(lines[never]))}): "
            "animals never caught are what is being estimated."
        )
    if not (keep := ever & (counts > 0)).any():
        raise InputError("No animal was caught: every history is all zeros or has a count of 0.")
    return keep


def _covariates(
    draft: Draft, rows: np.ndarray | None, keep: np.ndarray
) -> tuple[dict[str, Covariate], dict[str, Covariate]]:
    """Those of animals, and those of occasions."""
    own = {name: c if rows is None else c.pick(rows) for name, c in draft.covariates.items()}
    shared: dict[str, Covariate] = {}
    if draft.group is not None:
        _check_new("group", own)
        own = {"group": draft.group.pick(keep)} | own
    for name, covariate in draft.changing.items():
        _check_new(name, own)
        covariate = shared_by_all(
            covariate.pick(rows) if covariate.values.ndim == 2 and rows is not None else covariate
        )
        (own if covariate.values.ndim == 2 else shared)[name] = covariate
    return own, shared


def _check_new(name: str, covariates: dict[str, Covariate]) -> None:
    if name in covariates:
        raise InputError(f"Two covariates would be named {quote(name)}. Rename one.")


def _note_blanks(
    table: Table, own: dict[str, Covariate], shared: dict[str, Covariate], lines: np.ndarray
) -> None:
    blanks = {name: np.isnan(values).reshape(len(lines), -1).any(axis=1) for name, (values, _) in own.items()}
    if names := [name for name, blank in blanks.items() if blank.any()]:
        also = f" There are also blanks in {quoted(names[1:])}." if names[1:] else ""
        table.notes.append(f"{quote(names[0])} is blank in {rows_named(lines[blanks[names[0]]])}.{also}")
    for name, (values, _) in shared.items():
        if (blank := np.isnan(values)).any():
            table.notes.append(f"{quote(name)} is blank on occasions {listing(np.flatnonzero(blank) + 1)}.")
