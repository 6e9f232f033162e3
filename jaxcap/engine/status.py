"""Statuses, and the findings that explain them. Both travel through `jit` and `vmap`."""

from enum import IntEnum
from typing import Literal, NamedTuple, TypeAlias, get_args

from jaxcap.engine.numerics.arrays import Array, Boolean, namespace

StatusLabel = Literal[
    "ok", "boundary", "no-finite-estimate", "not-identifiable", "not-converged", "insufficient-data"
]


class Status(IntEnum):
    """How a fit ended. Only the first two come with an estimate; `Fit.status` is the `label`.

    Attributes:
        OK: the estimate is sound.
        BOUNDARY: the estimate equals the number seen.
        NO_FINITE_ESTIMATE: the data set no upper limit, as when no animal was recaptured.
        NOT_IDENTIFIABLE: the data cannot tell the model's parameters apart.
        NOT_CONVERGED: the search did not finish.
        INSUFFICIENT_DATA: there is too little to estimate from.

    Example:
        >>> jc.Status.NOT_CONVERGED.label
        'not-converged'
    """

    OK = 0
    BOUNDARY = 1
    NO_FINITE_ESTIMATE = 2
    NOT_IDENTIFIABLE = 3
    NOT_CONVERGED = 4
    INSUFFICIENT_DATA = 5

    @property
    def label(self) -> StatusLabel:
        return get_args(StatusLabel)[self]


class Finding(NamedTuple):
    """Something that may be true of a fit. With `Status.OK` it is only a note.

    The text may name the fit's details in braces, as in "Order {order:.0f} was used."

    Attributes:
        status: the status that the fit gets if this holds.
        text: what to tell the user.

    Example:
        >>> few = jc.Finding(jc.Status.INSUFFICIENT_DATA, "It takes 100 animals.")
        >>> method = jc.ClosedForm(lambda data: 2 * data.seen, diagnose=lambda _, data: {few: data.seen < 100})
        >>> jc.fit(jc.dataset("rabbits"), method).status
        'insufficient-data'
    """

    status: Status
    text: str = ""


#: Each finding and whether it holds. The first that holds, notes aside, sets the status.
Findings: TypeAlias = dict[Finding, Boolean]


def decide(findings: Findings) -> Array:
    xp = namespace(list(findings.values()))
    status = xp.asarray(int(Status.OK), dtype=xp.int32)
    for finding, holds in reversed(findings.items()):
        if finding.status != Status.OK:
            status = xp.where(holds, int(finding.status), status)
    return status


def merge(*groups: Findings) -> Findings:
    """Join findings in order of precedence."""
    merged: Findings = {}
    for group in groups:
        for finding, holds in group.items():
            merged[finding] = merged.get(finding, False) | namespace(holds).asarray(holds)
    return merged


def has_estimate(status: Array) -> Array:
    return status <= int(Status.BOUNDARY)
