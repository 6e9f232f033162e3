"""Predicted capture and recapture probabilities."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.analysis.fitted import Fitted
from jaxcap.analysis.parameters import flat, names
from jaxcap.analysis.result import Fit
from jaxcap.data.captures import Captures
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.uncertainty.intervals import critical_value
from jaxcap.errors import InputError, suggest
from jaxcap.formula.design import before_capture, raw_parts
from jaxcap.formula.recipe import Recipe


@dataclass(frozen=True)
class Predictor:
    """The hook. Plots read its recipe too."""

    recipe: Recipe

    def __call__(self, fit: Fit, covariates: Any, level: float) -> pd.DataFrame:
        z = critical_value(level) * fit.settings.overdispersion**0.5
        return predict(self.recipe, fit.fitted, fit.data, covariates, z)


def predict(recipe: Recipe, fitted: Fitted, data: Captures, covariates: Any, z: float) -> pd.DataFrame:
    """A row for each animal, and occasion if that matters; intervals are normal on the logit scale.

    With latent heterogeneity the prediction is for an animal whose own effect is zero.
    """
    method, estimate = fitted.method, fitted.estimate
    if covariates is not None:
        data = _with_covariates(data, recipe, _as_table(covariates))
    labels = names(method, estimate.parameters)
    kept = [labels.index(label) for label in recipe.labels]
    coefficients, covariance = flat(estimate.parameters)[kept], estimate.covariance[np.ix_(kept, kept)]

    animal, occasion = raw_parts(recipe, data)
    if not np.isfinite(animal).all():
        raise InputError("A transform in the formula is not a finite number at these covariates.")
    rows = animal * occasion[:, :, None]
    table = _labels(recipe, data, *rows.shape[1:])
    rows = rows.transpose(2, 1, 0).reshape(-1, len(kept))
    for name, design in (("capture", rows * before_capture(recipe)), ("recapture", rows)):
        logit = design @ coefficients
        se = np.sqrt(np.maximum(((design @ covariance) * design).sum(1), 0.0))
        for suffix, value in (("", logit), ("_lower", logit - z * se), ("_upper", logit + z * se)):
            table[name + suffix] = np.exp(-np.logaddexp(0.0, -value))
    if recipe.has("t"):
        # An occasion that was left out of the fit has no coefficient.
        empty = np.flatnonzero(np.asarray(fitted.data.counts @ fitted.data.histories) == 0) + 1
        table.loc[table["occasion"].isin(empty), table.columns[-6:]] = np.nan
    return table


def _as_table(covariates: Any) -> pd.DataFrame:
    single = isinstance(covariates, dict) and all(np.ndim(value) == 0 for value in covariates.values())
    try:
        return pd.DataFrame([covariates] if single else covariates)
    except ValueError as error:
        raise InputError(f"To predict, give a table with a column for each covariate. {error}") from None


def _labels(recipe: Recipe, data: Captures, occasions: int, rows: int) -> pd.DataFrame:
    def spread(values: Array) -> Array:
        return np.broadcast_to(values, (rows, occasions)).ravel()

    table = {"occasion": spread(np.arange(1, occasions + 1))} if recipe.by_occasion else {}
    for name in recipe.covariates:
        by_animal = name in data.covariates
        values = spread(
            data.covariates[name].reshape(rows, -1) if by_animal else data.occasion_covariates[name]
        )
        table[name] = np.array(data.levels[name])[values.astype(int)] if name in data.levels else values
    return pd.DataFrame(table, index=range(rows * occasions))


def _with_covariates(data: Captures, recipe: Recipe, table: pd.DataFrame) -> Captures:
    occasions = data.histories.shape[1]
    covariates = {}
    for name in recipe.covariates:
        if name in data.occasion_covariates:
            if name in table:
                raise InputError(
                    f"'{name}' belongs to the occasions, so predictions use its recorded values."
                )
            continue
        if name not in table:
            raise InputError(f"To predict, give a value of '{name}'.")
        values = _coded(name, table[name], data)
        covariates[name] = values if data.covariates[name].ndim == 1 else np.tile(values[:, None], occasions)
    for found in recipe.variables:
        if found.levels is not None and found.by_animal:
            known = [value for _, value in found.levels]
            if not np.isin(found.evaluate(replace(data, covariates=covariates)), known).all():
                raise InputError(f"'{found.label}' takes a value that no animal in the data has.")
    blank = np.zeros((len(table), occasions)), np.ones(len(table))
    return Captures(*blank, covariates, data.occasion_covariates, data.sampled, data.factors)


def _coded(name: str, column: pd.Series, data: Captures) -> Array:
    if name not in data.levels:
        values = pd.to_numeric(column, errors="coerce").to_numpy(float)
        if not np.isfinite(values).all():
            raise InputError(f"To predict, every value of '{name}' must be a number.")
        return values
    levels = data.levels[name]
    for value in column.astype(str):
        if value not in levels:
            raise InputError(f"'{name}' has no level '{value}'. {suggest(value, levels)}")
    return np.array([levels.index(value) for value in column.astype(str)], float)
