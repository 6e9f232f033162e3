"""What the estimators that read only summary statistics share: their inputs and their common findings."""

from dataclasses import replace
from math import inf
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp

from jaxcap.data.captures import Captures
from jaxcap.data.counts import WEIGHTS, Counts
from jaxcap.data.summary import Summary, summarise
from jaxcap.engine.method import Method, Prepared
from jaxcap.engine.numerics.arrays import Array, PyTree
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec

NO_RECAPTURES = Finding(Status.NO_FINITE_ESTIMATE, "No animal was recaptured.")
NO_DECLINE = Finding(Status.NO_FINITE_ESTIMATE, "New animals did not become scarcer as the study went on.")
NO_SINGLES = Finding(Status.BOUNDARY, "No animal was caught just once, so nothing points to unseen ones.")
NO_DOUBLES = Finding(Status.OK, "No animal was caught exactly twice, so the estimate rests on little.")
ONE_ANIMAL = Finding(Status.INSUFFICIENT_DATA, "It needs at least two animals.")
ONE_OCCASION_WITH_CAPTURES = Finding(Status.INSUFFICIENT_DATA, "It needs captures on at least two occasions.")
EMPTY_OCCASIONS = Finding(Status.OK, "Occasions with no captures were left out.")

NO_MATTER = "Only first captures are used, so the losses on capture change nothing."

AnyMethod = TypeVar("AnyMethod", bound=Method)

_WORDS = {
    "caught": "the numbers caught and recaptured on each occasion",
    "new": "the number of new animals on each occasion",
    "frequencies": "capture frequencies",
}


class Tallies(NamedTuple):
    summary: Summary
    #: The method's options, as arrays, so that its variants share a kernel.
    options: PyTree


def require(spec: Spec, data: Any, *fields: str, weights: bool = False) -> None:
    """Refuse data that are neither histories nor counts with these fields."""
    if isinstance(data, Captures):
        return
    if not isinstance(data, Counts) or any(getattr(data, name) is None for name in fields):
        wanted = " and ".join(_WORDS[name] for name in fields if name != "new" or "caught" not in fields)
        raise NotApplicableError(f"'{spec.text}' needs capture histories, or {wanted}.")
    if not weights:
        refuse_weights(spec, data)


def are_weights(data: Any) -> bool:
    return isinstance(data, Counts) and data.source.layout == WEIGHTS


def refuse_weights(spec: Spec, data: Any) -> None:
    if are_weights(data):
        raise NotApplicableError(
            f"'{spec.text}' needs whole numbers of animals. For weights, use leslie or delury."
        )


def refuse_effort(spec: Spec, data: Any) -> None:
    if isinstance(data, Counts) and data.effort is not None:
        raise NotApplicableError(
            f"'{spec.text}' assumes equal effort. Leave effort out if it was equal; otherwise use 'full' or 'leslie'."
        )


def require_removals(spec: Spec, data: Any, *options: str) -> None:
    """For methods that read only first captures, made with equal effort."""
    spec.without_formula(*options)
    require(spec, data, "new")
    refuse_effort(spec, data)


def of_first_captures(method: AnyMethod, data: Any) -> AnyMethod:
    has_losses = isinstance(data, Captures) and data.lost is not None and not data.lost.all()
    return replace(method, allows=("lost",), notes=(*method.notes, *([NO_MATTER] if has_losses else [])))


def unpooled(data: Captures | Counts) -> float:
    """How many frequencies come before a pooled tail; infinity if there is none."""
    if isinstance(data, Captures) or data.frequencies is None or data.tail is None:
        return inf
    return float(data.frequencies.shape[-1])


def refuse_tail(spec: Spec, data: Any) -> None:
    if unpooled(data) < inf:
        raise NotApplicableError(f"'{spec.text}' needs every capture frequency, with no pooled tail.")


def with_everything(options: PyTree, data: Captures | Counts) -> Prepared:
    return Prepared(data.bare() if isinstance(data, Captures) else data, options)


def with_frequencies(options: PyTree, data: Captures | Counts) -> Prepared:
    return Prepared(data.bare() if isinstance(data, Captures) else data.only_frequencies(), options)


def with_removals(options: PyTree, data: Captures | Counts) -> Prepared:
    return Prepared(data.bare() if isinstance(data, Captures) else data.only_removals(), options)


def tally(prepared: Prepared) -> Tallies:
    return Tallies(summarise(prepared.data), prepared.extra)


def leading_frequencies(summary: Summary, size: int) -> Array:
    """f_1 to f_size."""
    listed = summary.frequencies[:size]
    return jnp.pad(listed, (0, size - listed.size))


def too_few(summary: Summary) -> Findings:
    single = False if summary.occasions is None else summary.occasions < 2
    return {
        Finding(Status.INSUFFICIENT_DATA, "It needs at least two occasions."): single,
        ONE_ANIMAL: summary.seen < 2,
    }


def too_few_with_captures(summary: Summary) -> Findings:
    """For methods that let occasions differ, and so learn nothing from an empty one."""
    lone = ((summary.caught > 0).sum() < 2) & (summary.occasions >= 2) & (summary.seen >= 2)
    return too_few(summary) | {ONE_OCCASION_WITH_CAPTURES: lone}


def safe_sqrt(value: Array) -> Array:
    """0 at and below 0, with a finite derivative there."""
    return jnp.where(value > 0, jnp.sqrt(jnp.where(value > 0, value, 1.0)), 0.0)
