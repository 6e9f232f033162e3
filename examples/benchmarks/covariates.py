"""Simulate, fit and find the SE of Huggins' model (200 animals, 6 occasions), beside TMB and VGAM.

Run on Linux: python examples/benchmarks/covariates.py

Each is pinned to the same one core. They take turns for three rounds, and the medians are compared. No time
includes compilation. Then two threads are compared with two separate processes.
"""

import subprocess
import sys
import time

import pandas as pd
from harness import pinned, r_peer

import jaxcap as jc
from jaxcap.catalogue import BENCHMARKS

SCENARIOS = {
    "first": BENCHMARKS["covariates"],
    "second": BENCHMARKS["covariates"]
    | {
        "covariates": {"sex": {"bernoulli": 0.3}, "weight": {"uniform": [-2, 2]}},
        "logit": {"intercept": -0.4, "sex": -0.6, "weight": 0.3, "b": -0.5},
    },
}
REPLICATES = 50_000


def serve() -> None:
    """Time each scenario that is named on a line of the input."""
    for name in sys.stdin:
        start = time.perf_counter()
        jc.simulate(SCENARIOS[name.strip()], replicates=REPLICATES, progress=False)
        print((time.perf_counter() - start) / REPLICATES, flush=True)


def seconds(scenario: str, *servers: subprocess.Popen) -> float:
    """For each replicate, with these processes all at work."""
    for server in servers:
        print(scenario, file=server.stdin, flush=True)
    return 1 / sum(1 / float(server.stdout.readline()) for server in servers)


def main() -> None:
    one, other, both = (
        subprocess.Popen(
            [*cores, sys.executable, __file__, "serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for cores in (pinned(0), pinned(1), [])
    )
    for server, scenario in [(both, "first"), (one, "first"), (one, "second"), (other, "first")]:
        seconds(scenario, server)
    rounds = [
        {
            **{("jaxcap", name): seconds(name, one) for name in SCENARIOS},
            **{
                ("TMB", name): r_peer("tmb", 400, scenario=name)["seconds_per_replicate"]
                for name in SCENARIOS
            },
            ("VGAM", "first"): r_peer("vgam", 30)["seconds_per_replicate"],
            ("jaxcap, a thread on each core", "first"): seconds("first", both),
            ("jaxcap, two processes", "first"): seconds("first", one, other),
        }
        for _ in range(3)
    ]
    median = pd.DataFrame(rounds).median()
    for (program, scenario), taken in median.items():
        print(
            f"{program:32}{scenario:8}{1e6 * taken:10.1f} µs{taken / median['jaxcap', scenario]:8.2f} times jaxcap"
        )


if __name__ == "__main__":
    serve() if sys.argv[1:] else main()
