"""The whole analysis of a sighting survey, after Arnason, Schwarz and Gerrard (1991)."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from math import erf, exp, inf, isfinite, isnan, log, nan, sqrt
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxcap.analysis.display import as_html, as_text
from jaxcap.analysis.fit import as_data, fit_with
from jaxcap.analysis.overview import overview
from jaxcap.analysis.recommendation import Recommendation
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import Settings
from jaxcap.engine.method import Hook, Method
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import StatusLabel
from jaxcap.engine.uncertainty.intervals import IntervalKind, StandardErrorKind, critical_value
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.io.counts import checked_number
from jaxcap.io.read import Readable
from jaxcap.models.bailey.read import direct_sample
from jaxcap.models.resight import estimator as model
from jaxcap.models.resight.data import Sightings
from jaxcap.models.resight.frequencies import FrequencyTest, frequency_test
from jaxcap.models.resight.read import revised
from jaxcap.models.resight.recommendation import recommend
from jaxcap.models.resight.rule import SightingRule, sighting_rule
from jaxcap.registry import applies, resolve
from jaxcap.report.blocks import Page
from jaxcap.report.plots.likelihood import draw_profile
from jaxcap.runtime.kernels import run
from jaxcap.runtime.precision import in_float64

#: A grid spans the profile intervals of this level, but no more than this many times the estimate.
GRID_LEVEL, GRID_REACH = 0.995, 10.0
MAX_POINTS = 2000


class Quantity(NamedTuple):
    """An estimate with its uncertainty. NaN stands for what does not exist.

    Attributes:
        estimate, se: the value and its standard error.
        lower, upper: its confidence limits. The upper may be infinite.

    Example:
        >>> eagles = jc.resight(jc.dataset("eagles"))
        >>> round(eagles.marked.estimate, 2), round(eagles.marked.se, 2)
        (2.59, 0.65)
    """

    estimate: float = nan
    se: float = nan
    lower: float = nan
    upper: float = nan


@dataclass(frozen=True, eq=False, repr=False)
class Resighting:
    """The results of `jaxcap.resight`. `fit`, `abundance` and `se` are unconstrained.

    Attributes:
        data: the sightings.
        fit: the fit of the joint likelihood of the population N and its marked animals M.
        test: whether all marked animals were equally easy to see.
        known_marked: Petersen's and Bailey's estimates, if the number of marked animals was given as known.
        released: M_0, the marked animals ever released, if given.
        cut: the relative likelihood at which the profile intervals end.
        methods: the other methods that were asked for, if any.

    Example:
        >>> eagles = jc.resight(jc.dataset("eagles"))
        >>> eagles.inadmissible, round(eagles.admissible_abundance, 2)  # Three marks were seen: 3 × 107 / 7.
        (True, 45.86)
    """

    data: Sightings
    fit: Fit
    test: FrequencyTest
    known_marked: tuple[Fit, ...]
    released: float | None
    cut: float
    methods: tuple[str | Method, ...] = ()

    @cached_property
    def models(self) -> tuple[Fit, ...]:
        """The fits that allow some animals to be easier to see than others, or those asked for."""
        others = (method for method in self.data.default_methods() if method not in ("resight", "auto"))
        methods = self.methods or [method for method in others if applies(method, self.data)]
        return tuple(fit_with(self.data, method, self.fit.settings) for method in methods)

    @cached_property
    def recommendation(self) -> Recommendation:
        """The one estimate to report, and why."""
        return recommend(self.data, self.models, self.fit.settings)

    @property
    def abundance(self) -> float:
        return self.fit.abundance

    @property
    def se(self) -> float:
        return self.fit.se

    @property
    def status(self) -> StatusLabel:
        return self.fit.status

    @cached_property
    def abundance_profile(self) -> Quantity:
        """N with its profile interval."""
        return Quantity(self.abundance, nan, *self._limits(model.ABUNDANCE_EXCESS, self._profile_level))

    @cached_property
    def marked(self) -> Quantity:
        """M, unconstrained, with its profile interval."""
        estimate, se = self.fit.parameters.loc["marked"] if self.status == "ok" else (nan, nan)
        return Quantity(float(estimate), float(se), *self._limits(model.MARKED_EXCESS, self._profile_level))

    @property
    def covariance(self) -> float:
        """cov(N, M), the paper's A/D. N is M over the marked share, whose estimate is uncorrelated with M's."""
        return self.marked.se**2 * self.abundance / self.marked.estimate

    @property
    def inadmissible(self) -> bool:
        """Whether the estimate of M is below the number seen or above the number released."""
        return bool(self.fit.details["inadmissible"] or self._above_cap)

    @property
    def admissible_marked(self) -> Quantity:
        """M and its limits, each moved into the range from m′ to M_0. They have no standard error."""
        estimate, _, lower, upper = self.marked
        if self.fit.details["one_marked_seen"]:
            estimate = 1.0
        elif self.status == "no-finite-estimate" and self.data.seen > 1:
            estimate = nan if self.released is None else self.released
        return Quantity(*np.clip([estimate, nan, lower, upper], self.data.seen, self._cap).tolist())

    @property
    def admissible_abundance(self) -> float:
        """n M / m at the admissible M."""
        marks = self.admissible_marked.estimate
        return nan if isnan(marks) else float(marks * self._per_mark)

    @property
    def survival(self) -> Quantity | None:
        """The admissible M over M_0. It has a standard error only if M needed no adjustment."""
        if self.released is None:
            return None
        marks = self.admissible_marked._replace(se=nan if self.inadmissible else self.marked.se)
        return Quantity(*(value / self.released for value in marks))

    @property
    def rule(self) -> SightingRule | None:
        """The design rule, for the sightings made and a population like the admissible estimates."""
        if self.status != "ok":
            return None
        return sighting_rule(
            self.admissible_abundance, self.admissible_marked.estimate, float(self.data.total)
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """Beyond those of `fit`."""
        found = []
        if self._above_cap:
            found.append(f"The estimate of marked animals exceeds the {self._cap:.0f} that were released.")
        if self.marked.upper < self.data.seen or self.marked.lower > self._cap:
            found.append("The whole interval for M is inadmissible, so the admissible one is a single value.")
        if self.rule is not None and not self.rule.acceptable:
            found.append(
                "The survey falls short of the design rule: with few marks, expect bias and poor coverage."
            )
        return tuple(found)

    def joint_likelihood(self, points: int = 101) -> pd.DataFrame:
        """L(N, M) over its maximum, on a square grid: columns abundance, marked and relative_likelihood."""
        sizes, marks = np.meshgrid(*self._axes(points), indexing="ij")
        return self._relative(sizes.ravel(), marks.ravel())

    def marked_likelihood(self, points: int = 101) -> pd.DataFrame:
        """The profile of M, which follows the line N = n M / m; the columns are those of the grid."""
        _, marks = self._axes(points)
        # With no unmarked sightings that line is the edge N = M, which the likelihood only approaches.
        return self._relative(marks * max(self._per_mark, 1 + 1e-12), marks)

    def to_dict(self) -> dict[str, Any]:
        data, profile, survival, rule = self.data, self.abundance_profile, self.survival, self.rule
        counted: dict[str, Any] = {
            "sightings": data.total,
            "unmarked": data.unmarked,
            "marked_sightings": data.marked,
        }
        counted |= {"marked_seen": data.seen, "frequencies": data.frequencies, "unidentified": data.unread}
        counted |= {} if data.known_marks is None else {"known_marks": data.known_marks}
        return {
            "data": overview(data)
            | {name: np.asarray(x).astype(int).tolist() for name, x in counted.items()},
            # Programs count on `fits` holding no model that they did not ask for.
            "fits": [
                fit.to_dict() for fit in (self.fit, *self.known_marked, *self.models[: len(self.methods)])
            ],
            "models": [fit.to_dict() for fit in self.models],
            "recommendation": self.recommendation.to_dict(),
            "tests": [self.test.to_dict()],
            "marked": self.marked._asdict(),
            "covariance": self.covariance,
            "profile": {"cut": self.cut, "lower": profile.lower, "upper": profile.upper},
            "inadmissible": self.inadmissible,
            "admissible": {
                "abundance": self.admissible_abundance,
                "marked": self.admissible_marked._asdict(),
            },
            "survival": survival and {"released": self.released, **survival._asdict()},
            "rule": rule and asdict(rule),
            "notes": list(self.notes),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each quantity, with the kind of its interval."""

        def of(fit: Fit) -> tuple[Quantity, str]:
            return Quantity(fit.abundance, fit.se, *fit.interval()), fit.interval_kind

        found = [
            ("abundance", *of(self.fit)),
            ("abundance", self.abundance_profile, "profile"),
            ("marked", self.marked, "profile"),
            ("admissible abundance", Quantity(self.admissible_abundance), ""),
            ("admissible marked", self.admissible_marked, "profile"),
            ("survival", self.survival, "profile"),
            *((f"{fit.method}, marked known", *of(fit)) for fit in self.known_marked),
            *((fit.method, *of(fit)) for fit in self.models),
        ]
        rows = [(name, *x, "" if isnan(x.lower) else kind) for name, x, kind in found if x is not None]
        return pd.DataFrame(rows, columns=["quantity", *Quantity._fields, "interval"])

    def page(self) -> Page:
        """The blocks of its report."""
        from jaxcap.models.resight.report import page

        return page(self)

    def plot_frequencies(self, ax: Any = None) -> Any:
        """As `jaxcap.plot_frequencies`."""
        from jaxcap.models.resight.plots import plot_classes

        return plot_classes(self, ax)

    def plot_profile(self, ax: Any = None) -> Any:
        """As `jaxcap.plot_profile`."""
        ends = self.abundance_profile.lower, self.abundance_profile.upper
        return draw_profile(self.fit, log(self.cut), f"Cut at log {self.cut:.3g}", ends, ax)

    def __repr__(self) -> str:
        return as_text(self.to_frame(), *self._remarks(), decimals=3)

    def _repr_html_(self) -> str:
        return as_html(self.to_frame(), *self._remarks(), decimals=3)

    def _remarks(self) -> list[str]:
        failed = [] if self.status == "ok" else [f"{self.status}: {self.fit.reason}"]
        tested = f" (p = {self.test.p:.3g})" if isfinite(self.test.p) else ""
        return [*failed, *self.fit.notes, *self.notes, self.test.meaning + tested, str(self.recommendation)]

    @property
    def _per_mark(self) -> float:
        """n/m."""
        return float(self.data.total / (self.data.marked + self.data.unread))

    @property
    def _cap(self) -> float:
        return inf if self.released is None else self.released

    @property
    def _above_cap(self) -> bool:
        """By more than the solver's rounding."""
        return self.fit.details["marked"] > self._cap * (1 + 1e-5)

    @property
    def _profile_level(self) -> float:
        return erf(sqrt(-log(self.cut)))

    def _limits(self, quantity: Hook, level: float) -> tuple[float, float]:
        if self.data.seen <= 1:
            return nan, nan
        excess = self.fit.fitted.limits("profile", critical_value(level), quantity) * model.EXCESS_UNIT
        lower, upper = (self.data.seen - 1 + excess).tolist()
        return lower, upper

    def _axes(self, points: int) -> list[Array]:
        """Values of N, and of M."""
        if self.status != "ok":
            raise NotApplicableError(f"The likelihood has no maximum to compare with. {self.fit.reason}")
        if not (isinstance(points, int) and 2 <= points <= MAX_POINTS):
            raise InputError(f"points must be a whole number from 2 to {MAX_POINTS}, not {points!r}.")
        spans = [
            (self.abundance, *self._limits(model.ABUNDANCE_EXCESS, GRID_LEVEL)),
            (self.marked.estimate, *self._limits(model.MARKED_EXCESS, GRID_LEVEL)),
        ]
        return [np.linspace(lower, np.fmin(upper, GRID_REACH * best), points) for best, lower, upper in spans]

    @in_float64
    def _relative(self, sizes: Array, marks: Array) -> pd.DataFrame:
        heights = run(model.loglik_at, (), sizes, marks, model.totals(self.data), once=True)
        relative = np.exp(heights - self.fit.loglik)
        return pd.DataFrame({"abundance": sizes, "marked": marks, "relative_likelihood": relative})


def resight(
    data: Readable,
    methods: Iterable[str | Method] | None = None,
    *,
    released: int | None = None,
    known_marked: int | None = None,
    classes: Sequence[float] | None = None,
    cut: float | None = None,
    se: StandardErrorKind = "auto",
    resamples: int = 500,
    interval: IntervalKind | None = None,
    level: float = 0.95,
    seed: int = 0,
) -> Resighting:
    """Estimate a population from sightings of marked and unmarked animals, by each method that suits them.

    Args:
        data: the result of `sightings`, or a file of them.
        methods: the methods to fit beside Arnason's. By default, each mark-resight model that suits the data.
        released: the marks ever put out. It caps their estimate, and gives survival.
        known_marked: the marked animals alive, if the data do not say. It adds the estimates that need it.
        classes: pools the frequencies for the test of fit, by the fewest sightings in each class.
        cut: the relative likelihood at which profile intervals end; by default it follows from `level`.
        se, resamples, interval, level, seed: as for `fit`.

    Returns:
        A `Resighting`.

    Example:
        >>> eagles = jc.resight(jc.dataset("eagles"))
        >>> round(eagles.abundance, 2), round(eagles.se, 2)
        (39.64, 17.59)
    """
    data, settings = as_data(data), Settings(se, resamples, interval, level, seed)
    if not isinstance(data, Sightings) or data.frequencies is None:
        raise NotApplicableError(
            "resight needs sightings: jaxcap.sightings(unmarked, frequencies). For several populations, or marks "
            "that are all alike, use jaxcap.compare."
        )
    if cut is not None and not (isinstance(cut, Real) and 1e-12 <= cut < 1):
        raise InputError(f"cut is a relative likelihood between 1e-12 and 1, such as 0.15; it is {cut}.")
    cap, known = _marks("released", released, data), _marks("known_marked", known_marked, data)
    if known is not None:
        data = revised(data, known_marks=known)
    known = None if data.known_marks is None else float(data.known_marks)
    if cap is not None and known is not None and known > cap:
        raise InputError(f"known_marked ({known:.0f}) cannot exceed released ({cap:.0f}).")
    test = frequency_test(data, classes)
    petersen: tuple[Fit, ...] = ()
    if known is not None:
        sample = direct_sample(
            marked=known, caught=data.total, recaptured=data.marked + data.unread, replacement=True
        )
        petersen = tuple(fit_with(sample, method, settings) for method in ("petersen", "bailey"))
    cut = exp(-(critical_value(level) ** 2) / 2) if cut is None else float(cut)
    asked = [methods] if isinstance(methods, str | Method) else list(methods or ())
    for method in asked:
        resolve(method, data)
    return Resighting(data, fit_with(data, "resight", settings), test, petersen, cap, cut, tuple(asked))


def _marks(name: str, value: Any, data: Sightings) -> float | None:
    if value is None:
        return None
    number = float(checked_number(name, value))
    if number < max(data.seen, 1):
        raise InputError(
            f"{name} is {number:.0f}, but must be at least 1 and at least the {data.seen:.0f} marked animals sighted."
        )
    return number
