"""Chao's Tables 2 and 3 in full (8 million resampled fits), beside the same study in hand-written NumPy.

Run: python examples/benchmarks/chao_study.py

Whole processes are timed. The warm runs and NumPy take turns for three rounds, and medians are compared.
"""

import sys
import tempfile
from pathlib import Path

from harness import EXAMPLES, HERE, JAXCAP, median, process


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        studies = {
            "bootstrap": EXAMPLES / "studies" / "chao.toml",
            "automatic SEs": Path(folder) / "auto.toml",
        }
        studies["automatic SEs"].write_text(studies["bootstrap"].read_text().replace('"bootstrap"', '"auto"'))
        commands = {name: [*JAXCAP, "simulate", study, "--json"] for name, study in studies.items()}
        cold = {
            f"{name}, empty cache": process(command, JAXCAP_CACHE=folder)
            for name, command in commands.items()
        }
        commands["NumPy"] = [sys.executable, HERE / "peers" / "numpy_study.py"]
        rounds = [
            {name: process(command, JAXCAP_CACHE=folder) for name, command in commands.items()}
            for _ in range(3)
        ]
    runs = {name: median([one[name] for one in rounds]) for name in commands} | cold
    for name, used in runs.items():
        speed = runs["NumPy"].seconds / used.seconds
        print(f"{name:28}{used.seconds:7.1f} s{used.cores:5.1f} cores{speed:6.1f} times NumPy's speed")


if __name__ == "__main__":
    main()
