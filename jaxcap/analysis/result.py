"""The result of one fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isfinite, nan
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd

from jaxcap.analysis import derived, messages, parameters
from jaxcap.analysis.display import as_html
from jaxcap.analysis.fitted import Fitted, find_limits, find_related
from jaxcap.analysis.settings import Settings
from jaxcap.data.protocol import area_of, sample_size
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.numerics.arrays import Array, Numeric
from jaxcap.engine.status import Status, StatusLabel, has_estimate
from jaxcap.engine.uncertainty.intervals import FROM_SE, KINDS, IntervalKind, critical_value
from jaxcap.engine.uncertainty.limits import fallback, interval_kind, limits_of, needs_fallback, widen
from jaxcap.engine.uncertainty.profile import profiled
from jaxcap.errors import NotApplicableError
from jaxcap.io.saving import save_csv
from jaxcap.simulation.scenarios import checks


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """An estimate of abundance, as `jaxcap.fit` returns it. A value that the status does not support is NaN.

    Look at `status` first; then at `abundance`, `se`, `interval()` and `notes`.

    Attributes:
        data: the data that were fitted.
        se: the standard error of the abundance.
        failed_resamples: the resamples that gave no estimate, when the standard error is a bootstrap's.
        fitted: the method and its raw arrays, for the hooks of a `Method`.
        settings: the options that `jaxcap.fit` was given.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> round(fit.abundance, 2), fit.seen, round(fit.loglik, 2)
        (42.26, 38.0, -150.43)
    """

    data: Any
    se: float
    failed_resamples: int | None
    fitted: Fitted
    settings: Settings
    _notes: tuple[str, ...] = ()
    #: Animals lost on capture that the method did not see.
    _set_aside: float = 0.0
    #: The animals seen, if the method was not shown every occasion.
    _least: float = 0.0
    _intervals: dict[tuple[str | None, float], tuple[float, float]] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return self.fitted.method.name

    @property
    def model(self) -> str:
        """The literature's name for the model, such as Mtb."""
        return self.fitted.method.classic

    @property
    def status(self) -> StatusLabel:
        """ok, boundary, no-finite-estimate, not-identifiable, not-converged or insufficient-data."""
        return self.fitted.status.label

    @property
    def reason(self) -> str:
        """Why the status is not ok."""
        method, estimate = self.fitted.method, self.fitted.estimate
        singular = self.fitted.status == Status.NOT_IDENTIFIABLE
        return messages.reason(estimate, parameters.confounded_terms(method, estimate) if singular else [])

    @cached_property
    def notes(self) -> tuple[str, ...]:
        found = [*messages.notes(self.fitted.method, self.fitted.estimate), *self._notes]
        if self.status == "ok":
            found += messages.about_parameters(parameters.loose(self.fitted.method, self.fitted.estimate))
            if self.se > self.abundance:
                found.append("The standard error exceeds the estimate: the data say little about N.")
        return (*found, *self._about_interval())

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the notes that warn that the interval may cover less than it claims."""
        fitted = self.fitted
        found = fitted.method.cautions(fitted.data, fitted.estimate) if self._sound else {}
        return tuple(text for text, holds in found.items() if holds)

    @property
    def abundance(self) -> float:
        return self._of_all(self.fitted.estimate.abundance)

    @property
    def seen(self) -> float:
        return self._of_all(self.fitted.estimate.seen)

    @property
    def density(self) -> float:
        """The abundance over the area, if the data have one."""
        return self.abundance / area_of(self.data)

    @property
    def details(self) -> dict[str, Any]:
        """What else the method reports, such as the jackknife's order."""
        labels = self.fitted.method.labels
        return {
            name: np.asarray(value[: len(labels[name])] if name in labels else value).tolist()
            for name, value in self.fitted.estimate.details.items()
            if labels.get(name, True)
        }

    @property
    def family(self) -> str:
        """Fits can be ranked by likelihood only within one family. Empty if there is no likelihood."""
        method = self.fitted.method
        return (method.family or method.name) if isinstance(method, Likelihood) else ""

    @property
    def loglik(self) -> float:
        return float(self.fitted.estimate.loglik) if self._sound else nan

    @property
    def parameter_count(self) -> int:
        """Of a likelihood; 0 for other methods."""
        return int(self.fitted.estimate.dimension) if self.family else 0

    @property
    def aic(self) -> float:
        """With an overdispersion factor, this and `aicc` are the quasi-likelihood forms."""
        return -2 * self.loglik / self.settings.overdispersion + 2 * self.parameter_count

    @property
    def aicc(self) -> float:
        """AIC corrected for a sample of animals × occasions, as in Program MARK."""
        size = self.parameter_count
        spare = sample_size(self.data) - size - 1
        return self.aic + 2 * size * (size + 1) / spare if spare > 0 else nan

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each parameter: its estimate and its automatic standard error."""
        if not self._sound:
            return pd.DataFrame({"estimate": [], "se": []}, index=pd.Index([], name="parameter"))
        table = parameters.parameter_table(
            self.fitted.method, self.fitted.estimate, self.settings.overdispersion
        )
        return table if self.family or self.status == "ok" else table.assign(se=nan)

    @property
    def covariance(self) -> pd.DataFrame | None:
        """Of the parameters."""
        if not self._sound:
            return None
        return (
            parameters.covariance_table(self.fitted.method, self.fitted.estimate)
            * self.settings.overdispersion
        )

    @property
    def information(self) -> pd.DataFrame | None:
        """The inverse of `covariance`: for a likelihood, the observed information. None if it has none."""
        table = self.covariance
        if (
            table is None
            or table.empty
            or not (np.isfinite(table).all(axis=None) and (np.diag(table) > 0).all())
        ):
            return None
        scale = np.outer(*[np.sqrt(np.diag(table))] * 2)
        if np.linalg.cond(table / scale) > 1e14:
            return None
        return pd.DataFrame(np.linalg.inv(table / scale) / scale, index=table.index, columns=table.columns)

    def interval(self, level: float | None = None, kind: IntervalKind | None = None) -> tuple[float, float]:
        """Confidence limits for the abundance.

        Args:
            level: the confidence level; by default the fit's.
            kind: "log", "wald", "cube-root" or "profile"; by default the fit's.

        Returns:
            The lower and upper limits. One that does not exist is NaN; the upper may be infinite.

        Example:
            >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
            >>> [round(limit, 1) for limit in fit.interval(kind="wald")]  # 42.26 ± 1.96 × 3.75
            [34.9, 49.6]
        """
        if kind is None and (known := self._intervals.get((None, self.level if level is None else level))):
            return known
        if kind == self.interval_kind and (kind not in KINDS or self._fallback):
            kind = None
        checks.choice("interval", kind or "log", KINDS)
        settings = replace(
            self.settings, level=self.settings.level if level is None else level, interval=kind
        )
        key = (kind, settings.level)
        if key not in self._intervals:
            self._intervals[key] = self._limits(*key)
        return self._intervals[key]

    @property
    def level(self) -> float:
        return self.settings.level

    @property
    def interval_kind(self) -> str:
        """The kind that `interval()` gives. A `widened` one holds two, and the notes say which."""
        if self._fallback is None:
            return self._first_kind
        return "widened" if isfinite(self.se) else self._fallback.method.interval

    def profile(self, points: int = 41) -> pd.DataFrame:
        """The profile log-likelihood of the abundance, less its maximum, over the plausible range.

        Args:
            points: how many values of the abundance to try.

        Returns:
            A table with the columns `abundance` and `loglik`.

        Example:
            >>> eagles = jc.resight(jc.dataset("eagles"))
            >>> list(eagles.fit.profile().columns)
            ['abundance', 'loglik']
        """
        lower, upper = self.interval(0.995, "profile")
        fitted = self.fitted.for_profile
        if fitted is None or not isfinite(lower):
            raise NotApplicableError(f"'{self.method}' has no profile likelihood on these data.")
        upper = min(upper if isfinite(upper) else np.inf, 20 * np.fmax(lower, self.abundance))
        values, heights = fitted.profile_curve(np.linspace(lower, upper, points) - self._set_aside)
        return pd.DataFrame({"abundance": values + self._set_aside, "loglik": heights}).dropna()

    def predict(self, covariates: Any = None, level: float | None = None) -> pd.DataFrame:
        """Capture and recapture probabilities, with intervals.

        Args:
            covariates: a DataFrame or dictionary of the values to predict for; by default, the animals seen.
            level: the confidence level; by default the fit's.

        Returns:
            A table with a row for each animal, and for each occasion if that matters.

        Example:
            >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
            >>> print(fit.predict()["recapture"].iloc[0].round(3))  # 82 recaptures in 134 chances.
            0.612
        """
        if not self._sound or self.fitted.method.predict is None:
            raise NotApplicableError(
                f"'{self.method}' ({self.status}) predicts no capture probabilities here."
            )
        settings = replace(self.settings, level=self.level if level is None else level)
        return self.fitted.method.predict(self, covariates, settings.level)

    def derive(
        self,
        function: Callable[[dict[str, Any]], Any],
        level: float | None = None,
        scale: Literal["plain", "log", "logit"] = "plain",
    ) -> pd.DataFrame:
        """Any function of the parameters, with its standard error by autodiff and the delta method.

        Args:
            function: written in JAX. It takes a dict of the named parameters and `abundance`, and returns a
                number, an array or a dict of them.
            level: the confidence level; by default the fit's.
            scale: where the limits are symmetric. "log" keeps them above 0, and "logit" between 0 and 1.

        Returns:
            A table with a row for each quantity, and the columns `estimate`, `se`, `lower` and `upper`.

        Example:
            >>> import jax
            >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
            >>> recapture = fit.derive(lambda p: jax.nn.sigmoid(p["intercept"] + p["b"]))
            >>> recapture[["estimate", "se"]].round(3).to_numpy().tolist()  # 82 recaptures in 134 chances.
            [[0.612, 0.042]]
        """
        if not self._sound:
            raise NotApplicableError(f"'{self.method}' has no estimates: it is {self.status}. {self.reason}")
        z = critical_value(checks.fraction("level", self.level if level is None else level, 0.95))
        estimate = self.fitted.estimate._replace(abundance=np.array(self.abundance))
        settings = self.settings.overdispersion, z, checks.choice("scale", scale, derived.SCALES)
        return derived.derive(self.fitted.method, estimate, function, self.parameters, *settings)

    def to_dict(self) -> dict[str, Any]:
        lower, upper = self.interval()
        record = {
            "method": self.method,
            "model": self.model,
            "status": self.status,
            "abundance": self.abundance,
            "se": self.se,
            "lower": lower,
            "upper": upper,
            "interval": self.interval_kind,
            "level": self.settings.level,
            "loglik": self.loglik,
            "aic": self.aic,
            "aicc": self.aicc,
            "parameters": self.parameters.to_dict("index"),
            "details": self.details if self._sound else {},
            "resamples": None if self.failed_resamples is None else self.settings.resamples,
            "failed_resamples": self.failed_resamples,
            "reason": self.reason,
            "notes": list(self.notes),
        }
        return record | (densities(area, record) if isfinite(area := area_of(self.data)) else {})

    def to_frame(self) -> pd.DataFrame:
        """The fit as one row."""
        record = self.to_dict() | {"notes": " ".join(self.notes)}
        return pd.DataFrame([{name: value for name, value in record.items() if not isinstance(value, dict)}])

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Save the fit as one row.

        Args:
            path: the CSV file to write.

        Example:
            >>> jc.fit(jc.dataset("rabbits"), "chao").to_csv("rabbits.csv")
        """
        save_csv(self.to_frame(), path)

    def __repr__(self) -> str:
        if not self._sound:
            return f"{self.method}: {self.status}. {self.reason}"
        lower, upper = self.interval()
        parts = [f"N = {self.abundance:.2f}", f"SE {self.se:.2f}" if isfinite(self.se) else self.status]
        if isfinite(lower):
            parts.append(f"{self.settings.level:.0%} interval {lower:.1f} to {upper:.1f}")
        return f"{self.method}: {', '.join(parts)}"

    def _repr_html_(self) -> str:
        shown = self.to_frame()[["method", "status", "abundance", "se", "lower", "upper", "reason", "notes"]]
        summary = as_html(shown.loc[:, (shown != "").any()])
        table = self.parameters
        return summary + ("" if table.empty else table.to_html(na_rep="", float_format="{:.4f}".format))

    @cached_property
    def _sound(self) -> bool:
        return bool(has_estimate(self.fitted.estimate.status))

    @cached_property
    def _first_kind(self) -> str:
        bootstrapped = self.failed_resamples is not None
        return interval_kind(self.fitted.method, self.settings.interval, bootstrapped=bootstrapped)

    @property
    def _has_limits(self) -> bool:
        return self._sound or self.fitted.status == Status.NO_FINITE_ESTIMATE

    @cached_property
    @np.errstate(all="ignore")
    def _needs_fallback(self) -> bool:
        fitted, kind = self.fitted, self._first_kind
        if kind not in FROM_SE or not self._sound:
            return False
        asked = self.settings.interval == kind
        return bool(needs_fallback(fitted.method, fitted.data, fitted.estimate, self.se, asked=asked))

    @property
    def _fallback(self) -> Fitted | None:
        """The fit whose interval the default one must hold too, if there is need."""
        return self.fitted.fallback if self._needs_fallback else None

    @np.errstate(all="ignore")
    def _limits(self, asked: str | None, level: float) -> tuple[float, float]:
        kind, z = asked or self._first_kind, critical_value(level)
        inflated = z * self.settings.overdispersion**0.5
        if kind == "profile" and profiled(self.fitted.method) is None:
            raise NotApplicableError(_no_profile(self))
        method, estimate = self.fitted.method, self.fitted.estimate
        limits: Array | tuple[Numeric, Numeric] = nan, nan
        if kind in FROM_SE:
            limits = limits_of(method, kind, None, estimate._replace(se=np.array(self.se)), np.array(z))
        elif self._has_limits:
            limits = self.fitted.limits(kind, inflated)
        if asked is None and (other := self._fallback):
            second = other.limits(other.method.interval, inflated)
            limits = widen(limits, second, estimate.abundance, estimate.seen)
        elif asked is None and kind == "profile" and self._sound:
            limits = widen(limits, limits, estimate.abundance, estimate.seen)
        return self._of_all(limits[0]), self._of_all(limits[1])

    def _of_all(self, size: Numeric) -> float:
        """From a size of the population that the method saw."""
        return max(float(size) + self._set_aside, self._least or -np.inf)

    def _about_interval(self) -> list[str]:
        if not self._sound:
            return []
        lower, upper = self.interval()
        if np.isnan(lower) or np.isnan(upper):
            return ["No interval is available."]
        found = [] if isfinite(upper) else ["The interval has no upper limit."]
        if self._first_kind == "profile" and np.isnan(self.interval(kind="profile")).any():
            found = ["The search for a profile limit failed, so the interval is left open on that side."]
        if other := self._fallback and self._fallback.method:
            own = other.name in ("custom", self.method)
            held = f"the {other.interval} one" if own else f"that of '{other.name}'"
            if not own or self.interval_kind == "widened":
                found.append(f"A standard error is a poor guide here, so the interval holds {held}.")
        lacking = {
            "profile": _no_profile(self),
            "exact": "This method has no exact interval.",
            "posterior": "This method has no posterior.",
        }
        if (asked := self.settings.interval) in lacking and asked != self.interval_kind:
            found.append(f"{lacking[asked]} The interval is the {self.interval_kind} one.")
        return [*found, *self.cautions]


def find_intervals(fits: Sequence[Fit]) -> None:
    """Work out in batches what the default intervals of many fits need."""
    find_related([fit.fitted for fit in fits if fit._needs_fallback], "fallback", fallback)  # noqa: SLF001
    wanted = []
    for fit in fits:
        z = critical_value(fit.level) * fit.settings.overdispersion**0.5
        if other := fit._fallback:  # noqa: SLF001
            wanted.append((other, other.method.interval, z))
        elif fit._has_limits:  # noqa: SLF001
            wanted.append((fit.fitted, fit._first_kind, z))  # noqa: SLF001
    find_limits([one for one in wanted if one[1] not in FROM_SE])


def densities(area: float, record: dict[str, Any]) -> dict[str, float]:
    """The figures of an estimate's record, for each unit of area."""
    of = {"density": "abundance", "density_se": "se", "density_lower": "lower", "density_upper": "upper"}
    return {"area": area} | {name: record[figure] / area for name, figure in of.items()}


def _no_profile(fit: Fit) -> str:
    if fit.family:
        return "N has no profile likelihood here: it would need a model for the animals never seen."
    return "This method has no likelihood to profile."
