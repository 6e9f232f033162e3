"""`loglinear(select=)`: the estimate of a chosen model, with a bootstrap interval that repeats the choice.

The interval is Efron's bias-corrected and accelerated one, as in Chan, Silverman and Vincent (2021). Departure from
them: resamples have a cell for those unseen, so the number seen varies as it would in a new study.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri

from jaxcap.catalogue import REFERENCES
from jaxcap.data.captures import Captures
from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.method import Estimate
from jaxcap.engine.numerics.arrays import Array, divide, namespace, portable, sum_by
from jaxcap.engine.numerics.sampling import multinomial
from jaxcap.engine.status import Finding, Findings, Status
from jaxcap.errors import InputError, NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.lists import poisson, search
from jaxcap.models.lists.terms import MAX_LISTS, Layout, hierarchical
from jaxcap.runtime.kernels import run

RULES = ("bic", "stepwise")
RESAMPLES, MAX_RESAMPLES, THRESHOLD = 1000, 100_000, 0.02
#: Resamples choose among this many of the best models.
KEPT = 256
NO_OVERLAP = Finding(
    Status.NO_FINITE_ESTIMATE, "The lists overlap too little for any model to have an estimate."
)
COMPLETE = Finding(
    Status.NOT_IDENTIFIABLE, "One list holds everybody seen, so no model can be chosen. Use 'loglinear ~ t'."
)
UNDETECTED = (
    "Dependence that is too weak for the choice to find still biases the estimate, and the interval may then miss N. "
    "If some individuals are easier for every list to find, N is higher: see 'loglinear ~ t + h'."
)
CHOSEN = Finding(
    Status.OK,
    "The model chosen is 'loglinear ~ {terms}'. The SE takes it as given, and the bca interval does not.",
)


class Rule(NamedTuple):
    layout: Layout
    stepwise: bool


class Tally(NamedTuple):
    #: The individuals in each cell.
    cells: Array
    #: The candidates; or, for a stepwise search, what to change in the chosen model to make its rivals.
    models: Array
    threshold: Array

    @property
    def seen(self) -> Array:
        return self.cells.sum()


class Choice(NamedTuple):
    models: Array
    #: The terms that name each.
    highest: Array
    fits: poisson.Fits
    best: Array


def sorted_lists(data: Captures) -> list[int]:
    """By name, so that nothing depends on the order of the columns."""
    return sorted(range(len(data.names)), key=data.names.__getitem__)


def prepare(order: list[int], models: Array, threshold: float, data: Captures) -> Tally:
    cell = (data.histories[:, np.array(order)] @ 2.0 ** np.arange(len(order))).astype(int)
    return Tally(sum_by(cell, data.counts, 2 ** len(order))[1:], models, np.array(threshold))


def choose(rule: Rule, tally: Tally) -> Choice:
    models, table = tally.models, tally.cells[None, :]
    if rule.stepwise:
        models = models ^ search.stepwise(rule.layout, tally.threshold, table)[1]
    fits = jax.tree.map(jnp.ravel, poisson.fit_all(rule.layout, models, table))
    return Choice(
        models, rule.layout.highest(models), fits, jnp.zeros((), int) if rule.stepwise else fits.bic.argmin()
    )


def abundance(choice: Choice, _: Tally) -> Array:
    return choice.fits.abundance[choice.best]


def variance(choice: Choice, _: Tally) -> Array:
    return choice.fits.variance[choice.best]


def details(choice: Choice, _: Tally) -> dict[str, Array]:
    terms = choice.models[choice.best]
    return {
        "terms": choice.highest[choice.best, :-1],
        "parameters": terms.sum() * 1.0,
        "bic": choice.fits.bic[choice.best],
    }


def _has_everyone(tables: Array) -> Array:
    """For each table, whether one list holds all who were seen."""
    cells = np.arange(1, tables.shape[1] + 1)
    absent = cells[:, None] >> np.arange(tables.shape[1].bit_length())[None, :] & 1 == 0
    return (tables @ (absent * 1.0) == 0).any(1)


def diagnose(choice: Choice, tally: Tally) -> Findings:
    failed, complete = choice.fits.status[choice.best] != Status.OK, _has_everyone(tally.cells[None, :])[0]
    return {COMPLETE: failed & complete, NO_OVERLAP: failed & ~complete, CHOSEN: ~failed}


def _redrawn(layout: Layout, seed: int, cells: Array, size: Array, resamples: int) -> Array:
    """The draws take the lists in order of size, so that the same seed serves lists with no names."""
    xp, bits = namespace(cells), layout.bits(layout.cells)
    order = (bits @ 2 ** (cells @ bits).argsort(stable=True).argsort()).argsort()
    total = xp.ceil(xp.where(size < np.inf, size, cells.sum()))
    shares = xp.append(cells[order], total - cells.sum()) / xp.maximum(total, 1.0)
    # JAX's sampler takes seconds to compile.
    if xp is np:
        return (
            np.random.default_rng(seed).multinomial(int(total), shares, resamples)[:, order.argsort()] * 1.0
        )
    return multinomial(jax.random.key(seed), total, shares, resamples)[:, order.argsort()]


def _bca(rule: Rule, drawn: Array, tally: Tally, choice: Choice, z: Array) -> Array:
    size, cells, resamples = abundance(choice, tally), tally.cells, len(drawn)
    tables = jnp.vstack([drawn, jnp.maximum(cells[None, :] - np.eye(len(cells)), 0.0)])
    if rule.stepwise:
        sizes = search.stepwise(rule.layout, tally.threshold, tables)[0]
    else:
        sizes = search.by_bic(rule.layout, choice.models[choice.fits.bic.argsort()[:KEPT]], tables)
    # With everybody on one list, the likelihood rises as those unseen fall to none.
    sizes = jnp.where(jnp.isinf(sizes) & _has_everyone(tables), tables.sum(1), sizes)
    resampled, less_one = jnp.sort(sizes[:resamples]), sizes[resamples:]

    weights, less_one = (jnp.where(less_one < jnp.inf, x, 0.0) for x in (cells, less_one))
    influence = divide(weights @ less_one, weights.sum()) - less_one
    acceleration = divide(weights @ influence**3, 6 * (weights @ influence**2) ** 1.5)
    bias = ndtri(((resampled < size).sum() + 0.5) / (resamples + 1))
    normal = bias + z * np.array([-1, 1])
    shares = ndtr(bias + normal / jnp.maximum(1 - acceleration * normal, 1e-9))

    # The median-unbiased quantiles, R's type 8.
    place = jnp.clip((resamples + 1 / 3) * shares - 2 / 3, 0, resamples - 1)
    low, high = (resampled[at.astype(int)] for at in (jnp.floor(place), jnp.ceil(place)))
    lower, upper = jnp.where(high < jnp.inf, low + place % 1 * (high - low), jnp.inf)
    lower = jnp.where(size < jnp.inf, jnp.minimum(lower, size), 0.0)
    return jnp.stack([jnp.maximum(lower, tally.seen), jnp.maximum(upper, size)])


def limits(rule: Rule, resamples: int, seed: int, tally: Tally, estimate: Estimate, z: Array) -> Array:
    """Unlike most limits of one small data set, these are worth an optimised kernel."""
    arrays = (
        _redrawn(rule.layout, seed, tally.cells, estimate.abundance, resamples),
        tally,
        estimate.solution,
        z,
    )
    return run(_bca, (rule,), *arrays) if namespace(tally) is np else _bca(rule, *arrays)


@cache
def _method(rule: Rule) -> ClosedForm:
    return ClosedForm(
        partial(choose, rule),
        abundance,
        variance=variance,
        details=details,
        diagnose=diagnose,
        interval="bca",
        cautions=lambda *_: {UNDETECTED: True},
        individual=False,
        references=(REFERENCES["chan"],),
    )


def default_order(lists: int) -> int:
    """Five lists have thousands of models with three-way terms."""
    return {2: 1, 4: 3}.get(lists, 2)


def build(spec: Spec, data: Captures) -> ClosedForm:
    stepwise, lists = spec.choice("select", RULES, "") == "stepwise", len(data.names)
    spec.without_formula("select", "resamples", "seed", "p" if stepwise else "order")
    if not 2 <= lists <= MAX_LISTS:
        raise NotApplicableError(
            f"'{spec.text}' takes 2 to {MAX_LISTS} lists, not {lists}. Merge the smallest."
        )
    order = spec.number("order", default_order(lists), 1, MAX_LISTS, whole=True)
    if order >= lists:
        raise InputError(
            f"With {lists} lists, order is at most {lists - 1}: the data cannot show how all depend."
        )
    layout = Layout(lists, min(order, 2) if stepwise else order)
    changes = np.eye(len(layout.terms), dtype=bool)[~layout.independent]
    models: Any = np.pad(changes, [(1, 0), (0, 0)]) if stepwise else hierarchical(layout)
    rule, columns = Rule(layout, stepwise), sorted_lists(data)
    resamples = spec.number("resamples", RESAMPLES, 20, MAX_RESAMPLES, whole=True)
    return replace(
        _method(rule),
        prepare=partial(prepare, columns, models, spec.number("p", THRESHOLD, 1e-9, 0.5)),
        labels={"terms": layout.labels([data.names[j] for j in columns])},
        limits=portable(partial(limits, rule, resamples, spec.number("seed", 0, 0, 2**63 - 1, whole=True))),
        cost=min(len(models), KEPT) * 8,
    )
