"""Huggins' model where some animals have a blank covariate.

Animals that are caught less often are likelier to go unmeasured, so dropping them biases N. Instead each complete
animal stands for 1/π, where π is the complete share of its cell: those with its number of captures and its levels
of the categorical covariates that have no blanks. π is found within the fit, so the variance by counts allows for it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxcap.data.captures import Captures
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Estimate, Prepared
from jaxcap.engine.numerics.arrays import Array, divide, namespace, sum_by
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import NotApplicableError
from jaxcap.formula.recipe import name_rows
from jaxcap.formula.spec import Spec
from jaxcap.formula.variables import variable

#: A covariate with no more values than this is categorical.
MAX_LEVELS = 2
EMPTY_CELL = Finding(Status.INSUFFICIENT_DATA, "Some animals with blanks have no complete animal like them.")
NOTE = (
    "The {:,.0f} animals with a blank are stood in for by complete ones that were caught as often{}. "
    "That assumes that blanks depend on nothing else."
)


class Cells(NamedTuple):
    of_row: Array
    complete: Array
    #: One entry for each cell.
    sizes: Array


class Weighted(NamedTuple):
    inner: Prepared
    cells: Cells

    @property
    def seen(self) -> Array:
        return self.inner.seen

    @property
    def counts(self) -> Array | None:
        return self.inner.counts

    def with_counts(self, counts: Array) -> "Weighted":
        return self._replace(inner=self.inner.with_counts(counts))


def _is_complete(names: tuple[str, ...], data: Captures) -> Array:
    xp, complete = namespace(data), np.ones(len(data.counts), bool)
    for name in names:
        complete = complete & xp.isfinite(data.covariates[name]).reshape(len(data.counts), -1).all(1)
    return complete


def _cells(names: tuple[str, ...], levels: dict[str, Array], data: Captures) -> Cells:
    cell, size = data.histories.sum(1), data.histories.shape[1] + 1
    for name, values in levels.items():
        cell = cell + size * (data.covariates[name][:, None] > values[None, :-1]).sum(1)
        size *= len(values)
    return Cells(cell.astype(int), _is_complete(names, data), np.zeros(size))


def _complete_by_cell(counts: Array, cells: Cells) -> tuple[Array, Array]:
    return tuple(sum_by(cells.of_row, x, len(cells.sizes)) for x in (counts * cells.complete, counts))  # type: ignore[return-value]


def prepare(inner: Likelihood, find_cells: Callable[[Captures], Cells], data: Captures) -> Weighted:
    cells = find_cells(data)
    return Weighted(
        inner.prepare(data.with_counts(data.counts * cells.complete)).with_counts(data.counts), cells
    )


def estimate(inner: Likelihood, data: Weighted) -> Estimate:
    counts = data.inner.data.counts
    complete, every = _complete_by_cell(counts, data.cells)
    return inner.fit_prepared(
        data.inner.with_counts(counts * data.cells.complete * divide(every, complete)[data.cells.of_row])
    )


def abundance(fitted: Estimate, _: Weighted) -> Array:
    return fitted.abundance


def report(fitted: Estimate, _: Weighted) -> Any:
    return fitted.parameters


def diagnose(fitted: Estimate, data: Weighted) -> Findings:
    complete, every = _complete_by_cell(data.inner.data.counts, data.cells)
    return {EMPTY_CELL: ((every > 0) & (complete <= 0)).any()} | dict(fitted.findings)


def weighted(
    build: Callable[[Spec, Captures], Likelihood], spec: Spec, data: Captures
) -> ClosedForm | Likelihood:
    """`build` makes the model of complete animals."""
    spec = replace(spec, options={name: value for name, value in spec.options.items() if name != "blanks"})
    factors = dict.fromkeys(factor for term in spec.terms().terms for factor in term)
    template = data.with_counts(0 * data.counts)
    names = tuple(
        {
            name: None
            for x in factors
            for name in variable(x, data if "C(" in x else template).columns
            if name in data.covariates
        }
    )
    real = data.counts > 0
    if (complete := _is_complete(names, data))[real].all():
        return build(spec, data)
    inner = build(spec, data.with_counts(data.counts * complete))
    whole = {
        name: np.unique(data.covariates[name][real])
        for name in names
        if data.covariates[name].ndim == 1 and _is_complete((name,), data)[real].all()
    }
    categories = {*data.levels, *(name for x in factors if "C(" in x for name in variable(x, data).columns)}
    levels: dict[str, Array] = {
        name: values for name, values in whole.items() if name in categories or len(values) <= MAX_LEVELS
    }
    cells = _cells(names, levels, data)
    if (alone := real & (_complete_by_cell(data.counts, cells)[0][cells.of_row] <= 0)).any():
        raise NotApplicableError(
            f"'{spec.text}' cannot weight for the blanks in {name_rows(data, alone)}: no complete animal was caught as "
            "often and has the same factors. Fill them in, or leave a factor out of the formula."
        )
    note = NOTE.format(
        data.counts @ ~complete, f", and have the same {' and '.join(levels)}" if levels else ""
    )
    return ClosedForm(
        partial(estimate, inner),
        abundance,
        report=report,
        diagnose=diagnose,
        prepare=partial(prepare, inner, partial(_cells, names, levels)),
        classic=inner.classic,
        labels=inner.labels,
        notes=(*inner.notes, note),
        allows=inner.allows,
        cautions=inner.cautions,
    )
