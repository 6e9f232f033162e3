"""Counts from one source, against singleRcapture and against plain calculations."""

import json

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import further

import jaxcap as jc
from jaxcap.engine.numerics.sampling import poisson

PEERS = {
    "ztpoisson": "poisson",
    "ztgeom": "geometric",
    "ztnegbin": "negative-binomial",
    "chao": "chao",
    "zelterman": "zelterman",
    "oiztpoisson": "poisson(inflated=true)",
    "ztoipoisson": "poisson(inflated=population)",
    "oiztgeom": "geometric(inflated=seen)",
    "ztoigeom": "geometric(inflated=population)",
}
PEOPLE, FARMS = "gender + age + nation", "log_size + log_distance + C_TYPE"
CASES = [
    *((peer, "1") for peer in PEERS if peer != "ztnegbin"),
    *((peer, PEOPLE) for peer in ("ztpoisson", "ztgeom", "chao", "zelterman")),
    *((peer, FARMS) for peer in PEERS if "poisson" not in peer or peer == "ztpoisson"),
]


@pytest.fixture(scope="module")
def public(reference):
    times = {"netherlands_immigrants": "capture", "farm_submissions": "TOTAL_SUB"}
    return {name: jc.read(reference / f"more/{name}.csv", column={"times": x}) for name, x in times.items()}


@pytest.fixture(scope="module")
def people():
    random = np.random.default_rng(2003)
    table = pd.DataFrame({"sex": random.choice(["f", "m"], 1500), "age": random.normal(40, 10, 1500)})
    mean = np.exp(-0.8 + 0.5 * (table.sex == "m") + 0.02 * table.age) * random.gamma(2, 0.5, 1500)
    return table.assign(captures=random.poisson(mean)).query("captures > 0")


@pytest.mark.parametrize(("peer", "formula"), CASES)
def test_single_rcapture(peer, formula, reference, public):
    ((name, expected),) = further(reference, f"{peer} ~ {formula}").items()
    fit = jc.fit(public[name], f"{PEERS[peer]} ~ {formula}")
    lower, upper = fit.interval()
    found = {"N": fit.abundance, "se": fit.se, "log_lower": lower, "log_upper": upper, "loglik": fit.loglik}
    shared = found.keys() & expected.keys()
    assert {"N", "se", "loglik"} <= shared
    assert {x: found[x] for x in shared} == pytest.approx({x: expected[x] for x in shared}, rel=1e-5)


def test_coefficients_and_groups_of_the_immigrants(reference, public):
    expected = further(reference, f"ztpoisson ~ {PEOPLE}")["netherlands_immigrants"]
    groups = jc.fit_groups(public["netherlands_immigrants"], f"poisson ~ {PEOPLE}", "gender", shared=True)
    coefficients = [value for name, value in expected.items() if name.startswith("coef")]
    assert groups.shared.parameters["estimate"].tolist() == pytest.approx(coefficients, abs=1e-5)
    for group in groups.groups:
        theirs = [expected[f"{x}:gender=={group.group}"] for x in ("N", "se")]
        assert [group.abundance, group.se] == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("formula", ["1", PEOPLE])
def test_the_negative_binomial_has_no_estimate_of_the_immigrants(formula, public):
    fit = jc.fit(public["netherlands_immigrants"], f"negative-binomial ~ {formula}")
    assert (fit.status, np.isnan(fit.abundance)) == ("no-finite-estimate", True)


def test_the_negative_binomial_against_scipy(people):
    design = np.column_stack([np.ones(len(people)), people.sex == "m", people.age / 10])

    def counts(point):
        size = np.exp(-point[-1])
        return stats.nbinom(size, size / (size + np.exp(design @ point[:-1])))

    def deviance(point):
        return -(counts(point).logpmf(people.captures) - counts(point).logsf(0)).sum()

    best = optimize.minimize(deviance, np.zeros(4), jac="3-point")
    fit = jc.fit(people, "negative-binomial ~ sex + age")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert fit.abundance == pytest.approx((1 / counts(best.x).sf(0)).sum(), rel=1e-4)
    assert fit.parameters.loc["dispersion", "estimate"] == pytest.approx(np.exp(best.x[-1]), rel=1e-3)


def test_ones_and_twos_by_hand(people):
    unseen, inverse = 0, 0
    for _, own in people.groupby("sex"):
        once, twice = ((own.captures == k).sum() for k in (1, 2))
        unseen, inverse = unseen + once**2 / (2 * twice), inverse + len(own) / -np.expm1(-2 * twice / once)
    assert jc.fit(people, "chao ~ sex").abundance == pytest.approx(len(people) + unseen)
    assert jc.fit(people, "zelterman ~ sex").abundance == pytest.approx(inverse)


@pytest.mark.slow
def test_the_general_code_serves_them(people):
    plain, spread = jc.compare(people, ["poisson ~ sex", "negative-binomial ~ sex"])
    assert jc.likelihood_ratio(plain, spread).statistic == pytest.approx(2 * (spread.loglik - plain.loglik))
    assert jc.rank([plain, spread]).to_frame()["method"].iloc[0] == spread.method
    assert jc.fit(people, plain.method, se="bootstrap").se == pytest.approx(plain.se, rel=0.25)
    assert jc.goodness_of_fit(plain, 100).p < 0.02 < jc.goodness_of_fit(spread, 100).p


def test_likelihoods_that_cannot_be_compared(people):
    plain, geometric, partial = jc.compare(people, ["poisson", "geometric ~ sex", "zelterman"])
    with pytest.raises(jc.InputError, match="families"):
        jc.rank([plain, partial])
    with pytest.raises(jc.InputError):
        jc.likelihood_ratio(plain, geometric)


@pytest.mark.parametrize("method", ["poisson", "geometric", "negative-binomial", "zelterman"])
def test_no_repeats(method):
    assert jc.fit(pd.DataFrame({"id": range(9), "captures": 1}), method).status == "no-finite-estimate"


def test_rows_frequencies_and_histories_agree(mice):
    rows = pd.DataFrame({"id": range(38), "captures": mice.histories.sum(1)})
    counted = jc.counts(frequencies=np.bincount(rows.captures.astype(int))[1:])
    assert np.ptp([jc.fit(data, "poisson").abundance for data in (rows, counted, mice)]) < 1e-8


def test_the_command_recommends_chaos_bound_with_the_covariates(people, command, tmp_path):
    people.to_csv(tmp_path / "people.csv", index=False)
    record = json.loads(command("fit", tmp_path / "people.csv", "--json", "--report", tmp_path / "a.html")[1])
    assert record["recommendation"]["abundance"] == pytest.approx(
        jc.fit(people, "chao ~ sex + age").abundance
    )
    assert "lower bound" in " ".join(record["recommendation"]["text"])
    assert "geometric" in (tmp_path / "a.html").read_text()


def test_a_table_of_classes_is_not_taken_for_units():
    table = pd.DataFrame({"arrests": [1, 2, 3], "people": [50, 9, 2], "sex": "f"})
    with pytest.raises(jc.InputError, match="--count people"):
        jc.read(table, column={"times": "arrests"})
    assert jc.read(table, column={"times": "arrests"}, count="people").seen == 61


def test_a_unit_in_two_rows_is_refused():
    table = pd.DataFrame({"id": list("aabc"), "year": [1, 2, 1, 1], "captures": [1, 2, 1, 3]})
    with pytest.raises(jc.InputError, match="appears twice"):
        jc.read(table, column={"times": "captures"})
    assert jc.read(table, column={"times": "captures"}, by="year").seen == 4


def test_a_serial_number_is_no_standard_covariate():
    table = pd.DataFrame(
        {"person": range(101, 131), "age": [20, 30, 45] * 10, "captures": [1] * 20 + [2] * 10}
    )
    assert jc.read(table, column={"times": "captures"}).recommended == "chao ~ age"


@pytest.mark.parametrize("mean", [0.3, 25.0])
def test_poisson_draws(mean, x64):
    drawn = np.asarray(poisson(jax.random.key(1), np.full(500_000, mean)))
    edges = np.unique(stats.poisson.ppf([0.1, 0.3, 0.5, 0.7, 0.9, 0.99], mean))
    expected = len(drawn) * np.diff([0, *stats.poisson.cdf(edges, mean), 1])
    assert stats.chisquare(np.bincount(np.searchsorted(edges, drawn)), expected).pvalue > 0.001


@pytest.mark.slow
def test_a_replicate_is_the_same_however_it_is_compiled():
    scenario = {"design": "register", "size": 200, "log_mean": {"intercept": 1}, "dispersion": 2}
    records = jc.ClosedForm(lambda data: data.times @ data.units)
    table = jc.simulate(scenario, {"records": records, "ace": "ace"}, 500, 7, per_replicate=True)
    drawn = [jc.draw(scenario, seed=7, replicate=j) for j in range(30)]
    assert table["abundance"][:30].tolist() == [data.times @ data.units for data in drawn]
