"""Counts of several populations, such as the sites of a survey."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.source import Source
from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import NotApplicableError


@dataclass(frozen=True, eq=False, repr=False)
class Populations:
    """Counts for each of several sites, years or species, as `jaxcap.read` finds them in one table.

    Give them to `fit_groups` or `compare`. `source.by` names the columns that tell them apart.

    Attributes:
        members: the data of each.
        covariates: a value for each. Factors hold level numbers; NaN is a blank.
        factors: the name and levels of each covariate that is a factor.
        source: where the data came from, and how they were read.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"site": ["A", "B"], "pass1": [52, 33], "pass2": [21, 15], "pass3": [9, 8]})
        >>> [int(site.seen) for site in jc.read(table).members]
        [82, 56]
    """

    members: tuple[Any, ...]
    covariates: dict[str, Array] = field(default_factory=dict)
    factors: tuple[tuple[str, tuple[str, ...]], ...] = ()
    source: Source = field(default_factory=Source)

    @property
    def recommended_shared(self) -> str:
        """The one model for them all that `auto` stands for."""
        return getattr(self.members[0], "recommended_shared", "removal")

    @property
    def seen(self) -> float:
        """The animals caught in all of them."""
        return float(sum(member.seen for member in self.members))

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        return dict(self.factors)

    def overview(self) -> dict[str, Any]:
        """Their number, and the covariates' names."""
        return {"populations": len(self.members), "covariates": list(self.covariates)}

    def default_methods(self) -> list[str]:
        """The recommended one."""
        return ["auto"]

    def __repr__(self) -> str:
        return f"Populations({len(self.members)} by {', '.join(self.source.by)}; {self.seen:.10g} animals)"


def together(data: Populations) -> tuple[Any, Array]:
    """As data for one model of them all, with the population of each row. A family's data may say how."""
    if hasattr(data.members[0], "together"):
        return data.members[0].together(data), np.arange(len(data.members))
    return _as_histories(data), np.repeat(
        np.arange(len(data.members)), [len(one.new) for one in data.members]
    )


def _as_histories(data: Populations) -> Captures:
    """Removals as histories with one capture each, and a stratum for each population."""
    members = data.members
    if not all(isinstance(one, Counts) and one.new is not None and one.caught is None for one in members):
        raise NotApplicableError(
            "One model for several populations needs capture histories or removals. Fit each on its own."
        )
    passes = np.array([len(one.new) for one in members])
    trapped = np.arange(passes.max())[None, :] < passes[:, None]
    stratum, place = np.nonzero(trapped)
    counts = np.concatenate([one.new for one in members])
    if (counts % 1).any():
        raise NotApplicableError("One model for several populations needs catches in numbers, not weights.")
    effort = np.ones(trapped.shape)
    effort[trapped] = np.concatenate([np.ones(len(x.new)) if x.effort is None else x.effort for x in members])
    of_rows = {
        name: x[stratum] for name in ("lines", "area") if (x := getattr(data.source, name)) is not None
    }
    histories = Captures(
        np.eye(passes.max())[place],
        counts,
        {name: values[stratum] for name, values in data.covariates.items()},
        factors=data.factors,
        source=replace(data.source, **of_rows),
        lost=np.ones(len(counts)),
        effort=None if members[0].effort is None else effort[stratum],
    )
    return rows.stratified(rows.with_trapped(histories, trapped[stratum]), stratum)
