"""What a study reports, and what its random numbers depend on."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from simulation.studies import PLAIN, assert_same

import jaxcap as jc
from jaxcap.simulation.moments import Moments
from jaxcap.simulation.totals import Totals

#: Two draws in three give an estimate; one of those is below the number seen.
ERRATIC = jc.ClosedForm(
    lambda data: jnp.array([jnp.inf, 1.0, 60.0])[(data.seen % 3).astype(int)], variance=lambda *_: 4.0
)


def test_huggins_recovers_the_covariate_scenario():
    covariates = {"sex": {"bernoulli": 0.5}, "weight": {"normal": [0, 1]}}
    logit = {"intercept": -1, "sex": 0.5, "weight": 0.4, "b": 0.8}
    scenario = {"size": 200, "occasions": 6, "covariates": covariates, "logit": logit}
    row = jc.simulate(scenario, "huggins ~ sex + weight + b", 1000).iloc[0]
    assert (row["replicates"], row["failed"]) == (1000, 0)
    assert row["mean"] == pytest.approx(200, rel=0.02)
    assert row["mean_se"] == pytest.approx(row["sd"], rel=0.1)
    assert 0.92 < row["coverage"] < 0.97
    assert {name: row[f"mean_{name}"] for name in logit} == pytest.approx(logit, abs=0.03)


def test_the_summary_is_that_of_the_replicates():
    row = jc.simulate(PLAIN, "schnabel", 700, chunk=96).iloc[0]
    values = jc.simulate(PLAIN, "schnabel", 700, per_replicate=True)
    estimates, covered = values["abundance"], (values["lower"] <= 60) & (values["upper"] >= 60)
    expected = {
        "mean": estimates.mean(),
        "bias": estimates.mean() - 60,
        "sd": estimates.std(),
        "mean_se": values["se"].mean(),
        "rmse": np.sqrt(((estimates - 60) ** 2).mean()),
        "coverage": covered.mean(),
        "mean_width": (values["upper"] - values["lower"]).mean(),
        "mean_mc_error": estimates.sem(),
        "boundary": (values["status"] == "boundary").sum(),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-10)
    assert row["mean_seen"] == pytest.approx(60 * (1 - 0.7**4), abs=0.5)


def test_monte_carlo_errors_are_the_spread_over_reruns():
    random, rows = np.random.default_rng(1), []
    for _ in range(600):
        abundance, se = random.gamma(4, 25, 400), random.gamma(9, 5, 400)
        tally = Totals(90)
        limits = {"lower": abundance - se, "upper": abundance + se}
        tally.add(0, {"status": np.zeros(400), "abundance": abundance, "se": se, "seen": se, **limits})
        rows.append(tally.summary())
    for name in ("mean", "sd", "mean_se", "rmse", "coverage", "mean_width"):
        claimed = np.mean([row[f"{name}_mc_error"] for row in rows])
        assert claimed == pytest.approx(np.std([row[name] for row in rows]), rel=0.1)


def test_moments_join_without_losing_digits():
    values = 1e8 + np.random.default_rng(2).exponential(size=300)
    joined = (
        Moments.of(values[:40]).join(Moments()).join(Moments.of(values[40:90])).join(Moments.of(values[90:]))
    )
    np.testing.assert_allclose(joined[2:], 300 * stats.moment(values, [2, 3, 4]), rtol=1e-6)


def test_failures_are_left_out_and_a_missing_interval_is_a_miss():
    values = jc.simulate(PLAIN, ERRATIC, 300, per_replicate=True)
    failed, boundary, sound = (values["seen"] % 3 == kind for kind in range(3))
    row = jc.simulate(PLAIN, ERRATIC, 300).iloc[0]
    assert row["failed"] == row["no_finite_estimate"] == failed.sum() > 0
    assert row["boundary"] == row["no_interval"] == boundary.sum() > 0
    assert row["mean"] == pytest.approx(values["seen"].where(boundary, 60)[~failed].mean())
    assert row["coverage"] == pytest.approx(sound.sum() / (~failed).sum())
    assert row["mean_se"] == 2


def test_a_scenario_with_no_estimates_has_no_figures():
    row = jc.simulate(PLAIN | {"p": 0}, "schnabel", 5).iloc[0]
    assert row["failed"] == row["insufficient_data"] == 5
    assert row[["mean", "sd", "rmse", "coverage", "rmse_mc_error"]].isna().all()


def test_random_numbers_depend_only_on_seed_scenario_and_index():
    def values(scenarios, replicates=100, seed=1, **options):
        table = jc.simulate(scenarios, "schnabel", replicates, seed, per_replicate=True, **options)
        return table.drop(columns="scenario").tail(replicates).reset_index(drop=True)

    alone = values(PLAIN)
    respelt = {"p": 0.3, "time": [1, 1, 1, 1], "occasions": 4, "size": 60.0, "name": "other"}
    assert_same(values([PLAIN | {"p": 0.5}, respelt], chunk=7, workers=3), alone)
    assert_same(values(PLAIN, 30, batch=1), alone.head(30))
    assert not values(PLAIN, seed=2)["seen"].equals(alone["seen"])


def test_all_methods_see_the_same_data():
    values = jc.simulate(PLAIN, {"built in": "schnabel", "mine": ERRATIC}, 50, per_replicate=True)
    seen = values.pivot(index="replicate", columns="method", values="seen")
    assert seen["built in"].equals(seen["mine"])
    assert seen["mine"].nunique() > 5


def test_changing_numbers_does_not_recompile(monkeypatch):
    traces = []
    counted = jc.ClosedForm(lambda data: traces.append(1) or 2 * data.seen)
    jc.simulate(PLAIN, counted, 10)
    first = len(traces)
    monkeypatch.setattr(jax.stages.Lowered, "compile", lambda *_: pytest.fail("It was compiled again."))
    grid = {"size": [30, 5000], "p": [0.1, {"beta": [2, 5]}], "response": [1, 2]}
    table = jc.simulate(PLAIN | {"grid": grid}, counted, 333, seed=9, level=0.8)
    # Own code is traced once a study, however many scenarios it has, in case a global has changed.
    assert len(traces) == 2 * first
    assert table["p"].tolist()[:4] == [0.1, 0.1, "beta(2, 5)", "beta(2, 5)"]
    assert table["mean"].iloc[4] == pytest.approx(2 * 5000 * (1 - 0.9**4), rel=0.005)


def test_methods_that_differ_only_in_prepare_are_told_apart():
    tripled = replace(ERRATIC, prepare=lambda data: data.with_counts(3 * data.counts))
    table = jc.simulate(PLAIN, [ERRATIC, tripled], 50)
    assert table["method"].tolist() == ["custom", "custom (2)"]
    assert table["failed"][0] < table["failed"][1] == 50


def test_the_bootstrap_agrees_with_the_automatic_standard_error():
    scenario = PLAIN | {"size": 600, "resamples": 100, "grid": {"se": ["auto", "bootstrap"]}}
    automatic, resampled = (row for _, row in jc.simulate(scenario, "schnabel", 40).iterrows())
    assert resampled["mean"] == pytest.approx(automatic["mean"])
    assert resampled["mean_se"] != automatic["mean_se"]
    assert resampled["mean_se"] == pytest.approx(automatic["mean_se"], rel=0.05)
    assert (resampled["se"], resampled["mean_failed_resamples"]) == ("bootstrap", 0)


def test_a_boundary_fit_gets_the_profile_interval():
    # A normal likelihood for N, centred below the 10 animals seen in half of the replicates.
    def generator(key, size, shift):
        return jc.Counts(new=jnp.array([10.0]), effort=shift + 30.0 * jax.random.bernoulli(key, shape=(1,)))

    normal = jc.Likelihood(
        lambda unseen, data: -((data.seen + jnp.exp(unseen) - data.effort[0]) ** 2) / 8,
        lambda data: 1.0,
        lambda unseen, data: data.seen + jnp.exp(unseen),
    )
    scenario = {"size": 11, "generator": generator, "parameters": {"shift": 9}}
    values = jc.simulate(scenario, normal, 20, interval="wald", per_replicate=True)
    limits, z = values.groupby("status", observed=True)[["lower", "upper"]].mean(), stats.norm.ppf(0.975)
    np.testing.assert_allclose(limits.loc["ok"], [39 - 2 * z, 39 + 2 * z], rtol=1e-5)
    np.testing.assert_allclose(limits.loc["boundary"], [10, 9 + np.sqrt(1 + 4 * z**2)], rtol=1e-4)


def test_a_generator_may_return_plain_histories():
    def generator(key, size, p):
        return jax.random.bernoulli(key, p, (size, 3))

    scenario = {"size": 80, "generator": generator, "grid": {"parameters.p": [0.3, 0.6]}}
    table = jc.simulate(scenario, jc.ClosedForm(lambda data: 2 * data.seen), 400)
    np.testing.assert_allclose(table["mean_seen"], [80 * (1 - 0.7**3), 80 * (1 - 0.4**3)], atol=0.7)


def test_a_sighting_survey_gives_a_row_of_arnasons_table():
    row = jc.simulate({"size": 50, "marked": 3, "sightings": 50}, "resight", 4000).iloc[0]
    # Each tolerance is three Monte Carlo errors of the paper's 900 runs.
    assert row["mean"] == pytest.approx(30.2, abs=1.5)
    assert row["mean_none_seen_twice"] == pytest.approx(0.372, abs=0.04)
    assert row["mean_one_marked_seen"] == pytest.approx(0.118, abs=0.025)
    assert row["coverage"] == pytest.approx(0.87, abs=0.04)
    assert row["interval"] == "cube-root"


def test_inverse_sampling_is_unbiased():
    scenario = {"design": "inverse", "size": 500, "marked": 60, "recaptured": 12}
    row = jc.simulate(scenario, "bailey", 2000).iloc[0]
    assert abs(row["bias"]) < 3 * row["mean_mc_error"] < 10


def test_a_census_counts_as_covered():
    # All 50 animals are caught in three studies out of four.
    row = jc.simulate({"size": 50, "occasions": 10, "p": 0.4}, "huggins ~ 1", replicates=300).iloc[0]
    assert row["coverage"] > 0.9
