import pandas as pd
import pytest

import jaxcap as jc


@pytest.fixture(scope="package")
def weighed(mice):
    return jc.fit(mice, "huggins ~ sex + age + weight + b")


@pytest.fixture(scope="package")
def sighted():
    return jc.resight(jc.dataset("hypothetical-sightings"))


@pytest.fixture(scope="package")
def study_of():
    """A table like `simulate`'s, with scenarios numbered from 0 and two methods."""

    def make(scenarios, **changes):
        figures = {"replicates": 400, "failed": 0, "size": 200, "level": 0.95, "se": "auto", "coverage": 0.9}
        figures |= {"sd": 20.0, "mean_se": 19.0, "rmse": 23.0, "coverage_mc_error": 0.015}
        figures |= {f"{name}_mc_error": 1.0 for name in ("mean", "sd", "mean_se", "rmse")}
        rows = [
            {"scenario": f"case {number}", "method": method, "bias": bias, **figures}
            for number in range(scenarios)
            for method, bias in (("chao", -10.0), ("_own $x$", 30.0))
        ]
        return pd.DataFrame(rows).assign(**changes)

    return make
