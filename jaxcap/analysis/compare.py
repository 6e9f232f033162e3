"""Several methods on one data set."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Unpack

import jax
import pandas as pd

from jaxcap.analysis.assumptions import Check, check_assumptions
from jaxcap.analysis.display import as_html, as_text
from jaxcap.analysis.fit import Task, conclude
from jaxcap.analysis.fitted import Fitted
from jaxcap.analysis.follow_up import FollowUp, Request, follow_up
from jaxcap.analysis.groups.division import By, read_by
from jaxcap.analysis.groups.results import Groups, rows_of
from jaxcap.analysis.groups.separate import fit_apart
from jaxcap.analysis.groups.shared import share_out
from jaxcap.analysis.overview import overview
from jaxcap.analysis.plan import Plan, make_plan
from jaxcap.analysis.recommendation import Recommendation
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import FitOptions, Settings
from jaxcap.catalogue import SUPERSEDED
from jaxcap.engine.method import Method
from jaxcap.io.read import Readable
from jaxcap.io.saving import save_csv
from jaxcap.runtime.devices import chosen_devices, cores


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Fits of one data set, in the order asked for, with tests of assumptions.

    Attributes:
        data: the data that were fitted.
        fits: a `Fit` for each method. Indexing or looping over the analysis gives them too.
        tests: a `Check` for each assumption that could be tested.
        follow_up: rankings, and any groups, average or further tests that the command line asked for.
        hidden: methods that tables and plots leave out.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> [fit.method for fit in analysis]
        ['huggins ~ 1', 'huggins ~ b']
    """

    data: Any
    fits: tuple[Fit, ...]
    tests: tuple[Check, ...] = ()
    follow_up: FollowUp = field(default_factory=FollowUp)
    hidden: tuple[str, ...] = ()

    @property
    def shown(self) -> tuple[Fit, ...]:
        return tuple(fit for fit in self.fits if fit.method not in self.hidden)

    @property
    def groups(self) -> tuple[Groups, ...]:
        """For each method, the estimates of the groups, if there are any."""
        return self.follow_up.groups

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, method: int | str) -> Fit:
        """A fit by its position or its method.

        Args:
            method: a position, or a method as it was given. Spaces do not matter.

        Returns:
            That method's `Fit`.

        Example:
            >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
            >>> round(analysis["huggins~b"].abundance, 2)
            42.26
        """
        if isinstance(method, int):
            return self.fits[method]
        return {"".join(fit.method.split()): fit for fit in self.fits}["".join(method.split())]

    @cached_property
    def recommendation(self) -> Recommendation | None:
        """The first fit that recommends itself, as `auto` does, with its explanation."""
        explained = ((fit, fit.fitted.method.recommend) for fit in self.fits)
        return next(
            (recommend(fit, self.fits, self.tests) for fit, recommend in explained if recommend), None
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each fit of all the data, then one for each group."""
        tables = [*(fit.to_frame() for fit in self.fits), *map(rows_of, self.groups)]
        return pd.concat(tables, ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        return {
            "data": overview(self.data),
            "fits": [fit.to_dict() for fit in self.fits],
            "tests": [test.to_dict() for test in self.tests],
            "recommendation": self.recommendation and self.recommendation.to_dict(),
            **self.follow_up.to_dict(),
        }

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save a row for each fit, and for each group.

        Args:
            path: the CSV file to write.

        Example:
            >>> jc.compare(jc.dataset("rabbits"), ["chao"]).to_csv("rabbits.csv")
        """
        save_csv(self.to_frame(), path)

    def _tables(self) -> list[pd.DataFrame]:
        columns = ["method", "model", "status", "abundance", "se", "lower", "upper", "aicc"]
        return [pd.concat([fit.to_frame()[columns] for fit in self.shown])] if self.shown else []

    def __repr__(self) -> str:
        fits = [as_text(table, "", str(self.recommendation or "")).rstrip() for table in self._tables()]
        return "\n\n".join([*fits, *map(repr, self.groups)])

    def _repr_html_(self) -> str:
        fits = [as_html(table, *str(self.recommendation or "").splitlines()) for table in self._tables()]
        return "".join([*fits, *(groups._repr_html_() for groups in self.groups)])


def compare(
    data: Readable,
    methods: Iterable[str | Method] | None = None,
    *,
    by: By = None,
    shared: bool = False,
    **options: Unpack[FitOptions],
) -> Analysis:
    """Fit several methods; by default, the standard panel of those that apply to the data.

    Args:
        data: capture histories, counts or sightings, or anything that `read` takes, such as a path.
        methods: the methods to fit, each as `fit` takes it.
        by: a column, or a list of several, for an estimate of each group too. See the result's `groups`.
        shared: whether the groups share each model, in place of a fit each.
        **options: `se`, `resamples`, `interval`, `level`, `seed` and `overdispersion`, as for `fit`.

    Returns:
        An `Analysis`: the fits, tests of assumptions and, for the standard panel, one recommended estimate.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> [round(fit.abundance, 2) for fit in analysis]
        [38.47, 42.26]
    """
    asked = [methods] if isinstance(methods, str | Method) else list(methods or ())
    request = Request(by, shared)
    return analyse(make_plan(read_by(data, by), asked, request), Settings(**options), request)


def analyse(
    plan: Plan, settings: Settings, request: Request, advance: Callable[[int], Any] = int
) -> Analysis:
    """`advance` is told of each fit that is finished."""
    device = chosen_devices()[0]
    # Most methods take the data in one of two shapes.
    shapes: dict[tuple[int, bool, bool], Any] = {}

    def complete(task: Task) -> Fit:
        with jax.default_device(device):  # It holds for one thread only.
            key = id(task.data), task.method.individual, task.built_in
            arrays = shapes[key] = shapes[key] if key in shapes else task.arrays()
            fit = conclude(task, Fitted.of(task.method, arrays), settings)
            fit.interval()
        advance(1)
        return fit

    # Compiling releases the interpreter's lock, so threads share it out among the cores; one more
    # makes up for those that wait for a kernel they share.
    with ThreadPoolExecutor(cores() + 1) as pool:
        # The last is the recommended one, and the slowest to compile.
        fits = tuple(pool.map(complete, plan.tasks[::-1]))[::-1]
    groups = []
    for method, shared in plan.by_group:
        assert plan.division is not None
        apart = shared is None
        groups.append(
            fit_apart(plan.division, method, settings)
            if apart
            else share_out(fits[shared or 0], plan.division.joined())
        )
        advance(1)
    tests = _tests(plan.data, fits, plan.by_name)
    if plan.by_name:
        return Analysis(plan.data, fits, tests, follow_up(fits, groups, request))
    return Analysis(plan.data, fits, tests, follow_up(fits[-1:], groups, request), SUPERSEDED)


def _tests(data: Any, fits: Sequence[Fit], every_fit: bool) -> tuple[Check, ...]:
    tested = [
        (fit, fit.fitted.method.tests) for fit in fits if fit.status == "ok" and fit.fitted.method.tests
    ]
    tested = tested if every_fit else sorted(tested, key=lambda pair: pair[0].aic)[:1]
    return (*check_assumptions(data), *(test for fit, tests in tested for test in tests(fit)))
