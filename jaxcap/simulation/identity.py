"""What makes a study the same study: all that its numbers depend on, and nothing of how it is run."""

import json
from dataclasses import replace
from functools import cache, partial
from hashlib import sha256
from typing import Any

import jax
import numpy as np

from jaxcap.runtime.precision import in_float64
from jaxcap.simulation.generated import Generated
from jaxcap.simulation.jobs import Job, kernel_inputs
from jaxcap.simulation.own import Own
from jaxcap.simulation.populations import Sampler
from jaxcap.simulation.replicate import Procedure, replicate
from jaxcap.simulation.study import Study


@in_float64
def identify(study: Study, jobs: list[Job]) -> tuple[dict[str, Any], list[Job]]:
    """The description that a folder keeps, and the jobs with their own code tied to what it describes."""
    lowered = cache(_lowered)
    described, tied = [], []
    for job in jobs:
        world, procedure, options = job.scenario.world, job.plan.procedure, job.scenario.options
        record = {
            "settings": json.loads(world.settings),
            "method": procedure.method if isinstance(procedure.method, str) else None,
            **options._asdict(),
        }
        if isinstance(procedure.method, Own) or isinstance(world.sampler, Generated):
            inputs = kernel_inputs(world, study.seed, options.level)
            traced = lowered(world.sampler, procedure)(inputs, np.uint32(0))
            record["computation"] = sha256(traced.as_text().encode()).hexdigest()
            job = _tie(job, record["computation"])
        described.append(record)
        tied.append(job)
    return {"seed": study.seed, "replicates": study.replicates, "jobs": described}, tied


def _lowered(sampler: Sampler, procedure: Procedure) -> Any:
    """Own code is known by the program that it traces to.

    Names and source text would miss a changed global, closure or helper, and would object to a new comment.
    """
    return jax.jit(partial(replicate, sampler, procedure)).lower


def _tie(job: Job, computation: str) -> Job:
    """A kernel compiled before a global changed must not fill a folder that describes the new value."""
    world, procedure = job.scenario.world, job.plan.procedure
    if isinstance(procedure.method, Own):
        procedure = procedure._replace(method=Own(procedure.method.value, computation))
    if isinstance(world.sampler, Generated):
        generator = Own(world.sampler.generator.value, computation)
        world = world._replace(sampler=replace(world.sampler, generator=generator))
    return Job(job.scenario._replace(world=world), job.label, job.plan._replace(procedure=procedure))
