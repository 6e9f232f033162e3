"""Goodness of fit by parametric bootstrap, and the fitted capture frequencies."""

from dataclasses import asdict, dataclass, replace
from math import nan
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxcap.analysis.fit import MOST_FAILED
from jaxcap.analysis.fitted import Fitted
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import Settings
from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.data.summary import summarise
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import Status
from jaxcap.errors import NotApplicableError
from jaxcap.models.logit import fitted as fitted_histories
from jaxcap.models.logit.full_counts import has_losses
from jaxcap.models.loglinear import fitted as fitted_lists
from jaxcap.runtime.kernels import LITTLE_WORK, run
from jaxcap.runtime.precision import in_float64

#: Each resample holds a history for every animal; those fitted together hold about `BATCH_CELLS` cells.
MOST_CELLS = 20_000_000
BATCH_CELLS = 1 << 13
#: Past this, a lack of fit is more likely a wrong model than overdispersion.
LARGE_FACTOR = 3.0


@dataclass(frozen=True)
class GoodnessOfFit:
    method: str
    #: The deviance of the summary counts, and its mean over data drawn from the fitted model.
    statistic: float
    expected: float
    p: float
    #: Their ratio, or 1 if that is more: the value for `fit(overdispersion=)`.
    overdispersion: float
    resamples: int
    failed_resamples: int
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@in_float64
def expected_frequencies(fit: Fit) -> pd.DataFrame:
    """The animals caught exactly 1, 2, ... times: `observed` (NaN if the data do not say) and `expected`."""
    source, fitted, occasions = _source(fit), fit._fitted, int(fit.data.occasions)
    if not isinstance(fit.data, Captures) and fit.data.caught is None and fit.data.frequencies is None:
        raise NotApplicableError("Removed animals are caught only once, so there are no frequencies to fit.")
    solution = fitted.estimate.solution
    expected = run(_frequencies, (source.expected, occasions), solution, fitted.prepared, once=True)
    counted = summarise(fit.data).frequencies
    observed = nan if counted is None else np.pad(counted, (0, occasions))[:occasions]
    if counted is not None and getattr(fit.data, "tail", None) is not None:
        observed = np.where(np.arange(occasions) < len(counted), observed, nan)
    return pd.DataFrame({"captures": np.arange(1, occasions + 1), "observed": observed, "expected": expected})


def _frequencies(expected: Any, occasions: int, solution: Any, prepared: Any) -> Array:
    return expected(solution, prepared, occasions)["frequencies"]


@in_float64
def goodness_of_fit(fit: Fit, resamples: int = 500, seed: int = 0) -> GoodnessOfFit:
    """Compare the data's summary counts with the model's, against data drawn from the model and refitted.

    The draws keep the animals seen and their covariates, and give each a new history.
    """
    source = _source(fit)
    Settings(resamples=resamples, seed=seed)
    if _is_saturated(fit):
        raise NotApplicableError(
            f"'{fit.method}' has a parameter for every count, so its fit cannot be tested."
        )
    statistic, drawn = _bootstrap(fit._fitted, source, int(fit.data.occasions), resamples, seed)
    drawn = drawn[np.isfinite(drawn)]
    failed = resamples - len(drawn)
    if failed > MOST_FAILED * resamples or not drawn.mean() > 1e-4:
        note = "No test: the resamples could not be fitted, or were all fitted exactly."
        return GoodnessOfFit(fit.method, statistic, nan, nan, nan, resamples, failed, note)
    # Small tables repeat, and a tie must count as one whatever the rounding.
    p = float(1 + (drawn >= statistic - 1e-6).sum()) / (1 + len(drawn))
    factor = max(statistic / float(drawn.mean()), 1.0)
    note = "A factor this large points to a wrong model, which wider intervals do not mend."
    return GoodnessOfFit(
        fit.method,
        statistic,
        float(drawn.mean()),
        p,
        factor,
        resamples,
        failed,
        note * (factor > LARGE_FACTOR),
    )


def _source(fit: Fit) -> ModuleType:
    """The module that knows this family's `expected` and `observed` counts, and can `draw` from it."""
    if fit.family not in ("huggins", "full", "loglinear"):
        raise NotApplicableError(f"'{fit.method}' has no model of histories. Use huggins, full or loglinear.")
    if np.isnan(fit.abundance):
        raise NotApplicableError(f"'{fit.method}' has no fitted values: it is {fit.status}. {fit.reason}")
    if not isinstance(fit.data, Captures) and has_losses(fit.data):
        raise NotApplicableError("Fitted counts are not available for a study with losses on capture.")
    return fitted_lists if fit.family == "loglinear" else fitted_histories


def _is_saturated(fit: Fit) -> bool:
    data, occasions = fit._fitted.prepared.data, int(fit.data.occasions)
    if isinstance(data, Captures):
        freedom = np.inf if fit._fitted.method.individual else 2**occasions - 2
    else:
        freedom = (occasions - 1) * (1 if data.caught is None else 2)
    return fit.parameter_count - (fit.family == "full") >= freedom


def _bootstrap(fitted: Fitted, source: Any, occasions: int, resamples: int, seed: int) -> tuple[float, Array]:
    method, (template, owners) = fitted.method, _animals(fitted, occasions)

    def deviance(solution: Any, prepared: Any) -> Array:
        expected = source.expected(solution, prepared, occasions)
        return sum(
            _deviance(x, expected[name]) for name, x in source.observed(prepared.data, occasions).items()
        )

    # `prepare` is traced here, so the kernel belongs to this formula alone.
    def statistics(
        key: Array, solution: Any, prepared: Any, template: Any, owners: Array
    ) -> tuple[Array, Array]:
        def resampled(own_key: Array) -> Array:
            histories = source.draw(own_key, solution, prepared, occasions, owners)
            drawn = method.prepare(fitted_histories.like(template, histories))
            refit = method.fit_prepared(drawn)
            # A maximum with no abundance, such as one whose classes collapsed, still has fitted counts.
            reached = refit.status < Status.NOT_CONVERGED
            return jnp.where(reached, deviance(refit.solution, drawn), jnp.nan)

        batch = min(max(BATCH_CELLS // (owners.size * occasions), 1), resamples)
        keys = jax.vmap(lambda index: jax.random.fold_in(key, index))(
            jnp.arange(-(-resamples // batch) * batch)
        )
        drawn = jax.lax.map(jax.vmap(resampled), keys.reshape(-1, batch))
        return deviance(solution, prepared), drawn.ravel()[:resamples]

    arrays = (jax.random.key(seed), fitted.estimate.solution, fitted.prepared, template, owners)
    statistic, drawn = run(statistics, (), *arrays, once=resamples * owners.size * occasions < LITTLE_WORK)
    return float(statistic), drawn


def _animals(fitted: Fitted, occasions: int) -> tuple[Any, Array]:
    """The data with a row for each animal, and the row of the fitted data that each came from."""
    data, seen = fitted.data, float(fitted.estimate.seen)
    if seen * occasions > MOST_CELLS:
        raise NotApplicableError(f"The test takes at most {MOST_CELLS:,} animals × occasions.")
    if not isinstance(data, Captures):
        return fitted.prepared.data, np.zeros(round(seen), int)
    if (data.counts % 1).any():
        raise NotApplicableError("The test draws a history for each animal, so counts must be whole numbers.")
    owners = np.repeat(np.arange(len(data.counts)), data.counts.astype(int))
    return rows.unpad(replace(rows.select(data, owners), counts=np.ones(len(owners)))), owners


def _deviance(observed: Array, expected: Array) -> Array:
    """Poisson's. Unlike Pearson's χ², it is not swamped by one animal in a cell where none was expected."""
    ratio = jnp.where(observed > 0, observed / jnp.maximum(expected, 1e-300), 1.0)
    return 2 * (observed * jnp.log(ratio) - observed + expected).sum()
