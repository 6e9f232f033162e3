"""The likelihood-ratio test between nested models."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from jaxcap.analysis.assumptions import chi_square_tail
from jaxcap.analysis.comparable import require_comparable
from jaxcap.analysis.result import Fit
from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.formula.design import before_capture, raw_parts
from jaxcap.formula.recipe import make_recipe
from jaxcap.formula.spec import parse_spec
from jaxcap.models.logit.full_counts import outline
from jaxcap.models.loglinear.table import columns, read_effects, with_table

#: Designs are compared on about this many rows. A model that is nested passes on any of them.
ROWS_COMPARED = 5000


@dataclass(frozen=True)
class LikelihoodRatio:
    smaller: str
    larger: str
    statistic: float
    df: int
    p: float
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def likelihood_ratio(smaller: Fit, larger: Fit) -> LikelihoodRatio:
    """Twice the gain in log-likelihood, over any overdispersion factor, against χ² on the added parameters."""
    for fit in require_comparable([smaller, larger]):
        if np.isnan(fit.loglik):
            raise NotApplicableError(f"'{fit.method}' cannot be tested: it is {fit.status}. {fit.reason}")
    df = larger.parameter_count - smaller.parameter_count
    if df <= 0:
        raise InputError(
            f"'{larger.method}' has no more parameters than '{smaller.method}'. Give the smaller first."
        )
    gain = larger.loglik - smaller.loglik
    (inner, had), (outer, has) = _structure(smaller), _structure(larger)
    if (
        gain < -1e-7 * (1 + abs(larger.loglik))
        or not _spans(outer, inner)
        or had not in ("", has, "h2" * (has == "h3"))
    ):
        raise InputError(
            f"'{smaller.method}' is not a special case of '{larger.method}'. Compare them with rank."
        )
    if has != had and has != "h":
        raise NotApplicableError(
            "The statistic for an added latent class is not χ². Compare the fits with rank."
        )
    statistic = 2 * max(gain, 0.0) / larger._settings.overdispersion
    p, note = chi_square_tail(statistic, df), ""
    if has != had:
        p = (p + (chi_square_tail(statistic, df - 1) if df > 1 else float(statistic < 1e-6))) / 2
        note = (
            f"Sigma = 0 is the edge of its range, so p is the mean of the χ² tails on {df - 1} and {df} df."
        )
    return LikelihoodRatio(smaller.method, larger.method, statistic, df, p, note)


def _structure(fit: Fit) -> tuple[Array | None, str]:
    """A built-in model's design matrix and latent term. Of a researcher's own, nothing is known."""
    labels = fit._fitted.method.labels
    if fit.family == "loglinear" and "effects" in labels:
        return _list_design(fit), ""
    if fit.family not in ("huggins", "full") or "coefficients" not in labels:
        return None, ""
    data = rows.unpad(fit.data) if isinstance(fit.data, Captures) else outline(fit.data)
    recipe = make_recipe(parse_spec(fit.method).terms(), data)
    # Sorted, so that two files with the same animals in different orders give the same matrix.
    order = np.lexsort([*(x for _, x in sorted(data.covariates.items()) if x.ndim == 1), *data.histories.T])
    data = rows.select(data, order[:: 1 + data.histories.size // ROWS_COMPARED])
    animal, occasion = raw_parts(recipe, data)
    shape = (len(recipe.columns), *data.histories.T.shape)
    again = np.broadcast_to(animal * occasion[:, :, None], shape).reshape(shape[0], -1).T
    return np.vstack([again * before_capture(recipe), again]), recipe.latent


def _list_design(fit: Fit) -> Array:
    data = rows.unpad(fit.data)
    table = with_table(read_effects(parse_spec(fit.method), data), data).extra
    histories = np.random.default_rng(0).random((ROWS_COMPARED, len(data.names))) < 0.5
    return columns(histories * 1.0, table)


def _spans(outer: Array | None, inner: Array | None) -> bool:
    if outer is None or inner is None or len(outer) != len(inner):
        return True
    outer, inner = (matrix / np.maximum(np.abs(matrix).max(0), 1e-300) for matrix in (outer, inner))
    return bool(np.abs(inner - outer @ np.linalg.lstsq(outer, inner)[0]).max() < 1e-6)
