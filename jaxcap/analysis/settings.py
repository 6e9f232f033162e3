"""The choices that a fit takes, checked once."""

from dataclasses import dataclass
from typing import TypedDict, get_args

from jaxcap.engine.uncertainty.intervals import KINDS, IntervalKind, StandardErrorKind
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.study import MAX_RESAMPLES

#: What else `Fit.interval_kind` may say. Passed back in, each means the method's own kind.
OWN_KINDS = ("exact", "widened", "posterior", "t", "reciprocal", "bca")


class FitOptions(TypedDict, total=False):
    """The keywords of `fit` that other functions pass on to it."""

    se: StandardErrorKind
    resamples: int
    interval: IntervalKind | None
    level: float
    seed: int
    overdispersion: float


@dataclass(frozen=True)
class Settings:
    se: str = "auto"
    resamples: int = 500
    interval: str | None = None
    level: float = 0.95
    seed: int = 0
    overdispersion: float = 1.0

    def __post_init__(self) -> None:
        checks.choice("se", self.se, get_args(StandardErrorKind))
        checks.choice("interval", "log" if self.interval in (None, *OWN_KINDS) else self.interval, KINDS)
        checks.fraction("level", self.level, 0.95)
        checks.number("overdispersion", self.overdispersion, 1)
        # A whole number given as a float would not do as a seed or a length.
        object.__setattr__(self, "resamples", checks.whole("resamples", self.resamples, 2, MAX_RESAMPLES))
        object.__setattr__(self, "seed", checks.whole("seed", self.seed, 0, 2**63 - 1))
