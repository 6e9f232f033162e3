"""Double precision, without touching JAX's global settings."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import jax
import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def in_float64(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For high-level calls, which run outside every JAX transform."""

    @wraps(function)
    def wrapped(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


def require_float64() -> None:
    """For pure functions: switching precision under the caller's `jit` would silently lose digits."""
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise RuntimeError(
            "jaxcap's pure functions need float64. Put `with jax.enable_x64(True):` around the outermost "
            "jit, vmap or grad, or use jaxcap.fit, which does so itself."
        )
