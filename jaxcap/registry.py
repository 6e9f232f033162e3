"""From a method's string to the method."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from jaxcap.catalogue import FAMILIES
from jaxcap.engine.method import Method
from jaxcap.errors import InputError, suggest
from jaxcap.formula.spec import parse_spec


def resolve(method: str | Method, data: Any) -> Method:
    """The method as a door of the engine, set up for data with the covariates and occasions of `data`.

    Its `fit` is a pure function of any data of that kind.
    """
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise InputError(f"A method is a string, a Likelihood, Equations or a ClosedForm, not {method!r}.")
    spec = parse_spec(method)
    if spec.family not in FAMILIES:
        raise InputError(f"There is no method '{spec.family}'. {suggest(spec.family, FAMILIES)}")
    module, _, builder = FAMILIES[spec.family].builder.partition(":")
    built = getattr(import_module(f"jaxcap.models.{module}"), builder or "build")(spec, data)
    return replace(built, name=spec.text)


def applies(method: str, data: Any) -> bool:
    try:
        resolve(method, data)
    except InputError:
        return False
    return True
