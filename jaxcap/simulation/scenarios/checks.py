"""Checking the values of a study file, with messages that name the key."""

import reprlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np

from jaxcap.errors import InputError, suggest

#: No number in a study needs to be larger, and none this size overflows when squared.
MAX_NUMBER = 1e12
MAX_LIST = 100_000


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where a bad value was found."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def refusal(name: str, wanted: str, value: Any) -> InputError:
    if value is None:
        return InputError(f"{name} is missing. Give {wanted}.")
    huge = isinstance(value, int) and value.bit_length() > 200
    return InputError(f"{name} must be {wanted}, not {'a number so large' if huge else reprlib.repr(value)}.")


def table(name: str, value: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A table, with no key outside `keys`."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise refusal(name, "a table of names and values", value)
    for key in value:
        if keys is not None and key not in keys:
            raise InputError(f"{name} has no key {reprlib.repr(key)}. {suggest(key[:100], keys)}")
    return dict(value)


def _between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high  # type: ignore[operator]


def number(name: str, value: Any, low: float = -MAX_NUMBER, high: float = MAX_NUMBER) -> float:
    if not _between(value, low, high):
        raise refusal(name, f"a number from {low:g} to {high:g}", value)
    return float(value) + 0.0


def fraction(name: str, value: Any, example: float) -> float:
    if not _between(value, 0, 1) or value in (0, 1):
        raise refusal(name, f"a number between 0 and 1, such as {example}", value)
    return float(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    if not _between(value, low, high) or value != int(value):
        raise refusal(name, f"a whole number from {low:,} to {high:,}", value)
    return int(value)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def numbers(
    name: str, value: Any, length: int | None, low: float = -MAX_NUMBER, high: float = MAX_NUMBER
) -> list[float]:
    if not is_list(value) or not (len(value) == length if length else 0 < len(value) <= MAX_LIST):
        raise refusal(name, f"a list of {length or f'1 to {MAX_LIST:,}'} numbers", value)
    return [number(f"each value of {name}", entry, low, high) for entry in value]


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(name, "true or false", value)
    return bool(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str):
        raise refusal(name, f"one of {', '.join(choices)}", value)
    if value not in choices:
        raise InputError(f"{name} cannot be {reprlib.repr(value)}. {suggest(value[:100], choices)}")
    return value


def one_of(name: str, value: Any, kinds: Collection[str], example: str) -> tuple[str, Any]:
    """The only key of a table such as { beta = [1, 2] }, and its value."""
    if not isinstance(value, Mapping) or len(value) != 1:
        raise refusal(name, example, value)
    return next(iter(table(name, value, kinds).items()))
