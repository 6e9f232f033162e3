"""Compiled kernels, shared within a run and kept between runs.

JAX's own cache still traces and lowers a function to find its key, which for a small analysis is most
of the time. Here the key is the function's name and its arguments' shapes, so a hit skips both.
"""

import pickle
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from jaxcap.runtime import store
from jaxcap.runtime.fingerprint import UnknownCodeError, describe, environment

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


@dataclass
class Slot:
    compiled: Any = None
    lock: Lock = field(default_factory=Lock)


@lru_cache(maxsize=256)
def _slot(*_: Hashable) -> Slot:
    return Slot()


def run(function: Callable[..., Any], static: tuple[Hashable, ...], *arrays: Any, once: bool = False) -> Any:
    """`function(*static, *arrays)`, compiled, with NumPy results. Safe to call from several threads.

    `static` must determine the computation. `once` says that little work will be done with the kernel, so
    that on small inputs it is not worth optimising.
    """
    leaves, tree = jax.tree.flatten(arrays)
    shapes = tuple(jax.typeof(leaf) for leaf in leaves)
    device = _device(leaves)
    quick = once and sum(shape.size for shape in shapes) < SMALL
    options = (
        () if device.platform != "cpu" else QUICK_COMPILE if quick else QUICK_RUN if once else QUICK_BATCH
    )
    setting = (environment(), device.platform, device.device_kind, device.id, once, quick)
    with _finding:
        slot = _slot(function, static, tree, shapes, setting)
    with slot.lock:
        if slot.compiled is None:
            key = _key((function, static, str(tree), str(shapes), setting))
            slot.compiled = _load(key, device)
            if slot.compiled is None:
                flat = jax.jit(lambda *inputs: function(*static, *jax.tree.unflatten(tree, inputs)))
                slot.compiled = _compile(flat.lower(*leaves), options)
                _save(key, slot.compiled)
    return jax.device_get(slot.compiled(*leaves))


def _compile(lowered: Any, choices: tuple[dict[str, Any], ...]) -> Any:
    for options in choices:
        with suppress(jax.errors.JaxRuntimeError):
            return lowered.compile(options)
    return lowered.compile()


def _device(leaves: list[Any]) -> Any:
    for leaf in leaves:
        if isinstance(leaf, jax.Array) and leaf.committed:
            return next(iter(leaf.devices()))
    chosen = jax.config.values["jax_default_device"]
    return chosen if isinstance(chosen, jax.Device) else jax.local_devices(backend=chosen)[0]


def _key(parts: tuple[Any, ...]) -> str | None:
    try:
        return describe(parts)
    except UnknownCodeError:
        return None


def _load(key: str | None, device: Any) -> Any:
    if key is not None and (saved := store.load(key)) is not None:
        # A kernel that this JAX cannot load, for whatever reason, is compiled afresh.
        with suppress(Exception):
            return deserialize_and_load(*pickle.loads(saved), device.client, [device])  # type: ignore[call-arg]
    return None


def _save(key: str | None, compiled: Any) -> None:
    if key is not None:
        # Not every backend can serialise its code.
        with suppress(Exception):
            store.save(key, pickle.dumps(serialize(compiled)))
