"""Abundance for each level of a column, and in total: from separate fits, or from one shared model."""

from dataclasses import dataclass, replace
from math import nan
from typing import Any, NamedTuple, Unpack

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxcap.analysis.display import as_text
from jaxcap.analysis.fit import as_data, fit_with
from jaxcap.analysis.messages import REASONS
from jaxcap.analysis.result import Fit
from jaxcap.analysis.settings import FitOptions, Settings
from jaxcap.data.protocol import divided, source_of
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Method, counts_of, flatten
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.linear import invert_information
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.intervals import FROM_SE, critical_value
from jaxcap.engine.uncertainty.limits import widen
from jaxcap.engine.uncertainty.variance import delta_method
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.formula.recipe import name_rows
from jaxcap.formula.variables import find_covariate
from jaxcap.io.read import Readable
from jaxcap.runtime.kernels import run
from jaxcap.runtime.precision import in_float64

MAX_GROUPS = 200
MANY_GROUPS = 20
#: With fewer animals than this thought to be unseen, there may well be none.
FEW_UNSEEN = 4
POOLED = "This fit of all the animals takes every group as trapped on every occasion. Use the groups' total."
SHARED_BIAS = (
    f"Over more than {MANY_GROUPS} groups, a small bias in each can outweigh the total's standard error. "
    "Where they are alike in catchability, one shared 'huggins' model gives a sounder total."
)


class Group(NamedTuple):
    """The abundance of one group, or of all. A value that the status does not support is NaN.

    Attributes:
        group: its name, or "total".
        seen: the animals seen in it.
        status: as for a `Fit`.
        abundance, se: the estimate and its standard error.
        lower, upper: its confidence limits.
        reason: why the status is not ok.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> total = jc.split_abundance(fit, "sex").total
        >>> total.seen, round(total.abundance, 2)
        (38.0, 42.26)
    """

    group: str
    seen: float
    status: str
    abundance: float
    se: float
    lower: float
    upper: float
    reason: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Groups:
    """The abundance of each group, such as each sex, and of all together.

    Attributes:
        method: the method fitted.
        column: the covariate that divides the animals.
        level: the confidence level of the intervals.
        groups: a `Group` for each value of the covariate.
        total: their sum.
        covariance: of the groups' abundances. Separate fits are independent, so theirs is diagonal.
        fits: each group's own fit; empty when the groups share one model.
        notes: reasons for caution.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> [(group.group, group.seen) for group in jc.split_abundance(fit, "sex").groups]
        [('f', 17.0), ('m', 21.0)]
    """

    method: str
    column: str
    level: float
    groups: tuple[Group, ...]
    total: Group
    covariance: pd.DataFrame
    fits: dict[str, Fit]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "by": self.column,
            "shared": not self.fits,
            "level": self.level,
            "groups": [group._asdict() for group in self.groups],
            "total": self.total._asdict(),
            "covariance": self.covariance.to_numpy().tolist(),
            "notes": list(self.notes),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each group, then one for the total."""
        return pd.DataFrame([*self.groups, self.total])

    def __repr__(self) -> str:
        table = self.to_frame().drop(columns="reason")
        return f"{self.method}, by {self.column}\n{as_text(table, *self.notes)}"


def fit_groups(data: Readable, method: str | Method, column: str, **options: Unpack[FitOptions]) -> Groups:
    """Fit a method to each group of animals on its own.

    Args:
        data: capture histories, counts or sightings, or anything that `read` takes, such as a path.
        method: as for `fit`.
        column: the covariate that divides the animals, such as "sex".
        **options: `se`, `resamples`, `interval`, `level`, `seed` and `overdispersion`, as for `fit`.

    Returns:
        `Groups`, with an estimate for each group and their total.

    Example:
        >>> sexes = jc.fit_groups(jc.dataset("deermice"), "huggins ~ 1", "sex", interval="log")
        >>> sexes.fits["f"].seen, sexes.fits["m"].seen
        (17.0, 21.0)
    """
    data, settings = as_data(data), Settings(**options)
    column, members = memberships(data, column)
    fits = {
        name: fit_with(group, method, replace(settings, seed=(settings.seed + i) % 2**63))
        for i, (name, group) in enumerate(zip(members, divided(data, list(members.values())), strict=True))
    }
    groups = tuple(
        Group(name, fit.seen, fit.status, fit.abundance, fit.se, *fit.interval(), fit.reason)
        for name, fit in fits.items()
    )
    covariance = pd.DataFrame(np.diag([group.se**2 for group in groups]), list(fits), list(fits))
    first = next(iter(fits.values()))
    total = _sum(groups, critical_value(settings.level), biased=first.fitted.method.biased)
    notes = (*_notes_of(fits, source_of(data).notes), *([SHARED_BIAS] if len(groups) > MANY_GROUPS else []))
    return Groups(first.method, column, settings.level, groups, total, covariance, fits, notes)


def trapped_apart(data: Any, column: str) -> bool:
    """Whether some group has fewer occasions than the data as a whole."""
    groups = divided(data, list(memberships(data, column)[1].values()))
    return any(getattr(group, "occasions", 0) < getattr(data, "occasions", 0) for group in groups)


def _sum(groups: tuple[Group, ...], z: float, *, biased: bool) -> Group:
    seen = sum(group.seen for group in groups)
    if failed := [group for group in groups if np.isnan(group.abundance)]:
        reason = f"There is no estimate for {', '.join(group.group for group in failed)}."
        return Group("total", seen, failed[0].status, nan, nan, nan, nan, reason)
    sizes, errors, lower, upper, each = np.array(
        [(g.abundance, g.se, g.lower, g.upper, g.seen) for g in groups]
    ).T
    low, high = total_limits(sizes, errors, lower, upper, each, z, biased=biased).tolist()
    status = "boundary" if all(group.status == "boundary" for group in groups) else "ok"
    lacking = ", ".join(group.group for group in groups if np.isnan(group.se))
    reason = f"No standard error, as there is none for {lacking}." if lacking else ""
    return Group("total", seen, status, float(sizes.sum()), float(np.linalg.norm(errors)), low, high, reason)


@np.errstate(invalid="ignore")
def total_limits(
    sizes: Array, errors: Array, lower: Array, upper: Array, seen: Array, z: float, *, biased: bool = False
) -> Array:
    """For the sum of independent estimates, which lie along the first axis.

    Biases add up while errors partly cancel, so each limit starts from the estimates less the bias that
    would make it miss. A ratio errs high by about SE²/N, and a likelihood's maximum low by up to an animal.
    Where the method is `biased`, nothing may cancel, so the interval also holds the sums of the limits.
    """
    if len(sizes) == 1:
        return np.array([lower[0], upper[0]])
    errors = np.nan_to_num(errors)
    low = np.maximum(sizes / (1 + (errors / sizes) ** 2), lower)
    below = np.maximum(
        z * np.linalg.norm(errors * low / sizes, axis=0), np.linalg.norm(sizes - lower, axis=0)
    )
    # An estimate that cannot fall below the number seen errs high where that number is plausible.
    low = np.where(lower < seen + 0.5, np.maximum(low - errors / 2, seen), low)
    high = np.clip((lower + upper) / 2, sizes, sizes + 1)
    above = np.linalg.norm(upper - high, axis=0)
    least = np.maximum(np.floor(lower), seen).sum(0)
    limits = np.array([np.maximum(low.sum(0) - below, least), high.sum(0) + above])
    return (
        np.array([np.minimum(limits[0], lower.sum(0)), np.maximum(limits[1], upper.sum(0))])
        if biased
        else limits
    )


def _notes_of(fits: dict[str, Fit], known: tuple[str, ...]) -> tuple[str, ...]:
    about: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for note in [*(note for note in source_of(fit.data).notes if note not in known), *fit.notes]:
            about.setdefault(note, []).append(name)
    return tuple(
        note if len(names) == len(fits) else f"{', '.join(names)}: {note}" for note, names in about.items()
    )


@in_float64
def split_abundance(fit: Fit, column: str) -> Groups:
    """Share out a conditional likelihood's fit: a group's abundance is Σ 1/P_i over its animals.

    The groups share coefficients, so their covariance is D I⁻¹ Dᵀ, plus Σ (1 − P_i)/P_i² on the diagonal.

    Args:
        fit: a fit of a conditional likelihood, such as `huggins`.
        column: the covariate that divides the animals. It need not be in the model.

    Returns:
        `Groups`, whose total is the fit's own estimate.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> females, males = jc.split_abundance(fit, "sex").groups
        >>> round(females.abundance, 1)  # 17 of the 38 seen, so that share of 42.26.
        18.9
    """
    refusal = NotApplicableError(
        f"Only a conditional likelihood such as huggins can be shared out among groups, not '{fit.method}'. "
        "Fit each group on its own."
    )
    if getattr(fit.fitted.method, "sampling_variance", None) is None:
        raise refusal
    column, members = memberships(fit.data, column)
    if trapped_apart(fit.data, column):
        raise NotApplicableError(
            f"The levels of '{column}' were trapped on different occasions, so they cannot share one model. "
            "Fit each on its own, with a formula that does not name the column and without --shared."
        )
    fitted, counts = fit.fitted, np.array([fit.data.counts * chosen for chosen in members.values()])
    seen = counts.sum(1)
    if fitted.method.individual:
        counts = np.pad(counts, [(0, 0), (0, len(fitted.data.counts) - counts.shape[1])])
    else:
        # Equal histories were pooled; but then every animal has the same probability of being seen.
        counts = np.outer(seen / fit.seen, fitted.data.counts)
    sizes, covariance = run(_by_group, (fitted.method,), fitted.prepared, fitted.estimate, counts, once=True)
    if fit.status == "ok" and not np.isclose(sizes.sum(), fit.abundance):
        raise refusal
    if fit.status != "ok":
        sizes, covariance = seen if fit.status == "boundary" else seen * nan, covariance * nan
    covariance = covariance * fit.settings.overdispersion
    groups = tuple(map(_group, [fit] * len(seen), members, seen, sizes, np.diagonal(covariance)))
    total = Group(
        "total", fit.seen, fit.status, fit.abundance, covariance.sum() ** 0.5, *fit.interval(), fit.reason
    )
    table = pd.DataFrame(covariance, list(members), list(members))
    automatic = "The groups' standard errors are the automatic ones, not the bootstrap's."
    notes = () if fit.failed_resamples is None else (automatic,)
    return Groups(fit.method, column, fit.level, groups, total, table, {}, notes)


def _by_group(method: Likelihood, prepared: Any, estimate: Estimate, counts: Array) -> tuple[Array, Array]:
    problem, variance = method.problem(prepared), method.sampling_variance
    assert variance is not None and estimate.information is not None

    def one(own: Array) -> tuple[Array, Array, Array]:
        inputs = method.summarise(prepared.with_counts(own))
        size = jax.value_and_grad(lambda point: method.abundance(problem.unravel(point), inputs))
        return *size(flatten(estimate.solution)[0]), variance(estimate.solution, inputs)

    sizes, jacobian, sampling = jax.lax.map(one, counts)
    return sizes, delta_method(jacobian, invert_information(estimate.information)[0]) + jnp.diag(sampling)


@np.errstate(all="ignore")
def _group(fit: Fit, name: str, seen: float, abundance: float, variance: float) -> Group:
    """Its interval also holds its share of the animals that the fit's own limits leave unseen."""
    if np.isnan(abundance):
        return Group(name, float(seen), fit.status, nan, nan, nan, nan, fit.reason)
    status, reason, se = fit.status, fit.reason, np.sqrt(variance)
    share = (abundance - seen) / (fit.abundance - fit.seen)
    if abundance < seen + 1e-6:
        status, reason, se, share = "boundary", REASONS[Status.BOUNDARY], nan, 1.0
    own = FROM_SE.get(fit.interval_kind, FROM_SE["log"])(
        *np.array([abundance, se, seen, critical_value(fit.level)])
    )
    shared = seen + share * (np.array(fit.interval()) - fit.seen)
    if abundance < seen + FEW_UNSEEN and fit.interval_kind != "wald":
        shared[0] = seen
    lower, upper = widen(own, shared, abundance, seen)
    return Group(name, float(seen), status, float(abundance), float(se), float(lower), float(upper), reason)


def memberships(data: Any, column: str) -> tuple[str, dict[str, Array]]:
    """The column's name as the file spells it, and a mask of the rows at each of its levels."""
    if counts_of(data) is None or not hasattr(data, "covariates"):
        raise NotApplicableError(
            "Groups need individual capture histories, with a column that names the group."
        )
    column = find_covariate(column, data)
    values = data.covariates.get(column)
    if values is None or values.ndim != 1:
        raise InputError(
            f"'{column}' changes between occasions, so it cannot divide the animals into groups."
        )
    real = data.counts > 0
    if (blank := np.isnan(values) & real).any():
        raise NotApplicableError(
            f"{source_of(data).name}: '{column}' is blank in {name_rows(data, blank)}. Fill it in, if only with a "
            "level such as 'unknown'; dropping the animals would bias the total."
        )
    found = np.unique(values[real])
    if not 0 < len(found) <= MAX_GROUPS:
        raise InputError(f"'{column}' makes {len(found):,} groups; there must be from 1 to {MAX_GROUPS}.")
    levels = getattr(data, "levels", {}).get(column)
    names = [levels[int(x)] if levels else f"{x:.15g}" for x in found]
    return column, {name: real & (values == value) for name, value in zip(names, found, strict=True)}
