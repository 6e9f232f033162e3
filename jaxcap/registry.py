"""From a method's string to the method."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from jaxcap.catalogue import FAMILIES, REFERENCES, load
from jaxcap.data.protocol import Data
from jaxcap.engine.method import Method
from jaxcap.errors import InputError, suggest
from jaxcap.formula.spec import parse_spec


def resolve(method: str | Method, data: Data) -> Method:
    """The method as an object, set up for data with the covariates and occasions of `data`.

    Args:
        method: a string such as "huggins ~ b". A `Method` is returned as it is.
        data: an example of the data that it will fit.

    Returns:
        A `Method`, whose `fit` is a pure function of any data of that kind.

    Example:
        >>> import jax
        >>> rabbits = jc.dataset("rabbits")
        >>> with jax.enable_x64(True):
        ...     estimate = jax.jit(jc.resolve("chao", rabbits).fit)(rabbits)
        >>> round(float(estimate.abundance), 2)
        133.78
    """
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise InputError(f"A method is a string, a Likelihood, Equations or a ClosedForm, not {method!r}.")
    spec = parse_spec(method)
    if spec.family not in FAMILIES:
        raise InputError(f"There is no method '{spec.family}'. {suggest(spec.family, FAMILIES)}")
    family = FAMILIES[spec.family]
    built = load(family.builder)(spec, data)
    return replace(built, name=spec.text, references=(REFERENCES[family.reference], *built.references))


def applicable(methods: Iterable[str | Method], data: Any) -> Iterator[tuple[str | Method, Method]]:
    """Each method that applies to the data, as given and resolved."""
    for method in methods:
        with suppress(InputError):
            yield method, resolve(method, data)


def applies(method: str, data: Any) -> bool:
    return any(applicable([method], data))
