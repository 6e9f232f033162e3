"""The recommended estimate: a Bayesian average over time, trap response and heterogeneity."""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.numerics.arrays import Array, divide, namespace, portable
from jaxcap.engine.numerics.loops import each
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models.auto import posterior
from jaxcap.models.auto.evidence import weigh
from jaxcap.models.auto.posterior import Posterior, best_estimate
from jaxcap.models.auto.priors import Model
from jaxcap.models.auto.tables import Tables
from jaxcap.models.tallies import NO_RECAPTURES

#: The models of Otis et al. (1978), in the order of the details `parts` and `weights`.
CLASSIC = ("M0", "Mt", "Mb", "Mtb", "Mh", "Mth", "Mbh", "Mtbh")
#: The answer rests on the priors if halving and doubling that of σ gives estimates this far apart,
#: or if the data leave this share of the variance of μ.
SWAYED, VAGUE = 0.25, 0.25
ON_PRIORS = Finding(
    Status.OK,
    "The estimate rests more on the priors than on the data. Others as reasonable would change it much.",
)


class Inputs(NamedTuple):
    tables: Tables
    models: Model
    #: The priors of those names.
    heterogeneity: Array
    hidden: Array

    @property
    def seen(self) -> Array:
        return self.tables.seen


@portable
def average(inputs: Inputs) -> Posterior:
    xp, fits = namespace(inputs), weigh(inputs.tables, inputs.models)
    odds = xp.exp(fits.log_evidence - fits.log_evidence.max()) * inputs.models.probability
    return Posterior(odds / odds.sum(), fits, inputs.hidden * xp.abs(fits.effects.sigma), inputs.seen)


def abundance(found: Posterior, _: Inputs) -> Array:
    return best_estimate(found, found.weights)


def variance(found: Posterior, _: Inputs) -> Array:
    return posterior.variance(found)


def _effects(models: Model) -> list[Array]:
    """Which models have time, a trap response, and heterogeneity."""
    return [models.time_sd > 0, models.response_sd > 0, models.sigma > 0]


def _sway(found: Posterior, inputs: Inputs) -> Array:
    """The log ratio of the estimates under twice and under half the prior's scale for σ."""
    xp = namespace(found)
    standard, varied = divide(inputs.models.sigma, inputs.heterogeneity), inputs.models.sigma > 0
    wide, narrow = (
        best_estimate(
            found, found.weights * xp.where(varied, xp.exp(standard * (1 - 1 / scale)) / scale, 1.0)
        )
        for scale in (2.0, 0.5)
    )
    return abs(xp.log(wide / narrow))


def details(found: Posterior, inputs: Inputs) -> dict[str, Array]:
    time, response, varied = _effects(inputs.models)
    members = (time + 2 * response + 4 * varied)[None, :] == np.arange(len(CLASSIC))[:, None]
    shares = members * found.weights[None, :]
    responding = found.weights * response
    return {
        "time_probability": found.weights @ time,
        "response_probability": responding.sum(),
        "heterogeneity_probability": found.weights @ varied,
        "response": divide(responding @ found.fits.effects.response, responding.sum()),
        "sigma": found.weights @ namespace(found).abs(found.fits.effects.sigma),
        "prior_sway": _sway(found, inputs),
        "covariates": inputs.tables.scores.used,
        "trap_response": responding.sum() > 0.5,
        "floored": np.array(False),
        "parts": each(partial(best_estimate, found), shares, together=True),
        "weights": shares.sum(1),
    }


def diagnose(found: Posterior, inputs: Inputs) -> Findings:
    tables, occasions = inputs.tables, inputs.tables.used.sum()
    none_again = tables.caught.sum() <= tables.seen + 1e-9
    return {
        Finding(Status.INSUFFICIENT_DATA, "It needs at least two animals, and captures on two occasions."): (
            tables.seen < 2
        )
        | (occasions < 2),
        # Only marked animals shunning the traps, with a decline in first captures, can then set a limit.
        NO_RECAPTURES: none_again
        & ~((found.weights @ _effects(inputs.models)[1] > 0.99) & (tables.caught @ tables.trend < 0)),
        Finding(Status.NOT_CONVERGED): namespace(found).isnan(found.weights).any(),
        ON_PRIORS: (_sway(found, inputs) > SWAYED) | (found.weights @ found.fits.vagueness > VAGUE),
    }


AVERAGE = ClosedForm(
    average,
    abundance,
    variance=variance,
    details=details,
    diagnose=diagnose,
    interval="posterior",
    limits=posterior.limits,
    biased=True,
)
