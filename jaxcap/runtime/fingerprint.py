"""Text that identifies a computation from one run to the next."""

import dataclasses
import os
import platform
import sys
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.tree_util import PyTreeDef

from jaxcap.runtime import installation

#: JAX settings that change what a function computes.
SETTINGS = (
    "jax_enable_x64",
    "jax_default_prng_impl",
    "jax_threefry_partitionable",
    "jax_random_seed_offset",
    "jax_default_matmul_precision",
)


class UnknownCodeError(Exception):
    """The value holds code from outside jaxcap, which may differ next time under the same name."""


def describe(value: Any) -> str:
    if value is None or isinstance(value, str | bytes | int | float | np.generic):
        return repr(value)
    if isinstance(value, FunctionType | type):
        return _own_name(value)
    if isinstance(value, partial):
        return f"partial{describe((value.func, value.args, tuple(sorted(value.keywords.items()))))}"
    if isinstance(value, PyTreeDef):
        # Data of a researcher's own class bring their own code.
        return describe((value.node_data(), value.children()))
    if isinstance(value, tuple | list):
        kind = "" if type(value) is tuple else _own_name(type(value))
        return f"{kind}({', '.join(map(describe, value))})"
    if dataclasses.is_dataclass(value):
        fields = tuple(getattr(value, field.name) for field in dataclasses.fields(value) if field.compare)
        return _own_name(type(value)) + describe(fields)
    raise UnknownCodeError


def _own_name(value: Any) -> str:
    if value in (tuple, list, dict, type(None)):
        return value.__name__
    module, name = value.__module__ or "", value.__qualname__
    found: Any = sys.modules.get(module) if module.startswith("jaxcap.") else None
    for part in name.split("."):
        found = getattr(found, part, None)
    if found is not value:
        raise UnknownCodeError
    return f"{module}.{name}"


def build() -> str:
    """All but the caller's own code that decides what program a function traces to."""
    versions = (jax.__version__, jaxlib.__version__, np.__version__, installation.LIBRARIES)
    return repr((installation.SOURCE, versions, [getattr(jax.config, name, None) for name in SETTINGS]))


def environment(device: Any) -> str:
    """The build, and what decides a program's machine code. A GPU's platform version is that of CUDA."""
    target = (device.platform, device.client.platform_version, device.device_kind, device.id)
    return repr((build(), sys.version, os.environ.get("XLA_FLAGS"), _processor(), target))


@cache
def _processor() -> str:
    # A home folder shared across a cluster may serve several kinds of processor.
    try:
        with Path("/proc/cpuinfo").open() as lines:
            return next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        return f"{platform.machine()} {platform.node()}"
