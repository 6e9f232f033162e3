"""Models b (2.3), b + h (2.12), t + b (2.11) and t + b + h (2.9).

Once the weights, M* and α are fixed, each pair of equations is linear in N and φ. Remark 1 iterates on
that, and `step` is the change that one round makes. The parameters of the search are N / S and φ.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.data.summary import Summary, summarise
from jaxcap.engine.arrays import Array, divide
from jaxcap.engine.continuation import Continuation, solve_small
from jaxcap.engine.equations import RUNAWAY, Equations
from jaxcap.engine.method import Prepared
from jaxcap.engine.solver import differentiable
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models import tallies
from jaxcap.models.coverage import by_coverage, captures_and_pairs
from jaxcap.models.ee.sequence import FLOOR, LOWEST, NEGATIVE_WEIGHT, Effects, active, check, shifted

SOLVER = Continuation()


class Inputs(NamedTuple):
    summary: Summary
    effects: Effects
    #: 1.0 for each occasion that counts; then u and m on the last such occasion before each.
    counted: Array
    new_before: Array
    recaptured_before: Array
    #: Σ k (k − 1) f_k.
    pairs: Array
    #: Where the search starts. Its N also scales γ²: it is N̂_h, or N̂_bh under t + b + h.
    pilot: Array
    pilot_failed: Array


class Round(NamedTuple):
    """What one round holds fixed."""

    squared_cv: Array
    #: M*, C and α.
    marked: Array
    covered: Array
    chance: Array
    #: Of the equations for N and for φ.
    weights: Array
    #: Negative where the equation for α has no real root.
    discriminant: Array


def _pooled(values: Array, inputs: Inputs) -> Array:
    """Under t each occasion has its own α. Otherwise the occasions' equations for it are summed."""
    return jnp.where(inputs.effects.timed, values, (values * inputs.counted).sum() / inputs.counted.sum())


def _heterogeneity(phi: Array, inputs: Inputs) -> tuple[Array, Array]:
    """γ² and M* (§2.4)."""
    summary, counted, timed = inputs.summary, inputs.counted, inputs.effects.timed
    catch = summary.recaptured + phi * summary.new
    pairs = inputs.pairs + 2 * (phi - 1) * summary.recaptured.sum()
    products = catch.sum() ** 2 - (counted * _pooled(catch, inputs) ** 2).sum()
    squared_cv = jnp.maximum(divide(inputs.pilot[0] * summary.seen * pairs, products) - 1, 0.0)
    squared_cv = jnp.where(inputs.effects.heterogeneous, squared_cv, 0.0)
    # Σ_{j<k} ρ_{j,k−1}; the running total of m is that of n less M.
    so_far = summary.recaptured.cumsum() - summary.recaptured + phi * summary.marked
    relative = divide(so_far, inputs.recaptured_before + phi * inputs.new_before)
    earlier = jnp.where(timed, relative, counted.cumsum() - counted)
    return squared_cv, summary.marked + earlier * inputs.new_before * squared_cv


def fix(point: Array, inputs: Inputs) -> Round:
    summary, counted, (timed, heterogeneous) = inputs.summary, inputs.counted, inputs.effects
    ratio, phi = point
    size = summary.seen * jnp.where(heterogeneous | (ratio > LOWEST), ratio, LOWEST)
    squared_cv, marked = _heterogeneity(phi, inputs)
    m, inflation = summary.recaptured, 1 + squared_cv
    covered = jnp.where(heterogeneous, divide(m, m + phi * jnp.maximum(summary.new, FLOOR)), marked / size)

    # (2.7c′) and (2.12c′), rationalised so that no digits cancel when N is large.
    n = _pooled(summary.caught, inputs)
    a = size + phi * n * inflation + (phi - 1) * _pooled(size * covered - inflation * m, inputs)
    discriminant = a**2 - 4 * size * phi * n * inflation
    chance = 2 * n / (a + tallies.safe_sqrt(discriminant))
    # Under b alone, (2.3b) needs no recaptures.
    chance = jnp.where(timed | heterogeneous, chance, summary.seen / (counted @ (size - marked)))

    spread = jnp.where(timed & (marked > 0), 1 + (phi - 1) * covered - phi * inflation * chance, 1.0)
    weight = divide(counted, spread)
    return Round(
        squared_cv, marked, covered, chance, jnp.stack([weight / (1 - covered), weight]), discriminant
    )


def linearise(point: Array, fixed: Round, inputs: Inputs, new: Array, recaptured: Array) -> Array:
    """The two equations of a round, which are linear in `point` and in u and m."""
    size, phi = point[0] * inputs.summary.seen, point[1]
    first = new - (size - fixed.marked) * fixed.chance
    again = recaptured - fixed.marked * phi * fixed.chance
    both = fixed.marked * (phi * new + recaptured) - size * recaptured
    return (fixed.weights * jnp.where(inputs.effects.timed, both[None, :], jnp.stack([first, again]))).sum(1)


def _step_for(point: Array, fixed: Round, inputs: Inputs, new: Array, recaptured: Array) -> Array:
    summary = inputs.summary
    slopes = jax.jacfwd(linearise)(point, fixed, inputs, summary.new, summary.recaptured)
    return -solve_small(slopes, linearise(point, fixed, inputs, new, recaptured))


@jax.jit
def step(point: Array, inputs: Inputs) -> Array:
    return _step_for(point, fix(point, inputs), inputs, inputs.summary.new, inputs.summary.recaptured)


def meat(point: Array, inputs: Inputs) -> Array:
    """The covariance of `step` without heterogeneity, where u and m are binomial given the past."""
    fixed, summary = fix(point, inputs), inputs.summary
    slopes = jnp.hstack(jax.jacfwd(_step_for, (3, 4))(point, fixed, inputs, summary.new, summary.recaptured))
    trials = jnp.concatenate([abundance(point, inputs) - summary.marked, summary.marked])
    chance = jnp.concatenate([fixed.chance, point[1] * fixed.chance])
    return (slopes * (trials * chance * (1 - chance))[None, :]) @ slopes.T


def _first_guess(summary: Summary, timed: Array) -> Array:
    """The coverage estimate under h; failing that, Schnabel's; with no recaptures, 2 S."""
    guess = divide(summary.caught @ summary.marked, summary.recaptured.sum())
    if summary.frequencies is not None:
        kept = summary._replace(occasions=active(summary, timed).sum() * 1.0)
        guess = by_coverage(kept, 1.0, False).abundance
    return jnp.where(guess > 0, jnp.maximum(divide(guess, summary.seen), 1.0), 2.0)


def _complete(summary: Summary) -> Summary:
    """Removals are a study in which no animal is recaptured."""
    if summary.caught is not None:
        return summary
    return summary._replace(caught=summary.new, recaptured=jnp.zeros_like(summary.new))


def gather(prepared: Prepared) -> Inputs:
    summary, effects = _complete(summarise(prepared.data)), prepared.extra
    counted = active(summary, effects.timed)
    before = jax.lax.cummax(shifted(jnp.where(counted, jnp.arange(counted.size), 0)))
    has_past = summary.marked > 0
    inputs = Inputs(
        summary,
        effects,
        1.0 * counted,
        has_past * summary.new[before],
        summary.recaptured[before],
        0.0 if summary.frequencies is None else captures_and_pairs(summary)[1],
        jnp.stack([_first_guess(summary, effects.timed), 1.0]),
        jnp.bool_(False),
    )
    return inputs if summary.frequencies is None else _with_pilot(inputs)


def _with_pilot(inputs: Inputs) -> Inputs:
    """t + b + h starts from the fit of b + h. For the other models this search ends where it starts."""
    needed = inputs.effects.timed & inputs.effects.heterogeneous
    simpler = inputs._replace(effects=inputs.effects._replace(timed=False, heterogeneous=True))

    def equations(point: Array) -> Array:
        return jnp.where(needed, step(point, simpler), inputs.pilot - point)

    point, converged = differentiable(equations, lambda guess: SOLVER.root(equations, guess), inputs.pilot)
    failed = needed & (~converged | (point[0] > RUNAWAY) | _inadmissible(point, simpler))
    pilot = jnp.stack([jnp.maximum(point[0], 1.0), point[1]])
    return inputs._replace(pilot=jnp.where(needed, pilot, inputs.pilot), pilot_failed=failed)


def _inadmissible(point: Array, inputs: Inputs) -> Array:
    fixed = fix(point, inputs)
    used = (inputs.counted > 0) & (fixed.marked > 0)
    negative = (fixed.weights < 0).any(0) | (fixed.discriminant < -1e-9) | (fixed.chance < 0)
    return (used & negative).any() | (point[1] < -1e-9)


def start(inputs: Inputs) -> Array:
    return inputs.pilot


def abundance(point: Array, inputs: Inputs) -> Array:
    return point[0] * inputs.summary.seen


def report(point: Array, inputs: Inputs) -> dict[str, Array]:
    return {"phi": point[1], "cv": tallies.safe_sqrt(_heterogeneity(point[1], inputs)[0])}


def diagnose(point: Array, inputs: Inputs) -> Findings:
    summary, (timed, heterogeneous) = inputs.summary, inputs.effects
    beyond_b = timed | heterogeneous
    few = Finding(Status.NOT_IDENTIFIABLE, "This model needs captures on at least three occasions.")
    no_pilot = Finding(
        Status.NOT_CONVERGED, "The fit of b + h, from which this model starts, gave no estimate."
    )
    return check(summary, timed) | {
        tallies.NO_RECAPTURES: beyond_b & (summary.recaptured.sum() <= 0),
        few: beyond_b & ((summary.caught > 0).sum() < 3),
        no_pilot: inputs.pilot_failed,
        NEGATIVE_WEIGHT: ~inputs.pilot_failed & (point[0] < RUNAWAY) & _inadmissible(point, inputs),
    }


ITERATED = Equations(
    step, start, abundance, summarise=gather, report=report, diagnose=diagnose, solver=SOLVER
)
