"""Coverage of 95% intervals on dependent lists, and for species.

Run: python examples/validation/lists_and_species.py [lists|species]
"""

import sys
from itertools import product

import numpy as np
import pandas as pd

import jaxcap as jc

RANDOM = np.random.default_rng(2014)
THREE, FOUR, SIX = [0.3, 0.2, 0.25], [0.25, 0.15, 0.1, 0.2], [0.1, 0.08, 0.05, 0.12, 0.03, 0.06]
LISTS = [
    ("Three, independent", 500, THREE, {}),
    ("Three, one weak pair", 500, THREE, {"y1:y2": 0.4}),
    ("Three, one strong pair", 3000, THREE, {"y1:y2": 1.0}),
    ("Three, two pairs", 1000, THREE, {"y1:y2": 0.8, "y2:y3": 0.5}),
    ("Three, every pair", 1000, THREE, {"y1:y2": 0.5, "y2:y3": 0.5, "y1:y3": 0.5}),
    ("Four, two pairs", 2000, FOUR, {"y1:y2": 1.1, "y3:y4": 0.4}),
    ("Four, a triple", 2000, FOUR, {"y1:y2": 0.5, "y2:y3": 0.5, "y1:y3": 0.5, "y1:y2:y3": -0.7}),
    ("Six, two pairs; stepwise", 2000, SIX, {"y1:y2": 1.0, "y3:y4": 0.7}),
]


def lists():
    """With the choice repeated, and with it ignored."""
    for name, size, inclusion, interactions in LISTS:
        scenario = {"size": size, "inclusion": inclusion, "interactions": interactions}
        method = f"loglinear(select={'stepwise' if len(inclusion) > 5 else 'bic'}, resamples=400)"
        replicates = 1000 if len(inclusion) == 3 else 200
        rows = [jc.simulate(scenario, method, replicates, interval=kind).iloc[0] for kind in (None, "log")]
        covered = " | ".join(f"{100 * row['coverage']:.0f}" for row in rows)
        print(f"| {name} | {size:,} | {rows[0]['bias'] / size:+.0%} | {covered} |", flush=True)


def assemblages(sigma, size, incidence, replicates=300):
    """Of 100 species, with log-normal abundances. Also each species' chance of being missed by one unit."""
    shares = np.exp(sigma * RANDOM.normal(size=100))
    chances = -np.expm1(-25 * shares / shares.sum()) if incidence else shares / shares.sum()
    if incidence:
        counts = RANDOM.binomial(size, chances, (replicates, 100))
    else:
        counts = RANDOM.multinomial(size, chances, replicates)
    table = pd.DataFrame(counts).stack().rename_axis(["assemblage", "species"]).rename("count").reset_index()
    return jc.read_species(table, occasions=size if incidence else None), 1 - chances


def species():
    for (incidence, sizes), sigma in product([(False, (200, 800)), (True, (8, 32))], (0.5, 1.0, 1.5)):
        found = []
        for size in sizes:
            data, missed = assemblages(sigma, size, incidence)
            estimates = jc.richness(
                data, ["chao(finite=true)", "ichao", "ice" if incidence else "ace"]
            ).estimates
            # Where nothing points to unseen species there is no interval, which is a miss unless all were seen.
            hit = (estimates.lower - 0.5 <= 100) & (estimates.upper >= 100) | (estimates.abundance == 100)
            curves = jc.rarefy(data, [size // 2, size, 2 * size])
            truth = (1 - missed[None, :] ** curves[["size"]].to_numpy()).sum(1)
            on_curve = ((curves.lower <= truth) & (truth <= curves.upper)).groupby(curves["size"]).mean()
            found.append([*hit.groupby(estimates.method, sort=False).mean(), *on_curve])
        figures = " | ".join(
            f"{100 * small:.0f}, {100 * large:.0f}" for small, large in zip(*found, strict=True)
        )
        print(f"| {'Incidence' if incidence else 'Abundance'} | {sigma} | {figures} |", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("lists", "species"):
        globals()[part]()
