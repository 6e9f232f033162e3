"""The whole analysis of overlapping lists."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from math import isnan, nan
from typing import Any, Literal

import numpy as np
import pandas as pd

from jaxcap.analysis.compare import Analysis
from jaxcap.analysis.display import as_html, as_text
from jaxcap.analysis.fit import fit_with, task_of
from jaxcap.analysis.recommendation import Recommendation
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import Settings
from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.engine.method import Method
from jaxcap.engine.status import Status
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.io.read import Readable
from jaxcap.models.lists import selection
from jaxcap.models.lists.read import read_lists
from jaxcap.report.blocks import Page
from jaxcap.simulation.scenarios import checks

#: Models within this of the least BIC are near the best.
NEAR = 10.0
#: The most lists for which every model is tried unasked.
MAX_FOR_BIC = 5
TOO_WIDE = 4.0
#: The most models that JSON lists.
MAX_LISTED = 200
EVERYONE = (
    "One list holds everybody seen, so nothing can show how the lists depend on each other. This estimate takes "
    "them as independent. It is too low if the other lists were drawn from that one."
)
TWO = (
    "With two lists nothing can show whether they depend on each other, so this is Chapman's estimate, "
    "which assumes not."
)


@dataclass(frozen=True, eq=False, repr=False)
class Lists:
    """The results of `jaxcap.lists`.

    Attributes:
        data: the individuals seen, with the lists in order of name.
        fits: a `Fit` for each method. The last is the one recommended.

    Example:
        >>> result = jc.lists(jc.read({"a": [1, 1, 0], "b": [1, 0, 1], "n": [20, 80, 40]}))
        >>> result.overlaps.to_numpy().tolist()
        [[100.0, 20.0], [20.0, 60.0]]
    """

    data: Captures
    fits: tuple[Fit, ...]

    @property
    def overlaps(self) -> pd.DataFrame:
        """Those on each pair of lists. The diagonal has the size of each list."""
        histories, names = self.data.histories, list(self.data.names)
        return pd.DataFrame(histories.T @ (histories * self.data.counts[:, None]), names, names)

    @cached_property
    def models(self) -> pd.DataFrame:
        """Every candidate, by BIC. After a stepwise search: the model chosen, and those one pair away from it."""
        fitted = self.fits[-1].fitted
        columns = ["interactions", "parameters", "abundance", "se", "bic", "behind", "status", "chosen"]
        if not isinstance(choice := fitted.estimate.solution, selection.Choice):
            return pd.DataFrame(columns=columns)
        labels, lists = fitted.method.labels["terms"], len(self.data.names)
        size, variance, bic = (np.where(choice.fits.status == Status.OK, x, nan) for x in choice.fits[:3])
        values = [
            [" + ".join(compress(labels[lists:], own[lists:])) for own in choice.highest],
            choice.models.sum(1),
            size,
            np.sqrt(variance),
            bic,
            bic - np.fmin.reduce(bic),
            [Status(status).label for status in choice.fits.status],
            (np.arange(len(bic)) == choice.best) & np.isfinite(bic),
        ]
        table = pd.DataFrame(dict(zip(columns, values, strict=True)))
        return table.sort_values("bic", kind="stable", ignore_index=True)

    @property
    def range(self) -> tuple[float, float]:
        """The least and greatest abundance among the models within 10 of the best BIC."""
        near = self.models["abundance"][self.models["behind"] <= NEAR]
        return float(near.min()), float(near.max())

    @cached_property
    def recommendation(self) -> Recommendation:
        """The one estimate to report, and why."""
        fit = self.fits[-1]
        if isnan(fit.abundance):
            return Recommendation(
                fit, False, (fit.reason, f"The number seen, {fit.seen:,.0f}, is a lower limit.")
            )
        lower, upper = fit.interval()
        doubts = (
            ["The interval is too wide for the estimate to be relied on."] if upper > TOO_WIDE * lower else []
        )
        unchosen = TWO if len(self.data.names) == 2 else EVERYONE
        return Recommendation(
            fit, not doubts, (*([unchosen] if self.models.empty else self._choice()), *doubts)
        )

    def _choice(self) -> list[str]:
        terms, (least, most) = self.models["interactions"][self.models["chosen"]].item(), self.range
        how = "a stepwise search" if "stepwise" in self.fits[-1].method else f"BIC among {len(self.models):,}"
        what = f"has the interactions {terms}" if terms else "takes the lists as independent"
        near = f"Models that fit about as well give {least:,.0f} to {most:,.0f}."
        return [
            f"The model chosen by {how} {what}. The interval allows for that choice.",
            near,
            *self.fits[-1].cautions,
        ]

    def to_frame(self) -> pd.DataFrame:
        """A row for each fit."""
        return Analysis(self.data, self.fits).to_frame()

    def to_dict(self) -> dict[str, Any]:
        return Analysis(self.data, self.fits).to_dict() | {
            "recommendation": self.recommendation.to_dict(),
            "lists": list(self.data.names),
            "overlaps": self.overlaps.to_numpy().tolist(),
            "candidates": len(self.models),
            "models": self.models.head(MAX_LISTED).to_dict("records"),
            "range": dict(zip(("lowest", "highest"), self.range, strict=True)),
        }

    def page(self) -> Page:
        """The blocks of its report."""
        from jaxcap.models.lists.report import page

        return page(self)

    def __repr__(self) -> str:
        return as_text(self.models.head(), str(self.recommendation))

    def _repr_html_(self) -> str:
        return as_html(self.models.head(), *str(self.recommendation).splitlines())


def lists(
    data: Readable,
    methods: Iterable[str | Method] | None = None,
    *,
    select: Literal["bic", "stepwise"] | None = None,
    order: int | None = None,
    resamples: int = selection.RESAMPLES,
    level: float = 0.95,
    seed: int = 0,
) -> Lists:
    """Estimate a population from lists that overlap, allowing for dependence between them.

    Args:
        data: which lists each individual is on, or anything that `read` takes, such as a path.
        methods: the methods to show beside the recommended one. By default, independent lists, and lists
            that depend on each other only because individuals differ.
        select: how to choose the model. By default "bic" for up to five lists, and "stepwise" for more.
        order: for "bic", the most lists in one interaction. By default 3 for four lists, and otherwise 2.
        resamples: the data sets on which the choice is repeated.
        level: the confidence level.
        seed: fixes the random draws.

    Returns:
        `Lists`: the overlaps, the best models and a recommended estimate.

    Example:
        >>> two = jc.read({"a": [1, 1, 0], "b": [1, 0, 1], "n": [20, 80, 40]})
        >>> round(jc.lists(two).recommendation.fit.abundance, 1)  # 101 × 61 / 21 − 1
        292.4
    """
    data, settings = by_name(read_lists(data)), Settings(resamples=resamples, level=level, seed=seed)
    count = len(data.names)
    rule = checks.choice(
        "select", select or ("bic" if order or count <= MAX_FOR_BIC else "stepwise"), selection.RULES
    )
    if order is not None and rule == "stepwise":
        raise InputError("A stepwise search adds only pairs of lists, so leave out order.")
    given = {"select": rule, "order": order, "resamples": settings.resamples, "seed": settings.seed}
    usual = {"resamples": selection.RESAMPLES, "seed": 0}
    options = ", ".join(f"{name}={value}" for name, value in given.items() if value != usual.get(name))
    asked = [methods] if isinstance(methods, str | Method) else list(methods or ())
    t, h = (f"term({x})" if x in data.names else x for x in "th")
    standard = [f"loglinear ~ {t}", f"loglinear ~ {t} + {h}"][: count - 1]
    last = "chapman" if count == 2 else standard[0] if _has_everyone(data) else f"loglinear({options})"
    every = [*(method for method in asked or standard if method != last), last]
    for method in every:
        task_of(data, method)  # A mistake is refused before any work is done.
    return Lists(data, tuple(fit_with(data, method, settings) for method in every))


def _has_everyone(data: Captures) -> bool:
    return bool((data.counts @ data.histories >= data.seen).any())


def by_name(data: Any) -> Captures:
    if not isinstance(data, Captures) or data.incomplete:
        raise NotApplicableError(
            "Lists need a row for each individual, or each pattern with its count, and a column of 0s and 1s for "
            "each list. Every list must be open to everyone."
        )
    data = rows.unpad(data)
    order = selection.sorted_lists(data)
    return replace(
        data,
        histories=data.histories[:, order],
        occasion_names=tuple(data.names[j] for j in order),
        covariates={name: x[:, order] if x.ndim == 2 else x for name, x in data.covariates.items()},
        occasion_covariates={name: x[order] for name, x in data.occasion_covariates.items()},
    )
