"""Huggins' conditional likelihood with unexplained heterogeneity. With `h` it is his (1991) Model 7.

    log L = Σ_i [ log Σ_c w_c P(y_i | θ_c) − log P_i ],    P_i = Σ_c w_c P_i(θ_c),    N = Σ_i 1/P_i

Departure from the paper, which leaves each animal's θ as a parameter: θ is random, and is averaged out
before conditioning on capture, so the weights describe the population and not the animals seen.
"""

import jax.numpy as jnp

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import Findings
from jaxcap.models.logit.latent import Parameters
from jaxcap.models.logit.latent_checks import check_latent
from jaxcap.models.logit.marginal import Inputs, by_class, free, of_histories, report, starts
from jaxcap.models.logit.trials import check_occasions


def loglik(parameters: Parameters, inputs: Inputs) -> Array:
    found = by_class(parameters, inputs)
    return inputs.trials.counts @ (found.log_history - jnp.log(found.seen))


def abundance(parameters: Parameters, inputs: Inputs) -> Array:
    return (inputs.trials.counts / by_class(parameters, inputs).seen).sum()


def sampling_variance(parameters: Parameters, inputs: Inputs) -> Array:
    seen = by_class(parameters, inputs).seen
    return (inputs.trials.counts * (1 - seen) / seen**2).sum()


def diagnose(parameters: Parameters, inputs: Inputs) -> Findings:
    return check_occasions(inputs.trials) | check_latent(parameters, inputs, abundance(parameters, inputs))


HUGGINS_LATENT = Likelihood(
    loglik,
    starts,
    abundance,
    sampling_variance=sampling_variance,
    summarise=of_histories,
    free=free,
    report=report,
    diagnose=diagnose,
    restarts=True,
    family="huggins",
)
