"""A chunk of a study: some replicates of one scenario, drawn once and given to each method in turn."""

import logging
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np

from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.numerics.sampling import MAX_ANIMALS
from jaxcap.engine.status import Status, has_estimate
from jaxcap.engine.uncertainty.intervals import critical_value
from jaxcap.engine.uncertainty.limits import widen
from jaxcap.errors import InputError
from jaxcap.runtime.compiler import Effort
from jaxcap.runtime.devices import Hardware, chosen_devices
from jaxcap.runtime.kernels import kernel
from jaxcap.runtime.precision import in_float64
from jaxcap.simulation.run import sizes
from jaxcap.simulation.run.jobs import Plan
from jaxcap.simulation.run.replicate import (
    FALLBACK,
    P_VALUE,
    Batches,
    Inputs,
    Procedure,
    Step,
    analyse,
    draws,
    fallback_limits,
    replicates,
    resampled,
)
from jaxcap.simulation.scenarios.populations import Animals, Cells
from jaxcap.simulation.scenarios.process import Process, numbers_and_key

#: A column of numbers for each quantity, with an entry for each replicate.
Values: TypeAlias = dict[str, np.ndarray]

#: Beside this many resamples a replicate's own fit is little work, and so is a pass that this few of a study need.
MANY_RESAMPLES, RARE = 100, 25

_log = logging.getLogger("jaxcap")
#: For each device, sampler and set of methods that ran out of memory: the largest batch that may yet fit.
_ceilings: dict[Any, int] = {}


class Chunk(NamedTuple):
    """Replicates `start` up to `stop` of some jobs of one scenario. It holds all that a worker needs."""

    #: By the job's number.
    plans: dict[int, Plan]
    start: int
    stop: int
    process: Process
    seed: int
    level: float
    #: Of each job, in the whole study.
    replicates: int
    #: None leaves these to the worker.
    batch: int | None = None
    device: str | None = None


def kernel_inputs(process: Process, seed: int, level: float) -> Inputs:
    return Inputs(*numbers_and_key(process, seed), np.array(critical_value(level)))


@in_float64
def compute(chunk: Chunk) -> dict[int, Values]:
    """The values of each job. A batch that the device has no room for is halved until it has."""
    device = chosen_devices(chunk.device)[0]
    hardware, size = Hardware.of(device), max(plan.cost for plan in chunk.plans.values())
    known_as = (device, chunk.process.sampler, frozenset(plan.procedure for plan in chunk.plans.values()))
    wanted = chunk.batch or sizes.batch_size(hardware, size, chunk.replicates)
    while True:
        batch = min(wanted, _ceilings.get(known_as, wanted))
        length = sizes.call_length(hardware, size, batch)
        try:
            with jax.default_device(device):
                parts = [
                    Draws(
                        chunk, range(start, min(start + length, chunk.stop)), hardware, batch, length
                    ).values()
                    for start in range(chunk.start, chunk.stop, length)
                ]
            return jax.tree.map(lambda *columns: np.concatenate(columns), *parts)
        except jax.errors.JaxRuntimeError as error:
            if "RESOURCE_EXHAUSTED" not in str(error) and "out of memory" not in str(error).lower():
                raise
            if batch == 1:
                raise InputError(f"{device} has too little memory for even one replicate. {error}") from None
            _ceilings[known_as] = batch // 2
            _log.warning("jaxcap: %s ran out of memory, so the batch is halved to %d.", device, batch // 2)


class Draws:
    """The replicates of one call. Their data stay on the device, and only results come back."""

    def __init__(self, chunk: Chunk, indices: range, hardware: Hardware, batch: int, length: int) -> None:
        self.chunk, self.indices, self.hardware, self.batch, self.length = (
            chunk,
            indices,
            hardware,
            batch,
            length,
        )
        self.inputs = kernel_inputs(chunk.process, chunk.seed, chunk.level)
        self.everyone = np.ones(len(indices), bool)
        effort: Effort = "quick" if all(plan.unoptimised for plan in chunk.plans.values()) else "batches"
        self.drawn = self._call(draws, (), effort, self._batches(self.everyone, batch))

    def values(self) -> dict[int, Values]:
        return {job: self._of_method(plan) for job, plan in self.chunk.plans.items()}

    def _of_method(self, plan: Plan) -> Values:
        values = self._run(analyse, plan.procedure, self.everyone, self.batch, _effort_of_fit(plan))
        if plan.procedure.resamples:
            errors = self._bootstrap(plan, values)
            values = errors | self._run(
                analyse, plan.procedure, self.everyone, self.batch, _effort_of_fit(plan), errors["se"]
            )
        failed = ~has_estimate(values["status"])
        if (wider := (values.pop(FALLBACK) > 0) & ~failed).any() and plan.widened:
            _widen(values, wider, self._fallback(plan, wider))
        elif plan.procedure.interval == "profile":
            # A limit that the search failed to find is left open.
            _widen(values, ~failed, {"lower": values["lower"], "upper": values["upper"]})
        for name in values.keys() - {"status", "seen", *plan.always_reported}:
            values[name][failed & (not name.startswith(P_VALUE))] = np.nan
        return values

    def _bootstrap(self, plan: Plan, fits: Values) -> Values:
        sound = fits["status"] == Status.OK
        whole = isinstance(self.chunk.process.sampler, Cells | Animals)
        few = whole and bool(np.fmax(fits["abundance"], fits["seen"])[sound].max(initial=0) <= MAX_ANIMALS)
        batch = min(self.batch, self.chunk.batch or sizes.batch_size(self.hardware, plan.work, self.batch))
        effort: Effort = "quick" if plan.unoptimised else "batches"
        return self._run(resampled, plan.procedure._replace(few=few), sound, batch, effort, fits["abundance"])

    def _fallback(self, plan: Plan, wider: Array) -> Values:
        """A pass of its own, so that only the replicates that need it pay for it."""
        procedure = Procedure(plan.procedure.method, FALLBACK)
        if self.hardware.platform == "cpu" and wider.mean() * self.chunk.replicates < RARE:
            return self._run(fallback_limits, procedure, wider, 1, "quick")
        batch = min(self.batch, sizes.FALLBACK_BATCH)
        return self._run(fallback_limits, procedure, wider, batch, "quick" if plan.unoptimised else "batches")

    def _run(
        self, step: Step, procedure: Procedure, chosen: Array, batch: int, effort: Effort, given: Any = np.nan
    ) -> Values:
        """NaN for the replicates that are not chosen."""
        padded = np.zeros(self.length)
        padded[: len(chosen)] = given
        arrays = self._batches(chosen, batch), self.drawn, padded
        found = jax.device_get(self._call(replicates, (step, procedure), effort, *arrays))
        values = {name: np.full(len(chosen), np.nan) for name in found}
        for name, column in found.items():
            values[name][chosen] = column[: chosen.sum()]
        return values

    def _batches(self, chosen: Array, batch: int) -> Batches:
        # The last batch is filled up with replicates that are run anyway.
        places = np.flatnonzero(chosen).astype(np.uint32)
        padded = np.full(-(-self.length // batch) * batch, places.max(initial=0))
        padded[: len(places)] = places
        used = np.array(-(-len(places) // batch), np.int32)
        return Batches(np.array(self.indices.start, np.uint32), padded.reshape(-1, batch), used)

    def _call(self, function: Any, static: tuple[Any, ...], effort: Effort, *arrays: Any) -> Any:
        static, arrays = (self.chunk.process.sampler, *static), (self.inputs, *arrays)
        return kernel(function, static, arrays, effort, pinned=True)(*jax.tree.leaves(arrays))


def _effort_of_fit(plan: Plan) -> Effort:
    return "quick" if plan.unoptimised or plan.procedure.resamples >= MANY_RESAMPLES else "batches"


def _widen(values: Values, chosen: Array, other: Values) -> None:
    own, theirs = ([limits[name][chosen] for name in ("lower", "upper")] for limits in (values, other))
    limits = widen(own, theirs, values["abundance"][chosen], values["seen"][chosen])
    values["lower"][chosen], values["upper"][chosen] = limits
