"""Models b (2.3), b + h (2.12), t + b (2.11) and t + b + h (2.9).

Once the weights, M* and α are fixed, each pair of equations is linear in N and φ. Remark 1 iterates on
that, and `step` is the change that one round makes.

t + b + h needs the fit of b + h, so the parameters are two stages, each a row (N / S, φ): that pilot and
then the model. The other models are their own pilots, and so all four share a kernel with one solver.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.summary import Summary, summarise
from jaxcap.engine.arrays import Array, divide
from jaxcap.engine.continuation import Continuation, Staged
from jaxcap.engine.equations import RUNAWAY, Equations
from jaxcap.engine.method import Prepared
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models import tallies
from jaxcap.models.coverage import by_coverage, captures_and_pairs
from jaxcap.models.ee.sequence import FLOOR, LOWEST, NEGATIVE_WEIGHT, Effects, active, check, shifted


class Stage(NamedTuple):
    """One model's counts, worked out once so that a round has little to do."""

    timed: Array
    #: Polynomials in φ, constant first. γ² + 1 is N̂ times the first over the second (§2.4).
    pairs: tuple[Array, Array]
    products: tuple[Array, Array, Array]
    #: Likewise for each occasion: M* − M is γ² times the first over the second.
    earlier: tuple[Array, Array]
    latest: tuple[Array, Array]
    #: n and m in the equation for α: each occasion's own under t, and otherwise their means.
    caught: Array
    recaptured: Array


class Inputs(NamedTuple):
    summary: Summary
    effects: Effects
    #: 1.0 for each occasion that counts.
    counted: Array
    #: N̂_h / S, where the search starts.
    first_guess: Array
    stages: Stage


class Round(NamedTuple):
    """What one round holds fixed."""

    squared_cv: Array
    #: M* and α.
    marked: Array
    chance: Array
    #: A row for the equation for N, and one for φ.
    weights: Array
    #: Negative where the equation for α has no real root.
    discriminant: Array


def _at(phi: Array, polynomial: tuple[Array, ...]) -> Array:
    return reduce(lambda higher, term: term + phi * higher, reversed(polynomial))


def _fix(point: Array, pilot: Array, stage: Stage, inputs: Inputs) -> Round:
    summary, counted, (timed, heterogeneous) = inputs.summary, inputs.counted, inputs.effects
    ratio, phi = jnp.unstack(point)
    # A negative φ is the plain iteration passing through infinity, and is left to come back by itself.
    size = summary.seen * jnp.where(heterogeneous | (ratio > LOWEST) | (timed & (phi < 0)), ratio, LOWEST)
    squared_cv = jnp.maximum(pilot * _at(phi, stage.pairs) / _at(phi, stage.products) - 1, 0.0)
    marked = summary.marked + squared_cv * _at(phi, stage.earlier) / _at(phi, stage.latest)
    whole = jnp.where(heterogeneous, summary.recaptured + phi * jnp.maximum(summary.new, FLOOR), size)
    covered = jnp.where(heterogeneous, summary.recaptured, summary.marked) / whole

    # (2.7c′) and (2.12c′), rationalised so that no digits cancel when N is large. Without φ it is (2.3b).
    response, inflation = phi * (timed | heterogeneous), 1 + squared_cv
    pooled = jnp.where(stage.timed, covered, covered @ (counted / counted.sum()))
    crowding = response * inflation * stage.caught
    a = size + crowding + (response - 1) * (size * pooled - inflation * stage.recaptured)
    discriminant = a * a - 4 * size * crowding
    chance = 2 * stage.caught / (a + jnp.sqrt(jnp.where(discriminant > 0, discriminant, 1e-30)))

    spread = jnp.where(
        stage.timed & (summary.marked > 0), (phi - 1) * covered - phi * inflation * chance, 0.0
    )
    weights = counted[None, :] / ((1 + spread)[None, :] * (1 - np.array([[1.0], [0.0]]) * covered[None, :]))
    return Round(squared_cv, marked, chance, weights, discriminant)


@jax.jit
def fix(points: Array, inputs: Inputs) -> Round:
    """For both stages."""
    pilots = jnp.where(inputs.stages.timed, jnp.maximum(points[0, 0], 1.0), inputs.first_guess)
    return jax.vmap(_fix, (0, 0, 0, None))(points, pilots, inputs.stages, inputs)


def _solve_round(fixed: Round, timed: Array, u: Array, m: Array, seen: Array) -> Array:
    """One stage's next N / S and φ.

    Under t both equations are Σ w (N m − φ M* u − M* m) = 0. Otherwise that for N is
    Σ w (N α − M* α − u) = 0, and that for φ is Σ (m − φ M* α) = 0.
    """
    marked, chance = fixed.marked, fixed.chance
    expected, none = marked * chance, jnp.zeros_like(u)
    terms = jnp.where(
        timed,
        jnp.stack([m, marked * u, marked * m] * 2),
        jnp.stack([chance, none, expected + u, none, expected, -m]),
    )
    a, b, c, d, e, f = jnp.unstack((terms * jnp.repeat(fixed.weights, 3, axis=0)).sum(1))
    return jnp.stack([(c * e - f * b) / seen, c * d - f * a]) / (a * e - d * b)


def step(points: Array, inputs: Inputs) -> Array:
    u, m, seen = inputs.summary.new, inputs.summary.recaptured, inputs.summary.seen
    solve = jax.vmap(_solve_round, (0, 0, None, None, None))
    return solve(fix(points, inputs), inputs.stages.timed, u, m, seen) - points


def meat(points: Array, inputs: Inputs) -> Array:
    """The covariance of `step` without heterogeneity, where u and m are binomial given the past."""
    fixed, summary = jax.tree.map(lambda rows: rows[1], fix(points, inputs)), inputs.summary

    def following(catches: Array) -> Array:
        u, m = catches
        # Under b, α is in proportion to Σ u. Under t it only weights terms whose mean is zero.
        moved = fixed._replace(chance=fixed.chance * u.sum() / summary.seen)
        return _solve_round(moved, inputs.effects.timed, u, m, summary.seen)

    slopes = jax.jacrev(following)(jnp.stack([summary.new, summary.recaptured])).reshape(2, -1)
    trials = jnp.concatenate([abundance(points, inputs) - summary.marked, summary.marked])
    chance = jnp.concatenate([fixed.chance, points[1, 1] * fixed.chance])
    return jnp.tile((slopes * (trials * chance * (1 - chance))[None, :]) @ slopes.T, (2, 2))


def _stage(timed: Array, summary: Summary, effects: Effects, counted: Array) -> Stage:
    u, m, seen, t = summary.new, summary.recaptured, summary.seen, counted.sum()
    again = m.sum()
    pairs = 0.0 if summary.frequencies is None else captures_and_pairs(summary)[1]
    scale = effects.heterogeneous * seen
    # (Σ c)² − Σ c², where c = m + φ u. Without t, each c is their mean.
    products = [
        x * y - jnp.where(timed, xs @ ys, x * y / t)
        for x, xs, y, ys in ((again, m, again, m), (again, m, seen, u), (seen, u, seen, u))
    ]
    # u_{k−1} Σ_{j<k} ρ_{j,k−1}, where k − 1 is the last occasion that counted.
    before = jax.lax.cummax(shifted(jnp.where(counted > 0, jnp.arange(counted.size), 0)))
    by_time, u_before = timed & (summary.marked > 0), u[before]
    so_far = jnp.where(timed, m.cumsum() - m, counted.cumsum() - counted)
    kept = m * (effects.timed | effects.heterogeneous)
    return Stage(
        timed,
        pairs=(scale * (pairs - 2 * again), scale * 2 * again),
        # Without h the ratio is 0, and must be so even where φ = 0.
        products=(products[0] + ~effects.heterogeneous, 2 * products[1], products[2]),
        earlier=(u_before * so_far, u_before * summary.marked * timed),
        latest=(jnp.where(by_time, m[before], 1.0), by_time * u_before),
        caught=jnp.where(timed, summary.caught, (seen + kept.sum()) / t),
        recaptured=jnp.where(timed, m, kept.sum() / t),
    )


def _first_guess(summary: Summary, occasions: Array) -> Array:
    """The coverage estimate under h; failing that, Schnabel's; with no recaptures, 2 S."""
    if summary.frequencies is None:
        guess = divide(summary.caught @ summary.marked, summary.recaptured.sum())
    else:
        guess = by_coverage(summary._replace(occasions=occasions, caught=None), 1.0, False).abundance
    return jnp.where(guess > 0, jnp.maximum(guess / summary.seen, 1.0), 2.0)


def gather(prepared: Prepared) -> Inputs:
    summary, effects = summarise(prepared.data), prepared.extra
    if summary.caught is None:
        # Removals are a study in which no animal is recaptured.
        summary = summary._replace(caught=summary.new, recaptured=jnp.zeros_like(summary.new))
    counted = 1.0 * active(summary, effects.timed)
    timed = effects.timed & (np.array([False, True]) | ~effects.heterogeneous)
    stages = jax.vmap(_stage, (0, None, None, None))(timed, summary, effects, counted)
    return Inputs(summary, effects, counted, _first_guess(summary, counted.sum()), stages)


def start(inputs: Inputs) -> Array:
    return jnp.where(jnp.array([[True, False]] * 2), inputs.first_guess, 1.0)


def abundance(points: Array, inputs: Inputs) -> Array:
    return points[1, 0] * inputs.summary.seen


def report(points: Array, inputs: Inputs) -> dict[str, Array]:
    return {"phi": points[1, 1], "cv": tallies.safe_sqrt(fix(points, inputs).squared_cv[1])}


def _inadmissible(points: Array, inputs: Inputs) -> Array:
    fixed = fix(points, inputs)
    negative = (fixed.weights < 0).any(1) | (fixed.discriminant < -1e-9) | (fixed.chance < 0)
    used = (inputs.counted > 0) & (inputs.summary.marked > 0)
    return (used[None, :] & negative).any() | (points[:, 1] < -1e-9).any()


def diagnose(points: Array, inputs: Inputs) -> Findings:
    summary, (timed, heterogeneous) = inputs.summary, inputs.effects
    beyond_b = timed | heterogeneous
    few = Finding(Status.NOT_IDENTIFIABLE, "This model needs captures on at least three occasions.")
    return check(summary, timed) | {
        tallies.NO_RECAPTURES: beyond_b & (summary.recaptured.sum() <= 0),
        few: beyond_b & ((summary.caught > 0).sum() < 3),
        tallies.NO_DECLINE: ~timed & (points[1, 0] > RUNAWAY),
        NEGATIVE_WEIGHT: (points[1, 0] < RUNAWAY) & _inadmissible(points, inputs),
    }


ITERATED = Equations(
    step,
    start,
    abundance,
    summarise=gather,
    report=report,
    diagnose=diagnose,
    solver=Staged(Continuation(), 2),
)
