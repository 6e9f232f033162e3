"""The classical summary statistics, from histories or from counts."""

from typing import Any, NamedTuple

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.engine.numerics.arrays import Array, namespace, plain


class Summary(NamedTuple):
    """Statistics in the notation of Otis et al. (1978). What the data do not give is None."""

    #: S, and t (None if unlimited).
    seen: Array
    occasions: Array
    #: Per occasion: 1.0 unless it is padding; n; u; m; M, the marked animals at large just before it.
    sampled: Array
    caught: Array
    new: Array
    recaptured: Array
    marked: Array
    #: f: animals caught exactly 1, 2, ... times. With a pooled tail they sum to less than S.
    frequencies: Array
    #: Per occasion: animals caught exactly once up to and including it. Mask it with `sampled`.
    singles: Array


def summarise(data: Captures | Counts) -> Summary:
    """Summary statistics of histories or counts. Differentiable with respect to the counts."""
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
    at_large = data.marked * data.real_occasions[None, :]
    caught, new, marked, frequencies, singles = (
        data.counts @ table for table in (histories, first, at_large, frequency_class, once)
    )
    return Summary(
        data.seen,
        data.occasions * 1.0,
        data.real_occasions,
        caught,
        new,
        caught - new,
        marked,
        frequencies,
        singles,
    )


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
    return Summary(
        data.seen, data.occasions, sampled, data.caught, data.new, recaptured, marked, data.frequencies, None
    )
