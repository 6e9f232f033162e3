"""Two samples: a animals are marked, and r of a later catch of n bear marks.

    Petersen   N = a n / r                        maximises r ~ Binomial(n, a/N); Bailey (1952), (1) and (2)
    Bailey     N = a (n + 1) / (r + 1)            his (3), with the variance (4)
    Chapman    N = (a + 1)(n + 1) / (r + 1) − 1   for a catch taken without replacement

Each also reports the reciprocal 1/N = r / (a n), which is unbiased as it stands: Bailey's (5).
"""

from dataclasses import replace
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.summary import summarise
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import Array, divide
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.bailey.data import DirectSample
from jaxcap.models.bailey.draws import draw_direct
from jaxcap.models.bailey.exact_limits import exact_limits
from jaxcap.models.safeguards import always
from jaxcap.models.tallies import NO_RECAPTURES

AnyMethod = TypeVar("AnyMethod", bound=Method)

#: With fewer recaptures than this, the bias left after adjustment may not be negligible.
FEW = 7

EMPTY_SAMPLE = Finding(Status.INSUFFICIENT_DATA, "It needs animals in both samples.")
ALL_MARKED = Finding(Status.BOUNDARY, "Every animal in the catch was marked.")
ALL_RECAPTURED = Finding(Status.BOUNDARY, "Every marked animal was recaptured.")
UNLIMITED = Finding(
    Status.OK,
    "No animal was recaptured, so the data set no upper limit. The adjustment alone keeps the estimate "
    "finite: do not rely on it.",
)
FEW_RECAPTURES = Finding(Status.OK, f"With fewer than {FEW} recaptures the estimate may be biased.")
LOSSES = "The estimate is of the population after the first release: it leaves out animals not put back."


def as_direct_sample(data: DirectSample | Captures | Counts) -> DirectSample:
    if isinstance(data, DirectSample):
        return data
    summary = summarise(data)
    return DirectSample(summary.marked[1], summary.caught[1], summary.recaptured[1])


def size_above_seen(log_unseen: Array, data: Any) -> Array:
    return data.seen + jnp.exp(log_unseen)


def loglik(log_unseen: Array, data: DirectSample) -> Array:
    size = size_above_seen(log_unseen, data)
    unmarked = data.seen - data.marked + jnp.exp(log_unseen)
    r = data.recaptured
    return r * jnp.log(data.marked / size) + (data.caught - r) * jnp.log(unmarked / size)


def start(data: Any) -> Array:
    return jnp.log(jnp.maximum(chapman(data) - data.seen, 1.0))


def bailey(data: DirectSample) -> Array:
    return data.marked * (data.caught + 1) / (data.recaptured + 1)


def bailey_variance(_: Array, data: DirectSample) -> Array:
    a, n, r = data.marked, data.caught, data.recaptured
    return a**2 * (n + 1) * (n - r) / ((r + 1) ** 2 * (r + 2))


def chapman(data: DirectSample) -> Array:
    return (data.marked + 1) * (data.caught + 1) / (data.recaptured + 1) - 1


def chapman_variance(_: Array, data: DirectSample) -> Array:
    a, n, r = data.marked, data.caught, data.recaptured
    return (a + 1) * (n + 1) * (a - r) * (n - r) / ((r + 1) ** 2 * (r + 2))


def observed_reciprocal(_: Array, data: DirectSample) -> dict[str, Array]:
    return {"reciprocal": divide(data.recaptured, data.marked * data.caught)}


def fitted_reciprocal(log_unseen: Array, data: DirectSample) -> dict[str, Array]:
    return {"reciprocal": 1 / size_above_seen(log_unseen, data)}


def details(_: Any, data: Any) -> dict[str, Array]:
    return {"recaptures": data.recaptured.sum()}


def diagnose_adjusted(_: Array, data: DirectSample) -> Findings:
    a, n, r = data.marked, data.caught, data.recaptured
    empty = (a <= 0) | (n <= 0)
    return {
        EMPTY_SAMPLE: empty,
        ALL_MARKED: r == n,
        ALL_RECAPTURED: (r == a) & (not data.replacement),
        UNLIMITED: (r == 0) & ~empty,
        FEW_RECAPTURES: (r > 0) & (r < FEW),
    }


def diagnose(parameters: Array, data: DirectSample) -> Findings:
    findings = diagnose_adjusted(parameters, data)
    none = findings.pop(UNLIMITED)
    return findings | {NO_RECAPTURES: none}


PETERSEN = Likelihood(
    loglik, start, size_above_seen, report=fitted_reciprocal, diagnose=diagnose, family="bailey"
)
BAILEY = ClosedForm(bailey, variance=bailey_variance, report=observed_reciprocal, diagnose=diagnose_adjusted)
CHAPMAN = replace(BAILEY, estimate=chapman, variance=chapman_variance)


def resample(key: jax.Array, data: Any, abundance: Array) -> DirectSample:
    """Both sample sizes stay as they were."""
    return draw_direct(key, as_direct_sample(data), abundance)


def for_two_samples(method: AnyMethod, spec: Spec, data: Any) -> AnyMethod:
    """Set the method up for the data, or refuse data that are not two samples."""
    by_occasion = isinstance(data, Captures) or (
        isinstance(data, Counts) and data.caught is not None and data.new is not None
    )
    if by_occasion:
        occasions = int(data.occasions) if isinstance(data, Captures) else data.new.shape[-1]
        if occasions != 2:
            cure = " For more than two, use 'schnabel'." if occasions > 2 else ""
            raise NotApplicableError(f"'{spec.text}' needs two occasions, not {occasions}.{cure}")
    elif not isinstance(data, DirectSample):
        raise NotApplicableError(
            f"'{spec.text}' needs two samples: histories, or the numbers marked, caught and recaptured."
        )
    lost = isinstance(data, Counts) and data.released is not None
    return replace(
        method,
        details=details,
        classic="Mt",
        prepare=as_direct_sample,
        resample=resample,
        interval="exact",
        limits=exact_limits,
        # A bootstrap of so few counts is too coarse to stand without the exact limits.
        doubtful=always,
        individual=False,
        notes=(LOSSES,) if lost else (),
    )


def build_petersen(spec: Spec, data: Any) -> Likelihood:
    spec.without_formula()
    return for_two_samples(PETERSEN, spec, data)


def build_chapman(spec: Spec, data: Any) -> ClosedForm:
    spec.without_formula()
    if isinstance(data, DirectSample) and data.replacement:
        raise NotApplicableError("'chapman' needs a catch taken without replacement. Use 'bailey'.")
    return for_two_samples(CHAPMAN, spec, data)
