"""Compiled kernels, shared within a run and kept between runs."""

from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any

import jax


@lru_cache(maxsize=512)
def _jitted(function: Callable[..., Any], static: tuple[Hashable, ...]) -> Callable[..., Any]:
    return jax.jit(partial(function, *static))


def run(function: Callable[..., Any], static: tuple[Hashable, ...], *arrays: Any) -> Any:
    """`function(*static, *arrays)`, compiled, with NumPy results."""
    return jax.device_get(_jitted(function, static)(*arrays))
