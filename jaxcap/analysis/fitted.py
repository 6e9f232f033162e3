"""Running the engine's kernels on one data set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.engine.host import on_each, on_host
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Hook, Method, estimate_of
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.loops import stages
from jaxcap.engine.numerics.sampling import MAX_ANIMALS
from jaxcap.engine.solvers.lbfgs import LBFGS
from jaxcap.engine.solvers.newton import Newton
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.bootstrap import Bootstrap, bootstrap
from jaxcap.engine.uncertainty.intervals import FROM_SE
from jaxcap.engine.uncertainty.limits import fallback, limits_of
from jaxcap.engine.uncertainty.profile import profile_curve, profile_limits, profiled
from jaxcap.formula.design import SHARED_CELLS
from jaxcap.runtime.kernels import LITTLE_WORK, run
from jaxcap.runtime.precision import in_float64


def shaped(data: Any, individual: bool, *, batched: bool = False) -> Any:
    """For a built-in method: the same histories in one of a few standard shapes, so kernels are reused.

    A batch gains more from a kernel that is tight than from one that is shared.
    """
    if not isinstance(data, Captures):
        return data
    pooled = data if individual else rows.aggregate(data)
    small = rows.round_up(len(pooled.counts), rows.MIN_ROWS) <= SHARED_CELLS // 16
    return rows.pad(pooled, occasions=small and not batched)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A method, the arrays that it ran on, and its estimate on the host."""

    method: Method
    data: Any
    prepared: Any
    estimate: Estimate
    _limits: dict[tuple[str, float], Array] = field(default_factory=dict)

    @classmethod
    @in_float64
    def of(cls, method: Method, data: Any) -> "Fitted":
        prepared = method.prepare(data)
        return cls(method, data, prepared, on_host(estimate_of, method, prepared))

    @classmethod
    @in_float64
    def each(cls, methods: Sequence[Method], data: Sequence[Any]) -> list["Fitted"]:
        prepared = [method.prepare(own) for method, own in zip(methods, data, strict=True)]
        estimates = on_each(estimate_of, list(zip(methods, prepared, strict=True)))
        return list(map(cls, methods, data, prepared, estimates))

    @property
    def status(self) -> Status:
        return Status(int(self.estimate.status))

    def by_lbfgs(self) -> "Fitted | None":
        """The fit by L-BFGS, if Newton's method failed and that does better."""
        method = self.method
        if self.status != Status.NOT_CONVERGED or not isinstance(method, Likelihood) or method.restarts:
            return None
        if not isinstance(method.solver, Newton) or not np.isfinite(self.estimate.loglik):
            return None
        second = Fitted.of(replace(method, solver=LBFGS()), self.data)
        better = second.status == Status.OK and second.estimate.loglik >= self.estimate.loglik - 1e-6
        return second if better else None

    @cached_property
    def for_profile(self) -> "Fitted | None":
        """The fit whose likelihood can be profiled for N: this one, its unconditional twin, or none."""
        likelihood = profiled(self.method)
        if likelihood is None:
            return None
        return self if likelihood is self.method else Fitted.of(likelihood, self.data)

    @in_float64
    def limits(self, kind: str, z: float, quantity: Hook | None = None) -> Array:
        """Of one kind, from the automatic standard error where that kind uses one. A profile may be of any quantity."""
        if kind in FROM_SE:
            return limits_of(self.method, kind, None, self.estimate, np.array(z))
        if quantity is None:
            find_limits([(self, kind, z)])
            return self._limits[kind, z]
        fitted = self.for_profile
        assert fitted is not None
        limits = partial(profile_limits, quantity=quantity)
        return on_host(limits, fitted.method, fitted.prepared, fitted.estimate, np.float64(z))

    @cached_property
    def fallback(self) -> "Fitted | None":
        method = fallback(self.method)
        return None if method is None else Fitted.of(method, self.data)

    @in_float64
    def profile_curve(self, values: Array) -> tuple[Array, Array]:
        return on_host(profile_curve, self.method, self.prepared, self.estimate, np.asarray(values, float))

    @in_float64
    def bootstrap(self, resamples: int, seed: int) -> Bootstrap:
        # As `prepare` is traced too, the kernel is known by its program.
        def resampled(*arrays: Any) -> Bootstrap:
            return bootstrap(self.method, resamples, *arrays, few=few)

        data = rows.unpad(self.data) if isinstance(self.data, Captures) else self.data
        whole = isinstance(data, Captures) and not (data.counts % 1).any()
        few = whole and bool(np.fmax(self.estimate.abundance, data.seen) <= MAX_ANIMALS)
        work = resamples * sum(np.size(leaf) for leaf in jax.tree.leaves(data))
        return run(
            resampled, (), data, self.estimate.abundance, jax.random.key(seed), once=work < LITTLE_WORK
        )


def find_related(fits: Sequence[Fitted], name: str, method_of: Callable[[Method], Method | None]) -> None:
    """Work out `fallback` or `for_profile` for many fits at once."""
    pairs = [(fit, method_of(fit.method)) for fit in fits if name not in vars(fit)]
    wanted = [(fit, method) for fit, method in pairs if method and method is not fit.method]
    found = Fitted.each([method for _, method in wanted if method], [fit.data for fit, _ in wanted])
    for (fit, _), related in zip(wanted, found, strict=True):
        vars(fit)[name] = related


@in_float64
def find_limits(wanted: Sequence[tuple[Fitted, str, float]]) -> None:
    """Work out profile limits, or a method's own, for many fits at once."""
    wanted = [(fit, kind, z) for fit, kind, z in wanted if (kind, z) not in fit._limits]  # noqa: SLF001
    profiles, own = ([one for one in wanted if (one[1] == "profile") == is_one] for is_one in (True, False))
    find_related([fit for fit, _, _ in profiles], "for_profile", profiled)
    twins: list[tuple[Any, float]] = [(fit.for_profile, z) for fit, _, z in profiles]
    found = on_each(profile_limits, [(x.method, x.prepared, x.estimate, np.float64(z)) for x, z in twins])
    calls = [(fit.method.limits, fit.prepared, fit.estimate, np.float64(z)) for fit, _, z in own]
    for (fit, kind, z), limits in zip([*profiles, *own], found + on_each(call, calls, _alone), strict=True):
        fit._limits[kind, z] = limits  # noqa: SLF001


def call(function: Callable[..., Array], *arrays: Any) -> Array:
    return function(*arrays)


def _alone(_: Any, limits: Callable[..., Array], prepared: Any, *arrays: Any) -> Array:
    return stages(jax.device_get(prepared))(limits)(*arrays)
