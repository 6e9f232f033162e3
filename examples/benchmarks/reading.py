"""Reading speed beside pandas.read_csv, growth with size, and the cost of refusing too much input.

Run: python examples/benchmarks/reading.py [--animals 1000000]

Times are CPU seconds, the best of three, with imports left out. Memory is the peak that Python and NumPy
allocate. Each refusal runs in a new process, whose times and peak memory include starting up.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import tracemalloc
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import jaxcap as jc

OCCASIONS = 6
REFUSE = """
import pathlib, re, sys, time
from jaxcap import InputError, read
start = time.perf_counter()
try:
    read(sys.argv[1])
except InputError as error:
    status = pathlib.Path("/proc/self/status")
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) / 1000 if status.exists() else "nan"
    print(time.perf_counter() - start, time.process_time(), peak, str(error).split(": ")[1])
"""


def write_layouts(folder: Path, animals: int) -> dict[str, Path]:
    random = np.random.default_rng(1)
    histories = (random.random((animals, OCCASIONS)) < 0.3).astype(np.uint8)
    histories[np.arange(animals), random.integers(OCCASIONS, size=animals)] = 1
    traits = pd.DataFrame(
        {"sex": random.choice(["f", "m"], animals), "weight": random.normal(20, 3, animals).round(3)}
    )
    ids = pd.DataFrame({"id": np.char.add("A", np.arange(animals).astype(str))})
    wide = pd.DataFrame(histories, columns=[f"y{j + 1}" for j in range(OCCASIONS)]).join(traits)
    strings = pd.DataFrame({"ch": (histories + ord("0")).view(f"S{OCCASIONS}")[:, 0].astype(str)})
    animal, occasion = np.nonzero(histories)
    tables = {
        "wide": wide,
        "wide with ids": ids.join(wide),
        "history column": strings.join(traits),
        "long": ids.join(traits).iloc[animal].assign(occasion=occasion + 1),
    }
    paths = {name: folder / f"{name}.csv" for name in tables} | {"MARK": folder / "mark.inp"}
    for name, table in tables.items():
        table.to_csv(paths[name], index=False)
    jc.write(jc.read(wide), paths["MARK"], by="sex")
    return paths


def cpu_seconds(action) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes(action) -> float:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(folder: Path, animals: int) -> pd.DataFrame:
    rows = {}
    for name, path in write_layouts(folder, animals).items():
        ours = partial(jc.read, path)
        peer = partial(pd.read_csv, path, **({"sep": " ", "skiprows": 1} if name == "MARK" else {}))
        if ours().seen != animals:
            raise SystemExit(f"{name}: the wrong number of animals was read")
        rows[name] = {
            "jaxcap s": cpu_seconds(ours),
            "pandas s": cpu_seconds(peer),
            "MB": peak_megabytes(ours),
        }
    return pd.DataFrame(rows).T


def write_oversized(folder: Path) -> list[Path]:
    header = ",".join(f"y{j + 1}" for j in range(1001)).encode() + b"\n"
    contents = {
        "rows.csv": (b"y1,y2,y3\n", b"1,0,1\n", 10_000_100),
        "occasions.csv": (header, b"1," * 1000 + b"1\n", 100_000),
        "cells.inp": (b"", b"10" * 250 + b" 1;\n", 210_000),
        "occasion number.csv": (b"id,occasion\na,1\n", b"b,2000000000\n", 1),
    }
    for name, (top, row, rows) in contents.items():
        (folder / name).write_bytes(top + row * rows)
    with (folder / "bytes.csv").open("wb") as file:
        file.truncate(3 * 10**9)
    with (
        zipfile.ZipFile(folder / "unpacked.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(1001):
            sheet.write(b" " * 10**6)
    return [folder / name for name in (*contents, "bytes.csv", "unpacked.xlsx")]


def refusals(folder: Path) -> pd.DataFrame:
    rows = {}
    for path in write_oversized(folder):
        start = time.perf_counter()
        run = subprocess.run([sys.executable, "-c", REFUSE, path], capture_output=True, text=True, check=True)
        *figures, reason = run.stdout.strip().split(" ", 3)
        row = dict(zip(["refusal s", "process CPU s", "MB"], map(float, figures), strict=True))
        rows[path.name] = row | {"process wall s": time.perf_counter() - start, "reason": reason}
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--animals", type=int, default=1_000_000)
    animals = parser.parse_args().animals
    with tempfile.TemporaryDirectory() as name:
        small, large = (measure(Path(name), size) for size in (animals // 10, animals))
        large["ratio to pandas"] = large["jaxcap s"] / large["pandas s"]
        large["time growth"] = large["jaxcap s"] / small["jaxcap s"]
        large["pandas' growth"] = large["pandas s"] / small["pandas s"]
        large["memory growth"] = large["MB"] / small["MB"]
        print(f"{animals:,} animals; growth is from {animals // 10:,}, so 10 is linear")
        print(large.round(2).to_string(), end="\n\n", flush=True)
        print("Input past the limits")
        print(refusals(Path(name)).round(2).to_string())


if __name__ == "__main__":
    main()
