"""One fit, or its profile, with as little compiling as its method allows."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import is_portable
from jaxcap.engine.solvers.newton import Newton
from jaxcap.runtime.kernels import run


def on_host(function: Callable[..., Any], method: Method, *arrays: Any) -> Any:
    """`function(method, *arrays)` as NumPy arrays.

    A likelihood's search, information and profile all run in NumPy, around one kernel for its derivatives.
    Anything else is compiled whole.
    """
    if not (
        isinstance(method, Likelihood) and type(method.solver) is Newton and is_portable(method.summarise)
    ):
        return run(function, (method,), *arrays, once=True)
    with np.errstate(all="ignore"):
        return jax.tree.map(np.asarray, function(method, *jax.tree.map(np.asarray, arrays)))
