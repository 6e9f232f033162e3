"""Models h (2.14), t + h (2.13) and t (2.2). Each is a weighted Schnabel estimate:

    N = Σ w_k M*_k n_k / Σ w_k m_k,    1/w_k = (1 − C_{k−1}) (N − (1 + γ²) n_k),    M*_k = M_k + f_{1,k−1} γ²

Under h every n_k is their mean, so N cancels from the weights and no iteration is needed. Under t, γ = 0
and C_{k−1} = M_k / N. The parameter of the search is N / S.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxcap.data.summary import Summary, summarise
from jaxcap.engine.arrays import Array, divide
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.continuation import Continuation
from jaxcap.engine.equations import Equations
from jaxcap.engine.method import Prepared
from jaxcap.engine.status import Findings
from jaxcap.models import tallies
from jaxcap.models.coverage import by_coverage
from jaxcap.models.ee.sequence import FLOOR, LOWEST, NEGATIVE_WEIGHT, Effects, active, check, shifted
from jaxcap.models.schnabel import ratio_variance


class Inputs(NamedTuple):
    summary: Summary
    effects: Effects
    squared_cv: Array
    #: M*.
    marked: Array
    #: N̂_0 = S / C, or Schnabel's estimate without heterogeneity.
    first_guess: Array


def gather(prepared: Prepared) -> Inputs:
    summary, effects = summarise(prepared.data), prepared.extra
    schnabel = divide(summary.caught @ summary.marked, summary.recaptured.sum(), jnp.nan)
    if summary.singles is None:
        return Inputs(summary, effects, jnp.zeros(()), summary.marked, schnabel)
    _, coverage, squared_cv = by_coverage(summary, 0.0, effects.timed)
    squared_cv = jnp.where(effects.heterogeneous, squared_cv, 0.0)
    guess = jnp.where(effects.heterogeneous, divide(summary.seen, coverage, jnp.nan), schnabel)
    return Inputs(summary, effects, squared_cv, summary.marked + shifted(summary.singles) * squared_cv, guess)


def _explicit_terms(inputs: Inputs) -> tuple[Array, Array]:
    summary = inputs.summary
    weights = (
        summary.sampled * jnp.maximum(summary.caught.cumsum(), FLOOR) / jnp.maximum(summary.singles, FLOOR)
    )
    mean = summary.caught.sum() / summary.occasions
    return mean * (weights @ inputs.marked), weights @ (mean - summary.new)


def explicit(inputs: Inputs) -> Array:
    """(2.14), with 1 − C_{k−1} = f_1k / Σ_{i ≤ k} n_i."""
    return divide(*_explicit_terms(inputs))


def weights(ratio: Array, inputs: Inputs) -> Array:
    """0 for an occasion that says nothing: one with no captures, or with no marks at large."""
    summary, heterogeneous = inputs.summary, inputs.effects.heterogeneous
    size = summary.seen * jnp.where(heterogeneous | (ratio > LOWEST), ratio, LOWEST)
    new = jnp.maximum(summary.new, FLOOR)
    uncovered = jnp.where(heterogeneous, new / (new + summary.recaptured), size - summary.marked)
    counted = active(summary, inputs.effects.timed) & (summary.marked > 0)
    return counted / jnp.where(counted, uncovered * (size - (1 + inputs.squared_cv) * summary.caught), 1.0)


def step(ratio: Array, inputs: Inputs) -> Array:
    """The change that one round of Remark 1 makes: fix the weights, and solve for N."""
    summary, w = inputs.summary, weights(ratio, inputs)
    return (w * inputs.marked * summary.caught).sum() / (
        (w * summary.recaptured).sum() * summary.seen
    ) - ratio


def meat(ratio: Array, inputs: Inputs) -> Array:
    """The variance of `step` under t, where M n − N m has variance M (N − M) n (1 − n/N) given the past."""
    summary, w = inputs.summary, weights(ratio, inputs)
    return ratio_variance(abundance(ratio, inputs), w, summary) / summary.seen**2


def start(inputs: Inputs) -> Array:
    return inputs.first_guess / inputs.summary.seen


def abundance(ratio: Array, inputs: Inputs) -> Array:
    return ratio * inputs.summary.seen


def report(_: Array, inputs: Inputs) -> dict[str, Array]:
    return {"cv": tallies.safe_sqrt(inputs.squared_cv)}


def _check(inputs: Inputs) -> Findings:
    summary = inputs.summary
    return check(summary, inputs.effects.timed) | {tallies.NO_RECAPTURES: summary.recaptured.sum() <= 0}


def diagnose_explicit(_: Array, inputs: Inputs) -> Findings:
    return _check(inputs) | {
        tallies.NO_DECLINE: (_explicit_terms(inputs)[1] <= 0) & (inputs.summary.recaptured.sum() > 0)
    }


def diagnose(ratio: Array, inputs: Inputs) -> Findings:
    return _check(inputs) | {NEGATIVE_WEIGHT: (weights(ratio, inputs) < 0).any()}


HETEROGENEOUS = ClosedForm(explicit, summarise=gather, report=report, diagnose=diagnose_explicit)
ITERATED = Equations(
    step,
    start,
    abundance,
    summarise=gather,
    report=report,
    diagnose=diagnose,
    solver=Continuation(damping=1e-3),
)
