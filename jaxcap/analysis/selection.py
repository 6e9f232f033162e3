"""Choosing among likelihood fits of one data set: AICc weights, and the average over models."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite, nan
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.analysis.comparable import require_comparable
from jaxcap.analysis.display import as_text
from jaxcap.analysis.result import Fit
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.uncertainty.intervals import critical_value, log_interval
from jaxcap.engine.uncertainty.limits import widen
from jaxcap.errors import NotApplicableError

#: A model this far behind the best in AIC has a weight of under 1%.
OUT_OF_THE_RUNNING = 10.0
#: A model with this much weight passes its warnings, and its lack of an upper limit, to the average.
MATTERS = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Fits from best to worst. Those with no estimate or no criterion come last, with a weight of NaN.

    Attributes:
        fits: the fits, in that order.
        criterion: "AICc", or "QAICc" if the fits have an overdispersion factor.
        differences: how far each one's criterion is above the best.
        weights: each one's share of the support. They sum to 1.
        notes: why any fit has no weight.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> jc.rank(analysis).fits[0].method
        'huggins ~ b'
    """

    fits: tuple[Fit, ...]
    criterion: str
    differences: tuple[float, ...]
    weights: tuple[float, ...]
    notes: tuple[str, ...] = ()

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "method": fit.method,
                "status": fit.status,
                "parameter_count": fit.parameter_count,
                "loglik": fit.loglik,
                "aicc": fit.aicc,
                "difference": difference,
                "weight": weight,
                "abundance": fit.abundance,
                "se": fit.se,
            }
            for fit, difference, weight in zip(self.fits, self.differences, self.weights, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        return {"criterion": self.criterion, "models": self._rows(), "notes": list(self.notes)}

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows())

    def __repr__(self) -> str:
        return as_text(self.to_frame().rename(columns={"aicc": self.criterion}), *self.notes)


@dataclass(frozen=True, eq=False, repr=False)
class Average:
    """A model-averaged abundance. Its standard error is unconditional: it counts the doubt about the model.

    Attributes:
        abundance, se: the estimate and its standard error.
        lower, upper: its confidence limits.
        level: the confidence level of the interval.
        ranking: the models and their weights.
        notes: reasons for caution.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> jc.average(analysis).ranking.criterion
        'AICc'
    """

    abundance: float
    se: float
    lower: float
    upper: float
    level: float
    ranking: Ranking
    notes: tuple[str, ...] = ()

    def _row(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("abundance", "se", "lower", "upper", "level")}

    def to_dict(self) -> dict[str, Any]:
        return self._row() | self.ranking.to_dict() | {"notes": list(self.notes)}

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([self._row() | {"notes": " ".join(self.notes)}])

    def __repr__(self) -> str:
        interval = f"{self.level:.0%} interval {self.lower:.1f} to {self.upper:.1f}"
        return "\n".join(
            [f"Model average: N = {self.abundance:.2f}, SE {self.se:.2f}, {interval}", *self.notes]
        )


def rank(fits: Iterable[Fit]) -> Ranking:
    """Order fits of one family by AICc, with weights in proportion to exp(−difference/2).

    Args:
        fits: likelihood fits of one family to the same data, or an `Analysis` of them.

    Returns:
        A `Ranking`, best first.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> [round(weight, 3) for weight in jc.rank(analysis).weights]  # AICc differs by 11.64.
        [0.997, 0.003]
    """
    ordered = sorted(require_comparable(fits), key=lambda fit: fit.aicc if isfinite(fit.aicc) else np.inf)
    differences = np.array([fit.aicc - ordered[0].aicc for fit in ordered])
    support = np.exp(-differences / 2)
    weights = support / (np.nansum(support) or nan)
    criterion = "AICc" if ordered[0].settings.overdispersion == 1 else "QAICc"
    notes = tuple(note for fit in ordered if (note := _about_unranked(fit, ordered[0])))
    return Ranking(tuple(ordered), criterion, tuple(differences.tolist()), tuple(weights.tolist()), notes)


def _about_unranked(fit: Fit, best: Fit) -> str:
    if isfinite(fit.aicc):
        return ""
    if isfinite(fit.abundance):
        return f"'{fit.method}' has no weight: it has too many parameters for the corrected criterion."
    reached = -2 * float(fit.fitted.estimate.loglik) / fit.settings.overdispersion + 2 * fit.parameter_count
    if fit.status == "no-finite-estimate" and reached < best.aic + OUT_OF_THE_RUNNING:
        return (
            f"'{fit.method}' has no weight, yet the data do not rule it out, and it sets no upper limit to the "
            "population. The other models may understate it."
        )
    return f"'{fit.method}' has no weight: {fit.status}."


def average(fits: Iterable[Fit]) -> Average:
    """Average several models' estimates by their AICc weights.

    N = Σ w N_m, with the variance Σ w (SE_m² + (N_m − N)²) and a log interval, at the best fit's level.

    Args:
        fits: likelihood fits of one family to the same data, or an `Analysis` of them.

    Returns:
        An `Average`.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> round(jc.average(analysis).abundance, 1)  # 0.003 × 38.47 + 0.997 × 42.26
        42.2
    """
    ranking = rank(fits)
    kept = [(fit, weight) for fit, weight in zip(ranking.fits, ranking.weights, strict=True) if weight > 0]
    if not kept:
        raise NotApplicableError(f"There is nothing to average. {' '.join(ranking.notes)}")
    best, notes = ranking.fits[0], ranking.notes
    models = [(weight, fit.abundance, fit.se, *fit.interval(best.level)) for fit, weight in kept]
    plain = all(fit.interval_kind == "log" for fit, _ in kept)
    mean, se, lower, upper = combine(np.array(models), best.seen, critical_value(best.level), plain=plain)
    if at_boundary := [f"'{fit.method}'" for fit, _ in kept if fit.status == "boundary"]:
        notes += (
            f"At the boundary, the profile interval stood in for a standard error: {', '.join(at_boundary)}.",
        )
    if np.isnan(se):
        notes += ("No standard error or interval: one of the models has none.",)
    notes += tuple(dict.fromkeys(text for fit, weight in kept if weight >= MATTERS for text in fit.cautions))
    return Average(mean, se, lower, upper, best.level, ranking, notes)


@np.errstate(all="ignore")
def combine(models: Array, seen: float, z: float, *, plain: bool) -> list[float]:
    """The average, its standard error and its limits, from each model's weight, estimate, error and limits.

    Unless every model has a `plain` log interval, the average's also holds the weighted mean of their limits.
    """
    weights, sizes, errors, _, upper = models.T
    errors = np.where(np.isnan(errors) & (sizes == seen), (upper - sizes) / z, errors)
    # A minor model with no upper limit would otherwise leave the average with none.
    errors = np.where(np.isinf(errors) & (weights < MATTERS), 0.0, errors)
    mean = max(weights @ sizes, seen)
    se = np.sqrt(weights @ (errors**2 + (sizes - mean) ** 2))
    limits = log_interval(*np.array([mean, se, seen, z]))
    if not (plain or np.isnan(se)):
        own = models[:, 3:]
        # A minor model with no upper limit is left out of that one.
        counted = weights[:, None] * (np.isfinite(own) | (np.isinf(own) & (weights[:, None] >= MATTERS)))
        limits = widen(
            limits, (counted * np.where(counted > 0, own, 0.0)).sum(0) / counted.sum(0), mean, seen
        )
    return [float(value) for value in (mean, se, *limits)]
