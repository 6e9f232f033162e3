"""Methods compared on the replicates where all of them gave an estimate. The first is the one to beat."""

from collections.abc import Iterator, Sequence
from math import nan, sqrt
from typing import Any

import numpy as np

from jaxcap.simulation.moments import InOrder
from jaxcap.simulation.run.chunks import Values
from jaxcap.simulation.totals import quantities

COMPARED = ("abundance", "squared_error", "covered")


class Paired:
    def __init__(self, size: float, methods: int) -> None:
        self.size, self.methods = size, [InOrder() for _ in range(methods)]

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, start: int, every: Sequence[Values]) -> None:
        """`every` has each method's values for the same replicates."""
        found = [quantities(values, self.size) for values in every]
        common = np.where(np.all([np.isfinite(own["abundance"]) for own in found], 0), 0.0, nan)
        for sums, own in zip(self.methods, found, strict=True):
            columns = {name: own[name] + common for name in COMPARED}
            sums.add(start, columns | {f"more {name}": x - found[0][name] for name, x in columns.items()})

    @np.errstate(all="ignore")
    def summary(self, method: int) -> dict[str, Any]:
        own, first = self.methods[method].moments, self.methods[0].moments["abundance"]
        estimate = own["abundance"]
        ours, theirs, apart = (np.float64(x.sd) ** 2 for x in (estimate, first, own["more abundance"]))
        unexplained = np.maximum(1 - (ours + theirs - apart) ** 2 / (4 * ours * theirs), 0.0)
        differences = {
            name: own[f"more {x}"] for name, x in zip(("bias", "mse", "coverage"), COMPARED, strict=True)
        }
        return {
            "paired": estimate.n,
            "paired_bias": estimate.mean - self.size,
            "paired_rmse": sqrt(own["squared_error"].mean),
            "paired_coverage": own["covered"].mean,
            **{f"{name}_difference": x.mean for name, x in differences.items()},
            "relative_precision": float(theirs / ours - 1),
            **{f"{name}_difference_mc_error": x.mean_error for name, x in differences.items()},
            "relative_precision_mc_error": float(2 * theirs / ours * np.sqrt(unexplained / (estimate.n - 1))),
        }


def aligned(streams: Sequence[Iterator[Values]]) -> Iterator[tuple[int, list[Values]]]:
    """From each method's consecutive chunks, of any lengths: the first replicate, and the chunks cut alike."""
    start, held = 0, [next(stream, None) for stream in streams]
    while len(chunks := [values for values in held if values is not None]) == len(held):
        length = min(len(values["status"]) for values in chunks)
        yield start, [{name: x[:length] for name, x in values.items()} for values in chunks]
        start += length
        held = [
            {name: x[length:] for name, x in values.items()}
            if len(values["status"]) > length
            else next(stream, None)
            for values, stream in zip(chunks, streams, strict=True)
        ]
