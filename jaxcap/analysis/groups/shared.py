"""One fit of all the animals, shared out among their groups."""

from math import nan
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxcap.analysis.groups.division import By, Division, divide
from jaxcap.analysis.groups.results import MAX_COVARIANCE, Group, Groups, known_areas, with_absent
from jaxcap.analysis.messages import REASONS
from jaxcap.analysis.result import Fit
from jaxcap.data.protocol import source_of
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Method, flatten
from jaxcap.engine.numerics.arrays import Array, divide as quotient
from jaxcap.engine.numerics.linear import invert_information
from jaxcap.engine.status import Status
from jaxcap.engine.uncertainty.intervals import FROM_SE, critical_value
from jaxcap.engine.uncertainty.limits import widen
from jaxcap.errors import NotApplicableError
from jaxcap.runtime.kernels import run
from jaxcap.runtime.precision import in_float64

#: With fewer animals than this thought to be unseen, there may well be none.
FEW_UNSEEN = 4
AUTOMATIC = "The groups' standard errors are the automatic ones, not the bootstrap's."
NONE_CAUGHT = "No animal was caught."


class Shares(NamedTuple):
    """Of each row, or of each group."""

    size: Array
    #: The derivatives of that size by the parameters, and its variance were they known.
    jacobian: Array
    variance: Array


def split_abundance(fit: Fit, column: By) -> Groups:
    """Share out a conditional likelihood's fit: a group's abundance is Σ 1/P_i over its animals.

    The groups share coefficients, so their covariance is D I⁻¹ Dᵀ, plus Σ (1 − P_i)/P_i² on the diagonal.

    Args:
        fit: a fit of a conditional likelihood, such as `huggins`.
        column: the covariate that divides the animals, or a list of several. It need not be in the model.

    Returns:
        `Groups`, whose total is the fit's own estimate.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ b")
        >>> females, males = jc.split_abundance(fit, "sex").groups
        >>> round(females.abundance, 1)  # 17 of the 38 seen, so that share of 42.26.
        18.9
    """
    require_sharing(fit.fitted.method)
    division = divide(fit.data, column)
    if getattr(division.data, "incomplete", ()) != getattr(fit.data, "incomplete", ()):
        raise NotApplicableError(
            "These groups were trapped on different occasions, which the fit did not allow for. "
            "Use fit_groups with shared=True."
        )
    return share_out(fit, division)


def require_sharing(method: Method) -> None:
    if not any(getattr(method, hook, None) for hook in ("sampling_variance", "shares")):
        raise NotApplicableError(
            f"Only a conditional likelihood such as huggins can be shared out among groups, not '{method.name}'. "
            "With --shared, or shared=True in fit_groups, so can full, removal and the mark-resight likelihoods."
        )


@in_float64
@np.errstate(all="ignore")
def share_out(fit: Fit, division: Division) -> Groups:
    require_sharing(fit.fitted.method)
    names, real = division.names, division.of_row >= 0
    seen = np.bincount(division.of_row[real], np.asarray(division.data.counts)[real], len(names))
    own, conditional, least = _by_group(fit, division, seen)
    if fit.status == "ok" and not np.isclose(own.size.sum(), fit.abundance):
        raise NotApplicableError(
            f"The estimate of '{fit.method}' is not a sum over animals, so it has no shares."
        )
    information: Any = fit.fitted.estimate.information
    inverse = invert_information(information)[0] * (1.0 if fit.status == "ok" else nan)

    def errors(shares: Shares) -> Array:
        spread = ((shares.jacobian @ inverse) * shares.jacobian).sum(1) + shares.variance
        return np.sqrt(spread * fit.settings.overdispersion)

    sizes = own.size if fit.status == "ok" else seen * (1.0 if fit.status == "boundary" else nan)
    limits = widen(_limits(fit, seen, conditional.size, errors(conditional), least), (nan, nan), sizes, seen)
    groups = tuple(map(_group, [fit] * len(names), names, seen, sizes, errors(own), *limits))
    covariance = None
    if len(names) <= MAX_COVARIANCE:
        matrix = own.jacobian @ inverse @ own.jacobian.T + np.diag(own.variance)
        covariance = pd.DataFrame(matrix * fit.settings.overdispersion, names, names)
    se = float(fit.fitted.estimate.se) * fit.settings.overdispersion**0.5
    found = Groups(
        fit.method,
        ",".join(division.columns),
        fit.level,
        groups,
        Group("total", fit.seen, fit.status, fit.abundance, se, *fit.interval(), fit.reason),
        covariance,
        {},
        (*division.notes, *([] if fit.failed_resamples is None else [AUTOMATIC])),
        pd.DataFrame(division.labels, columns=list(division.columns)),
        _areas(division),
        fit,
    )
    return with_absent(found, source_of(division.data))


def _by_group(fit: Fit, division: Division, seen: Array) -> tuple[Shares, Shares, Array | None]:
    """The method's own shares; those of Σ 1/P; and the least P that an animal of each group may have."""
    fitted, real = fit.fitted, np.flatnonzero(division.of_row >= 0)
    *by_row, probability = run(_by_row, (fitted.method,), fitted.prepared, fitted.estimate, once=True)
    if probability is None:
        return by_row[0], by_row[0], None
    lowest = probability[np.asarray(fitted.prepared.counts) > 0].min()
    if not fitted.method.individual:
        # Equal histories were pooled; but then every animal has the same probability of being seen.
        own, conditional = jax.tree.map(lambda x: np.multiply.outer(seen / fit.seen, x.sum(0)), by_row)
        return own, conditional, np.full(len(seen), lowest)

    def summed(values: Array) -> Array:
        sums = np.zeros((len(seen), *values.shape[1:]))
        np.add.at(sums, division.of_row[real], values[real])
        return sums

    # The fit does not evaluate the covariates of a group with no animal.
    least = np.full(len(seen), lowest if fitted.method.covariates else 1.0)
    np.minimum.at(least, division.of_row[real], probability[real])
    own, conditional = jax.tree.map(summed, by_row)
    return own, conditional, least


def _by_row(
    method: Likelihood, prepared: Any, estimate: Estimate
) -> tuple[Shares, Shares | None, Array | None]:
    problem = method.problem(prepared)
    counts: Any = getattr(prepared, "counts", None)

    def by_counts(hook: Any, solution: Any) -> Array:
        return jax.grad(lambda given: hook(solution, method.summarise(prepared.with_counts(given))))(counts)

    def sizes(point: Array) -> tuple[Any, Any]:
        solution = problem.unravel(point)
        if method.shares is None:
            weight = by_counts(method.abundance, solution)
            size, variance, seen = (
                counts * weight,
                counts * by_counts(method.sampling_variance, solution),
                1 / weight,
            )
        else:
            size, variance, seen = method.shares(solution, problem.inputs)
        return (size, None if seen is None else counts / seen), (size, variance, seen)

    (own, conditional), (size, variance, seen) = jax.jacfwd(sizes, has_aux=True)(
        flatten(estimate.solution)[0]
    )
    if seen is None:
        return Shares(size, own, variance), None, None
    by_weights = variance if method.shares is None else counts * (1 - seen) / seen**2
    return Shares(size, own, variance), Shares(counts / seen, conditional, by_weights), seen


def _limits(fit: Fit, seen: Array, sizes: Array, errors: Array, least: Array | None) -> tuple[Array, Array]:
    """They also hold each group's share of the animals that the fit's own limits leave unseen."""
    own = FROM_SE.get(fit.interval_kind, FROM_SE["log"])(
        sizes, errors, seen, np.array(critical_value(fit.level))
    )
    if least is None:
        return own
    unseen = (sizes - seen).sum()
    share = quotient(sizes - seen, unseen) if unseen > 1e-6 else 1.0
    lower, upper = (seen + share * (limit - fit.seen) for limit in fit.interval())
    if fit.interval_kind != "wald":
        lower = np.where(sizes < seen + FEW_UNSEEN, seen, lower)
    # Where none was caught, there are at most as many as could plausibly all be missed.
    upper = np.where(seen > 0, upper, np.log((1 - fit.level) / 2) / np.log1p(-least))
    return np.fmin(own[0], lower), np.fmax(own[1], upper)


def _group(fit: Fit, name: str, seen: float, size: float, se: float, lower: float, upper: float) -> Group:
    if np.isnan(size):
        return Group(name, float(seen), fit.status, nan, nan, nan, nan, fit.reason)
    if size < seen + 1e-6:
        reason = REASONS[Status.BOUNDARY] if seen else NONE_CAUGHT
        return Group(name, float(seen), "boundary", float(seen), nan, float(lower), float(upper), reason)
    return Group(name, float(seen), "ok", float(size), float(se), float(lower), float(upper))


def _areas(division: Division) -> tuple[float, ...] | None:
    if (area := source_of(division.data).area) is None:
        return None
    of_rows = np.broadcast_to(area, division.of_row.shape)
    return known_areas(
        [nan if np.ptp(of_rows[own]) else float(of_rows[own[0]]) for own in division.members()]
    )
