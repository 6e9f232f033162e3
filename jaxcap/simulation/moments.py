"""The summary of a job, gathered chunk by chunk in constant memory."""

from collections import defaultdict
from math import nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from jaxcap.engine.status import Status, has_estimate
from jaxcap.simulation.run.chunks import Values


class Moments(NamedTuple):
    """The number and mean of the finite values, and sums of powers of their deviations."""

    n: int = 0
    mean: float = nan
    squares: float = 0.0
    cubes: float = 0.0
    fourths: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray) -> "Moments":
        finite = values[np.isfinite(values)]
        if not finite.size:
            return cls()
        mean = finite.mean()
        deviations = finite - mean
        squares = deviations * deviations
        return cls(finite.size, mean, squares.sum(), squares @ deviations, squares @ squares)

    def join(self, other: "Moments") -> "Moments":
        if not (self.n and other.n):
            return self if self.n else other
        n = self.n + other.n
        mean = self.mean + (other.mean - self.mean) * other.n / n
        return Moments(n, mean, *(self.about(mean) + other.about(mean)))

    def about(self, centre: float) -> np.ndarray:
        n, shift, second, third = self.n, self.mean - centre, self.squares, self.cubes
        fourth = self.fourths + 4 * shift * third + 6 * shift**2 * second + n * shift**4
        return np.array([second + n * shift**2, third + 3 * shift * second + n * shift**3, fourth])

    @property
    def sd(self) -> float:
        return sqrt(self.squares / (self.n - 1)) if self.n > 1 else nan

    @property
    def mean_error(self) -> float:
        return self.sd / sqrt(self.n) if self.n else nan

    @property
    def sd_error(self) -> float:
        """From the fourth moment: estimates of abundance are far from normal."""
        if not self.sd > 0:
            return self.sd
        variance = (self.fourths / self.n - np.float64(self.sd) ** 4 * (self.n - 3) / (self.n - 1)) / self.n
        return sqrt(max(variance, 0.0)) / (2 * self.sd)


class Totals:
    """Chunks may arrive in any order. They are joined in order, so a study repeats to the last digit."""

    def __init__(self, size: float, always_reported: tuple[str, ...] = ()) -> None:
        self.size, self.always_reported = size, always_reported
        self.done = 0
        self.statuses = np.zeros(len(Status), int)
        self.moments: dict[str, Moments] = defaultdict(Moments)
        self._waiting: dict[int, tuple[int, dict[str, Moments]]] = {}

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, start: int, values: Values) -> None:
        status = values["status"].astype(int)
        self.statuses += np.bincount(status, minlength=len(Status))
        quantities = _quantities(values, self.size) | {
            name: values[name] for name in self.always_reported if name in values
        }
        self._waiting[start] = len(status), {name: Moments.of(column) for name, column in quantities.items()}
        while self.done in self._waiting:
            length, moments = self._waiting.pop(self.done)
            self.done += length
            for name, new in moments.items():
                self.moments[name] = self.moments[name].join(new)

    @np.errstate(over="ignore", invalid="ignore")
    def summary(self) -> dict[str, Any]:
        moments = self.moments
        estimate, squared, covered = moments["abundance"], moments["squared_error"], moments["covered"]
        rmse, limited = sqrt(squared.mean), moments["lower"].n
        return {
            "replicates": self.done,
            "failed": self.done - estimate.n,
            "mean": estimate.mean,
            "bias": estimate.mean - self.size,
            "sd": estimate.sd,
            "mean_se": moments["se"].mean,
            "rmse": rmse,
            "coverage": covered.mean,
            "mean_width": moments["width"].mean,
            "mean_mc_error": estimate.mean_error,
            "sd_mc_error": estimate.sd_error,
            "mean_se_mc_error": moments["se"].mean_error,
            "rmse_mc_error": squared.mean_error / (2 * rmse) if rmse else squared.mean_error,
            "coverage_mc_error": covered.mean_error,
            "mean_width_mc_error": moments["width"].mean_error,
            **{status.name.lower(): int(self.statuses[status]) for status in Status if status != Status.OK},
            "no_interval": estimate.n - limited,
            "no_upper_limit": limited - moments["width"].n,
        }

    def reported(self) -> dict[str, float]:
        """The means of the number seen and of what the method reports, over the replicates with an estimate."""
        summarised = ("abundance", "se", "lower", "width", "covered", "squared_error", "seen")
        names = ["seen", *sorted(name for name in self.moments if name not in summarised)]
        return {f"mean_{name}": self.moments[name].mean for name in names}


def _quantities(values: Values, size: float) -> Values:
    """What is averaged: NaN where a replicate does not count. An estimate with no interval is a miss."""
    lower, upper = values["lower"], values["upper"]
    derived = {
        "squared_error": (values["abundance"] - size) ** 2,
        # A log interval never quite reaches the number seen, so in a census its limit is rounded to an animal.
        "covered": (lower <= size + 0.5 * (values["seen"] == size)) & (size <= upper),
        "width": upper - lower,
        "lower": np.where(np.isnan(upper), nan, lower),
    }
    counted = has_estimate(values["status"]) & np.isfinite(values["abundance"])
    kept = {name: column for name, column in values.items() if name not in ("status", "upper")}
    return {name: np.where(counted, column, nan) for name, column in (kept | derived).items()}
