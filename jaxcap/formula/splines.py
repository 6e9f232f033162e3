"""Cubic splines of a covariate, with inner knots at its quantiles and outer ones at its range, as in R.

`ns` is straight beyond the outer knots, and `bs` is not. Each column is the curve that is 1 at one point and 0 at
the others, so its coefficient is the height there above that at the lowest value. The fit depends only on the span.
"""

import numpy as np

from jaxcap.engine.numerics.arrays import Array, divide, namespace

#: The fewest degrees of freedom of each kind, at which it has no inner knot.
LEAST = {"ns": 1, "bs": 3}
MAX_DF = 12


def knots_of(kind: str, df: int, values: Array, counts: Array) -> Array:
    """All of them, in order. Quantiles are R's default ones, with each value counted as often as it occurs."""
    xp = namespace(values, counts)
    order = xp.argsort(xp.where(counts > 0, values, xp.inf))
    ordered, ends = values[order], counts[order].cumsum()
    place = np.linspace(0, 1, df - LEAST[kind] + 2) * xp.maximum(ends[-1] - 1, 0.0)
    last = xp.maximum((counts > 0).sum() - 1, 0)
    low, high = (
        ordered[xp.minimum(xp.searchsorted(ends, at, side="right"), last)]
        for at in (xp.floor(place), xp.ceil(place))
    )
    return low + (place - xp.floor(place)) * (high - low)


def basis(kind: str, knots: Array, values: Array) -> Array:
    """The columns, along a new first axis."""
    xp = namespace(knots, values)
    scaled, x = (divide(given - knots[0], knots[-1] - knots[0]) for given in (knots, values.ravel()))
    anchors = scaled
    if kind == "bs":
        padded = xp.concatenate([np.zeros(2), scaled, np.ones(2)])
        anchors = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    return xp.linalg.solve(_powers(kind, scaled, anchors[1:]), _powers(kind, scaled, x)).reshape(
        -1, *values.shape
    )


def _powers(kind: str, knots: Array, x: Array) -> Array:
    """Truncated powers, which are all 0 at the first knot."""
    xp = namespace(knots, x)
    cubes = xp.maximum(x[None, :] - knots[:, None], 0.0) ** 3
    if kind == "bs":
        return xp.vstack([xp.stack([x, x**2, x**3]), cubes[1:-1]])
    bends = divide(cubes[:-1] - cubes[-1:], (knots[-1] - knots[:-1])[:, None])
    return xp.vstack([x[None, :], bends[:-1] - bends[-1:]])
