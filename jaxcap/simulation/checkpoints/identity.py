"""What makes a study the same study: all that its numbers depend on, and nothing of how it is run."""

import json
from functools import partial
from hashlib import sha256
from typing import Any

import jax
import numpy as np

from jaxcap.runtime.devices import chosen_devices
from jaxcap.runtime.fingerprint import build
from jaxcap.runtime.precision import in_float64
from jaxcap.runtime.tracing import trace
from jaxcap.simulation.run.chunks import Chunk, Values, compute, kernel_inputs
from jaxcap.simulation.run.jobs import Job, Plan
from jaxcap.simulation.run.replicate import (
    Batches,
    Inputs,
    analyse,
    draws,
    fallback_limits,
    replicates,
    resampled,
)
from jaxcap.simulation.scenarios.generated import Generated
from jaxcap.simulation.scenarios.populations import Sampler
from jaxcap.simulation.scenarios.study import Study
from jaxcap.simulation.user_code import UserCode

#: Saved replicates of each result that are computed again where no hash can vouch for them.
REPLAYED = 256


@in_float64
def identify(study: Study, jobs: list[Job]) -> dict[str, Any]:
    """The description that a folder keeps. Own code has a `computation`: its hash, or None if it has none."""
    described, digests = [], dict[Any, str | None]()
    for job in jobs:
        process, method, options = job.scenario.process, job.plan.procedure.method, job.scenario.options
        record = {
            "settings": json.loads(process.settings),
            "method": job.scenario.methods[job.label] if isinstance(method, str) else None,
            **options._asdict(),
            **{name: True for name in ("errors", "tests") if getattr(job.plan.procedure, name)},
        }
        if isinstance(method, UserCode) or isinstance(process.sampler, Generated):
            inputs = kernel_inputs(process, study.seed, options.level)
            kernel = (process.sampler, job.plan, str(jax.tree.map(np.shape, inputs)))
            if kernel not in digests:
                batches = Batches(np.zeros((), np.uint32), np.zeros((1, 1), np.uint32), np.ones((), np.int32))
                digests[kernel] = trace(partial(_steps, process.sampler, job.plan), inputs, batches).digest
            record["computation"] = digests[kernel]
        described.append(record)
    return {"seed": study.seed, "replicates": study.replicates, "jobs": described}


def _steps(sampler: Sampler, plan: Plan, inputs: Inputs, batches: Batches) -> list[Any]:
    steps = {analyse: True, resampled: plan.procedure.resamples > 0, fallback_limits: plan.widened}
    arrays = inputs, batches, draws(sampler, inputs, batches), inputs.z[None]
    return [replicates(sampler, step, plan.procedure, *arrays) for step, used in steps.items() if used]


@in_float64
def this_build() -> str:
    """Hashes of own code can be compared only within one build, since they take in jaxcap's code too."""
    return sha256(f"{build()} {chosen_devices()[0].platform}".encode()).hexdigest()


def reproduces(study: Study, job: Job, start: int, saved: Values) -> bool:
    """Whether the job, run now, gives the first of these saved replicates."""
    count, scenario = min(len(saved["status"]), REPLAYED), job.scenario
    plan, level = job.plan._replace(widened=False), scenario.options.level
    now = compute(Chunk({0: plan}, start, start + count, scenario.process, study.seed, level, count))[0]
    # Only what the researcher's code decides: another jaxcap may have corrected the rest.
    names = {"seen", "abundance"}
    if isinstance(plan.procedure.method, UserCode):
        names = (saved.keys() & now.keys()) - {"status", "lower", "upper"}
    return all(np.allclose(now[name], saved[name][:count], 1e-6, 1e-9, equal_nan=True) for name in names)
