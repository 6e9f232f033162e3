"""Goodness of fit by parametric bootstrap, and the fitted capture frequencies."""

from dataclasses import asdict, dataclass
from math import nan
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxcap.analysis.fit import MAX_FAILED
from jaxcap.analysis.overview import overview
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import Settings
from jaxcap.engine.numerics.arrays import Array, Numeric
from jaxcap.engine.status import Status
from jaxcap.errors import NotApplicableError
from jaxcap.runtime.kernels import LITTLE_WORK, run
from jaxcap.runtime.precision import in_float64

#: The resamples that are fitted together hold about this many numbers.
BATCH_CELLS = 1 << 13
#: Past this, a lack of fit is more likely a wrong model than overdispersion.
LARGE_FACTOR = 3.0


@dataclass(frozen=True)
class GoodnessOfFit:
    """How well a model fits, as `goodness_of_fit` finds it.

    Attributes:
        method: the model tested.
        statistic: the deviance of the summary counts.
        expected: its mean over data drawn from the fitted model.
        p: the p-value. A small one means a poor fit.
        overdispersion: `statistic` over `expected`, or 1 if that is more: the value for
            `fit(overdispersion=)`.
        resamples: the data sets drawn.
        failed_resamples: those of them that gave no estimate.
        note: any reason for caution.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> test = jc.goodness_of_fit(fit, resamples=20)
        >>> test.overdispersion == max(1, test.statistic / test.expected)
        True
    """

    method: str
    statistic: float
    expected: float
    p: float
    overdispersion: float
    resamples: int
    failed_resamples: int
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@in_float64
def expected_frequencies(fit: Fit) -> pd.DataFrame:
    """The animals caught exactly 1, 2, ... times, beside the numbers that a model expects.

    Args:
        fit: a fit of a model of capture histories.

    Returns:
        A table with the columns `observed` (NaN if the data do not say) and `expected`.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> round(jc.expected_frequencies(fit)["expected"].sum())  # All 38 mice.
        38
    """
    method, solution, prepared = _modelled(fit), fit.fitted.estimate.solution, fit.fitted.prepared
    record = overview(fit.data)
    counted = record.get("frequencies") or method.observed(prepared).get("frequencies")
    if counted is None and not record.get("caught"):
        raise NotApplicableError("Removed animals are caught only once, so there are no frequencies to fit.")
    expected = run(method.expected, (), solution, prepared, once=True)["frequencies"]
    # Past the frequencies given there are none, unless the data pool them or have none at all.
    unknown = counted is None or getattr(fit.data, "tail", None) is not None
    observed = np.append([] if counted is None else counted, np.full(len(expected), nan if unknown else 0.0))
    times = np.arange(1, len(expected) + 1)
    return pd.DataFrame({"captures": times, "observed": observed[: len(times)], "expected": expected})


@in_float64
def goodness_of_fit(fit: Fit, resamples: int = 500, seed: int = 0) -> GoodnessOfFit:
    """Compare the data's summary counts with the model's, against data drawn from the model and refitted.

    The draws keep the animals seen and their covariates, and give each a new history.

    Args:
        fit: the fit to test.
        resamples: how many data sets to draw.
        seed: fixes the random draws.

    Returns:
        A `GoodnessOfFit`, with a p-value and an overdispersion factor.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> test = jc.goodness_of_fit(fit, resamples=20)
        >>> 0 < test.p <= 1
        True
    """
    Settings(resamples=resamples, seed=seed)
    statistic, drawn = _bootstrap(fit, _modelled(fit), resamples, seed)
    drawn = drawn[np.isfinite(drawn)]
    failed = resamples - len(drawn)
    if failed > MAX_FAILED * resamples or not drawn.mean() > 1e-4:
        note = "No test: the resamples could not be fitted, or were all fitted exactly."
        return GoodnessOfFit(fit.method, statistic, nan, nan, nan, resamples, failed, note)
    # Small tables repeat, and a tie must count as one whatever the rounding.
    p = float(1 + (drawn >= statistic - 1e-6).sum()) / (1 + len(drawn))
    factor = max(statistic / float(drawn.mean()), 1.0)
    note = (
        "A factor this large points to a wrong model, which wider intervals do not mend."
        if factor > LARGE_FACTOR
        else ""
    )
    return GoodnessOfFit(fit.method, statistic, float(drawn.mean()), p, factor, resamples, failed, note)


def _modelled(fit: Fit) -> Any:
    method = fit.fitted.method
    if method.expected is None or method.draw is None:
        raise NotApplicableError(
            f"'{fit.method}' gives no fitted counts here. That needs a model of histories, such as huggins, and "
            "no losses on capture."
        )
    if np.isnan(fit.abundance):
        raise NotApplicableError(f"'{fit.method}' has no fitted values: it is {fit.status}. {fit.reason}")
    return method


def _bootstrap(fit: Fit, method: Any, resamples: int, seed: int) -> tuple[float, Array]:
    source = fit.fitted.prepared if method.draw_from is None else method.draw_from(fit)
    cells = max(np.size(leaf) for leaf in jax.tree.leaves(source))
    batch = min(max(BATCH_CELLS // cells, 1), resamples)

    def deviance(solution: Any, prepared: Any) -> Numeric:
        expected = method.expected(solution, prepared)
        return sum(_deviance(x, expected[name]) for name, x in method.observed(prepared).items())

    # As `prepare` is traced too, the kernel is known by its program.
    def statistics(key: jax.Array, solution: Any, prepared: Any, source: Any) -> tuple[Numeric, Array]:
        def resampled(index: Array) -> Array:
            drawn = method.prepare(method.draw(jax.random.fold_in(key, index), solution, source))
            refit = method.fit_prepared(drawn)
            # A maximum with no abundance, such as one whose classes collapsed, still has fitted counts.
            return jnp.where(refit.status < Status.NOT_CONVERGED, deviance(refit.solution, drawn), jnp.nan)

        indices = jnp.arange(-(-resamples // batch) * batch).reshape(-1, batch)
        return deviance(solution, prepared), jax.lax.map(jax.vmap(resampled), indices).ravel()[:resamples]

    arrays = (jax.random.key(seed), fit.fitted.estimate.solution, fit.fitted.prepared, source)
    statistic, drawn = run(statistics, (), *arrays, once=resamples * cells < LITTLE_WORK)
    return float(statistic), drawn


def _deviance(observed: Array, expected: Array) -> Array:
    """Poisson's. Unlike Pearson's χ², it is not swamped by one animal in a cell where none was expected."""
    ratio = jnp.where(observed > 0, observed / jnp.maximum(expected, 1e-300), 1.0)
    return 2 * (observed * jnp.log(ratio) - observed + expected).sum()
