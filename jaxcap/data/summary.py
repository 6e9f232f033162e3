"""The classical summary statistics, from histories or from counts."""

from typing import Any, NamedTuple

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.numerics.arrays import Array, Numeric, namespace, plain


class Summary(NamedTuple):
    """Statistics in the notation of Otis et al. (1978). What the data do not give is None.

    Attributes:
        seen: the animals seen (S).
        occasions: their number (t); None if unlimited.
        sampled: per occasion, 1.0 unless it is padding.
        caught, new, recaptured: per occasion, the animals caught (n), unmarked (u) and marked (m).
        marked: per occasion, the marked animals at large just before it (M).
        frequencies: the animals caught exactly 1, 2, ... times (f). With a pooled tail they sum to less than
            S.
        singles: per occasion: animals caught exactly once up to and including it. Mask it with `sampled`.

    Example:
        >>> jc.summarise(jc.counts(caught=[30, 40], recaptured=[0, 10])).marked.tolist()
        [0.0, 30.0]
    """

    seen: Array
    occasions: Numeric
    sampled: Array
    caught: Array
    new: Array
    recaptured: Array
    marked: Array
    frequencies: Array
    singles: Array


def summarise(data: Captures | Counts) -> Summary:
    """Summary statistics of histories or counts. Differentiable with respect to the counts.

    Args:
        data: capture histories or summary counts.

    Returns:
        A `Summary`.

    Example:
        >>> jc.summarise(jc.read(["110", "011", "100"])).new.tolist()
        [2.0, 1.0, 0.0]
    """
    return _of_histories(data) if isinstance(data, Captures) else _of_counts(data)


def overview(data: Captures | Counts) -> dict[str, Any]:
    summary = summarise(data)
    return {name: plain(getattr(summary, name)) for name in ("caught", "new", "frequencies")}


def _of_histories(data: Captures) -> Summary:
    xp = namespace(data)
    histories = data.histories
    so_far = histories.cumsum(-1)
    once = (so_far == 1).astype(histories.dtype)
    times = xp.arange(1.0, histories.shape[-1] + 1)
    frequency_class = (so_far[:, -1:] == times[None, :]).astype(histories.dtype)
    first = histories * once
    at_large = data.marked * data.exposed
    caught, new, marked, frequencies, singles = (
        data.counts @ table for table in (histories, first, at_large, frequency_class, once)
    )
    by_occasion = data.real_occasions, caught, new, caught - new, marked
    return Summary(data.seen, data.occasions * 1.0, *by_occasion, frequencies, singles)


def _of_counts(data: Counts) -> Summary:
    sampled = recaptured = marked = None
    if data.new is not None:
        sampled = namespace(data).ones(data.new.shape)
        gained = data.new
        if data.caught is not None:
            recaptured = data.caught - data.new
            if data.released is not None:
                gained = data.released - recaptured
        marked = gained.cumsum(-1) - gained
    # Each method refuses counts that lack what it reads, so the fields are typed as present.
    by_occasion = sampled, data.caught, data.new, recaptured, marked
    return Summary._make((data.seen, data.occasions, *by_occasion, data.frequencies, None))
