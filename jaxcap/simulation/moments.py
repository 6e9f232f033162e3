"""Means and spreads, gathered chunk by chunk in constant memory."""

from collections import defaultdict
from math import nan, sqrt
from typing import Any, NamedTuple

import numpy as np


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


class InOrder:
    """Chunks may arrive in any order. They are joined in order, so a study repeats to the last digit."""

    def __init__(self) -> None:
        self.done = 0
        self.moments: dict[Any, Moments] = defaultdict(Moments)
        self._waiting: dict[int, tuple[int, dict[Any, Moments]]] = {}

    def add(self, start: int, columns: dict[Any, np.ndarray]) -> None:
        length = len(next(iter(columns.values())))
        self._waiting[start] = length, {name: Moments.of(column) for name, column in columns.items()}
        while self.done in self._waiting:
            length, moments = self._waiting.pop(self.done)
            self.done += length
            for name, new in moments.items():
                self.moments[name] = self.moments[name].join(new)
