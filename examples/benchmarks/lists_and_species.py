"""Choosing among 113 models on 1,000 resamples beside R's glm.fit, and 1,000 assemblages beside vegan.

Run: taskset -c 0 python examples/benchmarks/lists_and_species.py

Each side has a first untimed run, and their results are checked against each other. R chooses on 20 resamples, and
its time is multiplied by 50. Ours is that of the whole interval, with its draws and its jackknife.
"""

import json
import tempfile
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from harness import EXAMPLES, HERE, median_seconds, process

import jaxcap as jc
from jaxcap.models.lists.search import by_bic
from jaxcap.models.lists.terms import Layout, hierarchical

RANDOM = np.random.default_rng(2002)


def in_r(task, check, *tables):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(place)) for place in range(len(tables))]
        for path, table in zip(paths, tables, strict=True):
            np.savetxt(path, table, "%d")
        found = json.loads(process(["Rscript", HERE / "peers/lists_and_species.R", task, *paths]).output)
    assert np.isclose(found["check"], check, rtol=1e-6), (found, check)
    return found["seconds"]


def lists():
    data, layout = jc.read(EXAMPLES / "registers.csv"), Layout(4, 3)
    cells = jc.resolve("loglinear(select=bic)", data).prepare(data).cells
    tables, models = RANDOM.multinomial(cells.sum(), cells / cells.sum(), 20) + 1.0, hierarchical(layout)
    with jax.enable_x64(True):
        check = float(jax.jit(by_bic, static_argnums=0)(layout, models, tables).sum())
    theirs = 50 * in_r("lists", check, layout.holding(layout.terms).T, models, tables)
    return theirs, median_seconds(lambda: jc.fit(data, "loglinear(select=bic)").interval(), 3)


def species():
    shares = RANDOM.lognormal(0, 1.7, 225)
    counts, sizes = RANDOM.multinomial(430, shares / shares.sum(), 1000), np.linspace(10, 400, 40)
    data = jc.read_species(pd.DataFrame(counts).add_prefix("sp"), samples="separate")

    def work():
        estimates = jc.richness(data, ["chao(corrected=true)", "ace"]).estimates
        return estimates["abundance"][1::2].sum() + jc.rarefy(data, sizes, resamples=0)["richness"].sum()

    return in_r("species", work(), counts, sizes), median_seconds(work)


if __name__ == "__main__":
    for task in (lists, species):
        theirs, ours = task()
        print(f"{task.__name__}: R {theirs:.2f} s, jaxcap {ours:.3f} s, {theirs / ours:.0f} times as fast")
