"""Many sites beside one: whole processes, with a warm cache.

Run: python examples/benchmarks/groups.py

After a first run of each, the sizes take turns for three rounds, and medians are compared.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import JAXCAP, median, process


def removals(sites: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    catches = random.multinomial(random.integers(20, 300, sites), [0.45, 0.25, 0.13, 0.17])[:, :3]
    return pd.DataFrame(catches, columns=["pass1", "pass2", "pass3"]).assign(site=np.arange(sites))


def histories(sites: int) -> pd.DataFrame:
    caught = np.random.default_rng(0).random((sites * 60, 5)) < 0.3
    table = pd.DataFrame(caught * 1, columns=[f"y{j}" for j in range(1, 6)])
    return table.assign(site=np.arange(sites * 60) // 60)[caught.any(1)]


CASES = [
    (removals, 1000, []),
    (removals, 1000, ["-m", "carle-strub"]),
    (removals, 1000, ["-m", "removal", "--json"]),
    (histories, 200, ["-m", "huggins ~ 1", "--by", "site"]),
]


def main(rounds: int = 3) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for make, many, flags in CASES:
            commands = {}
            for sites in (1, many, 10 * many):
                make(sites).to_csv(path := Path(folder) / f"{sites}.csv", index=False)
                commands[sites] = [*JAXCAP, "fit", path, *flags]
            turns = [
                {sites: process(command) for sites, command in commands.items()} for _ in range(rounds + 1)
            ]
            one, some, most = (median([turn[sites] for turn in turns[1:]]) for sites in commands)
            print(
                f"{make.__name__} {' '.join(flags):28} one {one.seconds:.1f} s; {many:,} take "
                f"{some.seconds / one.seconds:.2f} times as long; ten times as many take "
                f"{most.seconds / some.seconds:.1f} times that, "
                f"and {most.gigabytes / some.gigabytes:.1f} times the memory",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
