"""A study as jobs, one for each scenario and method, and a job as chunks that can run anywhere."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, TypeAlias
from uuid import uuid4

import jax
import numpy as np

from jaxcap.engine.method import Method
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.status import has_estimate
from jaxcap.engine.uncertainty.bootstrap import can_bootstrap
from jaxcap.engine.uncertainty.intervals import FROM_SE, critical_value
from jaxcap.engine.uncertainty.limits import fallback, interval_kind, widen
from jaxcap.runtime.kernels import LITTLE_WORK, run
from jaxcap.runtime.precision import in_float64
from jaxcap.simulation.run.replicate import FALLBACK, Inputs, Procedure, method_of, replicates
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.generated import Generated
from jaxcap.simulation.scenarios.populations import Sampler
from jaxcap.simulation.scenarios.process import Process, numbers_and_key
from jaxcap.simulation.scenarios.study import Scenario, Study, Uncertainty
from jaxcap.simulation.user_code import UserCode

#: A column of numbers for each quantity, with an entry for each replicate.
Values: TypeAlias = dict[str, np.ndarray]

MAX_CHUNK = 2048
#: By default a chunk fits about this many numbers, which is some seconds' work at most.
CHUNK_VALUES = 1 << 24
#: A batch waits for its slowest replicate and should stay in the cache, so batches are small.
MAX_BATCH = 16
BATCH_VALUES = 1 << 15


class Plan(NamedTuple):
    """How one method is run on data of one shape."""

    procedure: Procedure
    batch: int
    #: The numbers that one replicate fits, resamples included.
    work: int
    #: A second pass, for the replicates whose intervals need the fallback, so that only they pay for it.
    second: Procedure | None
    always_reported: tuple[str, ...]
    #: Whether to compile without optimising: a user's code is not cached, so that would not pay in a small study.
    unoptimised: bool = False


class Job(NamedTuple):
    scenario: Scenario
    label: str
    plan: Plan


class Chunk(NamedTuple):
    """Replicates `start` up to `stop` of the job with this number. It holds all that a worker needs."""

    job: int
    start: int
    stop: int
    process: Process
    plan: Plan
    seed: int
    level: float


@in_float64
def make_jobs(study: Study, batch: int | None = None) -> list[Job]:
    """Every method is set up here, so that one that does not apply is refused before any work is done."""
    plan, jobs, this_run = cache(_plan), [], uuid4().hex
    for scenario in study.scenarios:
        if isinstance(sampler := scenario.process.sampler, Generated):
            sampler = replace(sampler, generator=UserCode(sampler.generator.value, this_run))
            scenario = scenario._replace(process=scenario.process._replace(sampler=sampler))
        with checks.within(f"Scenario '{scenario.name}'"):
            for label, method in scenario.methods.items():
                named = UserCode(method, this_run) if isinstance(method, Method) else method
                planned = plan(sampler, named, scenario.options, batch)
                small = planned.work * study.replicates * len(study.scenarios) < LITTLE_WORK
                jobs.append(
                    Job(scenario, label, planned._replace(unoptimised=small and isinstance(named, UserCode)))
                )
    return jobs


def _plan(sampler: Sampler, named: str | UserCode, options: Uncertainty, batch: int | None) -> Plan:
    method, template = method_of(named, sampler), sampler.template()
    resamples = options.resamples if options.resamples and can_bootstrap(method, template) else 0
    kind = interval_kind(method, options.interval, bootstrapped=resamples > 0)
    work = max(_size(sampler, template), 64) * (resamples + 1)
    batch = batch or (1 if resamples else _batch_size(work))
    second = Procedure(named, FALLBACK) if kind in FROM_SE and fallback(method) else None
    procedure = Procedure(named, kind, resamples, kind == options.interval)
    return Plan(procedure, batch, work, second, method.always_reported)


def _size(sampler: Sampler, template: Any) -> int:
    drawn = getattr(sampler, "rows", 0) * getattr(sampler, "occasions", 0)
    return max(drawn, sum(np.size(leaf) for leaf in jax.tree.leaves(template)))


def _batch_size(work: int) -> int:
    """How many replicates are fitted together under `vmap`, unless the caller says: a power of two."""
    return min(MAX_BATCH, 1 << max((BATCH_VALUES // work).bit_length() - 1, 0))


def chunk_length(plan: Plan, total: int) -> int:
    """Short enough that a study of `total` replicates in all has work for several cores."""
    length = min(MAX_CHUNK, CHUNK_VALUES // plan.work, max(total // 8, 64))
    return max(length // plan.batch, 1) * plan.batch


def split(study: Study, number: int, job: Job, gaps: list[range], length: int) -> Iterator[Chunk]:
    process, level = job.scenario.process, job.scenario.options.level
    for gap in gaps:
        for start in gap[::length]:
            yield Chunk(number, start, min(start + length, gap.stop), process, job.plan, study.seed, level)


@in_float64
def compute(chunk: Chunk) -> Values:
    plan, indices = chunk.plan, np.arange(chunk.start, chunk.stop)
    values = _run(chunk, plan.procedure, indices)
    failed = ~has_estimate(values["status"])
    if (wider := (values.pop(FALLBACK) > 0) & ~failed).any() and plan.second:
        _widen(values, wider, _run(chunk, plan.second, indices[wider]))
    elif plan.procedure.interval == "profile":
        # A limit that the search failed to find is left open.
        _widen(values, ~failed, {"lower": np.nan, "upper": np.nan})
    for name in values.keys() - {"status", "seen", *plan.always_reported}:
        values[name][failed] = np.nan
    return values


def _widen(values: Values, chosen: Array, other: dict[str, Any]) -> None:
    lower, upper, size, seen = (values[name][chosen] for name in ("lower", "upper", "abundance", "seen"))
    limits = widen((lower, upper), (other["lower"], other["upper"]), size, seen)
    values["lower"][chosen], values["upper"][chosen] = limits


def kernel_inputs(process: Process, seed: int, level: float) -> Inputs:
    return Inputs(*numbers_and_key(process, seed), np.array(critical_value(level)))


def _run(chunk: Chunk, procedure: Procedure, indices: np.ndarray) -> Values:
    batch, count = chunk.plan.batch, len(indices)
    padded = np.pad(indices, (0, -(-MAX_CHUNK // batch) * batch - count), "edge").astype(np.uint32)
    inputs = kernel_inputs(chunk.process, chunk.seed, chunk.level)
    static, once = (chunk.process.sampler, procedure, batch), chunk.plan.unoptimised
    table = run(replicates, static, inputs, padded, np.int32(count), once=once, pinned=True)
    return {name: np.array(column[:count]) for name, column in table.items()}
