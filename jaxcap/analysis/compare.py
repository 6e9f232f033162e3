"""Several methods on one data set."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

import jax
import pandas as pd

from jaxcap.analysis.assumptions import (
    Check,
    can_test_variation,
    check_assumptions,
    individual_variation_test,
)
from jaxcap.analysis.fit import as_data, fit_with
from jaxcap.analysis.follow_up import FollowUp, Request, follow_up
from jaxcap.analysis.groups import trapped_apart
from jaxcap.analysis.overview import overview
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import Settings
from jaxcap.engine.method import Method
from jaxcap.io.saving import save_csv
from jaxcap.models.auto.explanation import Recommendation, recommend
from jaxcap.models.auto.panel import SUPERSEDED, standard_panel
from jaxcap.registry import resolve
from jaxcap.simulation.run.workers import cores


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Fits of one data set, in the order asked for, with tests of assumptions."""

    data: Any
    fits: tuple[Fit, ...]
    tests: tuple[Check, ...] = ()
    _follow_up: FollowUp = field(default_factory=FollowUp)
    #: Methods that tables and plots leave out.
    hidden: tuple[str, ...] = ()

    @property
    def shown(self) -> tuple[Fit, ...]:
        return tuple(fit for fit in self.fits if fit.method not in self.hidden)

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, method: int | str) -> Fit:
        """A fit by its position or its method."""
        if isinstance(method, int):
            return self.fits[method]
        return {"".join(fit.method.split()): fit for fit in self.fits}["".join(method.split())]

    @cached_property
    def recommendation(self) -> Recommendation | None:
        """The fit of `auto` with its explanation, if `auto` was among the methods."""
        chosen = next((fit for fit in self.fits if fit.method.lower() == "auto"), None)
        return recommend(chosen, self.fits, self.tests) if chosen else None

    def to_frame(self) -> pd.DataFrame:
        return pd.concat([fit.to_frame() for fit in self.fits], ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "data": overview(self.data),
            "fits": [fit.to_dict() for fit in self.fits],
            "tests": [test.to_dict() for test in self.tests],
            "recommendation": self.recommendation and self.recommendation.to_dict(),
            **self._follow_up.to_dict(),
        }

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save a row for each fit."""
        save_csv(self.to_frame(), path)

    def _table(self) -> pd.DataFrame:
        table = self.to_frame().query("method not in @self.hidden")
        return table[["method", "model", "status", "abundance", "se", "lower", "upper", "aicc"]]

    def __repr__(self) -> str:
        table = self._table().to_string(index=False, na_rep="", float_format="{:.2f}".format)
        return f"{table}\n\n{self.recommendation or ''}".rstrip()

    def _repr_html_(self) -> str:
        table = self._table().to_html(index=False, na_rep="", float_format="{:.2f}".format)
        return table + "".join(
            f"<p>{escape(line)}</p>" for line in str(self.recommendation or "").splitlines()
        )


def compare(data: Any, methods: Iterable[str | Method] | None = None, **options: Any) -> Analysis:
    """Fit several methods; by default, the standard panel of those that apply to the data.

    The options are those of `fit`.
    """
    asked = [methods] if isinstance(methods, str | Method) else list(methods or ())
    return analyse(as_data(data), asked, Settings(**options), Request())


def analyse(data: Any, asked: Sequence[str | Method], settings: Settings, request: Request) -> Analysis:
    request.check(data, len(asked))
    for method in asked:
        resolve(method, data)  # so that a mistyped method is refused before any work
    chosen = jax.config.values["jax_default_device"]

    def complete(method: str | Method) -> Fit:
        with jax.default_device(chosen):  # It holds for one thread only.
            fit = fit_with(data, method, settings)
            fit.interval()
        return fit

    # Compiling releases the interpreter's lock, so threads share it out among the cores; one more
    # makes up for those that wait for a kernel they share.
    with ThreadPoolExecutor(cores() + 1) as pool:
        fits = tuple(pool.map(complete, asked or standard_panel(data)))
    tested = [fit for fit in fits if can_test_variation(fit)]
    if not asked:
        tested = sorted(tested, key=lambda fit: fit.aic)[:1]
    tests = (*check_assumptions(data), *map(individual_variation_test, tested))
    if request.by is not None and trapped_apart(data, request.by):
        tests = ()  # They would take every group as trapped on all occasions.
    # Of the standard panel, only the recommendation is followed up.
    return Analysis(
        data, fits, tests, follow_up(fits if asked else fits[-1:], request), () if asked else SUPERSEDED
    )
