"""Profile likelihood for any positive function of the parameters, the abundance above all.

No reparametrisation is needed. Whatever the target τ, the maximum of ℓ(θ) − K (h(θ) − τ)² / 2 is the
highest ℓ for its own value of h, so it lies exactly on the profile. Moving τ traces the curve.
"""

from functools import partial
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.likelihood import Likelihood, Problem, objective
from jaxcap.engine.method import Estimate, Hook, Method
from jaxcap.engine.numerics.arrays import Array, namespace, ravel
from jaxcap.engine.numerics.loops import each, search, stages
from jaxcap.engine.solvers.newton import Newton
from jaxcap.engine.solvers.solver import Expansion, Objective, best_of, expand
from jaxcap.engine.status import Status, has_estimate
from jaxcap.runtime.precision import require_float64

#: The search for an upper limit ends at e to this power times the estimate, and calls it infinite.
REACH = 12.0


class Point(NamedTuple):
    """A point on the profile."""

    parameters: Array
    #: The profiled quantity, as h = log(1 + its excess over the floor).
    position: Array
    loglik: Array
    converged: Array


def _pull(
    quantity: Hook, problem: Problem, floor: Array, stiffness: Array, target: Array, parameters: Array
) -> tuple[Array, Expansion]:
    """h, and the expansion of −K (h − τ)² / 2."""

    def position(parameters: Array) -> Array:
        return jnp.log1p(quantity(problem.unravel(parameters), problem.inputs) - floor)

    return position(parameters), expand(lambda x: -stiffness * (position(x) - target) ** 2 / 2, parameters)


class Path:
    """The profile of one fitted likelihood."""

    def __init__(self, method: Likelihood, data: Any, estimate: Estimate, quantity: Hook | None) -> None:
        require_float64()
        xp = self.xp = namespace(data, estimate)
        data, estimate = jax.tree.map(xp.asarray, (data, estimate))
        problem = method.problem(data)
        stage = stages(problem)
        self.likelihood = objective(method.loglik, problem, stage)
        self.starts = problem.starts if method.restarts else None
        self.floor = xp.asarray(data.seen if method.bounded and quantity is None else 0.0, float)
        # Stiff beside the profile's own curvature, which grows with the data.
        # Next to a boundary the profile may be sharply convex, and a softer pull would jump over part of it.
        self.stiffness = (
            xp.where(estimate.status == Status.BOUNDARY, 1e4, 100.0) + data.seen + abs(estimate.loglik)
        )
        self.pull = partial(stage(_pull, quantity or method.abundance), self.floor, self.stiffness)
        self.infinite = estimate.status == Status.NO_FINITE_ESTIMATE
        best = xp.where(problem.free, ravel(estimate.solution), 0.0)
        # A maximum at either limit lies on a plateau, too flat to walk back from.
        start = xp.where(estimate.status == Status.OK, best, problem.starts[0])
        position = self.position(xp.where(self.infinite, start, best))
        self.origin = Point(start, position, estimate.loglik, xp.bool_(True))

    def position(self, parameters: Array) -> Array:
        return self.pull(self.xp.zeros(()), parameters)[0]

    def value(self, position: Array) -> Array:
        return self.floor + self.xp.expm1(position)

    def towards(self, target: Array, start: Array) -> Point:
        def expansion(point: Array) -> Expansion:
            return jax.tree.map(add, self.likelihood.expansion(point), self.pull(target, point)[1])

        penalised = Objective(lambda point: expansion(point).value, expansion)
        # The tight tolerance lets a search that starts on a boundary's plateau feel the pull.
        solver = Newton(tolerance=1e-13)
        if self.starts is None:
            point, converged = solver.maximise(penalised, start)
        else:
            # Away from the estimate, another local maximum may be the highest.
            point, converged = best_of(solver, penalised, self.xp.vstack([start[None, :], self.starts]))
        return Point(point, self.position(point), self.likelihood.value(point), converged)


class Bracket(NamedTuple):
    """Targets are measured outwards from the origin."""

    inside: Array
    outside: Array
    target: Array
    point: Point
    excess: Array
    iteration: Array


def profiled(method: Method) -> Likelihood | None:
    """The likelihood whose profile gives this method's interval, if there is one."""
    if not isinstance(method, Likelihood):
        return None
    if method.unconditional is not None:
        return method.unconditional()
    return method if method.sampling_variance is None else None


def profile_limits(
    method: Likelihood, data: Any, estimate: Estimate, z: Array, quantity: Hook | None = None
) -> Array:
    """The two values at which the profile has fallen by z²/2; NaN if the search fails.

    `data` are prepared, and `estimate` is their fit. `quantity` defaults to the abundance.
    """
    path = Path(method, data, estimate, quantity)
    xp = path.xp
    limits = each(partial(_limit, path, z), xp.array([-1.0, 1.0]))
    return xp.where(has_estimate(estimate.status) | path.infinite, limits, xp.nan)


def _limit(path: Path, z: Array, side: Array) -> Array:
    xp, origin = path.xp, path.origin
    furthest = xp.where(side > 0, REACH, origin.position + 0.2)

    def advance(state: Bracket) -> Bracket:
        target = origin.position + side * state.target
        # The last point is the best start, unless it overshot or lies on the boundary's plateau.
        afresh = (state.excess > 2) | (state.point.position < 1e-4)
        point = path.towards(target, xp.where(afresh, origin.parameters, state.point.parameters))
        root = xp.sqrt(2 * xp.maximum(origin.loglik - point.loglik, 0.0))
        within = root < z
        on_floor = (side < 0) & (point.position < 1e-6)
        inside = xp.where(within, xp.where(on_floor, furthest, state.target), state.inside)
        outside = xp.where(within, state.outside, state.target)
        # The root of the deviance is nearly linear in h, and the penalty's pull is the profile's slope.
        pull = side * path.stiffness * (target - point.position)
        guess = state.target + (z - root) * (root / pull + pull / (root * path.stiffness))
        usable = (guess > inside) & (guess < outside)
        fallback = xp.where(within & (outside > furthest), furthest, (inside + outside) / 2)
        chosen = xp.minimum(xp.where(usable, guess, fallback), xp.maximum(inside, 0.0) * 2 + 1)
        return Bracket(inside, outside, xp.minimum(chosen, furthest), point, root - z, state.iteration + 1)

    def unfinished(state: Bracket) -> Array:
        return (xp.abs(state.excess) > 1e-7) & (state.inside < furthest) & (state.iteration < 50)

    skip = path.infinite & (side > 0)
    inside = xp.where(skip, furthest, xp.where(path.infinite, -REACH, 0.0))
    first = Bracket(inside, furthest + 1e-3, xp.minimum(0.3, furthest), origin, -z, xp.int32(0))
    last = search(unfinished, advance, first)
    found = (xp.abs(last.excess) < 1e-3) & last.point.converged
    never_crossed = xp.where(side > 0, xp.inf, path.floor)
    # Reaching the last target means nothing unless the point followed it.
    followed = xp.where(
        side > 0,
        path.infinite | (last.point.position > origin.position + REACH / 2),
        last.point.position < 0.05,
    )
    limit = xp.where(found, path.value(last.point.position), xp.nan)
    return xp.where(last.inside >= furthest, xp.where(followed, never_crossed, xp.nan), limit)


def profile_curve(
    method: Likelihood, data: Any, estimate: Estimate, values: Array, quantity: Hook | None = None
) -> tuple[Array, Array]:
    """Points of the profile near the given values: the quantity, and ℓ less its maximum."""
    path = Path(method, data, estimate, quantity)
    xp = path.xp
    targets = xp.log1p(xp.maximum(values - path.floor, 0.0))
    points = each(lambda target: path.towards(target, path.origin.parameters), targets)
    return path.value(points.position), xp.where(points.converged, points.loglik - estimate.loglik, xp.nan)
