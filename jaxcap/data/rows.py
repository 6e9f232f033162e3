"""Reshaping histories on the host without changing what they say: select, aggregate, pad."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from math import lgamma, log

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array

MIN_ROWS = 128
MIN_OCCASIONS = 8
#: Layouts with a row for each capture, and the probability below which luck explains no empty occasions.
LOGS, IMPLAUSIBLE = ("long", "secr"), 1e-3
NOT_TRAPPED = "Taken as not trapped on {}, when only other groups were."
EMPTY = "Taken as trapped, with no catch, on {}. If it was not trapped then, fit it alone with --where."


def select(data: Captures, rows: Array) -> Captures:
    """The rows picked by a mask or by indices."""
    lines, ids = (None if labels is None else labels[rows] for labels in (data.source.lines, data.source.ids))
    return replace(
        data,
        histories=data.histories[rows],
        counts=data.counts[rows],
        covariates={name: values[rows] for name, values in data.covariates.items()},
        source=replace(data.source, lines=lines, ids=ids),
    )


def select_occasions(data: Captures, kept: Array) -> Captures:
    """The occasions picked by a mask."""
    return replace(
        data,
        histories=data.histories[:, kept],
        covariates={name: x[:, kept] if x.ndim == 2 else x for name, x in data.covariates.items()},
        occasion_covariates={name: x[kept] for name, x in data.occasion_covariates.items()},
        occasion_names=tuple(compress(data.occasion_names, kept)),
        sampled=None,
    )


def divide(data: Captures, members: Sequence[Array]) -> list[Captures]:
    """A log names only occasions with a capture, so a group with none may or may not have been trapped then.

    It was not, if it belongs to a block of groups that shares no occasion with the rest, beyond any luck.
    """
    groups = [select(data, chosen) for chosen in members]
    if data.source.layout not in LOGS:
        return groups
    caught = np.array([group.counts @ group.histories for group in groups])
    totals = caught.sum(0)
    linked = np.linalg.matrix_power((caught > 0) @ (caught > 0).T, len(groups))

    def on_own_occasions(group: Captures, own: Array, block: Array) -> Captures:
        if (idle := _beyond_luck(block, totals)).any():
            return _noted(select_occasions(group, ~idle), NOT_TRAPPED, data, idle)
        return _noted(group, EMPTY, data, idle) if (idle := _beyond_luck(own, totals)).any() else group

    return list(map(on_own_occasions, groups, caught, linked @ caught))


def _beyond_luck(caught: Array, totals: Array) -> Array:
    """The occasions with none of these captures, if dealing out all captures at random would rarely leave them so."""
    idle = (caught == 0) & (totals > 0)
    own, pool, rest = caught.sum(), totals.sum(), totals[~idle].sum()
    by_luck = lgamma(rest + 1) - lgamma(rest - own + 1) - lgamma(pool + 1) + lgamma(pool - own + 1)
    return idle & (by_luck < log(IMPLAUSIBLE))


def _noted(group: Captures, note: str, data: Captures, idle: Array) -> Captures:
    listed = ", ".join(np.array(data.names)[idle][:6]) + (", ..." if idle.sum() > 6 else "")
    return replace(group, source=replace(group.source, notes=(*group.source.notes, note.format(listed))))


def aggregate(data: Captures) -> Captures:
    """One row for each distinct history. Covariates of animals are dropped."""
    packed = np.ascontiguousarray(np.packbits(np.asarray(data.histories) > 0, axis=1))
    keys = packed[:, 0] if packed.shape[1] == 1 else packed.view(f"V{packed.shape[1]}")[:, 0]
    _, first, row = np.unique(keys, return_index=True, return_inverse=True)
    return replace(
        data,
        histories=data.histories[first],
        counts=np.bincount(row, weights=data.counts).astype(float),
        covariates={},
        source=replace(data.source, lines=None, ids=None),
    )


def round_up(size: int, smallest: int) -> int:
    """The next of a few standard sizes: powers of two, then steps that waste under an eighth."""
    power = 1 << max(size - 1, 0).bit_length()
    step = power if power <= 4 * smallest else power // 16
    return max(smallest, -(-size // step) * step)


def pad(data: Captures, *, occasions: bool) -> Captures:
    """Round the shape up with rows of count 0 and, if asked, unsampled occasions."""
    rows, real = data.histories.shape
    more_rows = round_up(rows, MIN_ROWS) - rows
    more_occasions = round_up(real, MIN_OCCASIONS) - real if occasions else 0
    widths = [(0, more_rows), (0, more_occasions)]
    # Covariates repeat a real value, so that a transform such as log stays finite in the padding.
    mode = "edge" if rows else "constant"
    return replace(
        data,
        histories=np.pad(data.histories, widths),
        counts=np.pad(data.counts, widths[0]),
        covariates={name: np.pad(x, widths[: x.ndim], mode) for name, x in data.covariates.items()},  # type: ignore[call-overload]
        occasion_covariates={
            name: np.pad(x, widths[1], "edge") for name, x in data.occasion_covariates.items()
        },
        sampled=np.pad(data.real_occasions, widths[1]) if occasions else data.sampled,
    )


def unpad(data: Captures) -> Captures:
    """Drop rows of count 0 and unsampled occasions."""
    return select_occasions(select(data, np.flatnonzero(data.counts)), data.real_occasions > 0)
