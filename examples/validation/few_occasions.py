"""How much heterogeneity the coverage-based estimators find in populations that have none.

python examples/validation/few_occasions.py [replicates]
"""

import sys

import jaxcap as jc

METHODS = ["ee ~ t + h", "ee(iterate_cv=true) ~ t + h", "coverage ~ t + h", "coverage(form=2) ~ t + h"]

if __name__ == "__main__":
    scenarios = [{"name": f"{t} occasions", "size": 300, "occasions": t, "p": 0.2} for t in (3, 5, 8)]
    table = jc.simulate(scenarios, METHODS, replicates=int(sys.argv[1]) if sys.argv[1:] else 1000, seed=1)
    table = table.assign(bias=100 * table["bias"] / table["size"], coverage=100 * table["coverage"])
    print(table.pivot(index="method", columns="scenario", values=["bias", "coverage"]).round().to_string())
