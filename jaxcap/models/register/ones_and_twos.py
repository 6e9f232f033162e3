"""Zelterman's and Chao's estimates with covariates (Böhning and van der Heijden 2009; Böhning et al. 2013).

Among units recorded once or twice, a Poisson mean μ makes the odds of twice μ/2. So a logistic regression gives
μ = 2 exp(x·β), whatever the higher counts do. With u = μ + μ²/2,

    Zelterman   N = Σ 1/P over all units, P = 1 − e^(−μ)      sampling variance Σ (1 − P)/P²
    Chao        N = S + Σ 1/u over those with y ≤ 2           Σ (1 − u e^(−μ)) (1 + 1/u)² over the same

The likelihood is of a part of the data, so it cannot be ranked with those of all the counts.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import Array, namespace, portable
from jaxcap.engine.numerics.elementwise import softplus
from jaxcap.engine.row_sum import RowSum
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.formula.spec import Spec
from jaxcap.models import chao, weights
from jaxcap.models.register import regression
from jaxcap.models.register.regression import Units
from jaxcap.models.tallies import NO_SINGLES, ONE_ANIMAL

NONE_TWICE = Finding(Status.NO_FINITE_ESTIMATE, "No unit was recorded exactly twice.")
PARTIAL = "Its AIC is of those recorded once or twice, so it cannot be compared with that of all the counts."
LOWER_BOUND = (
    "Chao's estimate is a lower bound, so where units differ beyond their covariates, its interval may "
    "fall short of N."
)


def term(logit: Array, row: tuple[Array, Array]) -> Array:
    once, twice = row
    return twice * logit - (once + twice) * softplus(logit)


def values(units: Units) -> tuple[Array, Array]:
    return units.counts * (units.times == 1), units.counts * (units.times == 2)


@portable
def start(units: Units) -> Array:
    once, twice = values(units)
    return units.intercept * namespace(units).log((twice.sum() + 0.5) / (once.sum() + 0.5))


def _mean(parameters: Array, units: Units) -> Array:
    return 2 * jnp.exp(regression.predictor(parameters, units))


def zelterman_weights(parameters: Array, units: Units) -> Array:
    return -1 / jnp.expm1(-_mean(parameters, units))


def zelterman(parameters: Array, units: Units) -> Array:
    return units.counts @ zelterman_weights(parameters, units)


def zelterman_variance(parameters: Array, units: Units) -> Array:
    weight = zelterman_weights(parameters, units)
    return units.counts @ (weight * (weight - 1))


def zelterman_details(parameters: Array, units: Units) -> dict[str, Array]:
    return weights.details(zelterman_weights(parameters, units), units.counts)


def chao_weights(parameters: Array, units: Units) -> Array:
    mean = _mean(parameters, units)
    return 1 + (units.times <= 2) / (mean + mean**2 / 2)


def chao_bound(parameters: Array, units: Units) -> Array:
    return units.counts @ chao_weights(parameters, units)


def chao_variance(parameters: Array, units: Units) -> Array:
    mean = _mean(parameters, units)
    return sum(values(units)) @ (
        (1 - (mean + mean**2 / 2) * jnp.exp(-mean)) * chao_weights(parameters, units) ** 2
    )


def chao_details(parameters: Array, units: Units) -> dict[str, Array]:
    return weights.details(chao_weights(parameters, units), units.counts)


def diagnose(parameters: Array, units: Units) -> Findings:
    once, twice = values(units)
    return {
        ONE_ANIMAL: units.seen < 2,
        NO_SINGLES: once.sum() <= 0,
        NONE_TWICE: twice.sum() <= 0,
        weights.CARRIED: weights.few_carry(zelterman_details(parameters, units), units.seen),
    }


ZELTERMAN = Likelihood(
    RowSum(term, regression.design, values),
    start,
    zelterman,
    sampling_variance=zelterman_variance,
    report=regression.coefficients,
    details=zelterman_details,
    diagnose=diagnose,
    family="ones and twos",
    notes=(PARTIAL,),
)
CHAO = replace(
    ZELTERMAN, abundance=chao_bound, sampling_variance=chao_variance, details=chao_details, biased=True
)


def build(spec: Spec, data: Any) -> Likelihood:
    spec.allow()
    return regression.with_formula(ZELTERMAN, spec, data)


def build_chao(spec: Spec, data: Any) -> Method:
    """`chao`, with a formula or without."""
    if spec.formula is None:
        return chao.build(spec, data)
    spec.allow()
    return replace(
        regression.with_formula(CHAO, spec, data), classic="Mh", cautions=lambda *_: {LOWER_BOUND: True}
    )
