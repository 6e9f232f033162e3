"""The wait for a first answer, beside that of another version.

Run: python examples/benchmarks/startup.py OTHER_CHECKOUT

The two take turns for three rounds, each with a new cache, and medians are compared. The commands are whole
processes. A single fit is timed from after the imports and the reading.
"""

import sys
import tempfile

import pandas as pd
from harness import EXAMPLES, process

MICE = EXAMPLES / "deermice.csv"
ONE_FIT = """
import sys, time, jaxcap
mice, fit = jaxcap.read(sys.argv[1]), jaxcap.fit
start = time.perf_counter()
fit(mice, sys.argv[2]).interval()
print(time.perf_counter() - start)
"""


def waits(checkout: str) -> dict[str, float]:
    python = [sys.executable, "-P"]
    found = {
        method: float(
            process([*python, "-c", ONE_FIT, MICE, method], PYTHONPATH=checkout, JAXCAP_CACHE="off").output
        )
        for method in ("huggins ~ sex + age + weight + b", "full ~ t")
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in ("jaxcap fit, empty cache", "jaxcap fit again"):
            found[name] = process(
                [*python, "-m", "jaxcap", "fit", MICE], PYTHONPATH=checkout, JAXCAP_CACHE=folder
            ).seconds
    return found


def main(other: str, rounds: str = "3") -> None:
    checkouts = {"this": str(EXAMPLES.parent), "other": other}
    runs = [waits(path) | {"version": name} for _ in range(int(rounds)) for name, path in checkouts.items()]
    table = pd.DataFrame(runs).groupby("version").median().T
    print(table.assign(ratio=table["other"] / table["this"]).round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
