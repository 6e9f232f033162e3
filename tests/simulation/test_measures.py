"""The measures of a study, against rsimsum and against plain calculations on its replicates."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import further

import jaxcap as jc
from jaxcap.simulation.median import MAX_KEPT, Quantiles
from jaxcap.simulation.paired import Paired
from jaxcap.simulation.totals import Totals

Z = stats.norm.ppf(0.975)
SPARSE = {"size": 30, "occasions": 4, "p": 0.12}
METHODS = ["chao", "schnabel"]
OPTIONS = {"replicates": 300, "interval": "wald"}
#: Each of rsimsum's measures, with our column and what turns it into theirs.
RSIMSUM = {
    "rbias": ("relative_bias", 1),
    "modelse": ("model_se", 1),
    "relerror": ("model_se_error", 100),
    "relprec": ("relative_precision", 100),
}


def test_rsimsum(reference):
    table, methods = pd.read_csv(reference / "more/misim.csv"), ["CC", "MI_T", "MI_LOGT"]
    totals, paired = [Totals(0.5) for _ in methods], Paired(0.5, 3)
    for start in (700, 0, 350):
        every = []
        for method, own in zip(methods, totals, strict=True):
            b, se = table[table.method == method][["b", "se"]].to_numpy()[start : start + 350].T
            limits = {"lower": b - Z * se, "upper": b + Z * se}
            every.append({"status": 0 * b, "seen": 0 * b, "abundance": b, "se": se} | limits)
            own.add(start, every[-1])
        paired.add(start, every)
    for place, method in enumerate(methods):
        ours, theirs = totals[place].summary() | paired.summary(place), further(reference, method)["misim"]
        for measure, (column, unit) in RSIMSUM.items():
            found = [unit * ours[column], unit * ours[f"{column}_mc_error"]]
            assert found == pytest.approx([theirs[measure], theirs[f"{measure}_mcse"]], abs=1e-7), measure
        assert ours["median"] == pytest.approx(theirs["thetamedian"])
        assert ours["missed_below"] + ours["missed_above"] == pytest.approx(1 - theirs["cover"])


@pytest.mark.parametrize("saved", [False, True])
def test_against_the_replicates(saved, tmp_path):
    rows = jc.simulate(SPARSE, METHODS, per_replicate=True, **OPTIONS)
    if saved:
        # One method is then finished in chunks of another length.
        jc.simulate(SPARSE, METHODS, out=tmp_path, chunk=70, **OPTIONS)
        for path in tmp_path.glob("chunk-1-*"):
            path.unlink()
    table = jc.simulate(SPARSE, METHODS, out=tmp_path if saved else None, chunk=128, **OPTIONS).iloc[1]
    own = rows.query("method == 'schnabel'").dropna(subset="abundance")
    both = rows.pivot(index="replicate", columns="method", values="abundance").dropna()
    assert 0 < len(both) == table["paired"] < 300
    worse = (both["schnabel"] - 30) ** 2 - (both["chao"] - 30) ** 2
    expected = {
        "median": own["abundance"].median(),
        "missed_below": (own["upper"] < 30).mean(),
        "missed_above": (own["lower"] > 30).mean(),
        "paired_bias": both["schnabel"].mean() - 30,
        "mse_difference": worse.mean(),
        "mse_difference_mc_error": worse.sem(),
        "relative_precision": both["chao"].var() / both["schnabel"].var() - 1,
    }
    assert table[list(expected)].to_dict() == pytest.approx(expected)


def test_the_median_keeps_its_memory_bounded_and_forgets_the_order():
    values = np.random.default_rng(1).lognormal(5, 0.5, 400_000) - 20
    forward, backward = Quantiles(), Quantiles()
    for chunk in np.split(values, 100):
        forward.add(chunk)
    backward.add(values[::-1])
    median, error = forward.median()
    assert len(forward.floors) <= MAX_KEPT and (median, error) == backward.median()
    assert error == pytest.approx(np.exp(5) * 0.5 * np.sqrt(np.pi / 2 / len(values)), rel=0.3)
    assert median == pytest.approx(np.median(values), abs=error / 2)


@pytest.mark.slow
def test_coefficients_and_tests_are_those_of_each_replicates_fit():
    covariates = {
        "covariates": {"sex": {"bernoulli": 0.5}},
        "logit": {"intercept": -1, "b": 0.4, "b:sex": 0.3},
    }
    scenario, method = {"size": 120, "occasions": 5} | covariates, "huggins ~ b + sex:b"
    table = jc.simulate(scenario, method, 30, seed=4, coefficients=True, tests=True, level=0.8)
    drawn = [jc.draw(scenario, seed=4, replicate=index) for index in range(30)]
    estimates, errors = np.array([jc.fit(data, method).parameters.loc["sex:b"] for data in drawn]).T
    reach = stats.norm.ppf(0.9) * errors
    expected = {
        "bias_sex:b": estimates.mean() - 0.3,
        "coverage_sex:b": (abs(estimates - 0.3) <= reach).mean(),
        "rejected_sex:b": (abs(estimates) > reach).mean(),
    }
    tests = pd.DataFrame([{test.name: test.p for test in jc.check_assumptions(data)} for data in drawn])
    expected |= (tests < 0.2).mean().add_prefix("rejected_").to_dict()
    assert table.iloc[0][list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)


def test_the_size_of_the_closure_tests_under_time_variation():
    """With secr's tests, the false alarms are 5% and 46%, each give or take 3."""
    scenario = {"size": 200, "occasions": 6, "p": 0.1, "time": [2, 3, 2.5, 3.5, 3, 2]}
    table = jc.simulate(scenario, "schnabel", 1000, tests=True, interval="wald").iloc[0]
    assert table[["rejected_stanley-burnham", "rejected_closure"]].tolist() == pytest.approx(
        [0.05, 0.46], abs=0.07
    )


def test_drawing_from_a_grid_needs_a_name():
    with pytest.raises(jc.InputError, match="size=20"):
        jc.draw(SPARSE | {"grid": {"size": [10, 20]}})


def test_effects_of_occasions_are_judged_and_unknown_names_are_told():
    scenario = {"size": 400, "occasions": 3, "logit": {"intercept": -0.5, "t": [0.5, 0, -0.5], "b": 0}}
    with pytest.warns(UserWarning, match="No method has the coefficients b,"):
        row = jc.simulate(scenario, "huggins ~ t", 200, coefficients=True).iloc[0]
    assert abs(row["bias_t[3]"]) < 4 * row["bias_t[3]_mc_error"]
    assert row["mean_t[3]"] - row["bias_t[3]"] == pytest.approx(-1)
