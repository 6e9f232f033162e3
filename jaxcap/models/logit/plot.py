"""Fitted capture probability against one covariate, with the others held at typical values."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxcap.analysis.result import Fit
from jaxcap.data.captures import Captures
from jaxcap.errors import InputError, NotApplicableError, suggest
from jaxcap.formula.recipe import Recipe
from jaxcap.models.logit.prediction import Predictor
from jaxcap.report.blocks import Figure
from jaxcap.report.numbers import percent
from jaxcap.report.plots import style

POINTS, MAX_RUG, MAX_LABELS, MAX_FIGURES = 60, 200, 20, 6


class Curve(NamedTuple):
    """A row of predictions for each value. `joined` says that the values between mean something."""

    values: np.ndarray
    predictions: pd.DataFrame
    joined: bool
    held: dict[str, Any]


def plottable(fit: Fit) -> list[str]:
    """The covariates of a fit that predicts capture probabilities, then `t` if it has that term."""
    predictor = fit.fitted.method.predict
    if not isinstance(predictor, Predictor) or fit.status != "ok":
        return []
    return [*predictor.recipe.covariates, *(["t"] if predictor.recipe.has("t") else [])]


def figures(fit: Fit) -> Iterator[Figure]:
    for name in plottable(fit)[:MAX_FIGURES]:
        latent = " For an animal whose own effect is zero." if _recipe(fit).latent else ""
        title = f"Catchability by {'occasion' if name == 't' else name}"
        caption = f"From {fit.method}, with {percent(fit.level)} intervals.{latent}"
        yield Figure(title, caption, partial(plot_capture_probability, fit, name))


def plot_capture_probability(
    fit: Fit, covariate: str | None = None, *, ax: "style.Axes | None" = None
) -> "style.Axes":
    """Plot capture probability, and recapture if it differs, against a covariate or the occasion.

    Other covariates are held at their median or commonest level.

    Args:
        fit: a fit that predicts capture probabilities, such as `huggins`.
        covariate: one of the model's, or "t"; by default the formula's first.
        ax: the Matplotlib axes to draw on; by default, those of a new figure.

    Returns:
        The axes.

    Example:
        >>> fit = jc.fit(jc.dataset("deermice"), "huggins ~ weight")
        >>> jc.plot_capture_probability(fit, "weight").figure.savefig("capture.svg")
    """
    style.require(fit, Fit, "one fit, such as analysis['huggins ~ weight']")
    choices = plottable(fit)
    if not choices:
        raise NotApplicableError(f"'{fit.method}' ({fit.status}) has no fitted covariate to plot against.")
    name = choices[0] if covariate is None else covariate
    if name not in choices:
        raise InputError(f"'{fit.method}' has no covariate '{name}'. {suggest(str(name), choices)}")
    recipe = _recipe(fit)
    curve = (_over_animals if name in fit.data.covariates else _over_occasions)(fit, recipe, name)
    ax = style.axes(ax, 3.9 if curve.values.dtype == object and _crowded(curve.values) else 3.1)
    kinds = ["capture", "recapture"][: 1 + recipe.has("b")]
    drawn = [_draw(ax, curve, kind, place, len(kinds)) for place, kind in enumerate(kinds)]
    if len(kinds) > 1:
        style.legend(ax, list(zip(drawn, ("First capture", "Recapture"), strict=True)), columns=2)
    if curve.joined:
        _rug(ax, _observed(fit.data, name)[0])
        style.plain_ticks(ax.xaxis, bins=6 if abs(curve.values).max() < 1e4 else 3)
    else:
        _name_levels(ax, curve.values)
    held = ", ".join(f"{key} = {_written(value)}" for key, value in curve.held.items())
    across = style.label(name if name in recipe.covariates else "Occasion")
    ax.set_xlabel(across + (f"\n{style.label(f'(at {held})')}" if held else ""), **style.VERBATIM)
    ax.set(ylabel="Capture probability", ylim=(0, 1 if ax.get_ylim()[1] > 0.5 else None))
    ax.grid(axis="y", color=style.RULE)
    return ax


def _recipe(fit: Any) -> Recipe:
    return fit.fitted.method.predict.recipe


def _observed(data: Captures, name: str) -> tuple[np.ndarray, np.ndarray]:
    """A covariate's distinct values, and the animals with each."""
    values = data.covariates[name].reshape(len(data.counts), -1)
    weights = np.broadcast_to(data.counts[:, None], values.shape)
    kept = np.isfinite(values) & (weights > 0)
    distinct, which = np.unique(values[kept], return_inverse=True)
    return distinct, np.bincount(which, weights[kept])


def _named(data: Captures, name: str, values: np.ndarray) -> np.ndarray:
    return np.array(data.levels[name], object)[values.astype(int)] if name in data.levels else values


def _is_factor(data: Captures, recipe: Recipe, name: str) -> bool:
    return name in data.levels or any(x.levels is not None and name in x.columns for x in recipe.variables)


def _typical(data: Captures, recipe: Recipe, skipped: str) -> dict[str, Any]:
    def of(name: str) -> Any:
        values, animals = _observed(data, name)
        middle = np.searchsorted(animals.cumsum(), animals.sum() / 2)
        return _named(data, name, values)[animals.argmax() if _is_factor(data, recipe, name) else middle]

    return {name: of(name) for name in recipe.covariates if name in data.covariates and name != skipped}


def _over_animals(fit: Fit, recipe: Recipe, name: str) -> Curve:
    values, held = _observed(fit.data, name)[0], _typical(fit.data, recipe, name)
    joined = len(values) > 2 and not _is_factor(fit.data, recipe, name)
    values = np.linspace(values[0], values[-1], POINTS) if joined else _named(fit.data, name, values)
    table = fit.predict(pd.DataFrame({name: values, **held}))
    occasions = len(table) // len(values)
    if occasions == 1:
        return Curve(values, table, joined, held)
    # The occasion of median catchability, but not the first, which has no recaptures.
    means = table["capture"].groupby(table.index % occasions).mean().iloc[1:].dropna().sort_values()
    chosen = int(means.index[len(means) // 2]) if len(means) else 0
    return Curve(values, table.iloc[chosen::occasions], joined, held | {"occasion": chosen + 1})


def _over_occasions(fit: Fit, recipe: Recipe, name: str) -> Curve:
    data, held = fit.data, _typical(fit.data, recipe, name)
    table = fit.predict(pd.DataFrame(held, index=[0]))
    if name not in data.occasion_covariates:
        table.loc[0, table.columns[-3:]] = np.nan  # nothing is recaptured on the first occasion
        return Curve(np.arange(1.0, len(table) + 1), table, False, held)
    return Curve(_named(data, name, data.occasion_covariates[name]), table, False, held)


def _places(values: np.ndarray) -> np.ndarray:
    return pd.factorize(values)[0].astype(float) if values.dtype == object else values


def _draw(ax: "style.Axes", curve: Curve, kind: str, place: int, kinds: int) -> Any:
    middle, lower, upper = (curve.predictions[kind + end].to_numpy() for end in ("", "_lower", "_upper"))
    (color, marker), across = style.SERIES[place], _places(curve.values)
    if curve.joined:
        ax.fill_between(across, lower, upper, color=color, alpha=0.14, linewidth=0)
        return ax.plot(across, middle, color=color, linestyle=("-", "--")[place])[0]
    across = across + (place - (kinds - 1) / 2) * 0.16 * _gap(across)
    size = 5 if len(across) <= MAX_LABELS else 2.5
    ax.vlines(across, lower, upper, color=color, linewidth=0.3 * size)
    return ax.plot(across, middle, marker, color=color, markersize=size)[0]


def _gap(places: np.ndarray) -> float:
    return float(min(np.diff(np.unique(places)), default=1.0))


def _name_levels(ax: "style.Axes", values: np.ndarray) -> None:
    places = _places(values)
    ax.set_xlim(places.min() - 0.6 * _gap(places), places.max() + 0.6 * _gap(places))
    ticks = dict(zip(places, map(_written, values), strict=True))
    if values.dtype != object and len(ticks) > 4:
        style.plain_ticks(ax.xaxis, whole=not (places % 1).any())
        return
    kept = list(ticks)[:: 1 + (len(ticks) - 1) // MAX_LABELS]
    names = [style.label(ticks[place], 16, 1) for place in kept]
    ax.set_xticks(kept, names, rotation=90 * _crowded(names), **style.VERBATIM)


def _crowded(names: Any) -> bool:
    """Whether the names would overlap, side by side on a narrow plot."""
    return len(set(names)) * max(map(len, names)) > 36


def _rug(ax: "style.Axes", values: np.ndarray) -> None:
    shown = values[:: 1 + len(values) // MAX_RUG]
    ax.vlines(shown, 0, 0.03, color=style.GREY, linewidth=0.7, transform=ax.get_xaxis_transform())


def _written(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"
