"""Which devices a run may use, and what they are like."""

import os
from typing import Any, NamedTuple

import jax

from jaxcap.errors import InputError

#: What an accelerator that does not report its memory is taken to have, in bytes.
ASSUMED_MEMORY = 4 << 30


class Hardware(NamedTuple):
    platform: str
    #: The bytes that JAX may use on it.
    memory: int

    @classmethod
    def of(cls, device: Any) -> "Hardware":
        return cls(device.platform, (device.memory_stats() or {}).get("bytes_limit", ASSUMED_MEMORY))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def name_of(device: Any) -> str:
    return f"{device.platform}:{jax.local_devices(backend=device.platform).index(device)}"


def present_devices() -> list[Any]:
    """The processor, then any accelerators."""
    try:
        processors = jax.local_devices(backend="cpu")
    except RuntimeError:
        processors = []
    return list(dict.fromkeys([*processors, *jax.local_devices()]))


def chosen_devices(name: str | None = None) -> list[Any]:
    """Those of a kind, such as "gpu", or one of them, such as "gpu:1".

    By default, those that `jax.default_device` allows. It holds for one thread only, so pools must hand it on.
    """
    if name is None:
        chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
        return [chosen] if isinstance(chosen, jax.Device) else jax.local_devices(backend=chosen)
    present = present_devices()
    wanted = str(name).lower().replace("cuda", "gpu").replace("rocm", "gpu")
    if found := [device for device in present if wanted in (device.platform, name_of(device))]:
        return found
    raise InputError(f"There is no device '{name}' here. JAX sees {', '.join(map(name_of, present))}.")
