"""How fast each device runs a study, and whether they all get the same results."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxcap.catalogue import BENCHMARKS
from jaxcap.runtime.devices import Hardware, chosen_devices, cores, name_of, present_devices
from jaxcap.simulation.run import sizes
from jaxcap.simulation.run.jobs import make_jobs
from jaxcap.simulation.scenarios import checks
from jaxcap.simulation.scenarios.study import read_study
from jaxcap.simulation.simulate import simulate

#: Replicates that are compared one by one, and the relative difference that rounding may explain.
COMPARED, TOLERANCE = 64, 1e-6
#: Enough replicates that a device gets the batch that it would in any large study.
LARGE = 1 << 20


@dataclass(frozen=True)
class Speeds:
    rows: list[dict[str, Any]]

    @property
    def agree(self) -> bool | None:
        """None where there was only one device."""
        differences = [row["difference"] for row in self.rows if row["difference"] is not None]
        return max(differences) <= TOLERANCE if differences else None

    def to_dict(self) -> dict[str, Any]:
        return {"jax": jax.__version__, "results": self.rows, "agree": self.agree}

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows)


def devices_to_time(name: str | None) -> list[Any]:
    """A named device is compared with the first present, which is the processor."""
    return (
        present_devices()
        if name is None
        else list(dict.fromkeys([present_devices()[0], *chosen_devices(name)]))
    )


def benchmark(
    devices: list[Any], seconds: float, batch: int | None, advance: Callable[[int], None]
) -> Speeds:
    """The time is shared out among the devices and studies. Compiling comes on top."""
    share = checks.number("seconds", seconds, 0, 86_400) / (len(devices) * len(BENCHMARKS))
    rows = []
    for name, scenario in BENCHMARKS.items():
        (job,) = make_jobs(read_study(scenario))
        first = None
        for device in devices:
            on_cpu = device.platform == "cpu"
            size = batch or sizes.batch_size(
                Hardware.of(device), job.plan.cost if on_cpu else job.plan.work, LARGE
            )
            running: dict[str, Any] = {
                "device": name_of(device),
                "batch": size if batch or not on_cpu else None,
                "progress": False,
            }
            found = simulate(scenario, replicates=COMPARED, per_replicate=True, **running)
            replicates, taken = _timed(scenario, running, max(size, COMPARED), share)
            rows.append(
                {
                    "study": name,
                    "device": running["device"],
                    "kind": f"{cores()} cores" if on_cpu else device.device_kind,
                    "replicates": replicates,
                    "seconds": taken,
                    "replicates_per_second": replicates / taken,
                    "difference": None if first is None else difference(first, found),
                }
            )
            first = found if first is None else first
            advance(1)
    return Speeds(rows)


def _timed(
    scenario: dict[str, Any], running: dict[str, Any], replicates: int, seconds: float
) -> tuple[int, float]:
    """Ever longer runs until the time is used. The fastest is one in which nothing was compiled."""
    runs: list[tuple[int, float]] = []
    while len(runs) < 2 or sum(taken for _, taken in runs) + 2 * runs[-1][1] < seconds:
        start = perf_counter()
        simulate(scenario, replicates=replicates << len(runs), **running)
        runs.append((replicates << len(runs), perf_counter() - start))
    return max(runs, key=lambda run: run[0] / run[1])


def difference(first: pd.DataFrame, second: pd.DataFrame) -> float:
    """The greatest relative difference in any replicate's figures; 1 if only one of the two has a figure."""
    ours, theirs = (table[["abundance", "se", "lower", "upper"]].to_numpy() for table in (first, second))
    same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    with np.errstate(invalid="ignore"):
        relative = np.nan_to_num(np.abs(ours - theirs) / np.fmax(np.abs(ours), np.abs(theirs)), nan=1.0)
    return float(np.where(same, 0.0, relative).max())
