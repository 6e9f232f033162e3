"""Whether the likelihoods of several fits can be compared at all."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import jax
import numpy as np

from jaxcap.analysis.result import Fit
from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.engine.likelihood import Likelihood
from jaxcap.errors import InputError


def require_comparable(given: Iterable[Fit]) -> list[Fit]:
    """The fits, if they are different models of one family, on one data set, with one overdispersion factor."""
    fits = list(given) if isinstance(given, Iterable) else []
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise InputError("Give a list of results of jaxcap.fit, or the result of jaxcap.compare.")
    first, names = fits[0], ["".join(fit.method.split()) for fit in fits]
    for fit, name in zip(fits, names, strict=True):
        pair = f"'{first.method}' and '{fit.method}'"
        if not fit.family:
            raise InputError(f"'{fit.method}' has no likelihood to compare. Leave it out.")
        if fit.family != first.family and kin(fit) != kin(first):
            raise InputError(
                f"{pair} are of different families, whose likelihoods cannot be compared. Keep to one."
            )
        if not _same_data(first, fit):
            raise InputError(
                f"{pair} were fitted to different data, so their likelihoods cannot be compared."
            )
        if fit.settings.overdispersion != first.settings.overdispersion:
            raise InputError(
                f"{pair} have different overdispersion factors. Fit every model with the same one."
            )
        if names.count(name) > 1:
            raise InputError(f"'{fit.method}' is given twice. Give each model once, under its own name.")
    return fits


def kin(fit: Fit) -> str:
    """Its family. Likelihoods that name none are akin if both are conditional, or neither is."""
    method = fit.fitted.method
    if not isinstance(method, Likelihood):
        return ""
    return method.family or ("unnamed" if method.sampling_variance is None else "unnamed, conditional")


def are_of_same_data(fits: Iterable[Fit]) -> bool:
    return all(_same_data(one, other) for one, other in pairwise(fits))


def _modelled(fit: Fit) -> Any:
    """Only a likelihood with a size for each population tells them apart."""
    pooled = isinstance(fit.data, Captures) and getattr(fit.fitted.method, "shares", None) is None
    return replace(fit.data, stratum=None) if pooled and fit.data.stratum is not None else fit.data


def _same_data(first: Fit, second: Fit) -> bool:
    """For histories, the order of rows and the covariates on hand are of no account."""
    one, other = _modelled(first), _modelled(second)
    if one is other:
        return True
    if isinstance(one, Captures) and isinstance(other, Captures):
        one, other = (
            replace(rows.aggregate(rows.unpad(data)), factors=(), occasion_names=(), occasion_covariates={})
            for data in (one, other)
        )
    (ours, shape), (theirs, other_shape) = jax.tree.flatten(one), jax.tree.flatten(other)
    return shape == other_shape and all(map(np.array_equal, ours, theirs))  # type: ignore[operator]
