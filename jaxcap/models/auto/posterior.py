"""The distribution of N over all the models. It serves NumPy and JAX arrays alike.

In each model the number unseen is Poisson with a log-normal mean λ, so it is at most k when a gamma variable
of shape k + 1 exceeds λ. That variable's logarithm is taken to be normal too. Hidden animals then multiply N.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxcap.engine.method import Estimate
from jaxcap.engine.numerics.arrays import Array, namespace, portable
from jaxcap.engine.numerics.loops import repeat
from jaxcap.engine.numerics.special import special
from jaxcap.models.auto.evidence import Evidence
from jaxcap.models.auto.priors import NODE_WEIGHTS, NODES

_EDGES = np.linspace(0, 1, 17) ** 2
#: Nothing half the time, and otherwise exponential with mean 1: values and their probabilities.
HIDDEN = np.append(0.0, -np.log((_EDGES[1:] + _EDGES[:-1]) / 2))
HIDDEN_WEIGHTS = np.append(0.5, np.diff(_EDGES) / 2)
#: The search for a quantile halves the range of log(1 + unseen), from 0 to this, so many times.
LOG_MAX_UNSEEN, HALVINGS = 32.0, 36


class Posterior(NamedTuple):
    #: The probability of each model, and its fit.
    weights: Array
    fits: Evidence
    #: Each model's mean share of hidden animals, where there are any.
    hidden: Array
    seen: Array


def sizes(posterior: Posterior) -> Array:
    """S + λ: models by nodes."""
    xp, fits = namespace(posterior), posterior.fits
    logs = fits.log_unseen[:, None] + xp.sqrt(fits.variance)[:, None] * NODES[None, :]
    return posterior.seen + xp.exp(xp.minimum(logs, LOG_MAX_UNSEEN))


def best_estimate(posterior: Posterior, weights: Array) -> Array:
    """E[1/N] / E[1/N²], which has the least expected squared relative error, under these weights of the models."""
    reciprocal = 1 / sizes(posterior)
    return weights @ reciprocal @ NODE_WEIGHTS / (weights @ reciprocal**2 @ NODE_WEIGHTS)


def variance(posterior: Posterior) -> Array:
    size, factor = sizes(posterior), 1 + posterior.hidden[:, None] * HIDDEN[None, :]
    first = (size @ NODE_WEIGHTS) * (factor @ HIDDEN_WEIGHTS)
    second = ((size**2 + size - posterior.seen) @ NODE_WEIGHTS) * (factor**2 @ HIDDEN_WEIGHTS)
    return posterior.weights @ second - (posterior.weights @ first) ** 2


def at_most(posterior: Posterior, values: Array) -> Array:
    """The probability that N is no more than each value."""
    xp, fits = namespace(posterior, values), posterior.fits
    factor = 1 + posterior.hidden[:, None] * HIDDEN[None, :]
    # N is whole, so each value stands for the half animal on either side of it.
    unseen = xp.maximum((values[:, None, None] + 0.5) / factor[None] - 0.5 - posterior.seen, -0.55)
    spread = xp.sqrt(fits.variance[None, :, None] + 1 / (xp.maximum(unseen, 0.0) + 0.6))
    shares = special(xp).ndtr((xp.log(unseen + 0.56) - fits.log_unseen[None, :, None]) / spread)
    return xp.where(unseen > -0.5, shares, 0.0) @ HIDDEN_WEIGHTS @ posterior.weights


def quantiles(posterior: Posterior, probabilities: Array) -> Array:
    xp = namespace(posterior, probabilities)

    def halve(_: Any, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, width = bracket[0], bracket[1] / 2
        short = at_most(posterior, posterior.seen + xp.expm1(low + width)) < probabilities
        return xp.where(short, low + width, low), width

    low, _ = repeat(HALVINGS, halve, (xp.zeros_like(probabilities), xp.asarray(LOG_MAX_UNSEEN)))
    return posterior.seen + xp.expm1(low)


@portable
def limits(_: Any, estimate: Estimate, z: Array) -> Array:
    """Equal tails, widened if need be to hold the estimate."""
    xp = namespace(estimate, z)
    lower, upper = quantiles(estimate.solution, special(xp).ndtr(xp.stack([-z, z])))
    return xp.stack([xp.minimum(lower, estimate.abundance), xp.maximum(upper + 0.5, estimate.abundance)])
