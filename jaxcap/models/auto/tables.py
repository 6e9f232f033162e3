"""All that the models of `auto` need to know of the data, from histories or from summary counts.

Given the captures on each occasion, a history matters only through its first capture and its number of captures.
Animals with like covariate scores form a class, and all take its mean score.
"""

from typing import NamedTuple

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.rows import distinct, round_up
from jaxcap.engine.numerics.arrays import Array, divide, namespace, sum_by
from jaxcap.models.auto import covariates

#: They divide the range of the scores equally.
CLASSES = 8
#: With more occasions than this, neighbours share a time effect.
MAX_TIME_EFFECTS = 16


class Scores(NamedTuple):
    #: Of each class.
    means: Array
    #: Whether each covariate is part of the score.
    used: Array


NO_SCORES = Scores(np.zeros(1), np.zeros(0, bool))


class Tables(NamedTuple):
    #: Rows by occasions: 1.0 where an animal of the row was exposed while unmarked, and while marked.
    unmarked: Array
    marked: Array
    #: Each row's number of captures, and its animals in each class: classes by rows.
    times: Array
    animals: Array
    #: Per occasion: the captures, and 1.0 if it is used.
    caught: Array
    used: Array
    #: Occasions by time effects; and the steady trend, with a standard deviation of 1.
    effects: Array
    trend: Array
    scores: Scores
    seen: Array
    #: Each pattern of occasions that were sampled, and its animals in each class: patterns by classes.
    trapped: Array
    members: Array


def of_histories(names: tuple[str, ...], data: Captures) -> Tables:
    xp, (rows, occasions) = namespace(data), data.histories.shape
    first, times = data.histories.argmax(1), xp.maximum(data.histories.sum(1), 1.0)
    scores, members = _scores(names, data)
    animals = members * data.counts[None, :]
    caught = data.counts @ data.histories
    if data.incomplete:
        return _of_incomplete(data, _tables(first, times, animals, caught, caught > 0, scores, data.seen))
    if rows > occasions * (occasions + 1) // 2:
        # Every pair of a first and a last capture, were the captures consecutive.
        starts, ends = np.triu_indices(occasions)
        place = first * occasions - first * (first - 1) // 2 + times.astype(int) - 1
        first, times = starts, ends - starts + 1.0
        animals = xp.stack([sum_by(place, weights, len(starts)) for weights in animals])
    return _tables(first, times, animals, caught, caught > 0, scores, data.seen)


def _of_incomplete(data: Captures, tables: Tables) -> Tables:
    """Here a history also matters through the occasions on which it was exposed."""
    xp, exposed = namespace(data), data.exposed
    trapped = xp.broadcast_to(
        tables.trapped if data.trapped is None else data.trapped * tables.trapped, data.histories.shape
    )
    # A site may have caught nothing on any of its occasions, and no row may be left with none.
    trapped = xp.where(trapped.any(1)[:, None], trapped, tables.trapped)
    by_row = [tables.unmarked * exposed, tables.marked * exposed, tables.times, trapped]
    animals = tables.animals
    if xp is np:
        first, kind = distinct(*by_row)
        kept = np.resize(first, round_up(len(first), 32))
        by_row = [table[kept] for table in by_row]
        animals = np.stack([sum_by(kind, weights, len(kept)) for weights in animals])
    tables = tables._replace(unmarked=by_row[0], marked=by_row[1], times=by_row[2], animals=animals)
    return tables if data.trapped is None else tables._replace(trapped=by_row[3], members=animals.T)


def of_counts(occasions: int, data: Counts) -> Tables:
    """Margins that are not known are filled in with ones that the models left in the set do not read."""
    xp = namespace(data)
    all_first = data.seen * np.eye(occasions)[0]
    new = all_first if data.new is None else data.new
    frequencies = (
        all_first if data.frequencies is None else xp.pad(data.frequencies, (0, occasions))[:occasions]
    )
    order = np.arange(occasions)
    first, times = np.append(order, 0 * order), np.append(0 * order, order) + 1.0
    animals = xp.concatenate([new, frequencies - all_first])[None, :]
    caught = (
        xp.full(occasions, frequencies @ (order + 1.0) / occasions) if data.caught is None else data.caught
    )
    tables = _tables(first, times, animals, caught, caught > 0, NO_SCORES, data.seen)
    return tables._replace(effects=tables.effects[:, :0]) if data.caught is None else tables


def _tables(
    first: Array, times: Array, animals: Array, caught: Array, used: Array, scores: Scores, seen: Array
) -> Tables:
    xp, used, order = namespace(first, caught, used), used * 1.0, np.arange(len(used))
    waiting, effects = order[None, :] <= first[:, None], min(len(used), MAX_TIME_EFFECTS)
    shared = (used.cumsum() - 1) * effects // xp.maximum(used.sum(), effects)
    trend = used * (order - divide(used @ order, used.sum()))
    return Tables(
        waiting * used[None, :],
        ~waiting * used[None, :],
        times,
        animals,
        caught,
        used,
        (shared[:, None] == np.arange(effects)[None, :]) * used[:, None],
        divide(trend, xp.sqrt(divide(trend @ trend, used.sum()))),
        scores,
        seen,
        used[None, :],
        animals.sum(1)[None, :],
    )


def _scores(names: tuple[str, ...], data: Captures) -> tuple[Scores, Array]:
    """With the members of each class: classes by rows."""
    xp = namespace(data)
    score, used = covariates.score(names, data) if names else (None, NO_SCORES.used)
    if score is None or (xp is np and not used.any()):
        return NO_SCORES._replace(used=used), np.ones((1, len(data.counts)))
    # Rounding must not decide the class of a score that lies on an edge, as the least always does.
    place = xp.floor(CLASSES * divide(score - score.min(), score.max() - score.min()) + 1e-6).clip(
        0, CLASSES - 1
    )
    members = (place[None, :] == np.arange(CLASSES)[:, None]) * 1.0
    return Scores(divide(members @ (data.counts * score), members @ data.counts), used), members
