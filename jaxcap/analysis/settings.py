"""The choices that a fit takes, checked once."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import TypedDict

from jaxcap.engine.uncertainty.intervals import KINDS, IntervalKind, StandardErrorKind
from jaxcap.errors import InputError, suggest

MAX_RESAMPLES = 1_000_000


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
        for name, choices in (("se", ("auto", "bootstrap")), ("interval", KINDS)):
            value = getattr(self, name)
            if value not in choices and (name, value) != ("interval", None):
                raise InputError(f"{name} cannot be '{value}'. {suggest(str(value), choices)}")
        if not (isinstance(self.level, Real) and 0 < self.level < 1):
            raise InputError(f"The level must lie between 0 and 1, as 0.95 does; it is {self.level}.")
        if not (isinstance(self.resamples, Integral) and 2 <= self.resamples <= MAX_RESAMPLES):
            raise InputError(
                f"Resamples must be a whole number from 2 to {MAX_RESAMPLES:,}, not {self.resamples}."
            )
        if not (isinstance(self.seed, Integral) and 0 <= self.seed < 2**63):
            raise InputError(f"The seed must be a whole number from 0 to 2^63 − 1, not {self.seed}.")
        if not (isinstance(self.overdispersion, Real) and 1 <= self.overdispersion < float("inf")):
            raise InputError(f"The overdispersion factor must be at least 1, not {self.overdispersion}.")
