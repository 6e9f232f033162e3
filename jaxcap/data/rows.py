"""Reshaping histories on the host without changing what they say: select, aggregate, pad."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array

MIN_ROWS = 128
MIN_OCCASIONS = 8


def _optional(data: Captures, change: Callable[[Array], Array]) -> dict[str, Array]:
    """Those of the optional arrays of rows that are set, each changed."""
    names = (*data.incomplete, *(["stratum"] if data.stratum is not None else []))
    return {name: change(getattr(data, name)) for name in names}


def select(data: Captures, rows: Array) -> Captures:
    """The rows picked by a mask or by indices."""
    labels = {name: getattr(data.source, name) for name in ("lines", "ids", "area")}
    return replace(
        data,
        histories=data.histories[rows],
        counts=data.counts[rows],
        covariates={name: values[rows] for name, values in data.covariates.items()},
        source=replace(data.source, **{name: x[rows] for name, x in labels.items() if np.ndim(x)}),
        **_optional(data, lambda values: values[rows]),  # type: ignore[arg-type]
    )


def select_occasions(data: Captures, kept: Array) -> Captures:
    """The occasions picked by a mask."""

    def picked(values: Array) -> Array:
        return values[:, kept] if values.ndim == 2 else values

    return replace(
        data,
        histories=data.histories[:, kept],
        covariates={name: picked(values) for name, values in data.covariates.items()},
        occasion_covariates={name: x[kept] for name, x in data.occasion_covariates.items()},
        occasion_names=tuple(compress(data.occasion_names, kept)),
        sampled=None,
        **_optional(data, picked),  # type: ignore[arg-type]
    )


def distinct(*tables: Array) -> tuple[Array, Array]:
    """Of rows that run across these arrays: the first of each kind, in sorted order, and each row's kind."""
    kind = np.zeros(len(tables[0]), np.int64)
    for table in tables:
        if table.ndim == 2:
            packed = np.ascontiguousarray(np.packbits(np.asarray(table) > 0, axis=1))
            table = packed[:, 0] if packed.shape[1] == 1 else packed.view(f"V{packed.shape[1]}")[:, 0]
        values, first, own = np.unique(table, return_index=True, return_inverse=True)
        if kind.any():
            _, first, own = np.unique(kind * len(values) + own, return_index=True, return_inverse=True)
        kind = own
    return first, kind


def stratified(data: Captures, groups: Array) -> Captures:
    """With a stratum for each group, within any that there are already."""
    known = [] if data.stratum is None else [data.stratum]
    return replace(data, stratum=distinct(groups, *known)[1] * 1.0)


def with_trapped(data: Captures, trapped: Array) -> Captures:
    """Animals that were at risk on different occasions are of different populations."""
    return simplified(stratified(replace(data, trapped=trapped * 1.0), trapped))


def simplified(data: Captures) -> Captures:
    """Without occasions that nobody sampled, and without any optional array that changes nothing."""
    if data.trapped is not None:
        if not (ever := data.trapped.sum(0) > 0).all():
            data = select_occasions(data, ever)
        if np.all(data.trapped):  # type: ignore[arg-type]
            data = replace(data, trapped=None, stratum=None)
    if data.lost is not None and (data.exposed == replace(data, lost=None).exposed).all():
        return replace(data, lost=None)
    return data


def aggregate(data: Captures) -> Captures:
    """One row for each distinct history of each stratum. Covariates of animals are dropped."""
    first, row = distinct(data.histories, *_optional(data, np.asarray).values())
    kept = select(replace(data, covariates={}, source=replace(data.source, lines=None, ids=None)), first)
    return kept.with_counts(np.bincount(row, weights=data.counts).astype(float))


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
    padded = _optional(data, lambda values: np.pad(values, widths[: values.ndim], mode))  # type: ignore[call-overload]
    if "trapped" in padded:
        padded["trapped"] = padded["trapped"] * (np.arange(real + more_occasions) < real)[None, :]
    return replace(
        data,
        histories=np.pad(data.histories, widths),
        counts=np.pad(data.counts, widths[0]),
        covariates={name: np.pad(x, widths[: x.ndim], mode) for name, x in data.covariates.items()},  # type: ignore[call-overload]
        occasion_covariates={
            name: np.pad(x, widths[1], "edge") for name, x in data.occasion_covariates.items()
        },
        sampled=np.pad(data.real_occasions, widths[1]) if occasions else data.sampled,
        **padded,  # type: ignore[arg-type]
    )


def unpad(data: Captures) -> Captures:
    """Drop rows of count 0 and unsampled occasions."""
    return select_occasions(select(data, np.flatnonzero(data.counts)), data.real_occasions > 0)
