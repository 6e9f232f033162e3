"""Models h (2.14), t + h (2.13) and t (2.2). Each is a weighted Schnabel estimate:

    N = Σ w_k M*_k n_k / Σ w_k m_k,    1/w_k = (1 − C_{k−1}) (N − (1 + γ²) n_k),    M*_k = M_k + f_{1,k−1} γ²

Under h every n_k is their mean, so N cancels from the weights and no iteration is needed. Under t, γ = 0
and C_{k−1} = M_k / N. The parameter of the search is N / S.
"""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp

from jaxcap.data.summary import Summary, summarise
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.equations import Equations
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.engine.solvers.continuation import Continuation
from jaxcap.engine.status import Findings
from jaxcap.models import tallies
from jaxcap.models.coverage import by_coverage, false_heterogeneity, pair_ratio
from jaxcap.models.ee import sequence
from jaxcap.models.ee.sequence import FLOOR, LOWEST, NEGATIVE_WEIGHT, Effects, active, check, shifted
from jaxcap.models.schnabel import ratio_variance


class Inputs(NamedTuple):
    summary: Summary
    effects: Effects
    #: Estimates (1 + γ²)/N; 0 without heterogeneity.
    pair_ratio: Array
    #: N̂_0 = S / C, or Schnabel's estimate without heterogeneity.
    first_guess: Array


def gather(prepared: Prepared) -> Inputs:
    summary, effects = summarise(prepared.data), prepared.extra
    schnabel = divide(summary.caught @ summary.marked, summary.recaptured.sum(), jnp.nan)
    if summary.singles is None:
        return Inputs(summary._replace(singles=0 * summary.new), effects, jnp.zeros(()), schnabel)
    coverage = by_coverage(summary, 0.0, effects.timed).coverage
    guess = jnp.where(effects.heterogeneous, divide(summary.seen, coverage, jnp.nan), schnabel)
    return Inputs(summary, effects, effects.heterogeneous * pair_ratio(summary, effects.timed), guess)


def squared_cv(ratio: Array, inputs: Inputs) -> Array:
    """γ̂²_h or γ̂²_th of §2.4. Remark 3 puts N in place of N̂_0."""
    size = jnp.where(inputs.effects.iterated, abundance(ratio, inputs), inputs.first_guess)
    return jnp.maximum(size * inputs.pair_ratio - 1, 0.0)


def weighted_marked(ratio: Array, inputs: Inputs) -> Array:
    return inputs.summary.marked + shifted(inputs.summary.singles) * squared_cv(ratio, inputs)


def _size(ratio: Array, inputs: Inputs) -> Array:
    return inputs.summary.seen * jnp.where(inputs.effects.heterogeneous | (ratio > LOWEST), ratio, LOWEST)


def uncovered_untimed(summary: Summary) -> Array:
    """1 − Ĉ_{k−1} = f_1k / Σ_{i ≤ k} n_i, under h."""
    return jnp.maximum(summary.singles, FLOOR) / jnp.maximum(summary.caught.cumsum(), FLOOR)


def uncovered_timed(size: Array, inputs: Inputs) -> Array:
    """1 − Ĉ_{k−1} = u_k / n_k under t + h, and (N − M_k) / N under t."""
    summary, new = inputs.summary, jnp.maximum(inputs.summary.new, FLOOR)
    return jnp.where(
        inputs.effects.heterogeneous, new / (new + summary.recaptured), (size - summary.marked) / size
    )


def _untimed_terms(ratio: Array, inputs: Inputs) -> tuple[Array, Array]:
    summary = inputs.summary
    w, mean = summary.sampled / uncovered_untimed(summary), summary.caught.sum() / summary.occasions
    return mean * (w @ weighted_marked(ratio, inputs)), summary.seen * (w @ (mean - summary.new))


def explicit(inputs: Inputs) -> Array:
    """(2.14a) with (2.14b), solved for N / S."""
    return divide(*_untimed_terms(start(inputs), inputs))


def untimed_step(ratio: Array, inputs: Inputs) -> Array:
    """Under Remark 3, γ depends on N, and (2.14) is no longer explicit."""
    return divide(*_untimed_terms(ratio, inputs)) - ratio


def weights(ratio: Array, inputs: Inputs) -> Array:
    """Of (2.13). 0 for an occasion that says nothing: one with no captures, or with no marks at large."""
    summary, size = inputs.summary, _size(ratio, inputs)
    denominator = uncovered_timed(size, inputs) * (size - (1 + squared_cv(ratio, inputs)) * summary.caught)
    counted = active(summary, inputs.effects.timed) & (summary.marked > 0)
    return counted / jnp.where(counted, denominator, 1.0)


def step(ratio: Array, inputs: Inputs) -> Array:
    """The change that one round of Remark 1 makes: fix the weights, and solve for N."""
    summary, w = inputs.summary, weights(ratio, inputs)
    size = (w * weighted_marked(ratio, inputs) * summary.caught).sum() / (w * summary.recaptured).sum()
    return size / summary.seen - ratio


def meat(ratio: Array, inputs: Inputs) -> Array:
    """The variance of `step` under t, where M n − N m has variance M (N − M) n (1 − n/N) given the past."""
    summary, w = inputs.summary, weights(ratio, inputs)
    return ratio_variance(abundance(ratio, inputs), w, summary) / summary.seen**2


def start(inputs: Inputs) -> Array:
    return inputs.first_guess / inputs.summary.seen


def abundance(ratio: Array, inputs: Inputs) -> Array:
    return ratio * inputs.summary.seen


def report(ratio: Array, inputs: Inputs) -> dict[str, Array]:
    return {"cv": tallies.safe_sqrt(squared_cv(ratio, inputs))}


def details(ratio: Array, inputs: Inputs) -> dict[str, Array]:
    """α_k is (2.13b) or (2.14b)."""
    summary, timed, size = inputs.summary, inputs.effects.timed, _size(ratio, inputs)
    probability = jnp.where(timed, summary.caught, summary.caught.sum() / summary.occasions) / size
    uncovered = jnp.where(timed, uncovered_timed(size, inputs), uncovered_untimed(summary))
    return sequence.details(
        active(summary, timed), probability, weighted_marked(ratio, inputs), 1 - uncovered
    )


def _check(ratio: Array, inputs: Inputs) -> Findings:
    summary, (timed, _, iterated) = inputs.summary, inputs.effects
    return check(summary, timed) | {
        tallies.NO_RECAPTURES: summary.recaptured.sum() <= 0,
        **false_heterogeneity(active(summary, timed).sum(), squared_cv(ratio, inputs), ~iterated),
    }


def diagnose_untimed(ratio: Array, inputs: Inputs) -> Findings:
    rising = (_untimed_terms(ratio, inputs)[1] <= 0) & (inputs.summary.recaptured.sum() > 0)
    return _check(ratio, inputs) | {tallies.NO_DECLINE: rising}


def diagnose(ratio: Array, inputs: Inputs) -> Findings:
    return _check(ratio, inputs) | {NEGATIVE_WEIGHT: (weights(ratio, inputs) < 0).any()}


HETEROGENEOUS = ClosedForm(
    explicit, abundance, summarise=gather, report=report, details=details, diagnose=diagnose_untimed
)
ITERATED = Equations(
    step,
    start,
    abundance,
    summarise=gather,
    report=report,
    details=details,
    diagnose=diagnose,
    solver=Continuation(damping=1e-3),
)
ITERATED_CV = replace(ITERATED, equations=untimed_step, diagnose=diagnose_untimed)
