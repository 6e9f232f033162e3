"""From a formula over lists to the method."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.engine.likelihood import Structure
from jaxcap.engine.method import Method
from jaxcap.errors import NotApplicableError
from jaxcap.formula.spec import Spec
from jaxcap.models.lists import selection
from jaxcap.models.loglinear import covariates, fitted
from jaxcap.models.loglinear.estimator import LOGLINEAR, UNCONDITIONAL
from jaxcap.models.loglinear.table import Effects, columns, read_effects, with_table
from jaxcap.models.redrawing import animals_of
from jaxcap.models.safeguards import safeguarded

#: Designs are compared on this many random histories. A model that is nested passes on any of them.
ROWS_COMPARED = 5000
FRAGILE = (
    "The term h rests on those seen three times or more. Where they are few, the interval often falls short "
    "of N, and 'auto' does better."
)


def structure(effects: Effects, data: Captures) -> Structure:
    histories = np.random.default_rng(0).random((ROWS_COMPARED, len(effects.names))) < 0.5
    return Structure(columns(histories * 1.0, with_table(effects, rows.unpad(data)).extra))


def build(spec: Spec, data: Any) -> Method:
    if not isinstance(data, Captures):
        raise NotApplicableError(f"'{spec.text}' needs to know which lists each individual is on.")
    if "select" in spec.options:
        return selection.build(spec, data)
    spec.allow("select")
    if covariates.has_covariates(spec, data):
        return covariates.build(spec, data)
    effects = read_effects(spec, data)
    prepare, lists = partial(with_table, effects), len(effects.names)
    letters = ("t" if effects.own else "") + ("h" if effects.darroch else "")
    shared = ", ".join(effects.names[j] for j in effects.shared)
    partly_named = effects.shared and (effects.own or effects.interactions)
    method = replace(
        LOGLINEAR,
        classic="" if effects.interactions else f"M{letters or 0}",
        prepare=prepare,
        labels={"effects": effects.labels},
        notes=(f"Lists with no main effect in the formula share one: {shared}.",) if partly_named else (),
        unconditional=partial(replace, UNCONDITIONAL, prepare=prepare),
        structure=partial(structure, effects),
        expected=partial(fitted.expected, occasions=lists),
        observed=partial(fitted.observed, occasions=lists),
        draw=partial(fitted.draw, occasions=lists),
        draw_from=animals_of,
    )
    return safeguarded(method, "t", data, *([FRAGILE] if effects.darroch else []))
