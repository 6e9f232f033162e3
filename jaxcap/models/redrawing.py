"""What a test of fit needs of any model of histories: a new history for each animal that was seen."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.data.summary import summarise
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.uncertainty.profile import profiled
from jaxcap.errors import NotApplicableError

if TYPE_CHECKING:
    from jaxcap.analysis.result import Fit

#: Each resample holds a history for every animal.
MAX_CELLS = 20_000_000


class Animals(NamedTuple):
    prepared: Any
    #: The data, with a row for each animal if they are histories; and the prepared row that each came from.
    blank: Any
    owners: Array

    def with_histories(self, histories: Array) -> Any:
        """One for each animal, recorded as the data were."""
        if isinstance(self.blank, Captures):
            return replace(self.blank, histories=histories)
        summary = summarise(Captures(histories, jnp.ones(len(histories))))
        kept = [name for name in ("frequencies", "caught", "new") if getattr(self.blank, name) is not None]
        return replace(self.blank, released=None, **{name: getattr(summary, name) for name in kept})


def animals_of(fit: "Fit") -> Animals:
    data, prepared, occasions = fit.fitted.data, fit.fitted.prepared, int(fit.data.occasions)
    if _is_saturated(fit, occasions):
        raise NotApplicableError(
            f"'{fit.method}' has a parameter for every count, so its fit cannot be tested."
        )
    if fit.seen * occasions > MAX_CELLS:
        raise NotApplicableError(f"The test takes at most {MAX_CELLS:,} animals × occasions.")
    if not isinstance(data, Captures):
        return Animals(prepared, prepared.data, np.zeros(round(fit.seen), int))
    if (data.counts % 1).any():
        raise NotApplicableError("The test draws a history for each animal, so counts must be whole numbers.")
    owners = np.repeat(np.arange(len(data.counts)), data.counts.astype(int))
    return Animals(
        prepared, rows.unpad(replace(rows.select(data, owners), counts=np.ones(len(owners)))), owners
    )


def _is_saturated(fit: "Fit", occasions: int) -> bool:
    data, method = fit.fitted.prepared.data, fit.fitted.method
    if isinstance(data, Captures):
        freedom = np.inf if method.individual else 2**occasions - 2
    else:
        freedom = (occasions - 1) * (1 if data.caught is None else 2)
    # The test is given the number seen, so N itself uses up nothing.
    return fit.parameter_count - (profiled(method) is method) >= freedom
