"""How hard XLA works on a kernel for a CPU. An accelerator gets XLA's own defaults.

docs/performance.md has the measured gain of each choice here.
"""

from contextlib import suppress
from typing import Any, Literal

import jax

#: For a kernel that does little work; for hundreds of small calls; for one large call; for many calls on a thread
#: for each core.
Effort = Literal["quick", "repeated", "large", "batches"]

_UNOPTIMISED = {"xla_backend_optimization_level": 0, "xla_llvm_disable_expensive_passes": True}
_LIGHT = _UNOPTIMISED | {"xla_backend_optimization_level": 1}
_WIDE = {"xla_cpu_prefer_vector_width": 512}
#: Batches already run on a thread for each core, so handing their tiny steps to XLA's threads only costs.
_ONE_THREAD = {
    "xla_cpu_multi_thread_eigen": False,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}
#: Best first: not every version has them all.
OPTIONS: dict[Effort, tuple[dict[str, Any], ...]] = {
    "quick": (_UNOPTIMISED | {"xla_cpu_use_fusion_emitters": False}, _UNOPTIMISED),
    "repeated": (_LIGHT | {"xla_cpu_use_fusion_emitters": False}, _LIGHT),
    "large": (_WIDE,),
    "batches": (_WIDE | _ONE_THREAD, _WIDE),
}


def options_for(effort: Effort, platform: str) -> tuple[dict[str, Any], ...]:
    return OPTIONS[effort] if platform == "cpu" else ()


def compile_program(lowered: Any, effort: Effort, platform: str) -> Any:
    for options in options_for(effort, platform):
        with suppress(jax.errors.JaxRuntimeError):
            return lowered.compile(options)
    return lowered.compile()
