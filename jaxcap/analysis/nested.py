"""The likelihood-ratio test between nested models."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from jaxcap.analysis.comparable import require_comparable
from jaxcap.analysis.result import Fit
from jaxcap.engine.likelihood import Structure
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.special import chi_square_tail
from jaxcap.errors import InputError, NotApplicableError


@dataclass(frozen=True)
class LikelihoodRatio:
    """A test of whether the larger of two nested models fits better.

    Attributes:
        smaller, larger: the two methods.
        statistic: twice the gain in log-likelihood.
        df: the number of parameters added.
        p: the p-value. A small one favours the larger model.
        note: any reason for caution.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> jc.likelihood_ratio(*analysis).p < 0.001
        True
    """

    smaller: str
    larger: str
    statistic: float
    df: int
    p: float
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def likelihood_ratio(smaller: Fit, larger: Fit) -> LikelihoodRatio:
    """Twice the gain in log-likelihood, over any overdispersion factor, against χ² on the added parameters.

    Args:
        smaller: the fit of the simpler model.
        larger: the fit, to the same data, of a model that contains it.

    Returns:
        A `LikelihoodRatio`, with the statistic and its p-value.

    Example:
        >>> analysis = jc.compare(jc.dataset("deermice"), ["huggins ~ 1", "huggins ~ b"])
        >>> test = jc.likelihood_ratio(analysis[0], analysis[1])
        >>> round(test.statistic, 2), test.df
        (13.68, 1)
    """
    for fit in require_comparable([smaller, larger]):
        if np.isnan(fit.loglik):
            raise NotApplicableError(f"'{fit.method}' cannot be tested: it is {fit.status}. {fit.reason}")
    df = larger.parameter_count - smaller.parameter_count
    if df <= 0:
        raise InputError(
            f"'{larger.method}' has no more parameters than '{smaller.method}'. Give the smaller first."
        )
    gain = larger.loglik - smaller.loglik
    inner, outer = _structure(smaller), _structure(larger)
    if gain < -1e-7 * (1 + abs(larger.loglik)) or (inner and outer and not _holds(outer, inner)):
        raise InputError(
            f"'{smaller.method}' is not a special case of '{larger.method}'. Compare them with rank."
        )
    if inner and outer and outer.classes > inner.classes:
        raise NotApplicableError(
            "The statistic for an added latent class is not χ². Compare the fits with rank."
        )
    statistic = 2 * max(gain, 0.0) / larger.settings.overdispersion
    p, note = chi_square_tail(statistic, df), ""
    if inner and outer and outer.random_effect > inner.random_effect:
        p = (p + (chi_square_tail(statistic, df - 1) if df > 1 else float(statistic < 1e-6))) / 2
        note = (
            f"Sigma = 0 is the edge of its range, so p is the mean of the χ² tails on {df - 1} and {df} df."
        )
    return LikelihoodRatio(smaller.method, larger.method, statistic, df, float(p), note)


def _structure(fit: Fit) -> Structure | None:
    structure = getattr(fit.fitted.method, "structure", None)
    return structure and structure(fit.data)


def _holds(outer: Structure, inner: Structure) -> bool:
    latent = outer.classes >= inner.classes and outer.random_effect >= inner.random_effect
    return latent and _spans(outer.design, inner.design)


def _spans(outer: Array, inner: Array) -> bool:
    if len(outer) != len(inner):
        return True
    outer, inner = (matrix / np.maximum(np.abs(matrix).max(0), 1e-300) for matrix in (outer, inner))
    return bool(np.abs(inner - outer @ np.linalg.lstsq(outer, inner)[0]).max() < 1e-6)
