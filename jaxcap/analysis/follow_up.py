"""What an analysis may add to its fits: groups, rankings, an average, and tests between and of models."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from math import isfinite
from typing import Any

from jaxcap.analysis.comparable import kin
from jaxcap.analysis.goodness import GoodnessOfFit, goodness_of_fit
from jaxcap.analysis.groups import Groups, fit_groups, memberships, split_abundance
from jaxcap.analysis.nested import LikelihoodRatio, likelihood_ratio
from jaxcap.analysis.result import Fit
from jaxcap.analysis.selection import Average, Ranking, average, rank
from jaxcap.data.protocol import sample_size
from jaxcap.engine.method import Method
from jaxcap.errors import InputError


@dataclass(frozen=True)
class Request:
    by: str | None = None
    shared: bool = False
    average: bool = False
    nested: bool = False
    goodness: bool = False

    def check(self, data: Any, methods: int) -> None:
        """Refuse, before any fitting, what cannot be done for this many named methods."""
        if self.by is not None:
            memberships(data, self.by)
        if self.shared and (self.by is None or not methods):
            raise InputError("--shared needs --by COLUMN, and a model such as huggins named with -m.")
        if (self.average or self.nested) and methods < 2:
            raise InputError(
                "--average and --nested need two or more models of one family, each named with -m."
            )
        if self.goodness and not methods:
            raise InputError("--goodness needs a likelihood model named with -m.")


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


def follow_up(fits: Sequence[Fit], methods: Sequence[str | Method], request: Request) -> FollowUp:
    tested, by = fits if request.goodness else (), request.by
    return FollowUp(
        groups=()
        if by is None
        else tuple(_by_group(*each, by, request.shared) for each in zip(fits, methods, strict=True)),
        rankings=tuple(_rankings(fits)),
        average=average(fits) if request.average else None,
        nested=tuple(likelihood_ratio(*pair) for pair in pairwise(fits)) if request.nested else (),
        goodness=tuple(goodness_of_fit(fit, fit.settings.resamples, fit.settings.seed) for fit in tested),
    )


def _rankings(fits: Sequence[Fit]) -> Iterator[Ranking]:
    for family in dict.fromkeys(filter(None, map(kin, fits))):
        # Keyed by name, since a model given twice is ranked once.
        members = {"".join(fit.method.split()): fit for fit in fits if kin(fit) == family}
        if len(members) > 1 and isfinite(sample_size(fits[0].data)):
            yield rank(members.values())


def _by_group(fit: Fit, method: str | Method, column: str, shared: bool) -> Groups:
    # A formula that names the column means one model for all groups.
    if shared or memberships(fit.data, column)[0] in fit.fitted.method.covariates:
        return split_abundance(fit, column)
    return fit_groups(fit.data, method, column, **asdict(fit.settings))
