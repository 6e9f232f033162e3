"""Rerun the papers' simulation studies, and compare with the figures that they print.

Each study is rerun several times at the paper's own number of replicates. A printed figure is one more such
run, so its distance from the mean of the reruns is given in their standard deviations (z), allowing for the
rounding of the print.

    python reproduce.py [arnason] [burnham-overton] [chao] [--reruns 20] [--resamples 500]
"""

import argparse
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import jaxcap as jc

HERE = Path(__file__).parent
CELL = ["scenario", "method"]
#: Burnham and Overton's Table 5: occasions, then the jackknife and Schnabel's estimate.
TABLE_5 = {
    5: (84.2, 84.4),
    10: (97.6, 82.9),
    15: (99.7, 83.9),
    20: (102.2, 85.2),
    25: (101.6, 86.5),
    30: (101.7, 88.4),
}


def printed(name):
    """One row a figure, with the size of its last digit."""
    table = pd.read_csv(HERE / "printed" / f"{name}.csv", comment="#", dtype=str)
    figures = table.melt(CELL, var_name="figure", value_name="text").dropna()
    decimals = figures["text"].str.partition(".")[2].str.len()
    return figures.assign(printed=figures["text"].astype(float), digit=10.0**-decimals).drop(columns="text")


def figures_of(values, size):
    """The papers' columns for each cell and rerun, from per-replicate values."""
    fitted = values["abundance"].notna()
    width = values["upper"] - values["lower"]
    values = values.assign(
        covered=((values["lower"] <= size) & (size <= values["upper"])).where(fitted).astype(float),
        quarter_width=width.where(np.isfinite(width)) / 4,
    )
    runs = values.groupby([*CELL, "rerun"])
    means = runs.mean(numeric_only=True).add_prefix("mean_")
    return means.rename(columns={"mean_abundance": "mean", "mean_covered": "coverage"}).assign(
        sd=runs["abundance"].std(), quarter_width=means["mean_quarter_width"] / means["mean_abundance"]
    )


def arnason(reruns, _):
    # The hardest survey gives an estimate one time in seven, and the paper drew until it had 900.
    values = jc.simulate(HERE / "arnason.toml", replicates=reruns * 7500, per_replicate=True)
    values["rerun"] = (values["abundance"].notna().groupby(values["scenario"]).cumsum() - 1) // 900
    values = values[values["rerun"].between(0, reruns - 1)]
    tied = (values["marked"] < values["marked_seen"] + 1e-6).where(values["abundance"].notna())
    size = values["scenario"].str.extract(r"size=(\d+)")[0].astype(int)
    figures = printed("arnason")
    with_ties = figures[figures["figure"] == "mean_inadmissible"].assign(figure="mean_inadmissible_or_tied")
    runs = figures_of(values.assign(inadmissible_or_tied=tied.astype(float)), size)
    return runs, pd.concat([figures, with_ties])


def plain_schnabel(summary):
    """Σ n M / Σ m, left as it is where jaxcap's `schnabel` raises it to the number seen."""
    return summary.caught @ summary.marked / summary.recaptured.sum()


def burnham_overton(reruns, _):
    path = HERE / "burnham-overton.toml"
    plain = jc.ClosedForm(plain_schnabel, summarise=jc.summarise, bounded=False, name="plain schnabel")
    methods = [*tomllib.loads(path.read_text())["methods"], plain]
    values = jc.simulate(path, methods, replicates=reruns * 20, per_replicate=True)
    runs = figures_of(values.assign(rerun=values["replicate"] // 20), 100)

    kept = runs["mean"].reset_index()
    kept = kept[~kept["scenario"].str.contains(r"beta\(0\.\d+, 1\)")]
    kept["scenario"] = "Table 5, occasions=" + kept["scenario"].str.extract(r"occasions=(\d+)")[0]
    averages = kept.groupby([*CELL, "rerun"])["mean"].mean().rename("average")
    table_5 = [
        {"scenario": f"Table 5, occasions={occasions}", "method": method, "printed": value}
        for occasions, pair in TABLE_5.items()
        for method, value in zip(methods, pair, strict=False)
    ]
    figures = pd.concat(
        [printed("burnham-overton"), pd.DataFrame(table_5).assign(figure="average", digit=0.1)]
    )
    again = figures[figures["method"] == "schnabel"].assign(method=plain.name)
    return pd.concat([runs, averages.to_frame()]), pd.concat([figures, again])


def chao(reruns, resamples):
    # Each seed fixes a new population, as the paper did once, and that is much of the error.
    runs = [
        jc.simulate(HERE / "chao.toml", seed=seed, resamples=resamples).assign(rerun=seed)
        for seed in range(reruns)
    ]
    return pd.concat(runs).set_index([*CELL, "rerun"]).select_dtypes("number"), printed("chao")


def compare(runs, figures):
    """Each printed figure beside the mean of the reruns, its Monte Carlo error, and z."""
    long = runs[figures["figure"].unique()].reset_index().melt([*CELL, "rerun"], var_name="figure")
    found = long.groupby([*CELL, "figure"])["value"].agg(jaxcap="mean", variance="var", reruns="count")
    both = figures.join(found, on=[*CELL, "figure"]).reset_index(drop=True)
    both["error"] = np.sqrt(both["variance"] * (1 + 1 / both["reruns"]) + both["digit"] ** 2 / 12)
    both["z"] = (both["printed"] - both["jaxcap"]) / both["error"]
    return both[[*CELL, "figure", "printed", "jaxcap", "error", "z"]]


def overview(compared):
    scores = compared.groupby(["method", "figure"], sort=False)["z"]
    return scores.agg(
        cells="size",
        within_2=lambda z: (z.abs() <= 2).sum(),
        within_3=lambda z: (z.abs() <= 3).sum(),
        mean_z="mean",
    )


STUDIES = {"arnason": arnason, "burnham-overton": burnham_overton, "chao": chao}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"{', '.join(STUDIES)}; default all")
    parser.add_argument("--reruns", type=int, default=20)
    parser.add_argument("--resamples", type=int, default=500, help="for Chao's bootstrap")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="keep every comparison as CSV")
    given = parser.parse_args()
    if unknown := set(given.studies) - set(STUDIES):
        parser.error(f"there is no study {unknown.pop()}")
    for name in given.studies or STUDIES:
        compared = compare(*STUDIES[name](given.reruns, given.resamples))
        furthest = compared.loc[compared["z"].abs().nlargest(8).index]
        print(f"\n{name}\n\n{overview(compared).round(2).to_string()}")
        print(f"\nFurthest from the print:\n{furthest.round(3).to_string(index=False)}")
        if given.save:
            given.save.mkdir(parents=True, exist_ok=True)
            compared.to_csv(given.save / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
