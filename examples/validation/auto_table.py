"""`auto` beside the single estimators, on the populations of Burnham and Overton and of Chao et al.

Run: python examples/validation/auto_table.py [REPLICATES]

None of these populations was used to choose the rule. Prints the table in docs/recommendation.md.
"""

import sys
import tomllib
from pathlib import Path

import pandas as pd

import jaxcap as jc

STUDIES = Path(__file__).parent.parent / "studies"
METHODS = [
    *("auto", "jackknife", "jackknife(order=1)", "jackknife(order=2)", "chao", "chao(corrected=true)"),
    *(
        "coverage ~ t + h",
        "ee ~ h",
        "ee ~ t + h",
        "ee ~ b + h",
        "pollock-otto",
        "huggins ~ 1",
        "huggins ~ t",
        "schnabel",
    ),
]


def scenarios(name: str) -> list[dict]:
    listed = tomllib.loads((STUDIES / f"{name}.toml").read_text())["scenario"]
    return [{key: value for key, value in scenario.items() if key != "methods"} for scenario in listed]


def main(replicates: int = 500) -> None:
    (burnham,) = scenarios("burnham-overton")
    burnham["grid"]["occasions"] = [5, 10]
    parts = []
    for size, chosen in ((100, [burnham]), (400, scenarios("chao"))):
        rows = jc.simulate(chosen, METHODS, replicates=replicates, seed=1)
        parts.append(rows.assign(bias=rows["mean"] / size - 1, rmse=rows.rmse / size, size=size))
    rows = pd.concat(parts).assign(failed=lambda table: table.failed / replicates)
    table = rows.groupby("method")[["bias", "rmse", "coverage", "failed"]].mean()
    apart = rows.pivot_table(index="method", columns="size", values=["rmse", "coverage"])
    table = table.join(apart.set_axis([f"{name} at N = {size}" for name, size in apart.columns], axis=1))
    print((100 * table.sort_values("rmse")).round(1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
