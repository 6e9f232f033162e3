"""The estimators of Bailey (1952). The type of the data picks the design.

`bailey` is the bias-adjusted estimate with its published variance; `bailey(adjusted=false)` is maximum
likelihood. Direct sampling is in `jaxcap.models.bailey.two_sample`, beside Petersen's and Chapman's estimates.
"""

from dataclasses import replace
from typing import Any

from jaxcap.engine.method import Method
from jaxcap.formula.spec import Spec
from jaxcap.models.bailey import inverse, negative, positive, triple, two_sample
from jaxcap.models.bailey.data import InverseSample, JacksonNegative, JacksonPositive, TripleCatch

_DESIGNS = {InverseSample: inverse, JacksonNegative: negative, JacksonPositive: positive, TripleCatch: triple}

UNADJUSTED = (
    "This is the maximum-likelihood estimate: Bailey's adjustment for bias exists only for three evenly "
    "spaced occasions."
)


def build(spec: Spec, data: Any) -> Method:
    spec.without_formula("adjusted")
    adjusted = spec.choice("adjusted", (True, False), True)
    design = _DESIGNS.get(type(data))
    if design is None:
        return two_sample.for_two_samples(two_sample.BAILEY if adjusted else two_sample.PETERSEN, spec, data)
    if adjusted and not data.has_adjusted_form:
        return replace(design.LIKELIHOOD, notes=(UNADJUSTED,))
    return design.ADJUSTED if adjusted else design.LIKELIHOOD
