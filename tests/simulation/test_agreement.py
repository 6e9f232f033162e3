"""`jc.simulate` gives each replicate what `jc.fit` gives on the same data."""

import numpy as np
import pytest

import jaxcap as jc
from jaxcap.catalogue import FAMILIES
from jaxcap.formula.variables import FUNCTIONS
from jaxcap.registry import applies
from jaxcap.runtime import kernels
from jaxcap.simulation.scenarios.study import read_study

SEED, REPLICATES = 10, 4
COVARIATES = {
    "size": 100,
    "occasions": 5,
    "covariates": {
        "sex": {"bernoulli": 0.5},
        "age": {"bernoulli": 0.3},
        "weight": {"uniform": [1, 3]},
        "effort": {"by_occasion": [1.5, 2, 4, 3, 2.5]},
    },
    "logit": {"intercept": -2.5, "weight": 0.6, "effort": 0.2},
}
#: A family runs on the first that it applies to. The grids reach sparse data and the boundary.
SCENARIOS = [
    {"size": 40, "occasions": 5, "grid": {"p": [0.04, 0.3, 0.7]}},
    COVARIATES,
    {"size": 40, "occasions": 2, "grid": {"p": [0.1, 0.5, 0.95]}},
    {"size": 30, "marked": 12, "grid": {"sightings": [8, 60, 250]}},
    {"design": "register", "size": 60, "dispersion": 1, "log_mean": {"intercept": 1}},
    {
        "design": "surveys",
        "size": 80,
        "marked": 25,
        "surveys": 4,
        "sigma": 0.5,
        "grid": {"sightability": [0.05, 0.4]},
    },
]
#: Functions that are not of one number. Each of the rest is tried on an animal's covariate and an occasion's.
OTHER_TERMS = {"C": "C(trend > 2)", "Q": "Q('sex')", "term": "term(b)", "ns": "ns(weight, 2)", "bs": "1"}


def data_sets(scenario):
    """The data of each replicate, as a user would hold them."""
    for point in read_study(scenario, methods="auto").scenarios:
        for index in range(REPLICATES):
            yield jc.draw(scenario, seed=SEED, replicate=index, name=point.name)


def assert_agree(scenario, method):
    table = jc.simulate(scenario, method, REPLICATES, SEED, per_replicate=True, batch=2)
    assert (table["status"] == "ok").any()
    for row, data in zip(table.itertuples(), data_sets(scenario), strict=True):
        fit = jc.fit(data, method)
        assert (row.status, row.seen) == (fit.status, fit.seen), row
        # A study leaves out every figure of a fit with no estimate.
        limits = fit.interval() if np.isfinite(fit.abundance) else (np.nan, np.nan)
        expected = pytest.approx((fit.abundance, fit.se, *limits), rel=1e-5, nan_ok=True)
        assert (row.abundance, row.se, row.lower, row.upper) == expected, row


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_every_family(family, monkeypatch):
    monkeypatch.setattr(kernels, "trace", lambda *_: pytest.fail("A built-in kernel cannot be cached."))
    method = FAMILIES[family].example
    assert_agree(next(s for s in SCENARIOS if applies(method, next(data_sets(s)))), method)


@pytest.mark.slow
def test_every_transform():
    # A sum of squares, so that no coefficient can absorb a wrong centre or scale. The logarithms are finite
    # for the real efforts, but not for a template's placeholders.
    numeric = [name for name in FUNCTIONS if name not in OTHER_TERMS]
    sums = [" + ".join(f"{name}({x})**2" for name in numeric) for x in ("weight / 2", "effort / 2 - 0.5")]
    assert_agree(COVARIATES, "huggins ~ " + " + ".join([*(f"I({x})" for x in sums), *OTHER_TERMS.values()]))


def test_splines_take_their_knots_from_each_replicate():
    assert_agree(COVARIATES, "huggins ~ bs(weight, 4)")


@pytest.mark.slow
def test_counts_from_one_source():
    covariates = {"covariates": {"x": {"normal": [0, 1]}}, "log_mean": {"intercept": 0.3, "x": 0.4}}
    assert_agree({"design": "register", "size": 200, "dispersion": 0.5} | covariates, "negative-binomial ~ x")


def test_levels_are_not_taken_from_placeholders():
    with pytest.raises(jc.InputError, match="needs observed values"):
        jc.simulate(COVARIATES, "huggins ~ C(effort)", 2)
