"""Simulate, fit and find the SE of Huggins' model (200 animals, 6 occasions), beside TMB and VGAM.

Run: python examples/benchmarks/covariates.py

The three take turns for five rounds, and the medians are compared. No time includes compilation.
"""

import time

import pandas as pd
from harness import EXAMPLES, r_peer

import jaxcap as jc

STUDY = EXAMPLES / "studies" / "covariates.toml"


def ours(replicates: int, workers: int | None = None) -> dict[str, float]:
    start, busy = time.perf_counter(), time.process_time()
    row = jc.simulate(STUDY, replicates=replicates, workers=workers, progress=False).iloc[0]
    seconds = time.perf_counter() - start
    cores = (time.process_time() - busy) / seconds
    return {"seconds_per_replicate": seconds / replicates, "cores": cores, **row[["mean", "mean_se"]]}


def main() -> None:
    ours(100)
    runs = []
    for _ in range(5):
        runs += [
            ours(100_000) | {"peer": "jaxcap"},
            ours(30_000, workers=1) | {"peer": "jaxcap, one thread"},
            r_peer("tmb", 800),
            r_peer("vgam", 80),
        ]
    table = pd.DataFrame(runs).groupby("peer").median()
    table["microseconds"] = 1e6 * table.pop("seconds_per_replicate")
    table["times jaxcap"] = table.microseconds / table.microseconds["jaxcap"]
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
