"""Where statuses and findings become sentences."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from jaxcap.engine.method import Estimate, Method
from jaxcap.engine.status import Status

REASONS = {
    Status.OK: "",
    Status.BOUNDARY: "The estimate equals the number seen, where a standard error would be false precision.",
    Status.NO_FINITE_ESTIMATE: "Under this model the data set no upper limit to the population.",
    Status.NOT_IDENTIFIABLE: "The data cannot tell this model's parameters apart.",
    Status.NOT_CONVERGED: "The search for an estimate did not converge.",
    Status.INSUFFICIENT_DATA: "There are too few data for this method.",
}


def _holding(estimate: Estimate, status: Status, labels: Mapping[str, tuple[str, ...]] = {}) -> list[str]:
    """A labelled vector of booleans is written as the sum of the labels that hold."""
    values: dict[str, Any] = {name: np.asarray(value)[()] for name, value in estimate.details.items()}
    chosen = (name for name in labels if name in values and values[name].dtype == bool)
    values |= {name: " + ".join(compress(labels[name], values[name])) for name in chosen}
    found = [
        key.text for key, holds in estimate.findings.items() if holds and key.status == status and key.text
    ]
    return [text.format_map(values) if "{" in text else text for text in found]


def reason(estimate: Estimate, confounded: list[str]) -> str:
    """Why the status is not ok."""
    status = Status(int(estimate.status))
    if status == Status.OK:
        return ""
    if specific := _holding(estimate, status):
        return " ".join(specific)
    if status == Status.NOT_IDENTIFIABLE and len(confounded) == 1:
        return f"The data say nothing about the term {confounded[0]}."
    if status == Status.NOT_IDENTIFIABLE and confounded:
        return f"The data cannot tell these terms apart: {', '.join(confounded)}."
    return REASONS[status]


def notes(method: Method, estimate: Estimate) -> list[str]:
    return [*method.notes, *_holding(estimate, Status.OK, method.labels)]


def about_parameters(loose: list[str]) -> list[str]:
    if not loose:
        return []
    return [
        f"No finite estimate of {', '.join(loose)}: a probability is at 0 or 1, or the data leave it open."
    ]
