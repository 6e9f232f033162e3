"""What the regressions on counts share: their inputs, and N as a sum of weights."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxcap.data.rows import MIN_ROWS, round_up
from jaxcap.engine.likelihood import Likelihood, Structure
from jaxcap.engine.numerics.arrays import Array, namespace
from jaxcap.engine.numerics.special import special
from jaxcap.errors import InputError
from jaxcap.formula.design import make_design, raw_parts
from jaxcap.formula.recipe import Recipe, make_recipe
from jaxcap.formula.spec import Spec
from jaxcap.models.register.data import as_register, outline

#: Designs are compared on about this many rows.
ROWS_COMPARED = 5000


class Units(NamedTuple):
    times: Array
    log_factorial: Array
    counts: Array
    #: Centred and scaled: coefficients by rows. Parameters that are the same for all have a column of ones.
    columns: Array
    #: 1.0 for the intercept; and what turns coefficients into those of the user's own covariates.
    intercept: Array
    unscale: Array

    @property
    def seen(self) -> Array:
        return self.counts.sum()

    def with_counts(self, counts: Array) -> "Units":
        return self._replace(counts=counts)


def prepare(recipe: Recipe, constants: int, given: Any) -> Units:
    data = as_register(given, "")
    xp, rows, design = namespace(data), len(data.times), make_design(recipe, outline(data))
    columns = xp.vstack(
        [xp.broadcast_to(design.animal[:, 0], (len(recipe.columns), rows)), np.ones((constants, rows))]
    )
    # On the host, data of like size share a kernel.
    more = (0, round_up(rows, MIN_ROWS) - rows if xp is np else 0)
    times = xp.pad(xp.maximum(data.times, 1.0), more, constant_values=1.0)
    log_factorial = special(xp).gammaln(times + 1)
    return Units(
        times,
        log_factorial,
        xp.pad(data.units, more),
        xp.pad(columns, [(0, 0), more]),
        design.intercept,
        design.unscale,
    )


def design(units: Units) -> Array:
    return units.columns.T


def predictor(parameters: Array, units: Units) -> Array:
    """x·β for each row."""
    size = len(units.intercept)
    return parameters[:size] @ units.columns[:size]


def coefficients(parameters: Array, units: Units) -> dict[str, Array]:
    return {"coefficients": units.unscale @ parameters[: len(units.intercept)]}


def with_formula(
    method: Likelihood, spec: Spec, data: Any, constants: int = 0, **structure: Any
) -> Likelihood:
    recipe = make_recipe(spec.terms(), outline(as_register(data, spec.text)))
    if recipe.latent or any(found.role or found.by_occasion for found in recipe.variables):
        raise InputError(
            f"'{spec.text}' takes only covariates of the units: there are no occasions, and no t, b or h."
        )
    return replace(
        method,
        prepare=partial(prepare, recipe, constants),
        labels={"coefficients": recipe.labels},
        covariates=recipe.covariates,
        notes=(*method.notes, *recipe.notes),
        structure=partial(_structure, recipe, **structure),
    )


def _structure(
    recipe: Recipe, given: Any, *, kind: int = 0, classes: int = 1, spread: bool = False
) -> Structure:
    """Each `kind` of distribution has rows of its own, so that none passes for a special case of another."""
    data = as_register(given, "")
    data = data.select(np.flatnonzero(data.units)[:: 1 + len(data.units) // ROWS_COMPARED])
    columns = np.broadcast_to(
        raw_parts(recipe, outline(data))[0][:, 0], (len(recipe.columns), len(data.units))
    )
    return Structure(np.kron(np.eye(2)[:, [kind]], columns.T), classes, spread)
