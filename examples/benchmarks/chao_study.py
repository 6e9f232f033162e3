"""Chao's Tables 2 and 3 in full (8 million resampled fits), beside the same study in hand-written NumPy.

Run: python examples/benchmarks/chao_study.py

Whole processes are timed. The warm runs and NumPy take turns for three rounds, and medians are compared.
"""

import sys
import tempfile

from harness import EXAMPLES, HERE, JAXCAP, median, process


def main(rounds: int = 3) -> None:
    with tempfile.TemporaryDirectory() as folder:
        commands = {"jaxcap": [*JAXCAP, "simulate", EXAMPLES / "studies" / "chao.toml", "--json"]}
        cold = {
            f"{name}, empty cache": process(command, JAXCAP_CACHE=folder)
            for name, command in commands.items()
        }
        commands["NumPy"] = [sys.executable, HERE / "peers" / "numpy_study.py"]
        turns = [
            {name: process(command, JAXCAP_CACHE=folder) for name, command in commands.items()}
            for _ in range(rounds)
        ]
    runs = {name: median([one[name] for one in turns]) for name in commands} | cold
    for name, used in runs.items():
        speed = runs["NumPy"].seconds / used.seconds
        print(f"{name:28}{used.seconds:7.1f} s{used.cores:5.1f} cores{speed:6.1f} times NumPy's speed")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
