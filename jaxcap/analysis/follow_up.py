"""What an analysis may add to its fits: groups, rankings, an average, and tests between and of models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isfinite
from typing import Any

from jaxcap.analysis.comparable import are_of_same_data, kin
from jaxcap.analysis.goodness import GoodnessOfFit, goodness_of_fit
from jaxcap.analysis.groups.division import By
from jaxcap.analysis.groups.results import Groups
from jaxcap.analysis.nested import LikelihoodRatio, likelihood_ratio
from jaxcap.analysis.result import Fit
from jaxcap.analysis.selection import Average, Ranking, average, rank
from jaxcap.data.protocol import sample_size
from jaxcap.errors import InputError


@dataclass(frozen=True)
class Request:
    by: By = None
    shared: bool = False
    average: bool = False
    nested: bool = False
    goodness: bool = False

    def check(self, models: int) -> None:
        """Refuse, before any fitting, what cannot be done for this many named models of all the data."""
        if (self.average or self.nested) and models < 2:
            raise InputError(
                "--average and --nested need two or more models of one family, each named with -m. "
                "For a table of several populations, add --shared."
            )
        if self.goodness and not models:
            raise InputError("--goodness needs a likelihood model named with -m, and one population.")


@dataclass(frozen=True, eq=False)
class FollowUp:
    groups: tuple[Groups, ...] = ()
    rankings: tuple[Ranking, ...] = ()
    average: Average | None = None
    nested: tuple[LikelihoodRatio, ...] = ()
    goodness: tuple[GoodnessOfFit, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "groups": [groups.to_dict() for groups in self.groups],
            "rankings": [ranking.to_dict() for ranking in self.rankings],
            "likelihood_ratios": [test.to_dict() for test in self.nested],
            "goodness_of_fit": [test.to_dict() for test in self.goodness],
            "average": self.average and self.average.to_dict(),
        }


def follow_up(fits: Sequence[Fit], groups: Sequence[Groups], request: Request) -> FollowUp:
    tested = fits if request.goodness else ()
    return FollowUp(
        groups=tuple(groups),
        rankings=tuple(_rankings(fits)),
        average=average(fits) if request.average else None,
        nested=tuple(likelihood_ratio(*pair) for pair in pairwise(fits)) if request.nested else (),
        goodness=tuple(goodness_of_fit(fit, fit.settings.resamples, fit.settings.seed) for fit in tested),
    )


def _rankings(fits: Sequence[Fit]) -> Iterator[Ranking]:
    for family in dict.fromkeys(filter(None, map(kin, fits))):
        # Keyed by name, since a model given twice is ranked once.
        members = {"".join(fit.method.split()): fit for fit in fits if kin(fit) == family}
        if len(members) > 1 and isfinite(sample_size(fits[0].data)) and are_of_same_data(members.values()):
            yield rank(members.values())
