"""Compiled kernels, shared within a run and kept between runs.

JAX's own cache still traces and lowers a function to find its key, which for a small analysis is most
of the time. Here the key is the function's name and its arguments' shapes, so a hit skips both.
Code from outside jaxcap is traced at every call, and shares a kernel only with the very same program.
"""

import logging
import pickle
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from threading import Lock
from typing import Any
from uuid import uuid4

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from jaxcap.runtime import installation, store
from jaxcap.runtime.fingerprint import UnknownCodeError, describe, environment
from jaxcap.runtime.tracing import trace

#: Below this many numbers of input, a single call takes far less time than optimising its code would.
SMALL = 50_000
#: Likewise for the numbers that a bootstrap or a study fits in all.
LITTLE_WORK = 3_000_000
#: XLA's options for a CPU, best first: not every version has them all.
_UNOPTIMISED = {"xla_backend_optimization_level": 0, "xla_llvm_disable_expensive_passes": True}
QUICK_COMPILE = (_UNOPTIMISED | {"xla_cpu_use_fusion_emitters": False}, _UNOPTIMISED)
_WIDE = {"xla_cpu_prefer_vector_width": 512}
#: Batches already run on a thread for each core, so handing their tiny steps to XLA's threads only costs.
_ONE_THREAD = {
    "xla_cpu_multi_thread_eigen": False,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}
QUICK_RUN = (_WIDE,)
QUICK_BATCH = (_WIDE | _ONE_THREAD, _WIDE)

_finding = Lock()
_log = logging.getLogger("jaxcap")

Options = tuple[dict[str, Any], ...]


@dataclass
class Slot:
    compiled: Any = None
    lock: Lock = field(default_factory=Lock)


@lru_cache(maxsize=256)
def _slot(*_: Hashable) -> Slot:
    return Slot()


def run(
    function: Callable[..., Any],
    static: tuple[Any, ...],
    *arrays: Any,
    once: bool = False,
    pinned: bool = False,
) -> Any:
    """`function(*static, *arrays)`, compiled, with NumPy results. Safe to call from several threads.

    `once` says that little work will be done with the kernel, so that on small inputs it is not worth
    optimising. `pinned` vouches that equal `static` means the same computation even for outside code.
    """
    leaves, tree = jax.tree.flatten(arrays)
    shapes = tuple(jax.typeof(leaf) for leaf in leaves)
    device = _device(leaves)
    quick = once and sum(shape.size for shape in shapes) < SMALL
    options = (
        () if device.platform != "cpu" else QUICK_COMPILE if quick else QUICK_RUN if once else QUICK_BATCH
    )
    setting = (str(shapes), environment(device), once, quick)

    def flat(*inputs: Any) -> Any:
        return function(*static, *jax.tree.unflatten(tree, inputs))

    call = (function, static, tree, setting)
    if key := _key(call):
        compiled = _shared((key,), partial(_by_name, key, flat, leaves, options, device))
    else:
        make = partial(_by_program, setting, flat, leaves, options)
        compiled = _shared(call, make) if pinned else make()
    return jax.device_get(compiled(*leaves))


def chosen_devices() -> list[Any]:
    """Those that `jax.default_device` allows. It holds for one thread only, so pools must hand it on."""
    chosen = jax.config.values["jax_default_device"]
    return [chosen] if isinstance(chosen, jax.Device) else jax.local_devices(backend=chosen)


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


def _by_program(setting: Hashable, flat: Any, leaves: list[Any], options: Options) -> Any:
    lowered, digest = trace(flat, *leaves)
    make = partial(_compile, lowered, options)
    # The texts of findings are keys of the result, and no part of the program.
    return make() if digest is None else _shared((digest, lowered.out_tree, setting), make)


def _by_name(key: str, flat: Any, leaves: list[Any], options: Options, device: Any) -> Any:
    if store.folder() is None or not installation.is_unchanged():
        return _compile(jax.jit(flat).lower(*leaves), options)
    if (compiled := _load(key, device)) is None:
        # An executable from JAX's own cache cannot be saved again. Under a new name it is never found there.
        flat.__name__ = f"jaxcap_{uuid4().hex}"
        compiled = _compile(jax.jit(flat).lower(*leaves), options)
        _save(key, compiled)
    return compiled


def _compile(lowered: Any, choices: Options) -> Any:
    for options in choices:
        with suppress(jax.errors.JaxRuntimeError):
            return lowered.compile(options)
    return lowered.compile()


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
