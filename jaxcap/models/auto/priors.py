"""The models that `auto` averages over, and how plausible each is before the data are seen.

    logit p = μ + time effect + β × marked + covariates + σ z

A model has a kind of time effect, a trap response or none, and a band of σ. Within a model,
every parameter is normal, and is kept in units of its own standard deviation.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from jaxcap.engine.numerics.arrays import Array
from jaxcap.formula.spec import Spec

NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
NODE_WEIGHTS = NODE_WEIGHTS / NODE_WEIGHTS.sum()
#: The standard deviation of μ.
MEAN_SD = 1.2
#: Each kind of time effect: its probability, and the shares of `time` for single occasions and for a trend.
TIME_KINDS = ((0.55, 0.0, 0.0), (0.38, 1.0, 0.0), (0.07, 0.2, 1.0))
RESPONSE_PROBABILITY, HETEROGENEITY_PROBABILITY = 0.5, 0.5
#: The centre and width of each band of σ, in units of `heterogeneity`. The whole is about exponential.
BANDS = ((0.8, 0.32), (1.65, 0.43), (2.7, 0.53), (3.9, 0.67), (5.5, 0.88))
#: z = u + κ(u² − 1), standardised, for a normal u. Its skewness is about 6κ: a tail of shy animals is the likelier.
SKEW_MEAN, SKEW_SD = -0.04, 0.1
#: Once marked, an animal's own part of the logit is multiplied by 1 + ρβ. A response that multiplies p has ρ near p.
RHO_MEAN, RHO_SD = 0.2, 0.3


class Priors(NamedTuple):
    """The options of `auto`. A scale of 0 leaves its effect out."""

    #: The median probability of capture on one occasion.
    catchability: float = 0.2
    #: Standard deviations on the logit scale: of an occasion's effect, and of β.
    time: float = 0.5
    response: float = 0.9
    #: The scale of σ, which is about its mean where animals differ.
    heterogeneity: float = 0.3
    #: Half the time, the population also holds animals too shy to leave a trace: on average, this × σ × N.
    hidden: float = 0.1

    @classmethod
    def of(cls, spec: Spec) -> "Priors":
        ranges = {
            "catchability": (0.0001, 0.99),
            "time": (0, 5),
            "response": (0, 5),
            "heterogeneity": (0, 1),
            "hidden": (0, 2),
        }
        return cls(
            *(float(spec.number(name, default, *ranges[name])) for name, default in cls()._asdict().items())
        )


class Model(NamedTuple):
    """Stacked along a first axis, the whole set. All but `probability` are on the logit scale."""

    probability: Array
    mean: Array
    time_sd: Array
    trend_sd: Array
    response_sd: Array
    sigma: Array
    sigma_sd: Array


@cache
def models(priors: Priors, *, trend: bool, response_with_heterogeneity: bool) -> Model:
    kinds = [kind for kind in TIME_KINDS if trend or not kind[2]] if priors.time else TIME_KINDS[:1]
    responses = [(1 - RESPONSE_PROBABILITY, 0.0), (RESPONSE_PROBABILITY, priors.response)]
    mean = np.log(priors.catchability / (1 - priors.catchability))
    listed = [
        (p * q * r, mean, irregular * priors.time, steady * priors.time, response, *spread)
        for (p, irregular, steady), (q, response), (r, *spread) in product(
            kinds, responses[: 1 + (priors.response > 0)], _spreads(priors.heterogeneity)
        )
        if response_with_heterogeneity or not (response and spread[0])
    ]
    return Model(*map(np.array, zip(*listed, strict=True)))


def _spreads(scale: float) -> list[tuple[float, float, float]]:
    centres, widths = np.transpose(BANDS)
    mass = np.gradient(centres) * np.exp(-centres)
    bands = zip(HETEROGENEITY_PROBABILITY * mass / mass.sum(), scale * centres, scale * widths, strict=True)
    return [(1 - HETEROGENEITY_PROBABILITY, 0.0, 0.0), *(bands if scale else ())]
