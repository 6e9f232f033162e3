"""Simulation studies: how methods behave on populations whose size is known."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import pairwise
from operator import itemgetter
from os import PathLike
from typing import Any, NamedTuple

import pandas as pd

from jaxcap.catalogue import REDEFINED
from jaxcap.engine.uncertainty.intervals import IntervalKind, StandardErrorKind
from jaxcap.runtime.devices import Hardware, chosen_devices
from jaxcap.runtime.progress import progress_bar
from jaxcap.simulation.checkpoints.folder import Folder, version_of
from jaxcap.simulation.checkpoints.identity import identify, reproduces, this_build
from jaxcap.simulation.paired import aligned
from jaxcap.simulation.results import Results
from jaxcap.simulation.run import sizes
from jaxcap.simulation.run.chunks import Chunk
from jaxcap.simulation.run.jobs import Job, make_jobs
from jaxcap.simulation.run.workers import connected, on_cluster, on_this_machine
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.study import Study, read_study

MAX_WORKERS = 1024


class Running(NamedTuple):
    """How a study is run. None of it changes a result beyond rounding."""

    out: str | PathLike[str] | None = None
    client: Any = None
    workers: int | None = None
    chunk: int | None = None
    batch: int | None = None
    device: str | None = None
    progress: bool = True

    def checked(self) -> "Running":
        limits = {"workers": MAX_WORKERS, "chunk": sizes.MAX_CHUNK, "batch": sizes.MAX_BATCH}
        given = {name: value for name in limits if (value := getattr(self, name)) is not None}
        return self._replace(**{name: checks.whole(name, x, 1, limits[name]) for name, x in given.items()})  # type: ignore[arg-type]


def simulate(
    scenarios: Any,
    methods: Any = None,
    replicates: int | None = None,
    seed: int | None = None,
    *,
    se: StandardErrorKind | None = None,
    resamples: int | None = None,
    interval: IntervalKind | None = None,
    level: float | None = None,
    coefficients: bool | Mapping[str, float] | None = None,
    tests: bool | None = None,
    per_replicate: bool = False,
    out: str | PathLike[str] | None = None,
    client: Any = None,
    workers: int | None = None,
    chunk: int | None = None,
    batch: int | None = None,
    device: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Try methods on simulated populations of known size.

    The arguments from `methods` to `tests` replace a study file's top-level settings, and a scenario's own
    come before both.

    Args:
        scenarios: a dict with the keys of a study file's [[scenario]], a list of them, or a study file's
            path.
        methods: strings or your own `Likelihood`, `Equations` or `ClosedForm`: one, a list, or a dict by
            label.
        replicates: the data sets for each scenario; by default 10,000.
        seed: fixes the random draws; by default 1.
        se, resamples, interval, level: as for `fit`, and with the same defaults.
        coefficients: the true values of named parameters, for their bias, coverage and power. True takes them
            from each scenario's `logit` or `log_mean`.
        tests: whether to report how often each test of assumptions rejects.
        per_replicate: give a row for each replicate instead.
        out: a folder in which finished chunks are saved, and from which a rerun resumes.
        client: a Dask client or a scheduler's address, to run on a cluster.
        workers: the threads that run here, if there is no client.
        chunk: the replicates in one task.
        batch: the replicates that are fitted together; by default, as many as suit the device.
        device: "cpu", "gpu" or one of a kind, such as "gpu:1"; by default, those that JAX prefers.
        progress: whether to show a progress bar.

    Returns:
        A table of bias, precision, coverage and failures, with a row for each scenario and method.

    Example:
        >>> scenario = {"size": 100, "occasions": 5, "p": 0.3}
        >>> table = jc.simulate(scenario, "chao", replicates=100, interval="log")
        >>> round(table["mean_seen"].item() / 100, 1)  # 1 − 0.7⁵ = 0.83 of the animals are seen.
        0.8
    """
    analysis: dict[str, Any] = {"se": se, "resamples": resamples, "interval": interval, "level": level}
    analysis |= {"coefficients": coefficients, "tests": tests}
    study = read_study(scenarios, methods=methods, replicates=replicates, seed=seed, **analysis)
    results = run_study(
        study, Running(out, client, workers, chunk, batch, device, progress), keep=per_replicate
    )
    return results.per_replicate() if per_replicate else results.to_frame()


def run_study(study: Study, running: Running, *, keep: bool = False) -> Results:
    running = running.checked()
    # A cluster's workers find the named device for themselves.
    devices = chosen_devices(running.device if running.client is None else None)
    jobs = make_jobs(study, None if running.out is None else REDEFINED.get(version_of(running.out)))
    results = Results(jobs, study.replicates, keep=keep)
    folder = None if running.out is None else _open(running.out, study, jobs)
    gaps = _resume(folder, results, study.replicates)
    _run_gaps(study, results, gaps, running, folder, devices)
    # A saved study's methods may have been run at different times, so they are compared from the folder.
    for own in results.scenarios:
        if folder is not None and len(own) > 1:
            for start, every in aligned([map(itemgetter(2), folder.saved(job)) for job in own]):
                results.compare(own[0], start, every)
    if names := results.unjudged():
        warnings.warn(
            f"No method has the coefficients {', '.join(names)}, so they were not judged.", stacklevel=3
        )
    return results


def _run_gaps(
    study: Study,
    results: Results,
    gaps: list[list[range]],
    running: Running,
    folder: Folder | None,
    devices: Any,
) -> None:
    if not (left := sum(len(gap) for missing in gaps for gap in missing)):
        return
    chunks = _chunks(study, results, gaps, running, Hardware.of(devices[0]))
    with connected(running.client) as client, progress_bar("Simulating", left, running.progress) as advance:
        finished = (
            on_this_machine(chunks, devices, running.workers)
            if client is None
            else on_cluster(chunks, client)
        )
        with closing(finished):
            for chunk, found in finished:
                for job, values in found.items():
                    if folder is not None:
                        folder.save(job, chunk.start, values)
                    results.add(job, chunk.start, values)
                    advance(chunk.stop - chunk.start)
                if folder is None:
                    results.compare(min(found), chunk.start, [found[job] for job in sorted(found)])


def _open(path: str | PathLike[str], study: Study, jobs: list[Job]) -> Folder:
    folder = Folder(path, identify(study, jobs), this_build())
    for job, start, values in folder.saved() if folder.unproven else ():
        if job in folder.unproven and not reproduces(study, jobs[job], start, values):
            raise folder.refusal(f"holds a different study, with other code for result {job + 1}")
        folder.unproven.discard(job)
    if folder.begun_by:
        named = {
            job.scenario.methods[job.label]: job.plan.procedure.method
            for job in jobs
            if isinstance(job.plan.procedure.method, str)
        }
        kept = "".join(f" In it, '{old}' is what is now '{new}'." for old, new in named.items() if old != new)
        warnings.warn(
            f"{folder.path} was begun by another build of jaxcap ({folder.begun_by}) or of its libraries. Its "
            "results are kept, with any fault since corrected; give another folder to compute them afresh."
            + kept,
            stacklevel=4,
        )
    return folder


def _resume(folder: Folder | None, results: Results, replicates: int) -> list[list[range]]:
    """Count in what is saved. For each job, the replicates still to run."""
    gaps = [[range(replicates)] for _ in results.jobs]
    for job, start, values in folder.saved() if folder else ():
        results.add(job, start, values)
        before = range(gaps[job].pop().start, start)
        gaps[job] += [*([before] if before else []), range(start + len(values["status"]), replicates)]
    return gaps


def _chunks(
    study: Study, results: Results, gaps: list[list[range]], running: Running, hardware: Hardware
) -> Iterator[Chunk]:
    """The jobs of a scenario share the replicates that they all lack."""
    jobs, turn, device = results.jobs, 0, None if running.client is None else running.device
    for numbers in results.scenarios:
        scenario, work = jobs[numbers[0]].scenario, max(jobs[job].plan.work for job in numbers)
        batch = running.batch or sizes.batch_size(hardware, work, study.replicates)
        length = running.chunk or sizes.chunk_length(
            hardware, work, batch, study.replicates * len(study.scenarios)
        )
        edges = sorted({edge for job in numbers for gap in gaps[job] for edge in (gap.start, gap.stop)})
        for first, last in pairwise(edges):
            lacking = [job for job in numbers if any(first in gap for gap in gaps[job])]
            for start in range(first, last, length) if lacking else ():
                # Each chunk starts with another method, so that different kernels compile side by side.
                turn = (turn + 1) % len(lacking)
                plans = {job: jobs[job].plan for job in lacking[turn:] + lacking[:turn]}
                common = scenario.process, study.seed, scenario.options.level, study.replicates
                yield Chunk(plans, start, min(start + length, last), *common, running.batch, device)
