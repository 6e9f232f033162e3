"""The ways in which a fit with unexplained heterogeneity can look sound and not be."""

import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models.logit.latent import Parameters
from jaxcap.models.logit.marginal import Inputs, by_class

#: With this many animals for each one seen, a search is on its way to infinity.
RUNAWAY = 1e3
#: Neighbouring classes that add less than this to the squared variation in catchability are one class.
COLLAPSED = 1e-6
#: The most that doubling the points may change the log probability of a history, on average.
ROUGH = 1e-4

TOO_FEW_OCCASIONS = Finding(
    Status.NOT_IDENTIFIABLE,
    "There are too few occasions to measure heterogeneity: h needs 3, h2 needs 4 and h3 needs 6.",
)
UNCATCHABLE = Finding(
    Status.NO_FINITE_ESTIMATE,
    "The likelihood keeps rising as the model adds animals that are all but uncatchable.",
)
CLASSES_COLLAPSED = Finding(
    Status.NOT_IDENTIFIABLE,
    "The latent classes collapsed: one is empty, or two are alike. Fit the model with fewer classes, or none.",
)
TOO_COARSE = Finding(
    Status.NOT_CONVERGED,
    "The quadrature is too coarse for heterogeneity this strong. Raise the option points; if sigma then "
    "grows, the data set no limit to it.",
)
NO_SPREAD = Finding(
    Status.OK,
    "Sigma is 0, so the estimate and its standard error are those of the model without h. "
    "Only a profile interval allows for heterogeneity that went undetected.",
)
MOSTLY_UNSEEN = Finding(
    Status.OK,
    "Most of the estimate is animals never seen, so it rests on the form assumed for heterogeneity.",
)


def check_latent(parameters: Parameters, inputs: Inputs, abundance: Array) -> Findings:
    latent, trials = inputs.latent, inputs.trials
    if latent is None:
        return {}
    # The capture frequencies have one degree of freedom fewer than there are occasions.
    needed = 2 + latent.spreads.shape[1] + latent.weights.shape[1]
    runaway = abundance > RUNAWAY * trials.seen
    findings = {TOO_FEW_OCCASIONS: trials.span.sum() < needed}
    if latent.rule is None:
        collapsed = _least_separation(parameters, inputs) < COLLAPSED
        findings |= {UNCATCHABLE: runaway, CLASSES_COLLAPSED: collapsed & ~runaway}
    else:
        sigma = jnp.abs(parameters["spread"][0])
        findings |= {
            UNCATCHABLE: runaway & (sigma > 1),
            TOO_COARSE: _quadrature_error(parameters, inputs) > ROUGH,
            NO_SPREAD: (sigma < 1e-3) & ~runaway,
        }
    return findings | {MOSTLY_UNSEEN: (abundance > 2 * trials.seen) & ~runaway}


def _least_separation(parameters: Parameters, inputs: Inputs) -> Array:
    """Over neighbouring classes: their squared relative difference in p, weighted by their shares of those seen."""
    found, trials = by_class(parameters, inputs), inputs.trials

    def average(values: Array) -> Array:
        return divide((values * trials.counts[None, :]).sum(1), trials.seen)

    share = average(found.seen_in_class / found.seen[None, :])
    p = average(-jnp.expm1(found.missed / trials.span.sum()))
    weight = divide(share[1:] * share[:-1], share[1:] + share[:-1])
    return jnp.min(weight * divide(p[1:] - p[:-1], p[1:]) ** 2)


def _quadrature_error(parameters: Parameters, inputs: Inputs) -> Array:
    assert inputs.latent is not None
    used = by_class(parameters, inputs)
    finer = by_class(parameters, inputs._replace(latent=inputs.latent._replace(rule=inputs.latent.finer)))
    change = jnp.abs(used.log_history - finer.log_history) + jnp.abs(jnp.log(used.seen / finer.seen))
    return divide(inputs.trials.counts @ change, inputs.trials.seen)
