"""The covariates that the evidence favours, joined into one score for each animal.

They are judged on recaptures alone, which are a plain logistic regression whatever the trap response. With U
and I the score and information at no effect, φ the overdispersion and coefficients N(0, s²),

    log Bayes factor = [Uᵀ (I + φ/s²)⁻¹ U / φ − log det(1 + s² I/φ)] / 2
"""

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array, divide, namespace
from jaxcap.engine.numerics.linear import inverse_and_log_determinant, invert_information
from jaxcap.formula.recipe import is_informative

#: Of the effect on the logit of one standard deviation of a covariate.
EFFECT_SD = 0.4
#: The Bayes factor from which a covariate is used.
FAVOURED = 3.0
MAX_COVARIATES, MAX_LEVELS = 20, 6
#: No animal counts as more standard deviations out than this, so that a mistyped value cannot run away with N.
FURTHEST = 3.0


def candidates(data: Captures) -> tuple[str, ...]:
    """Those with one value for each animal, and no blank."""
    usable = [
        name
        for name, values in data.covariates.items()
        if values.ndim == 1 and np.isfinite(values[data.counts > 0]).all()
        if len(data.levels.get(name, "..")) in range(2, MAX_LEVELS + 1) and is_informative(name, data)
    ]
    return tuple(usable[:MAX_COVARIATES])


def score(names: tuple[str, ...], data: Captures) -> tuple[Array, Array]:
    """Each row's shift of the logit, and whether each covariate is part of it."""
    xp, counts = namespace(data), data.counts
    marked = data.marked * data.exposed
    rate = divide(counts @ (marked * data.histories), counts @ marked)
    residuals = (marked * data.histories).sum(1) - marked @ rate
    variances = marked @ (rate * (1 - rate))
    blocks = [_columns(name, data) for name in names]

    def weigh(columns: Array) -> tuple[Array, Array]:
        """The log Bayes factor, and the coefficients."""
        weighted = counts * variances
        centred = columns - divide(columns @ weighted, weighted.sum())[:, None]
        gradient, information = centred @ (counts * residuals), (centred * weighted[None, :]) @ centred.T
        prior = xp.eye(len(columns)) / EFFECT_SD**2
        explained = gradient @ invert_information(information + prior)[0] @ gradient
        dispersion = xp.maximum(
            divide(counts @ residuals**2, weighted.sum()) - divide(explained, data.seen), 1.0
        )
        inverse, log_determinant = inverse_and_log_determinant(information / dispersion + prior)
        coefficients = inverse @ gradient / dispersion
        penalty = log_determinant + len(columns) * np.log(EFFECT_SD**2)
        return (coefficients @ gradient / dispersion - penalty) / 2, coefficients

    used = xp.stack([weigh(block)[0] > np.log(FAVOURED) for block in blocks])
    columns = xp.concatenate([block * chosen for block, chosen in zip(blocks, used, strict=True)])
    return weigh(columns)[1] @ columns, used


def _columns(name: str, data: Captures) -> Array:
    """Standardised, with a row for each level of a factor, so that their order cannot matter."""
    xp, values, shares = namespace(data), data.covariates[name], divide(data.counts, data.seen)
    values = xp.where(data.counts > 0, values, 0.0)[None, :]
    if name in data.levels:
        values = (values == np.arange(len(data.levels[name]))[:, None]) * 1.0
    centred = (values - (values @ shares)[:, None]) * (data.counts > 0)[None, :]
    spread = xp.sqrt(centred**2 @ shares)
    # What is left of a constant column is rounding error.
    spread = xp.where(spread > 1e-12 * xp.abs(values).max(1), spread, 0.0)
    share = max(len(values) - 1, 1) / len(values)
    return xp.clip(divide(centred, spread[:, None]), -FURTHEST, FURTHEST) * share**0.5
