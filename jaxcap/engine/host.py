"""Fits and their limits from the host: one with as little compiling as its method allows, or many in batches."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxcap.engine.closed_form import ClosedForm
from jaxcap.engine.likelihood import Likelihood
from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import PyTree, is_portable, unstacked
from jaxcap.engine.solvers.newton import Newton
from jaxcap.runtime.kernels import kernel, run

#: Fewer calls of one shape than this do not repay a kernel of their own.
MANY = 24
BATCH = 64
#: From the worth of this many plain fits, optimising the kernel pays.
MUCH_WORK = 4000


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


def on_each(
    function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], alone: Callable[..., Any] = on_host
) -> list[Any]:
    """`function(static, *arrays)` for each call. Those of one shape run together, and the rest by `alone`."""
    if len(calls) < MANY or not all(map(_is_hashable, {id(call[0]): call[0] for call in calls}.values())):
        return [alone(function, *call) for call in calls]
    alike = defaultdict(list)
    for place, (static, *arrays) in enumerate(calls):
        leaves, structure = jax.tree.flatten(arrays)
        alike[static, structure, tuple(map(np.shape, leaves))].append((place, leaves))
    results: dict[int, Any] = {}
    for (static, structure, _), members in alike.items():
        places, rows = zip(*members, strict=True)
        if len(members) < MANY:
            results |= {place: alone(function, *calls[place]) for place in places}
        else:
            results |= zip(places, _in_batches(function, static, structure, rows), strict=True)
    return [results[place] for place in range(len(calls))]


def _is_hashable(static: Any) -> bool:
    """A researcher's hook may be an object that is not."""
    try:
        hash(static)
    except TypeError:
        return False
    return True


def _in_batches(
    function: Callable[..., Any], static: Any, structure: Any, rows: Sequence[list[Any]]
) -> list[Any]:
    cost = getattr(static, "cost", 1)
    size, compiled, found = max(BATCH // cost, 2), None, []
    for start in range(0, len(rows), size):
        own = rows[start : start + size]
        leaves = [np.array(column) for column in zip(*own, *[own[0]] * (size - len(own)), strict=True)]
        if compiled is None:
            effort = "batches" if cost * len(rows) >= MUCH_WORK else "quick"
            compiled = kernel(_together, (function, static), jax.tree.unflatten(structure, leaves), effort)  # type: ignore[arg-type]
        found += unstacked(jax.device_get(compiled(*leaves)))[: len(own)]
    return found


def _together(function: Callable[..., Any], static: Any, *arrays: PyTree) -> PyTree:
    return jax.vmap(lambda *own: function(static, *own))(*arrays)
