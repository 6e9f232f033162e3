"""What an analysis may add to its fits: groups, rankings, an average, and tests between and of models."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

from jaxcap.analysis.goodness import GoodnessOfFit, goodness_of_fit
from jaxcap.analysis.groups import Groups, fit_groups, memberships, split_abundance
from jaxcap.analysis.nested import LikelihoodRatio, likelihood_ratio
from jaxcap.analysis.result import Fit
from jaxcap.analysis.selection import Average, Ranking, average, rank
from jaxcap.errors import InputError
from jaxcap.formula.recipe import make_recipe
from jaxcap.formula.spec import parse_spec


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
            raise InputError("--shared needs --by COLUMN, and a huggins model named with -m.")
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
        listed: dict[str, Sequence[Any]] = {
            "groups": self.groups,
            "rankings": self.rankings,
            "likelihood_ratios": self.nested,
            "goodness_of_fit": self.goodness,
        }
        record: dict[str, Any] = {name: [item.to_dict() for item in items] for name, items in listed.items()}
        return record | {"average": self.average and self.average.to_dict()}


def follow_up(fits: Sequence[Fit], request: Request) -> FollowUp:
    families = [[fit for fit in fits if fit.family == name] for name in ("huggins", "full", "loglinear")]
    tested = fits if request.goodness else ()
    return FollowUp(
        groups=tuple(_by_group(fit, request.by, request.shared) for fit in fits)
        if request.by is not None
        else (),
        rankings=tuple(rank(family) for family in families if len(family) > 1),
        average=average(fits) if request.average else None,
        nested=tuple(likelihood_ratio(*pair) for pair in pairwise(fits)) if request.nested else (),
        goodness=tuple(goodness_of_fit(fit, fit._settings.resamples, fit._settings.seed) for fit in tested),
    )


def _by_group(fit: Fit, column: str, shared: bool) -> Groups:
    if fit.family == "huggins" and not shared:
        # A formula that names the column means one model for all groups.
        variables = make_recipe(parse_spec(fit.method).terms(), fit.data).variables
        shared = any(memberships(fit.data, column)[0] in found.columns for found in variables)
    return (
        split_abundance(fit, column)
        if shared
        else fit_groups(fit.data, fit.method, column, **asdict(fit._settings))
    )
