"""Running the engine's kernels on one data set."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import jax
import numpy as np

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Hook, Method
from jaxcap.engine.numerics.arrays import Array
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


def shaped(data: Any, individual: bool) -> Any:
    """For a built-in method: the same histories in one of a few standard shapes, so kernels are reused."""
    if not isinstance(data, Captures):
        return data
    pooled = data if individual else rows.aggregate(data)
    return rows.pad(pooled, occasions=rows.round_up(len(pooled.counts), rows.MIN_ROWS) <= SHARED_CELLS // 16)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A method, the arrays that it ran on, and its estimate on the host."""

    method: Method
    data: Any
    prepared: Any
    estimate: Estimate

    @classmethod
    @in_float64
    def of(cls, method: Method, data: Any) -> "Fitted":
        prepared = method.prepare(data)
        return cls(method, data, prepared, run(Method.fit_prepared, (method,), prepared, once=True))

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

    def limits(self, kind: str, z: float, quantity: Hook | None = None) -> Array:
        """Of one kind, from the automatic standard error where that kind uses one. A profile may be of any quantity."""
        if kind in FROM_SE:
            return limits_of(self.method, kind, None, self.estimate, np.array(z))
        fitted = self.for_profile if kind == "profile" else self
        assert fitted is not None
        function = (
            partial(profile_limits, cast(Likelihood, fitted.method), quantity=quantity)
            if kind == "profile"
            else self.method.limits
        )
        return fitted.apply(function, np.float64(z))

    @in_float64
    def apply(self, function: Any, *arrays: Any) -> Any:
        """`function(prepared, estimate, *arrays)`, compiled."""
        return run(function, (), self.prepared, self.estimate, *arrays, once=True)

    @cached_property
    def fallback(self) -> "Fitted | None":
        method = fallback(self.method)
        return None if method is None else Fitted.of(method, self.data)

    def profile_curve(self, values: Array) -> tuple[Array, Array]:
        return self.apply(partial(profile_curve, cast(Likelihood, self.method)), np.asarray(values, float))

    @in_float64
    def bootstrap(self, resamples: int, seed: int) -> Bootstrap:
        # As `prepare` is traced too, the kernel is known by its program.
        def resampled(*arrays: Any) -> Bootstrap:
            return bootstrap(self.method, resamples, *arrays)

        data = rows.unpad(self.data) if isinstance(self.data, Captures) else self.data
        work = resamples * sum(np.size(leaf) for leaf in jax.tree.leaves(data))
        return run(
            resampled, (), data, self.estimate.abundance, jax.random.key(seed), once=work < LITTLE_WORK
        )
