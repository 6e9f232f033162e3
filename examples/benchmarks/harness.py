"""What the benchmarks share: timing whole processes, and running the R peers."""

import json
import os
import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent
JAXCAP = [sys.executable, "-m", "jaxcap"]


class Usage(NamedTuple):
    seconds: float
    #: Processor time over elapsed time.
    cores: float
    gigabytes: float
    output: str


def process(command: list[str | Path], **environment: str) -> Usage:
    start = time.perf_counter()
    with subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read()
        _, status, used = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{command} failed")
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(seconds, (used.ru_utime + used.ru_stime) / seconds, peak / 1e9, output)


def median(runs: list[Usage]) -> Usage:
    return sorted(runs)[len(runs) // 2]


def median_seconds(work: Callable[[], object], times: int = 7) -> float:
    """After a first untimed run."""
    return statistics.median(timeit.repeat(work, number=1, repeat=times + 1)[1:])


def pinned(core: int) -> list[str]:
    return ["taskset", "-c", str(sorted(os.sched_getaffinity(0))[core])]


def r_peer(peer: str, replicates: int, animals: int = 200, scenario: str = "first") -> dict[str, float]:
    """Needs Debian's r-base-dev, r-cran-vgam, r-cran-tmb and r-cran-rcppeigen."""
    used = process(
        [
            *pinned(0),
            "Rscript",
            HERE / "peers" / "huggins_peers.R",
            peer,
            str(replicates),
            str(animals),
            scenario,
        ]
    )
    return json.loads(used.output.splitlines()[-1]) | {"cores": used.cores}
