"""`removal` at several sites with one catchability: Huggins' likelihood of the first captures.

    log L = Σ_g [ T_g log p + Σ_i (i − 1) c_gi log q − T_g log P_g ],    P_g = 1 − q^k_g,    N_g = T_g/P_g

Covariates of sites go into logit p.
"""

from dataclasses import replace
from typing import Any

from jaxcap.data.captures import Captures
from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import namespace
from jaxcap.errors import InputError
from jaxcap.formula.spec import Spec
from jaxcap.models.logit import huggins
from jaxcap.models.removal import generalised
from jaxcap.models.safeguards import are_removals

ALIKE = (
    "Catchability is taken to be the same on every pass, and at all sites with the same covariates. "
    "If sites differ beyond that, the standard errors are too small."
)


def first_captures(data: Captures) -> Captures:
    return replace(
        data, histories=data.histories * (1 - data.marked), lost=namespace(data).ones(len(data.counts))
    )


def build(spec: Spec, data: Any) -> Method:
    """`removal`, for data of one population or of several."""
    if not isinstance(data, Captures) or data.stratum is None:
        if spec.formula is not None:
            raise InputError(
                f"'removal' takes a formula only for several sites, with --shared: '{spec.text}'."
            )
        return generalised.build(spec, data)
    conditional = huggins.of_complete(spec, first_captures(data))
    method = replace(conditional, classic="Mb", family="removal", notes=(ALIKE, *conditional.notes))
    if are_removals(data):
        return method
    # The likelihoods that could widen its interval would read the recaptures too.
    return replace(
        method,
        prepare=lambda given: conditional.prepare(first_captures(given)),
        unconditional=None,
        matching=None,
    )
