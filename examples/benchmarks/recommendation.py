"""A replicate of `auto` on 6 occasions, beside one of TMB's in the covariate benchmark, on the same one core.

Run on Linux: python examples/benchmarks/recommendation.py
"""

import os
import time

import numpy as np
from harness import r_peer

import jaxcap as jc


def seconds(replicates: int = 200) -> float:
    start = time.perf_counter()
    jc.simulate({"size": 200, "occasions": 6, "p": {"beta": [3, 9]}}, "auto", replicates, progress=False)
    return (time.perf_counter() - start) / replicates


if __name__ == "__main__":
    # JAX is not yet loaded, so its threads will keep to this core.
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    seconds(2)
    ours, theirs = np.median(
        [(seconds(), r_peer("tmb", 400)["seconds_per_replicate"]) for _ in range(3)], axis=0
    )
    print(f"auto {1e3 * ours:.1f} ms, TMB {1e3 * theirs:.1f} ms: {ours / theirs:.1f} times as long")
