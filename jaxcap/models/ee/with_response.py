"""The models with a trap response: t + b + h (2.9), and b + h (2.12).

As in the paper, t + b (2.11) and b (2.3) are these with γ = 0 and C_{k−1} = M_k / N. A round of Remark 1
fixes γ, M*, α and the weights, and solves the equations for N and φ, which are then linear.

t + b + h needs the fit of b + h, so the parameters are two stages, each a row (N / S, φ): that pilot and
then the model. The other models are their own pilots, and so all four share a kernel with one solver.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcap.data.summary import Summary, summarise
from jaxcap.engine.equations import RUNAWAY, Equations
from jaxcap.engine.method import Prepared
from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.engine.solvers.continuation import Continuation, Staged
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.models import tallies
from jaxcap.models.coverage import by_coverage, captures_and_pairs
from jaxcap.models.ee import sequence
from jaxcap.models.ee.sequence import FLOOR, LOWEST, NEGATIVE_WEIGHT, Effects, active, check, shifted


class Inputs(NamedTuple):
    summary: Summary
    effects: Effects
    #: 1.0 for each occasion that counts.
    counted: Array
    #: N̂_h / S, where the search starts.
    first_guess: Array
    #: For each stage, whether it has time effects.
    timed: Array


class Round(NamedTuple):
    """What one round holds fixed: γ², and for each occasion M*_k, C_{k−1}, α_k and the weight for φ."""

    squared_cv: Array
    marked: Array
    coverage: Array
    probability: Array
    weights: Array
    #: Negative where the equation for α has no real root.
    discriminant: Array


def sample_coverage(size: Array, phi: Array, inputs: Inputs) -> Array:
    """Ĉ_{k−1} = 1 − u_k / (u_k + m_k/φ) of §2.4; without heterogeneity, M_k / N."""
    summary, h = inputs.summary, inputs.effects.heterogeneous
    whole = jnp.where(h, summary.recaptured + phi * jnp.maximum(summary.new, FLOOR), size)
    return jnp.where(h, summary.recaptured, summary.marked) / whole


def squared_cv(pilot: Array, phi: Array, timed: Array, inputs: Inputs) -> Array:
    """γ̂²_tbh or γ̂²_bh of §2.4, where `pilot` is N̂_bh or N̂_h. Note that Σ (k − 1) f_k = Σ m_k."""
    summary, h = inputs.summary, inputs.effects.heterogeneous
    pairs = 0.0 if summary.frequencies is None else captures_and_pairs(summary)[1]
    catches = summary.recaptured + phi * summary.new
    squares = jnp.where(timed, (catches**2).sum(), catches.sum() ** 2 / inputs.counted.sum())
    numerator = h * pilot * (pairs + 2 * (phi - 1) * summary.recaptured.sum())
    return jnp.maximum(numerator / jnp.where(h, catches.sum() ** 2 - squares, 1.0) - 1, 0.0)


def weighted_marked(cv2: Array, phi: Array, timed: Array, inputs: Inputs) -> Array:
    """M̂*_k = M_k + (Σ_{j<k} ρ̂_{j,k−1}) u_{k−1} γ̂² of §2.4. Without time effects the sum is k − 1."""
    summary, counted, u, m = inputs.summary, inputs.counted, inputs.summary.new, inputs.summary.recaptured
    # Occasion k − 1 is the last one that counted.
    last = jax.lax.cummax(shifted(jnp.where(counted > 0, jnp.arange(counted.size), 0)))
    earlier = jnp.where(timed, shifted(m.cumsum()) + phi * summary.marked, shifted(counted.cumsum()))
    latest = jnp.where(timed & (summary.marked > 0), m[last] + phi * u[last], 1.0)
    return summary.marked + earlier / latest * u[last] * cv2


def alpha(size: Array, phi: Array, cv2: Array, coverage: Array, timed: Array, inputs: Inputs) -> list[Array]:
    """α_k of (2.7c′) and (2.8), and the discriminant. With the means of n, m and C, it is p̄ of (2.12c′)."""
    # Model b leaves out recaptures. Then this is its (2.3b), p = Σ u / Σ (N − M).
    beyond_b = inputs.effects.timed | inputs.effects.heterogeneous
    phi, m, mean = phi * beyond_b, inputs.summary.recaptured * beyond_b, inputs.counted / inputs.counted.sum()
    n, m, coverage = (jnp.where(timed, x, (mean * x).sum()) for x in (inputs.summary.new + m, m, coverage))
    a = size + phi * n * (1 + cv2) + (phi - 1) * (size * coverage - (1 + cv2) * m)
    discriminant = a * a - 4 * size * phi * n * (1 + cv2)
    # Rationalised, so that no digits cancel when N is large.
    return [2 * n / (a + jnp.sqrt(jnp.where(discriminant > 0, discriminant, 1e-30))), discriminant]


def _fix(point: Array, pilot: Array, timed: Array, inputs: Inputs) -> Round:
    summary, effects, (ratio, phi) = inputs.summary, inputs.effects, jnp.unstack(point)
    # A negative φ is the plain iteration passing through infinity, and is left to come back by itself.
    free = effects.heterogeneous | (ratio > LOWEST) | (timed & (phi < 0))
    size = summary.seen * jnp.where(free, ratio, LOWEST)
    cv2, coverage = squared_cv(pilot * summary.seen, phi, timed, inputs), sample_coverage(size, phi, inputs)
    probability, discriminant = alpha(size, phi, cv2, coverage, timed, inputs)
    # The denominator of (2.9b). That of (2.12b) is constant.
    denominator = 1 + (phi - 1) * coverage - phi * (1 + cv2) * probability
    weights = inputs.counted / jnp.where(timed & (summary.marked > 0), denominator, 1.0)
    return Round(cv2, weighted_marked(cv2, phi, timed, inputs), coverage, probability, weights, discriminant)


@jax.jit
def fix(points: Array, inputs: Inputs) -> Round:
    """For both stages."""
    pilots = jnp.where(inputs.timed, jnp.maximum(points[0, 0], 1.0), inputs.first_guess)
    pilots = jnp.where(inputs.effects.iterated & (inputs.timed == inputs.effects.timed), points[:, 0], pilots)
    return jax.vmap(_fix, (0, 0, 0, None))(points, pilots, inputs.timed, inputs)


def equations_2_9(fixed: Round, u: Array, m: Array) -> Array:
    """(2.9a) and (2.9b) both sum N m − φ M* u − M* m. Each gives the a, b and c of N a − φ b − c."""
    return jnp.stack([m, fixed.marked * u, fixed.marked * m] * 2)


def equations_2_12(fixed: Round, u: Array, m: Array) -> Array:
    """Likewise (2.12a), which sums N p̄ − (M* p̄ + u), and (2.12b), which sums m − φ M* p̄."""
    expected, zero = fixed.marked * fixed.probability, jnp.zeros_like(u)
    return jnp.stack([fixed.probability, zero, expected + u, zero, expected, -m])


def _solve_round(fixed: Round, timed: Array, u: Array, m: Array, seen: Array) -> Array:
    """One stage's next N / S and φ. The equation for N has the weights of that for φ, over 1 − C."""
    terms = jnp.where(timed, equations_2_9(fixed, u, m), equations_2_12(fixed, u, m))
    weights = jnp.stack([fixed.weights / (1 - fixed.coverage)] * 3 + [fixed.weights] * 3)
    a, b, c, d, e, f = jnp.unstack((terms * weights).sum(1))
    return jnp.stack([(c * e - f * b) / seen, c * d - f * a]) / (a * e - d * b)


def step(points: Array, inputs: Inputs) -> Array:
    """The change that one round makes."""
    u, m, seen = inputs.summary.new, inputs.summary.recaptured, inputs.summary.seen
    solve = jax.vmap(_solve_round, (0, 0, None, None, None))
    return solve(fix(points, inputs), inputs.timed, u, m, seen) - points


def _final(points: Array, inputs: Inputs) -> Round:
    return jax.tree.map(lambda stages: stages[1], fix(points, inputs))


def meat(points: Array, inputs: Inputs) -> Array:
    """The covariance of `step` without heterogeneity, where u and m are binomial given the past."""
    fixed, summary = _final(points, inputs), inputs.summary

    def following(catches: Array) -> Array:
        u, m = catches
        # Under b, α is in proportion to Σ u. Under t it only weights terms whose mean is zero.
        moved = fixed._replace(probability=fixed.probability * u.sum() / summary.seen)
        return _solve_round(moved, inputs.effects.timed, u, m, summary.seen)

    jacobian = jax.jacrev(following)(jnp.stack([summary.new, summary.recaptured])).reshape(2, -1)
    trials = jnp.concatenate([abundance(points, inputs) - summary.marked, summary.marked])
    p = jnp.concatenate([fixed.probability, points[1, 1] * fixed.probability])
    return jnp.tile((jacobian * (trials * p * (1 - p))[None, :]) @ jacobian.T, (2, 2))


def _first_guess(summary: Summary, occasions: Array) -> Array:
    """The coverage estimate under h; failing that, Schnabel's; with no recaptures, 2 S."""
    if summary.frequencies is None:
        guess = divide(summary.caught @ summary.marked, summary.recaptured.sum())
    else:
        guess = by_coverage(summary._replace(occasions=occasions, caught=None), 1.0, False).abundance  # type: ignore[arg-type]
    return jnp.where(guess > 0, jnp.maximum(guess / summary.seen, 1.0), 2.0)


def gather(prepared: Prepared) -> Inputs:
    summary, effects = summarise(prepared.data), prepared.extra
    if summary.caught is None:
        # Removals are a study in which no animal is recaptured.
        summary = summary._replace(caught=summary.new, recaptured=jnp.zeros_like(summary.new))
    counted = 1.0 * active(summary, effects.timed)
    timed = effects.timed & (np.array([False, True]) | ~effects.heterogeneous)
    return Inputs(summary, effects, counted, _first_guess(summary, counted.sum()), timed)


def start(inputs: Inputs) -> Array:
    return jnp.where(jnp.array([[True, False]] * 2), inputs.first_guess, 1.0)


def abundance(points: Array, inputs: Inputs) -> Array:
    return points[1, 0] * inputs.summary.seen


def report(points: Array, inputs: Inputs) -> dict[str, Array]:
    return {"phi": points[1, 1], "cv": tallies.safe_sqrt(_final(points, inputs).squared_cv)}


def details(points: Array, inputs: Inputs) -> dict[str, Array]:
    fixed = _final(points, inputs)
    return sequence.details(inputs.counted > 0, fixed.probability, fixed.marked, fixed.coverage)


def _inadmissible(points: Array, inputs: Inputs) -> Array:
    fixed = fix(points, inputs)
    negative = (
        (fixed.weights < 0) | (fixed.coverage > 1) | (fixed.discriminant < -1e-9) | (fixed.probability < 0)
    )
    used = (inputs.counted > 0) & (inputs.summary.marked > 0)
    # φ = 0 solves the equations of a sparse study, yet says that no recapture could have happened.
    degenerate = (points[1, 1] < 1e-6) & (inputs.summary.recaptured.sum() > 0)
    return (used[None, :] & negative).any() | (points[:, 1] < -1e-9).any() | degenerate


def diagnose(points: Array, inputs: Inputs) -> Findings:
    summary, (timed, heterogeneous, _) = inputs.summary, inputs.effects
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
    details=details,
    diagnose=diagnose,
    solver=Staged(Continuation(), 2),
)
