"""Profile likelihood for any positive function of the parameters, the abundance above all.

No reparametrisation is needed. Whatever the target τ, the maximum of ℓ(θ) − K (h(θ) − τ)² / 2 is the
highest ℓ for its own value of h, so it lies exactly on the profile. Moving τ traces the curve.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Hook, Method, flatten
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.solvers.newton import Newton
from jaxcap.engine.solvers.solver import best_of, objective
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


class Path:
    """The profile of one fitted likelihood."""

    def __init__(self, method: Likelihood, data: Any, estimate: Estimate, quantity: Hook | None) -> None:
        require_float64()
        data = jax.tree.map(jnp.asarray, data)
        self.problem = method.problem(data)
        self.restarts = method.restarts
        self.quantity = quantity or method.abundance
        self.floor = data.seen if method.bounded and quantity is None else 0.0
        # Stiff beside the profile's own curvature, which grows with the data.
        # Next to a boundary the profile may be sharply convex, and a softer pull would jump over part of it.
        self.stiffness = (
            jnp.where(estimate.status == Status.BOUNDARY, 1e4, 100.0) + data.seen + jnp.abs(estimate.loglik)
        )
        self.infinite = estimate.status == Status.NO_FINITE_ESTIMATE
        best = flatten(estimate.solution)[0] * self.problem.free
        # A maximum at either limit lies on a plateau, too flat to walk back from.
        start = jnp.where(estimate.status == Status.OK, best, self.problem.starts[0])
        position = self.position(jnp.where(self.infinite, start, best))
        self.origin = Point(start, position, estimate.loglik, jnp.bool_(True))

    def position(self, parameters: Array) -> Array:
        return jnp.log1p(self.quantity(self.problem.unravel(parameters), self.problem.inputs) - self.floor)

    def value(self, position: Array) -> Array:
        return self.floor + jnp.expm1(position)

    def towards(self, target: Array, start: Array) -> Point:
        def penalty(position: Array) -> Array:
            return self.stiffness * (position - target) ** 2 / 2

        loglik = self.problem.target.value
        # The tight tolerance lets a search that starts on a boundary's plateau feel the pull.
        solver, penalised = (
            Newton(tolerance=1e-13),
            objective(lambda x: loglik(x) - penalty(self.position(x))),
        )
        if self.restarts:
            # Away from the estimate, another local maximum may be the highest.
            found = best_of(solver, penalised, jnp.vstack([start[None, :], self.problem.starts]))
        else:
            found = solver.maximise(penalised, start)
        return Point(found.point, self.position(found.point), loglik(found.point), found.converged)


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
    limits = jax.lax.map(lambda side: _limit(path, side, z), jnp.array([-1.0, 1.0]))
    return jnp.where(has_estimate(estimate.status) | path.infinite, limits, jnp.nan)


def _limit(path: Path, side: Array, z: Array) -> Array:
    origin = path.origin
    furthest = jnp.where(side > 0, REACH, origin.position + 0.2)

    def advance(state: Bracket) -> Bracket:
        target = origin.position + side * state.target
        # The last point is the best start, unless it overshot or lies on the boundary's plateau.
        afresh = (state.excess > 2) | (state.point.position < 1e-4)
        point = path.towards(target, jnp.where(afresh, origin.parameters, state.point.parameters))
        root = jnp.sqrt(2 * jnp.maximum(origin.loglik - point.loglik, 0.0))
        within = root < z
        on_floor = (side < 0) & (point.position < 1e-6)
        inside = jnp.where(within, jnp.where(on_floor, furthest, state.target), state.inside)
        outside = jnp.where(within, state.outside, state.target)
        # The root of the deviance is nearly linear in h, and the penalty's pull is the profile's slope.
        pull = side * path.stiffness * (target - point.position)
        guess = state.target + (z - root) * (root / pull + pull / (root * path.stiffness))
        usable = (guess > inside) & (guess < outside)
        fallback = jnp.where(within & (outside > furthest), furthest, (inside + outside) / 2)
        chosen = jnp.minimum(jnp.where(usable, guess, fallback), jnp.maximum(inside, 0.0) * 2 + 1)
        return Bracket(inside, outside, jnp.minimum(chosen, furthest), point, root - z, state.iteration + 1)

    def unfinished(state: Bracket) -> Array:
        return (jnp.abs(state.excess) > 1e-7) & (state.inside < furthest) & (state.iteration < 50)

    skip = path.infinite & (side > 0)
    inside = jnp.where(skip, furthest, jnp.where(path.infinite, -REACH, 0.0))
    first = Bracket(inside, furthest + 1e-3, jnp.minimum(0.3, furthest), origin, -z, jnp.int32(0))
    last = jax.lax.while_loop(unfinished, advance, first)
    found = (jnp.abs(last.excess) < 1e-3) & last.point.converged
    never_crossed = jnp.where(side > 0, jnp.inf, path.floor)
    # Reaching the last target means nothing unless the point followed it.
    followed = jnp.where(
        side > 0,
        path.infinite | (last.point.position > origin.position + REACH / 2),
        last.point.position < 0.05,
    )
    limit = jnp.where(found, path.value(last.point.position), jnp.nan)
    return jnp.where(last.inside >= furthest, jnp.where(followed, never_crossed, jnp.nan), limit)


def profile_curve(
    method: Likelihood, data: Any, estimate: Estimate, values: Array, quantity: Hook | None = None
) -> tuple[Array, Array]:
    """Points of the profile near the given values: the quantity, and ℓ less its maximum."""
    path = Path(method, data, estimate, quantity)
    targets = jnp.log1p(jnp.maximum(values - path.floor, 0.0))
    points = jax.lax.map(lambda target: path.towards(target, path.origin.parameters), targets)
    return path.value(points.position), jnp.where(points.converged, points.loglik - estimate.loglik, jnp.nan)
