"""The whole analysis of species richness, for one assemblage or many."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from jaxcap.analysis.compare import Analysis, compare
from jaxcap.analysis.display import as_html, as_text
from jaxcap.analysis.settings import Settings
from jaxcap.catalogue import SUPERSEDED
from jaxcap.data.populations import Populations
from jaxcap.engine.method import Method
from jaxcap.engine.uncertainty.intervals import IntervalKind, StandardErrorKind
from jaxcap.errors import NotApplicableError
from jaxcap.io.read import Readable
from jaxcap.models.matching import total_captures
from jaxcap.models.richness.many import estimate_each
from jaxcap.models.richness.rarefaction import rarefy
from jaxcap.models.richness.read import read_species
from jaxcap.registry import applies
from jaxcap.report.blocks import Page

BOUND = "chao(finite=true)"
OF_ONE = ("chao", "coverage ~ h", BOUND, "ichao", "ace", "ice")
OF_MANY = (BOUND, "ichao", "ace", "ice")
#: Past this many individuals, an assemblage all but always has a species that was seen just once.
LARGE = 1000
NO_SINGLETONS = (
    "No species was seen just once, in a large sample. Sequencing pipelines often delete such records. If that was "
    "done here, no estimate or extrapolation is valid."
)


@dataclass(frozen=True, eq=False, repr=False)
class Richness:
    """The results of `jaxcap.richness`.

    Attributes:
        analysis: the data; and for one assemblage, a `Fit` for each method.
        estimates: a row for each method, or for each assemblage and method.
        options: the keywords of `rarefy` that make `curves` and `compared`.

    Example:
        >>> jc.richness([41, 17, 9, 2, 2, 1, 1, 1], ["chao"]).estimates["abundance"].round(2).item()  # 8 + 3² / 4
        10.25
    """

    analysis: Analysis
    estimates: pd.DataFrame
    options: dict[str, Any]

    @property
    def data(self) -> Any:
        return self.analysis.data

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Rarefaction and extrapolation. Empty if the data pool their tail."""
        return self._rarefied(coverage=None)

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The richness at equal coverage. Empty for one assemblage, unless a coverage was given."""
        default = "equal" if isinstance(self.data, Populations) else None
        coverage = self.options["coverage"] or default
        return pd.DataFrame() if coverage is None else self._rarefied(sizes=None, coverage=coverage)

    def _rarefied(self, **changes: Any) -> pd.DataFrame:
        try:
            return rarefy(self.data, **self.options | changes)
        except NotApplicableError:
            if self.options["sizes"] is not None or self.options["coverage"] is not None:
                raise
            return pd.DataFrame()

    @property
    def notes(self) -> tuple[str, ...]:
        """Reasons for caution that are of no one method."""
        counted = (x for x in getattr(self.data, "members", [self.data]) if x.occasions is None)
        return (NO_SINGLETONS,) * any(not x.frequencies[0] and total_captures(x) >= LARGE for x in counted)

    def to_frame(self) -> pd.DataFrame:
        """The estimates."""
        return self.estimates

    def to_dict(self) -> dict[str, Any]:
        return self.analysis.to_dict() | {
            "assemblages": [] if self.analysis.fits else self.estimates.to_dict("records"),
            "curves": self.curves.to_dict("records"),
            "compared": self.compared.to_dict("records"),
            "notes": list(self.notes),
        }

    def page(self) -> Page:
        """The blocks of its report."""
        from jaxcap.models.richness.report import page

        return page(self)

    def _brief(self) -> pd.DataFrame:
        table = self.estimates[~np.isin(self.estimates["method"], self.analysis.hidden)]
        return table.filter(["assemblage", "method", "status", "abundance", "se", "lower", "upper"])

    def __repr__(self) -> str:
        return as_text(self._brief(), *self.notes)

    def _repr_html_(self) -> str:
        return as_html(self._brief(), *self.notes)


def richness(
    data: Readable,
    methods: Iterable[str | Method] | None = None,
    *,
    order: int | None = None,
    sizes: Sequence[float] | None = None,
    coverage: float | Sequence[float] | Literal["equal"] | None = None,
    diversity: bool = False,
    se: StandardErrorKind = "auto",
    resamples: int = 500,
    interval: IntervalKind | None = None,
    level: float = 0.95,
    seed: int = 0,
) -> Richness:
    """Estimate the number of species, seen and unseen, in one assemblage or many.

    Args:
        data: the result of `read_species`, or anything that it takes.
        methods: by default the jackknife, Chao's lower bound, iChao, and ACE or ICE.
        order: the order of that jackknife, from 1 to 5. By default, tests choose it.
        sizes, coverage: as for `rarefy`: the points of the curves, and those at which to compare.
        diversity: whether the curves have the orders 1 and 2 as well.
        se, resamples, interval, level, seed: as for `fit`. Many assemblages have only automatic errors.

    Returns:
        `Richness`, with the estimates and the curves.

    Example:
        >>> jc.richness([41, 17, 9, 2, 2, 1, 1, 1], ["chao"]).estimates["abundance"].round(2).item()  # 8 + 3² / 4
        10.25
    """
    data = read_species(data)
    options = {
        "sizes": sizes,
        "coverage": coverage,
        "orders": (1, 2) if diversity else 0,
        "level": level,
        "seed": seed,
    }
    many, asked = (
        isinstance(data, Populations),
        [methods] if isinstance(methods, str | Method) else list(methods or ()),
    )
    others = (x for x in (OF_MANY if many else OF_ONE) if applies(x, data.members[0] if many else data))
    every = asked or ["jackknife" if order is None else f"jackknife(order={order})", *others]
    if many:
        return Richness(
            Analysis(data, ()),
            estimate_each(data, every, Settings(se, resamples, interval, level, seed)),
            options,
        )
    analysis = compare(data, every, se=se, resamples=resamples, interval=interval, level=level, seed=seed)
    return Richness(analysis if asked else replace(analysis, hidden=SUPERSEDED), analysis.to_frame(), options)
