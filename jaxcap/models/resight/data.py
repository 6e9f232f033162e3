"""Sightings of a population in which some animals carry marks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxcap.data.populations import Populations
from jaxcap.data.protocol import pytree
from jaxcap.data.source import Source
from jaxcap.engine.numerics.arrays import Array, Numeric, divide, namespace
from jaxcap.engine.numerics.loops import repeat
from jaxcap.engine.numerics.special import chi_square_tail
from jaxcap.errors import InputError
from jaxcap.io.counts import checked_number, checked_numbers
from jaxcap.io.limits import MAX_OCCASIONS

SIGNIFICANT, MAX_UNREAD = 0.05, 0.15


@pytree
@dataclass(frozen=True, eq=False)
class Sightings:
    """What a survey saw of marked and unmarked animals. Build one with `jaxcap.sightings`.

    Attributes:
        unmarked: sightings of unmarked animals (n − m).
        frequencies: marked animals seen exactly 1, 2, ... times. None if the marks do not tell animals apart.
        source: where the data came from, and how they were read.
        known_marks: the marked animals present, seen or not. None if that is unknown.
        unidentified: sightings of marks that could not be read, in all or on each survey. None if there were none.
        surveys: where no animal is counted twice on one survey, the marks read on each; NaN if not given.

    Example:
        >>> eagles = jc.dataset("eagles")
        >>> int(eagles.total), int(eagles.marked), int(eagles.seen)
        (107, 7, 3)
    """

    unmarked: Array
    frequencies: Array
    source: Source = field(default_factory=Source, repr=False)
    known_marks: Array | None = None
    unidentified: Array | None = None
    surveys: Array | None = None

    @property
    def seen(self) -> Array:
        """Different marked animals seen (m′); with batch marks, the most on one survey."""
        return self.surveys.max(-1) if self.frequencies is None else self.frequencies.sum(-1)

    @property
    def marked(self) -> Array:
        """Sightings of marks that were read (m)."""
        if self.frequencies is None:
            return self.surveys.sum(-1)
        return self.frequencies @ namespace(self).arange(1.0, self.frequencies.shape[-1] + 1)

    @property
    def unread(self) -> Numeric:
        """All the sightings of marks that could not be read."""
        return 0.0 if self.unidentified is None else self.unidentified.sum()

    @property
    def total(self) -> Array:
        """All sightings (n)."""
        return self.unmarked + self.marked + self.unread

    @property
    def least(self) -> Array:
        """The animals known to be there."""
        return self.seen if self.known_marks is None else self.known_marks

    @property
    def sample_size(self) -> Array:
        """Each marked animal is one observation, and the unmarked together another."""
        return self.least + 1

    @property
    def counts(self) -> None:
        """Unmarked animals cannot be told apart, so there are no cells to resample."""
        return None

    @property
    def recommended(self) -> str:
        """What `auto` stands for."""
        if self.known_marks is None:
            return "poisson-lognormal" if self.uneven else "resight(admissible=true)"
        return "bowden" if self.surveys is None and self.often_unread else self.recommended_shared

    @property
    def uneven(self) -> Array:
        """Whether the counts of the animals seen vary more than a zero-truncated Poisson's would."""
        xp, mean = namespace(self), divide(self.marked, self.seen)
        rate = repeat(30, lambda _, rate: -mean * xp.expm1(-rate), mean)
        squares = self.frequencies @ (xp.arange(1.0, len(self.frequencies) + 1) - mean) ** 2
        return chi_square_tail(divide(squares, mean * (1 + rate - mean)), self.seen - 1) < SIGNIFICANT

    @property
    def often_unread(self) -> Array:
        """Whether so many marks could not be read that the chance in their number matters."""
        return self.unread > MAX_UNREAD * (self.marked + self.unread)

    @property
    def recommended_shared(self) -> str:
        """The same, for several populations that share a model."""
        return "poisson-lognormal" if self.surveys is None else "logit-normal"

    def default_methods(self) -> list[str]:
        """Those for surveys, or for sightings at any time; then the recommended one."""
        return [
            *(["resight", "poisson-lognormal"] if self.surveys is None else ["logit-normal"]),
            "bowden",
            "auto",
        ]

    @staticmethod
    def together(populations: Populations) -> "SeveralSightings":
        """The sightings of several populations, for one model of them all."""
        return SeveralSightings(
            populations.members, populations.covariates, populations.factors, populations.source
        )


@pytree
@dataclass(frozen=True, eq=False)
class SeveralSightings:
    members: tuple[Sightings, ...]
    covariates: dict[str, Array] = field(default_factory=dict)
    factors: tuple[tuple[str, tuple[str, ...]], ...] = field(default=(), metadata={"static": True})
    source: Source = field(default_factory=Source)

    @property
    def counts(self) -> Array:
        return namespace(self).stack([member.least for member in self.members])

    @property
    def seen(self) -> Array:
        return self.counts.sum()

    @property
    def sample_size(self) -> Array:
        return self.seen + len(self.members)


def sightings(
    unmarked: Any,
    frequencies: Any = None,
    known_marks: Any = None,
    unidentified: Any = 0,
    surveys: Any = None,
) -> Sightings:
    """The counts from a survey in which animals are seen but not handled.

    Args:
        unmarked: the sightings of unmarked animals.
        frequencies: the marked animals seen exactly 1, 2, ... times. Leave it out if the marks are all alike.
        known_marks: the marked animals present, seen or not, if that is known.
        unidentified: the sightings of marks that could not be read. With `surveys`, there may be one for each.
        surveys: if no animal is counted twice on one survey: their number, or the marks read on each.

    Returns:
        `Sightings`, ready for `resight` or `fit`.

    Example:
        >>> int(jc.sightings(unmarked=100, frequencies=[0, 2, 1]).total)
        107
    """
    unread = checked_numbers("unidentified", unidentified)
    data = Sightings(
        checked_number("unmarked", unmarked),
        None if frequencies is None else checked_numbers("frequencies", frequencies),  # type: ignore[arg-type]
        Source(name="sightings", layout="sightings"),
        None if known_marks is None else checked_number("known_marks", known_marks),
        unread if unread.any() else None,
        _surveys(surveys),
    )
    if len(unread) not in (1, 0 if data.surveys is None else len(data.surveys)):
        raise InputError("unidentified must be one number, or one for each of the surveys.")
    if frequencies is None and (data.surveys is None or np.isnan(data.surveys).any()):
        raise InputError(
            "Give frequencies or, for marks that are all alike, the number seen on each of the surveys."
        )
    if data.known_marks is not None and data.known_marks < max(data.seen, 1):
        raise InputError(
            f"known_marks is {data.known_marks:.0f}, but must be at least 1 and at least the "
            f"{data.seen:.0f} marked animals sighted."
        )
    if data.surveys is not None:
        _check_surveys(data, data.surveys)
    return data


def _surveys(given: Any) -> Array | None:
    if given is None:
        return None
    if np.ndim(given):
        return checked_numbers("surveys", given)
    if not 1 <= (number := checked_number("surveys", given)) <= MAX_OCCASIONS:
        raise InputError(f"surveys must be from 1 to {MAX_OCCASIONS:,}, or the marks read on each.")
    return np.full(int(number), np.nan)


def _check_surveys(data: Sightings, surveys: Array) -> None:
    if data.known_marks is None:
        raise InputError("Separate surveys need known_marks. If it is unknown, leave out surveys.")
    if data.frequencies is not None and data.frequencies[len(surveys) :].any():
        raise InputError(f"The frequencies have animals seen more often than the {len(surveys)} surveys.")
    if np.isfinite(surveys).all() and surveys.sum() != data.marked:
        raise InputError(
            f"The surveys hold {surveys.sum():.0f} sightings of marks, but the frequencies {data.marked:.0f}."
        )
    if data.marked + data.unread > data.known_marks * len(surveys) or (surveys > data.known_marks).any():
        raise InputError("More marks were sighted on a survey than the known_marks that there are.")
