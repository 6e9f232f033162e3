"""Start-up, against `python -c "import jax, pandas"`.

Run: python examples/benchmarks/startup.py

Whole processes take turns for three rounds, each with a new cache, and medians are compared.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from harness import EXAMPLES, JAXCAP, median, process


def main() -> None:
    mice, rounds = EXAMPLES / "deermice.csv", []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            # Fewer animals, one occasion fewer, and other covariates.
            other = Path(folder) / "other.csv"
            pd.read_csv(mice).head(33).drop(columns=["y6", "age"]).to_csv(other, index=False)
            commands = {
                "import jax, pandas": [sys.executable, "-c", "import jax, pandas"],
                "jaxcap --help": [*JAXCAP, "--help"],
                "deer mice, empty cache": [*JAXCAP, "fit", mice],
                "deer mice again": [*JAXCAP, "fit", mice],
                "another file": [*JAXCAP, "fit", other],
            }
            rounds.append({name: process(command, JAXCAP_CACHE=folder) for name, command in commands.items()})
    seconds = {name: median([one[name] for one in rounds]).seconds for name in commands}
    for name, taken in seconds.items():
        print(f"{name:24}{taken:7.2f} s{taken / seconds['import jax, pandas']:7.2f} times")


if __name__ == "__main__":
    main()
