"""Whether even the most probable model of the set fails to match the counts."""

import jax
import numpy as np

from jaxcap.analysis.result import Fit
from jaxcap.data.summary import summarise
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.special import chi_square_tail
from jaxcap.models.auto.evidence import Effects
from jaxcap.models.auto.priors import NODES
from jaxcap.models.auto.tables import Tables

#: A misfit must be this improbable, and its χ² this much for each animal, since large data reject every model.
IMPROBABLE, LARGE = 1e-3, 0.02
MIN_EXPECTED = 5.0
#: On many occasions, the few nodes of the fit would make the expected frequencies lumpy.
FINE = np.linspace(-5, 5, 81)
FINE_WEIGHTS = np.exp(-(FINE**2) / 2) / np.exp(-(FINE**2) / 2).sum()
#: An animal's part of the logit is quadratic in the node, so this carries it over exactly.
REFINE = (np.vander(FINE, 3) @ np.linalg.pinv(np.vander(NODES, 3))).T


def nothing_fits(fit: Fit) -> bool:
    if getattr(fit.data, "incomplete", ()):
        return False
    posterior, tables = fit.fitted.estimate.solution, fit.fitted.prepared.tables
    best = jax.tree.map(lambda leaf: leaf[posterior.weights.argmax()], posterior.fits.effects)
    summary = summarise(fit.fitted.data)
    new, frequencies = expected(best, tables)
    pairs = [(summary.new, new), (summary.frequencies, frequencies)]
    return any(_differ(observed, wanted) for observed, wanted in pairs if observed is not None)


def expected(effects: Effects, tables: Tables) -> tuple[Array, Array]:
    """Of the animals seen: those first caught on each occasion, and those caught 1, 2, ... times."""
    effects = effects._replace(animals=effects.animals @ REFINE, marked=effects.marked @ REFINE)
    by_captures = np.zeros((len(tables.used) + 1, *effects.animals.shape))
    by_captures[0], new = 1.0, []
    for logit, used in zip(effects.occasions, tables.used, strict=True):
        marked = (np.arange(len(by_captures)) > 0)[:, None, None]
        caught = (
            used
            * by_captures
            / (1 + np.exp(-logit - np.where(marked, effects.marked + effects.response, effects.animals)))
        )
        by_captures += np.roll(caught, 1, 0) - caught
        new.append(caught[0])
    population = tables.animals.sum(1) / (by_captures[1:].sum(0) @ FINE_WEIGHTS)
    return np.array(new) @ FINE_WEIGHTS @ population, by_captures[1:] @ FINE_WEIGHTS @ population


def _differ(observed: Array, expected: Array) -> bool:
    observed = np.pad(observed, (0, len(expected)))[: len(expected)]
    rare = expected < MIN_EXPECTED
    observed, expected = (np.append(counts[~rare], counts[rare].sum()) for counts in (observed, expected))
    statistic = ((observed - expected) ** 2 / np.maximum(expected, MIN_EXPECTED)).sum()
    return bool(
        statistic > LARGE * observed.sum() and chi_square_tail(statistic, len(expected) - 1.0) < IMPROBABLE
    )
