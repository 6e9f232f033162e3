"""Which occasions each group of a log was trapped on. Loads no JAX.

A log names only occasions with a capture, so a group with none may or may not have been trapped then.
"""

from collections.abc import Sequence
from math import lgamma, log

import numpy as np

#: The probabilities below which luck explains no empty occasions: of any group, and of a site or session.
IMPLAUSIBLE, UNLIKELY = 1e-3, 1e-2
NOT_TRAPPED = (
    "Taken as not trapped on some occasions, when only others were: {}. "
    "If all were trapped on every occasion, give their number with --occasions."
)
EMPTY = "Taken as trapped, with no catch, on some occasions: {}. If one was not trapped, fit it alone with --where."


def trapped_on(caught: np.ndarray, *, sites: bool) -> np.ndarray:
    """Groups by occasions, like the captures in `caught`.

    Sites and sessions may each have their own. Sexes or species share theirs, unless they form blocks that
    share no occasion with the rest.
    """
    idle, totals = caught == 0, caught.sum(0)
    if not sites:
        return ~_beyond_luck(_by_block(caught), totals, IMPLAUSIBLE)
    outside = (caught.cumsum(1) == 0) | (caught[:, ::-1].cumsum(1)[:, ::-1] == 0)
    untrapped = _beyond_luck(caught, totals, UNLIKELY, idle & outside)
    untrapped = untrapped.any(1, keepdims=True) & outside
    return ~(untrapped | _beyond_luck(caught, totals * ~untrapped, UNLIKELY, idle & ~outside))


def differ(caught: np.ndarray) -> bool:
    """Whether luck fails to explain the empty occasions of some group, however many groups there are."""
    return bool(_beyond_luck(caught, caught.sum(0), IMPLAUSIBLE / len(caught)).any())


def about(
    trapped: np.ndarray, caught: np.ndarray, groups: Sequence[str], occasions: Sequence[str]
) -> list[str]:
    """Notes on what was assumed."""
    totals, notes = caught.sum(0), []
    doubtful = _beyond_luck(caught, totals * trapped, IMPLAUSIBLE)
    for note, marked in ((NOT_TRAPPED, ~trapped), (EMPTY, doubtful)):
        listed = [
            f"{groups[g]} on {_some([occasions[j] for j in np.flatnonzero(marked[g]).tolist()], ', ')}"
            for g in np.flatnonzero(marked.any(1))[:5].tolist()
        ]
        notes += [note.format(_some(listed, "; "))] if listed else []
    return notes


def _some(items: list[str], between: str) -> str:
    return between.join(items if len(items) <= 4 else [*items[:4], "..."])


def _by_block(caught: np.ndarray) -> np.ndarray:
    """For each group, the captures of all the groups that shared occasions link it to."""
    block, present = np.arange(len(caught)), caught > 0
    while True:
        lowest = np.where(present, block[:, None], len(block)).min(0)
        linked = np.minimum(np.where(present, lowest[None, :], len(block)).min(1), block)
        if (linked == block).all():
            sums = np.zeros(caught.shape)
            np.add.at(sums, block, caught)
            return sums[block]
        block = linked[linked]


def _beyond_luck(
    caught: np.ndarray, totals: np.ndarray, limit: float, idle: np.ndarray | None = None
) -> np.ndarray:
    """Each group's idle occasions, if dealing out all captures at random would rarely leave them so."""
    totals = np.broadcast_to(totals, caught.shape)
    idle = (caught == 0 if idle is None else idle) & (totals > 0)
    sums = zip(caught.sum(1), totals.sum(1), (totals * ~idle).sum(1), strict=True)
    by_luck = [
        lgamma(rest + 1) - lgamma(rest - own + 1) - lgamma(pool + 1) + lgamma(pool - own + 1)
        for own, pool, rest in sums
    ]
    return idle & (np.array(by_luck) < log(limit))[:, None]
