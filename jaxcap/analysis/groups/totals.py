"""The sum of independent estimates."""

from collections.abc import Sequence
from math import nan

import numpy as np

from jaxcap.analysis.groups.results import Group
from jaxcap.engine.numerics.arrays import Array
from jaxcap.io.table.words import listing


def total_of(groups: Sequence[Group], z: float, *, biased: bool) -> Group:
    seen = sum(group.seen for group in groups)
    if failed := [group for group in groups if np.isnan(group.abundance)]:
        reason = f"There is no estimate for {listing([group.group for group in failed])}."
        return Group("total", seen, failed[0].status, nan, nan, nan, nan, reason)
    sizes, errors, lower, upper, each = np.array(
        [(g.abundance, g.se, g.lower, g.upper, g.seen) for g in groups]
    ).T
    low, high = total_limits(sizes, errors, lower, upper, each, z, biased=biased).tolist()
    status = "boundary" if all(group.status == "boundary" for group in groups) else "ok"
    lacking = listing([group.group for group in groups if np.isnan(group.se)])
    reason = f"No standard error, as there is none for {lacking}." if lacking else ""
    return Group("total", seen, status, float(sizes.sum()), float(np.linalg.norm(errors)), low, high, reason)


@np.errstate(invalid="ignore")
def total_limits(
    sizes: Array, errors: Array, lower: Array, upper: Array, seen: Array, z: float, *, biased: bool = False
) -> Array:
    """For the sum of independent estimates, which lie along the first axis.

    Biases add up while errors partly cancel, so each limit starts from the estimates less the bias that
    would make it miss. A ratio errs high by about SE²/N, and a likelihood's maximum low by up to an animal.
    Where the method is `biased`, nothing may cancel, so the interval also holds the sums of the limits.
    """
    if len(sizes) == 1:
        return np.array([lower[0], upper[0]])
    errors = np.nan_to_num(errors)
    low = np.maximum(sizes / (1 + (errors / sizes) ** 2), lower)
    below = np.maximum(
        z * np.linalg.norm(errors * low / sizes, axis=0), np.linalg.norm(sizes - lower, axis=0)
    )
    # An estimate that cannot fall below the number seen errs high where that number is plausible.
    low = np.where(lower < seen + 0.5, np.maximum(low - errors / 2, seen), low)
    high = np.clip((lower + upper) / 2, sizes, sizes + 1)
    above = np.linalg.norm(upper - high, axis=0)
    least = np.maximum(np.floor(lower), seen).sum(0)
    limits = np.array([np.maximum(low.sum(0) - below, least), high.sum(0) + above])
    return (
        np.array([np.minimum(limits[0], lower.sum(0)), np.maximum(limits[1], upper.sum(0))])
        if biased
        else limits
    )
