"""Trapping scenarios: from their settings to a sampler and its numbers."""

from typing import Any

import numpy as np

from jaxcap.data.rows import round_up
from jaxcap.engine.numerics.arrays import Array
from jaxcap.errors import InputError, suggest
from jaxcap.simulation.scenarios import checks, distributions
from jaxcap.simulation.scenarios.populations import COVARIATES, Animals, Cells, Numbers, capture_probabilities
from jaxcap.simulation.scenarios.process import Process, canonical

KEYS = ("size", "occasions", "p", "time", "response", "logit", "covariates", "redraw")
MAX_ANIMALS = 1_000_000_000
MAX_OCCASIONS = 1000
MAX_COVARIATES = 50
#: Animals × (occasions + covariates) in one data set that is drawn animal by animal.
MAX_VALUES = 20_000_000
#: Histories are the rows up to the first number of occasions, and up to the second if animals outnumber them.
FEW_OCCASIONS, MAX_POOLED = 8, 12
MIN_ROWS = 32
RESERVED = ("intercept", "t", "b", "h", "h2", "h3")


def read_trapping(given: dict[str, Any], *, padded: bool = False) -> Process:
    """With `padded`, unsampled occasions are appended, so that several efforts share a kernel."""
    occasions = checks.whole("occasions", given.get("occasions"), 2, MAX_OCCASIONS)
    covariates = read_covariates(given.get("covariates", {}), occasions)
    if ("p" in given) == ("logit" in given):
        raise InputError("give the capture probability as either p or logit.")
    model = _read_p(given, occasions) if "p" in given else _read_logit(given, occasions, covariates)
    varied = _by_animal(covariates) or not distributions.is_constant(model["own"])
    settings: dict[str, Any] = model | {
        "size": checks.whole("size", given.get("size"), 1, MAX_ANIMALS),
        "occasions": occasions,
        "covariates": covariates,
        "redraw": checks.flag("redraw", given.get("redraw", True)) or not varied,
    }
    return Process(_sampler(settings, padded), settings["size"], canonical(settings), make_numbers)


def _read_p(given: dict[str, Any], occasions: int) -> dict[str, Any]:
    own = distributions.read_p(given["p"])
    time = checks.numbers("time", given.get("time", [1] * occasions), occasions, 0, 1000)
    response = checks.number("response", given.get("response", 1), 0, 1000)
    highest = (distributions.highest(own) or 0) * max(time[0], max(time[1:]) * max(response, 1))
    if highest > 1 + 1e-12:
        raise InputError(
            f"p × time × response reaches {highest:.3g}, which is no probability. Lower one of them."
        )
    return {"own": own, "time": time, "response": response}


def _read_logit(given: dict[str, Any], occasions: int, covariates: dict[str, Any]) -> dict[str, Any]:
    for key, term in (("time", "t"), ("response", "b")):
        if key in given:
            raise InputError(f"{key} multiplies p. With logit, give the effect as its term {term}.")
    logit = checks.table("logit", given["logit"])
    intercept = checks.number("logit.intercept", logit.pop("intercept", 0), -100, 100)
    effects = checks.numbers("logit.t", logit.pop("t"), occasions, -100, 100) if "t" in logit else [0.0]
    spread = checks.number("logit.h", logit.pop("h", 0), 0, 30)
    slopes = {_term(term, covariates): checks.number(f"logit.{term}", slope) for term, slope in logit.items()}
    if len(slopes) < len(logit) or len(slopes) > 4 * MAX_COVARIATES:
        raise InputError(f"logit may have at most {4 * MAX_COVARIATES} terms, each given once.")
    return {
        "own": ("normal", [0.0, spread]) if spread else distributions.constant(0.0),
        "offsets": [intercept + effect for effect in effects],
        "slopes": dict(sorted(slopes.items())),
    }


def _term(term: str, covariates: dict[str, Any]) -> str:
    names = sorted(name.strip() for name in term.split(":", 7))
    for name in names:
        if name != "b" and name not in covariates:
            known = [*covariates, *(RESERVED[:4] if len(names) == 1 else ["b"])]
            raise InputError(
                f"logit names '{name}', which is not among the covariates. {suggest(name, known)}"
            )
    return ":".join(names)


def read_covariates(given: Any, occasions: int) -> dict[str, Any]:
    listed = checks.table("covariates", given)
    if len(listed) > MAX_COVARIATES:
        raise InputError(f"there may be {MAX_COVARIATES} covariates, not {len(listed):,}.")
    return {name: _read_covariate(name, listed[name], occasions) for name in sorted(listed)}


def _read_covariate(name: str, given: Any, occasions: int) -> tuple[str, list[float]]:
    if not name.isidentifier() or name in RESERVED:
        raise InputError(f"a covariate cannot be called '{name}'. Use one word, not {', '.join(RESERVED)}.")
    kind, value = checks.one_of(
        f"covariates.{name}", given, COVARIATES, "a table such as { normal = [0, 1] }"
    )
    label = f"covariates.{name}.{kind}"
    if kind == "bernoulli":
        return kind, [checks.number(label, value, 0, 1)]
    if kind == "normal":
        return kind, distributions.read_normal(label, value, checks.MAX_NUMBER)
    if kind == "uniform":
        return kind, distributions.read_range(label, value, -checks.MAX_NUMBER, checks.MAX_NUMBER)
    return kind, checks.numbers(label, value, occasions)


def _by_animal(covariates: dict[str, Any]) -> bool:
    return any(kind != "by_occasion" for kind, _ in covariates.values())


def _terms(settings: dict[str, Any]) -> tuple[tuple[str, ...], ...] | None:
    return tuple(tuple(term.split(":")) for term in settings["slopes"]) if "slopes" in settings else None


def _sampler(settings: dict[str, Any], padded: bool) -> Cells | Animals:
    size, occasions, covariates = settings["size"], settings["occasions"], settings["covariates"]
    width = round_up(occasions, FEW_OCCASIONS) if padded else occasions
    pooled = not covariates and (width <= FEW_OCCASIONS or (width <= MAX_POOLED and 2**width <= size))
    if pooled and settings["redraw"]:
        return Cells(width, padded)
    if (values := size * (occasions + len(covariates))) > MAX_VALUES:
        raise InputError(
            f"{size:,} animals on {occasions} occasions make {values:,} values in each data set; the limit is "
            f"{MAX_VALUES:,}. Lower size or occasions."
        )
    kinds = tuple((name, kind) for name, (kind, _) in covariates.items())
    return Animals(width, round_up(size, MIN_ROWS), kinds, _terms(settings), pooled, padded)


def make_numbers(
    sampler: Cells | Animals, settings: dict[str, Any], random: np.random.RandomState
) -> Numbers:
    common: Numbers = {"size": np.float64(settings["size"])}
    if sampler.padded:
        common["sampled"] = _extend(np.ones(settings["occasions"]), sampler.occasions)
    effects = _effects(settings, sampler.occasions)
    if isinstance(sampler, Cells):
        values, weights = _classes(settings, effects)
        with np.errstate(over="ignore"):
            return common | {
                "cells": _cells(capture_probabilities(_terms(settings), effects, values, {})) @ weights
            }
    covariates = {
        name: _extend(np.array(given), sampler.occasions if kind == "by_occasion" else len(given))
        for name, (kind, given) in settings["covariates"].items()
    }
    animals = _animals(settings, effects, sampler.rows, random)
    return common | effects | animals | {"covariates": covariates, "redraw": np.bool_(settings["redraw"])}


def _effects(settings: dict[str, Any], width: int) -> Numbers:
    time = _extend(np.array(settings.get("time", [1.0] * settings["occasions"])), width)
    effects = {"multipliers": np.stack([time, time * settings.get("response", 1.0)])}
    if "slopes" not in settings:
        return effects
    offsets = np.array(settings["offsets"])
    return effects | {
        "offsets": offsets if len(offsets) == 1 else _extend(offsets, width),
        "slopes": np.array(list(settings["slopes"].values()), float),
    }


def _classes(settings: dict[str, Any], effects: Numbers) -> tuple[np.ndarray, np.ndarray]:
    multipliers = effects["multipliers"]
    return distributions.classes(settings["own"], 1 / multipliers[multipliers > 1])


def _animals(settings: dict[str, Any], effects: Numbers, rows: int, random: np.random.RandomState) -> Numbers:
    if "slopes" in settings and distributions.is_constant(settings["own"]):
        return {"own": np.zeros(1)}
    if not settings["redraw"]:
        return {"own": _extend(distributions.sample(settings["own"], settings["size"], random), rows)}
    values, weights = _classes(settings, effects)
    length = round_up(len(values), distributions.NODES)
    cumulative = np.append(weights.cumsum()[:-1], np.ones(length - len(values) + 1))
    return {"own": _extend(values, length), "cumulative": cumulative}


def _cells(probabilities: Array) -> np.ndarray:
    """Histories by classes: the probability of each history, in the order of `all_histories`."""
    cells = np.ones((1, probabilities.shape[2]))
    for first, again in probabilities.transpose(1, 0, 2):
        caught = np.vstack([cells[:1] * first, cells[1:] * again])
        cells = np.vstack([cells - caught, caught])
    return cells


def _extend(values: np.ndarray, length: int) -> np.ndarray:
    return np.pad(values, (0, length - len(values)))
