"""Statuses, and the findings that explain them. Both travel through `jit` and `vmap`."""

from enum import IntEnum
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp

from jaxcap.engine.numerics.arrays import Array


class Status(IntEnum):
    OK = 0
    BOUNDARY = 1
    NO_FINITE_ESTIMATE = 2
    NOT_IDENTIFIABLE = 3
    NOT_CONVERGED = 4
    INSUFFICIENT_DATA = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


class Finding(NamedTuple):
    """Something that may be true of a fit. With `Status.OK` it is only a note.

    The text may name the fit's details in braces, as in "Order {order:.0f} was used."
    """

    status: Status
    text: str = ""


#: Each finding and whether it holds. The first that holds, notes aside, sets the status.
Findings: TypeAlias = dict[Finding, Array]


def decide(findings: Findings) -> Array:
    status = jnp.asarray(int(Status.OK), dtype=jnp.int32)
    for finding, holds in reversed(findings.items()):
        if finding.status != Status.OK:
            status = jnp.where(holds, int(finding.status), status)
    return status


def merge(*groups: Findings) -> Findings:
    """Join findings in order of precedence."""
    merged: Findings = {}
    for group in groups:
        for finding, holds in group.items():
            merged[finding] = merged.get(finding, False) | jnp.asarray(holds)
    return merged


def has_estimate(status: Array) -> Array:
    return status <= int(Status.BOUNDARY)
