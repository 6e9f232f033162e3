"""What makes a study the same study: all that its numbers depend on, and nothing of how it is run."""

import json
from functools import partial
from hashlib import sha256
from typing import Any

import jax
import numpy as np

from jaxcap.runtime.fingerprint import build
from jaxcap.runtime.kernels import chosen_devices
from jaxcap.runtime.precision import in_float64
from jaxcap.runtime.tracing import trace
from jaxcap.simulation.run.jobs import Chunk, Job, Plan, Values, compute, kernel_inputs
from jaxcap.simulation.run.replicate import Inputs, replicate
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
            "method": method if isinstance(method, str) else None,
            **options._asdict(),
        }
        if isinstance(method, UserCode) or isinstance(process.sampler, Generated):
            inputs = kernel_inputs(process, study.seed, options.level)
            kernel = (process.sampler, job.plan, str(jax.tree.map(np.shape, inputs)))
            if kernel not in digests:
                digests[kernel] = trace(
                    partial(_passes, process.sampler, job.plan), inputs, np.uint32(0)
                ).digest
            record["computation"] = digests[kernel]
        described.append(record)
    return {"seed": study.seed, "replicates": study.replicates, "jobs": described}


def _passes(sampler: Sampler, plan: Plan, inputs: Inputs, index: Any) -> list[Any]:
    return [
        replicate(sampler, procedure, inputs, index)
        for procedure in (plan.procedure, plan.second)
        if procedure
    ]


@in_float64
def this_build() -> str:
    """Hashes of own code can be compared only within one build, since they take in jaxcap's code too."""
    return sha256(f"{build()} {chosen_devices()[0].platform}".encode()).hexdigest()


def reproduces(study: Study, job: Job, start: int, saved: Values) -> bool:
    """Whether the job, run now, gives the first of these saved replicates."""
    count, scenario = min(len(saved["status"]), REPLAYED), job.scenario
    plan = job.plan._replace(second=None)
    now = compute(Chunk(0, start, start + count, scenario.process, plan, study.seed, scenario.options.level))
    # Only what the researcher's code decides: another jaxcap may have corrected the rest.
    names = {"seen", "abundance"}
    if isinstance(plan.procedure.method, UserCode):
        names = (saved.keys() & now.keys()) - {"status", "lower", "upper"}
    return all(np.allclose(now[name], saved[name][:count], 1e-6, 1e-9, equal_nan=True) for name in names)
