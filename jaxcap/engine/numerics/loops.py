"""Control flow with one definition and two ways to run.

On JAX arrays it is traced into a kernel. On NumPy arrays it is Python's own, so that a single fit compiles
only its model's `stages`, and not the loops around them.
"""

from collections.abc import Callable
from functools import cache, partial
from math import isqrt
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap

from jaxcap.engine.numerics.arrays import Array, Boolean, PyTree, is_portable, namespace, stacked, unstacked
from jaxcap.runtime.compiler import Effort
from jaxcap.runtime.kernels import Resident

State = TypeVar("State")
Stage = Callable[..., Callable[..., Any]]

#: So few steps are written out, since a loop's counter as an index stops XLA from vectorising.
UNROLLED = 6
#: From this size, a batch does not wait for its slowest members.
LARGE_BATCH = 1024
#: The whole batch steps on until no more than this share of it is unfinished.
STRAGGLERS = 1 / 8


def stages(fixed: PyTree, effort: Effort = "quick") -> Stage:
    """Makes `function(*static, fixed, ...)` a function of the remaining arrays; compiled, if `fixed` is NumPy."""
    resident = cache(partial(Resident, fixed, effort))

    def stage(function: Callable[..., Any], *static: Any) -> Callable[..., Any]:
        if namespace(fixed) is jnp or is_portable(function):
            return partial(function, *static, fixed)
        return resident().bind(function, static)

    return stage


def each(function: Callable[[PyTree], PyTree], rows: PyTree, *, together: bool = False) -> PyTree:
    """`function` of each row, stacked: in a kernel, one after another or `together`."""
    if namespace(rows) is np:
        return stacked([function(row) for row in unstacked(rows)])
    return jax.vmap(function)(rows) if together else jax.lax.map(function, rows)


def repeat(times: int, advance: Callable[[Any, State], State], state: State) -> State:
    """`advance(k, state)` for k from 0."""
    if namespace(state) is jnp and times > UNROLLED:
        return jax.lax.fori_loop(0, times, advance, state)
    for k in range(times):
        state = advance(k, state)
    return state


def search(unfinished: Callable[[State], Boolean], advance: Callable[[State], State], state: State) -> State:
    """A `while` loop that has no derivative, and whose length may differ much among the members of a batch."""
    if namespace(state) is np:
        while unfinished(state):
            state = advance(state)
        return state
    # A rule for `vmap` sees only arguments, so what the loop closes over must become one.
    leaves, tree = jax.tree.flatten(
        jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.result_type(leaf)), state)
    )
    traced = jax.make_jaxpr(lambda old: (new := advance(jax.tree.unflatten(tree, old)), unfinished(new)))(
        leaves
    )

    def step(constants: list[Array], old: list[Array]) -> tuple[list[Array], Array]:
        *new, active = jax.core.eval_jaxpr(traced.jaxpr, constants, *old)
        return new, active

    @custom_vmap
    def loop(constants: list[Array], first: list[Array], active: Array) -> list[Array]:
        return jax.lax.while_loop(lambda now: now[1], lambda now: step(constants, now[0]), (first, active))[0]

    @loop.def_vmap
    def _(size: int, batched: list[Any], constants: list[Array], *progress: Any) -> tuple[Any, Any]:
        progress = jax.tree.map(
            lambda leaf, has_axis: leaf if has_axis else jnp.broadcast_to(leaf, (size, *jnp.shape(leaf))),
            progress,
            tuple(batched[1:]),
        )
        return _search_batch(step, constants, batched[0], progress), [True] * len(leaves)

    return jax.tree.unflatten(tree, loop(*jax.lax.stop_gradient((traced.consts, leaves, unfinished(state)))))


def _search_batch(step: Any, constants: list[Array], batched: list[bool], progress: Any) -> list[Array]:
    """Steps for the whole batch while most of it needs them; then for the stragglers, a few at a time."""
    step_all = jax.vmap(step, ([0 if has_axis else None for has_axis in batched], 0))

    def advance(constants: list[Array], progress: Any) -> Any:
        active = progress[1]
        return jax.tree.map(
            lambda new, old: jnp.where(jnp.expand_dims(active, range(1, new.ndim)), new, old),
            step_all(constants, progress[0]),
            progress,
        )

    size = len(progress[1])
    if size < LARGE_BATCH:
        # As a search itself, it lets an outer batch leave its own stragglers.
        return search(lambda now: now[1].any(), partial(advance, constants), progress)[0]

    def until(left: Any, constants: list[Array], progress: Any) -> Any:
        return jax.lax.while_loop(lambda now: now[1].sum() > left, partial(advance, constants), progress)

    def advance_few(progress: Any) -> Any:
        few = isqrt(size) // 2
        _, chosen = jax.lax.top_k(progress[1].astype(jnp.int32), few)
        own = [leaf[chosen] if has_axis else leaf for leaf, has_axis in zip(constants, batched, strict=True)]
        # While others wait their turn, those that are done soon give up their places.
        left = jnp.where(progress[1].sum() > few, few // 2, 0)
        done = until(left, own, jax.tree.map(lambda leaf: leaf[chosen], progress))
        return jax.tree.map(lambda leaf, part: leaf.at[chosen].set(part), progress, done)

    progress = until(int(size * STRAGGLERS), constants, progress)
    return jax.lax.while_loop(lambda now: now[1].any(), advance_few, progress)[0]
