"""The median of any number of estimates, in bounded memory."""

from math import nan, sqrt

import numpy as np

#: The most different values that are kept. Past that, all lose their last bits until they are few enough.
MAX_KEPT = 1 << 14


class Quantiles:
    """Exact for up to `MAX_KEPT` different values. The order in which they arrive makes no difference."""

    def __init__(self) -> None:
        self.floors, self.counts, self.dropped = np.zeros(0), np.zeros(0), 0

    def add(self, values: np.ndarray) -> None:
        finite = values[np.isfinite(values)]
        floors, counts = np.append(self.floors, finite), np.append(self.counts, np.ones(len(finite)))
        order = floors.argsort(kind="stable")
        bits = floors[order].view(np.int64)
        while (
            starts := np.flatnonzero(np.diff(bits >> self.dropped, prepend=~bits[:1] >> self.dropped))
        ).size > MAX_KEPT:
            self.dropped += 1
        self.floors = (bits[starts] >> self.dropped << self.dropped).view(float)
        self.counts = np.add.reduceat(counts[order], starts) if len(starts) else counts

    def median(self) -> tuple[float, float]:
        """With its Monte Carlo error: half the span of the values within one standard error of the middle rank."""
        if not (total := self.counts.sum()):
            return nan, nan
        centres = (self.floors.view(np.int64) | (1 << self.dropped >> 1)).view(float)
        ranks = np.clip((total - 1 + sqrt(total) * np.array([-1, 0, 1])) / 2, 0, total - 1)
        low, high = (
            centres[self.counts.cumsum().searchsorted(at, "right")]
            for at in (np.floor(ranks), np.ceil(ranks))
        )
        below, middle, above = (low + ranks % 1 * (high - low)).tolist()
        return middle, (above - below) / 2 if total > 1 else nan
