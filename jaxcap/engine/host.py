"""One fit, or its profile, with as little compiling as its method allows."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import is_portable
from jaxcap.engine.solvers.newton import Newton
from jaxcap.runtime.kernels import run


def on_host(function: Callable[..., Any], method: Method, *arrays: Any) -> Any:
    """`function(method, *arrays)` as NumPy arrays.

    A likelihood's search, information and profile all run in NumPy, around one kernel for its derivatives.
    So does a closed form that can. Anything else is compiled whole.
    """
    if not _runs_in_numpy(method):
        return run(function, (method,), *arrays, once=True)
    with np.errstate(all="ignore"):
        return jax.tree.map(np.asarray, function(method, *jax.tree.map(np.asarray, arrays)))


def _runs_in_numpy(method: Method) -> bool:
    if isinstance(method, Likelihood):
        return type(method.solver) is Newton and is_portable(method.summarise)
    return isinstance(method, ClosedForm) and is_portable(method.estimate)
