"""Compiled kernels, shared within a run and kept between runs.

JAX's own cache still traces and lowers a function to find its key, which for a small analysis is most
of the time. Here the key is the function's name and its arguments' shapes, so a hit skips both.
Code from outside jaxcap is traced at every call, and shares a kernel only with the very same program.
"""

import logging
import pickle
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from threading import Lock
from typing import Any
from uuid import uuid4

import jax
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from jaxcap.runtime import installation, store
from jaxcap.runtime.compiler import Effort, compile_program
from jaxcap.runtime.devices import chosen_devices
from jaxcap.runtime.fingerprint import UnknownCodeError, describe, environment
from jaxcap.runtime.tracing import trace

#: Below this many numbers of input, a single call takes far less time than optimising its code would.
SMALL = 50_000
#: Likewise for the numbers that a bootstrap or a study fits in all.
LITTLE_WORK = 3_000_000

_finding = Lock()
_log = logging.getLogger("jaxcap")


@dataclass
class Slot:
    compiled: Any = None
    lock: Lock = field(default_factory=Lock)


@lru_cache(maxsize=256)
def _slot(*_: Hashable) -> Slot:
    return Slot()


def run(function: Callable[..., Any], static: tuple[Any, ...], *arrays: Any, once: bool = False) -> Any:
    """`function(*static, *arrays)`, compiled, with NumPy results. Safe to call from several threads.

    `once` says that little work will be done with the kernel, so that on small inputs it is not worth optimising.
    """
    effort = _effort_once(arrays) if once else "batches"
    return jax.device_get(kernel(function, static, arrays, effort)(*jax.tree.leaves(arrays)))


def _effort_once(arrays: Any, if_small: Effort = "quick") -> Effort:
    return if_small if sum(np.size(leaf) for leaf in jax.tree.leaves(arrays)) < SMALL else "large"


class Resident:
    """Arrays that are sent to the device once, for many calls of several functions."""

    def __init__(self, arrays: Any, effort: Effort) -> None:
        self.arrays, self.effort = jax.device_put(arrays), _effort_once(arrays, effort)
        self.leaves = jax.tree.leaves(self.arrays)

    def bind(self, function: Callable[..., Any], static: tuple[Any, ...]) -> Callable[..., Any]:
        """`function(*static, arrays, *more)` as a function of `more`, always of one shape, with NumPy results."""
        compiled = None

        def call(*more: Any) -> Any:
            nonlocal compiled
            compiled = compiled or kernel(function, static, (self.arrays, *more), self.effort)
            return jax.tree.map(np.asarray, compiled(*self.leaves, *jax.tree.leaves(more)))

        return call


def kernel(
    function: Callable[..., Any],
    static: tuple[Any, ...],
    arrays: Any,
    effort: Effort,
    *,
    pinned: bool = False,
) -> Any:
    """The compiled function of the leaves of `arrays`.

    `pinned` vouches that equal `static` means the same computation even for outside code.
    """
    leaves, tree = jax.tree.flatten(arrays)
    device = _device(leaves)
    shapes, surroundings = tuple(map(jax.typeof, leaves)), (environment(device), effort)
    compiler = partial(compile_program, effort=effort, platform=device.platform)

    def flat(*inputs: Any) -> Any:
        return function(*static, *jax.tree.unflatten(tree, inputs))

    def find() -> Any:
        setting = (
            repr([(x.shape, getattr(x.dtype, "str", x.dtype), x.weak_type) for x in shapes]),
            *surroundings,
        )
        if key := _key((function, static, tree, setting)):
            return _shared((key,), partial(_by_name, key, flat, leaves, compiler, device))
        return _by_program(setting, flat, leaves, compiler)

    return _shared((function, static, tree, shapes, surroundings), find) if pinned else find()


def _device(leaves: list[Any]) -> Any:
    for leaf in leaves:
        if isinstance(leaf, jax.Array) and leaf.committed:
            return next(iter(leaf.devices()))
    return chosen_devices()[0]


def _key(parts: tuple[Any, ...]) -> str | None:
    try:
        return describe(parts)
    except UnknownCodeError:
        return None


def _shared(key: tuple[Hashable, ...], make: Callable[[], Any]) -> Any:
    with _finding:
        slot = _slot(*key)
    with slot.lock:
        if slot.compiled is None:
            slot.compiled = make()
    return slot.compiled


def _by_program(setting: Hashable, flat: Any, leaves: list[Any], compiler: Any) -> Any:
    lowered, digest = trace(flat, *leaves)
    make = partial(compiler, lowered)
    # The texts of findings are keys of the result, and no part of the program.
    return make() if digest is None else _shared((digest, lowered.out_tree, setting), make)


def _by_name(key: str, flat: Any, leaves: list[Any], compiler: Any, device: Any) -> Any:
    if store.folder() is None or not installation.is_unchanged():
        return compiler(jax.jit(flat).lower(*leaves))
    if (compiled := _load(key, device)) is None:
        # An executable from JAX's own cache cannot be saved again. Under a new name it is never found there.
        flat.__name__ = f"jaxcap_{uuid4().hex}"
        compiled = compiler(jax.jit(flat).lower(*leaves))
        _save(key, compiled)
    return compiled


def _load(key: str, device: Any) -> Any:
    try:
        if (saved := store.load(key)) is None:
            return None
        return deserialize_and_load(*pickle.loads(saved), device.client, [device])  # type: ignore[call-arg]
    except Exception as error:  # Loading can fail in many ways, and the cure for all is the same.
        _log.warning("jaxcap: a saved kernel cannot be loaded, so it is compiled again: %s", error)
        return None


def _save(key: str, compiled: Any) -> None:
    try:
        # Tracing may have imported a module that was updated meanwhile.
        if installation.is_unchanged():
            store.save(key, pickle.dumps(serialize(compiled)))
    except Exception as error:  # Not every backend can serialise its code.
        _log.info("jaxcap: a kernel cannot be saved: %s", error)
