"""The summary of one method in one scenario (Morris, White and Crowther 2019), gathered in constant memory."""

from collections.abc import Mapping
from math import nan, sqrt
from typing import Any

import numpy as np

from jaxcap.engine.status import Status, has_estimate
from jaxcap.engine.uncertainty.intervals import critical_value
from jaxcap.simulation.median import Quantiles
from jaxcap.simulation.moments import InOrder, Moments
from jaxcap.simulation.run.chunks import Values
from jaxcap.simulation.run.replicate import P_VALUE, SE

#: What is averaged for the columns of every study.
SUMMARISED = ("abundance", "se", "lower", "width", "covered", "squared_error", "seen")
#: Numbers, since a method may report values by any name.
VARIANCE, BELOW, ABOVE = range(3)


class Totals:
    def __init__(
        self,
        size: float,
        always_reported: tuple[str, ...] = (),
        coefficients: Mapping[str, float] = {},
        level: float = 0.95,
    ) -> None:
        """`coefficients` has the true value of each that is to be judged."""
        self.size, self.always_reported, self.level = size, always_reported, level
        self.coefficients = {in_order(name): value for name, value in coefficients.items()}
        self.statuses = np.zeros(len(Status), int)
        self.sums = InOrder()
        self._quantiles = Quantiles()
        self._median: tuple[float, float] | None = None

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, start: int, values: Values) -> None:
        self.statuses += np.bincount(values["status"].astype(int), minlength=len(Status))
        found = quantities(values, self.size)
        self._quantiles.add(found["abundance"])
        always = {name: values[name] for name in self.always_reported if name in values}
        self.sums.add(start, found | always | self._judged(values))

    def _judged(self, values: Values) -> dict[Any, np.ndarray]:
        """Each is keyed by its measure and what it is of."""
        z, judged = critical_value(self.level), {}
        for name, column in values.items():
            if name.startswith(P_VALUE):
                judged["rejected", name.removeprefix(P_VALUE)] = np.where(
                    column >= 0, column < 1 - self.level, nan
                )
            if (truth := self.coefficients.get(in_order(name))) is not None:
                reach = z * values.get(SE + name, nan)
                judged["bias", name] = column - truth
                judged["coverage", name] = np.where(reach >= 0, np.abs(column - truth) <= reach, nan)
                judged["rejected", name] = np.where(reach >= 0, np.abs(column) > reach, nan)
        return judged

    @property
    def judged(self) -> set[str]:
        """The coefficients that the method turned out to have."""
        return {in_order(key[1]) for key in self.sums.moments if isinstance(key, tuple) and key[0] == "bias"}

    def finish(self) -> None:
        """A study may have thousands of results, so none keeps more than it needs."""
        self._median, self._quantiles = self._quantiles.median(), Quantiles()

    @np.errstate(all="ignore")
    def summary(self) -> dict[str, Any]:
        moments, done = self.sums.moments, self.sums.done
        estimate, squared, covered = moments["abundance"], moments["squared_error"], moments["covered"]
        rmse, limited = sqrt(squared.mean), moments["lower"].n
        return {
            "replicates": done,
            "failed": done - estimate.n,
            "mean": estimate.mean,
            "bias": estimate.mean - self.size,
            "sd": estimate.sd,
            "mean_se": moments["se"].mean,
            "rmse": rmse,
            "coverage": covered.mean,
            "mean_width": moments["width"].mean,
            "mean_mc_error": estimate.mean_error,
            "sd_mc_error": estimate.sd_error,
            "mean_se_mc_error": moments["se"].mean_error,
            "rmse_mc_error": squared.mean_error / (2 * rmse) if rmse else squared.mean_error,
            "coverage_mc_error": covered.mean_error,
            "mean_width_mc_error": moments["width"].mean_error,
            **{status.name.lower(): int(self.statuses[status]) for status in Status if status != Status.OK},
            "no_interval": estimate.n - limited,
            "no_upper_limit": limited - moments["width"].n,
            **_with_errors(self._further(estimate, moments[VARIANCE])),
        }

    def _further(self, estimate: Moments, variance: Moments) -> dict[str, tuple[Any, Any]]:
        model_se = np.sqrt(variance.mean)
        error, ratio = variance.mean_error / (2 * model_se), model_se / estimate.sd
        return {
            "median": self._median or self._quantiles.median(),
            "relative_bias": (estimate.mean / self.size - 1, estimate.mean_error / self.size),
            "missed_below": _share(self.sums.moments[BELOW]),
            "missed_above": _share(self.sums.moments[ABOVE]),
            "model_se": (model_se, error),
            "model_se_error": (
                ratio - 1,
                ratio * np.sqrt((error / model_se) ** 2 + np.divide(0.5, estimate.n - 1)),
            ),
        }

    def reported(self) -> dict[str, float]:
        """The means of the number seen and of what the method reports; then the coefficients and tests judged."""
        moments = self.sums.moments
        own = (
            x
            for x in moments
            if isinstance(x, str) and x not in SUMMARISED and not x.startswith((SE, P_VALUE))
        )
        judged = {
            "_".join(key): (x.mean, x.mean_error) if key[0] == "bias" else _share(x)
            for key, x in moments.items()
            if isinstance(key, tuple)
        }
        return {f"mean_{name}": moments[name].mean for name in ["seen", *sorted(own)]} | _with_errors(judged)


def in_order(term: str) -> str:
    """One spelling for a product such as sex:b."""
    return ":".join(sorted(factor.strip() for factor in term.split(":")))


def _share(moments: Moments) -> tuple[float, float]:
    return moments.mean, sqrt(moments.squares) / moments.n if moments.n else nan


def _with_errors(measures: Mapping[str, tuple[Any, Any]]) -> dict[str, float]:
    return {
        name + end: float(x)
        for name, own in measures.items()
        for end, x in zip(("", "_mc_error"), own, strict=True)
    }


def quantities(values: Values, size: float) -> dict[Any, np.ndarray]:
    """What is averaged: NaN where a replicate does not count. An estimate with no interval is a miss."""
    lower, upper = values["lower"], values["upper"]
    # A log interval never quite reaches the number seen, so in a census its limit is rounded to an animal.
    reach = size + 0.5 * (values["seen"] == size)
    derived: dict[Any, Any] = {
        "squared_error": (values["abundance"] - size) ** 2,
        VARIANCE: values["se"] ** 2,
        "covered": (lower <= reach) & (size <= upper),
        BELOW: upper < size,
        ABOVE: lower > reach,
        "width": upper - lower,
        "lower": np.where(np.isnan(upper), nan, lower),
    }
    counted = has_estimate(values["status"]) & np.isfinite(values["abundance"])
    kept = {name: column for name, column in values.items() if name not in ("status", "upper")}
    return {name: np.where(counted, column, nan) for name, column in (kept | derived).items()}
