"""Estimates for many assemblages as one table, with no Python for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxcap.analysis.settings import Settings
from jaxcap.data.populations import Populations
from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.intervals import FROM_SE, critical_value
from jaxcap.errors import InputError
from jaxcap.models.richness.data import Assemblage, assemblage, species_counts
from jaxcap.registry import resolve
from jaxcap.runtime.kernels import kernel
from jaxcap.runtime.precision import in_float64

BATCH = 256


def _alike(member: Any) -> Any:
    return (
        member
        if isinstance(member, Assemblage)
        else assemblage(species_counts(member), member.occasions, alike=True)
    )


def _blank(stack: Assemblage) -> Assemblage:
    return jax.tree.map(lambda leaf: np.ones(leaf.shape[1:]), stack)


def _fit_all(methods: tuple[str | Method, ...], stack: Assemblage) -> list[tuple[Array, ...]]:
    estimates = (jax.vmap(resolve(method, _blank(stack)).fit)(stack) for method in methods)
    return [(x.seen, x.status, x.abundance, x.se) for x in estimates]


@in_float64
def estimate_each(data: Populations, methods: Sequence[str | Method], settings: Settings) -> pd.DataFrame:
    if settings.se != "auto" or (kind := settings.interval or "log") not in FROM_SE:
        raise InputError(
            "Many assemblages have no bootstrap or profile here. Use jaxcap fit, or jaxcap.fit_groups."
        )
    members = [_alike(member) for member in data.members]
    fields = ("frequencies", "tail", "records", *(["occasions"] if members[0].occasions is not None else []))
    rows = np.minimum(np.arange(-(-len(members) // BATCH) * BATCH), len(members) - 1).reshape(-1, BATCH)
    columns = {name: np.array([getattr(member, name) for member in members]) for name in fields}
    stacks = [
        replace(members[0], common=None, **{name: x[own] for name, x in columns.items()}) for own in rows
    ]
    names = [resolve(method, _blank(stacks[0])).name for method in methods]
    compiled = kernel(_fit_all, (tuple(methods),), (stacks[0],), "quick")
    found = np.concatenate([np.array(jax.device_get(compiled(*jax.tree.leaves(x)))) for x in stacks], -1)
    seen, status, size, se = found[:, :, : len(members)].transpose(1, 2, 0).reshape(4, -1)
    with np.errstate(all="ignore"):
        lower, upper = FROM_SE[kind](size, se, seen, critical_value(settings.level))
    return pd.DataFrame(
        {
            "assemblage": np.repeat([member.source.name for member in data.members], len(names)),
            "size": columns.get("occasions", columns["records"]).repeat(len(names)),
            "seen": seen,
            "method": np.tile(names, len(members)),
            "status": np.array([own.label for own in Status])[status.astype(int)],
            "abundance": size,
            "se": se,
            "lower": lower,
            "upper": upper,
        }
    )
