"""Ranking, averaging and nested tests. The figures are those of Huggins' seven models."""

import numpy as np
import pytest
from scipy.stats import chi2
from support import histories

import jaxcap as jc
from jaxcap.analysis.selection import combine

#: Terms: parameters, −log L, N and its SE.
MODELS = {
    "b": (2, 150.4342, 42.2557, 3.7543),
    "t": (6, 152.4205, 38.4026, 0.6635),
    "t + b": (7, 148.1781, 46.4813, 12.7810),
    "1": (1, 157.2722, 38.4713, 0.7204),
}


@pytest.mark.parametrize("factor", [1, 2.5])
def test_weights_and_average(mice, factor):
    k, loss, sizes, errors = np.array(list(MODELS.values())).T
    criterion = 2 * loss / factor + 2 * k + 2 * k * (k + 1) / (38 * 6 - k - 1)
    weights = np.exp(-criterion / 2) / np.exp(-criterion / 2).sum()
    mean = weights @ sizes
    se = np.sqrt(weights @ (factor * errors**2 + (sizes - mean) ** 2))
    spread = np.exp(1.959964 * np.sqrt(np.log(1 + (se / (mean - 38)) ** 2)))

    found = jc.average([jc.fit(mice, f"huggins ~ {terms}", overdispersion=factor) for terms in MODELS])
    assert found.ranking.criterion == ("AICc" if factor == 1 else "QAICc")
    assert found.ranking.weights == pytest.approx(sorted(weights, reverse=True), abs=1e-4)
    expected = (mean, se, 38 + (mean - 38) / spread, 38 + (mean - 38) * spread)
    assert (found.abundance, found.se, found.lower, found.upper) == pytest.approx(expected, rel=1e-4)


def test_a_failed_fit_is_listed_without_weight():
    data = histories("110x2 101 010x4 011x2 001x9")
    ranking = jc.rank([jc.fit(data, f"huggins ~ {terms}") for terms in ("b", "1")])
    assert list(ranking.to_frame()["status"]) == ["ok", "no-finite-estimate"]
    assert ranking.weights == pytest.approx([1, np.nan], nan_ok=True)
    assert "do not rule it out" in ranking.notes[0]
    with pytest.raises(jc.InputError, match="nothing to average"):
        jc.average(ranking.fits[1:])


def test_an_average_at_the_boundary_keeps_the_profile_limit():
    found = jc.average([jc.fit(histories("111x8 110 101"), "full ~ 1")])
    assert (found.abundance, found.lower, found.upper) == pytest.approx((10, 10, 10.40), abs=0.005)


def test_a_minor_model_with_no_upper_limit_leaves_the_average_one():
    def limits(weight):
        models = np.array([[1 - weight, 50, 4, 44, 62], [weight, 40, np.nan, 40, np.inf]])
        return combine(models, 40, 1.96, plain=False)

    # 0.9 × (4² + 1²) + 0.1 × 9².
    assert limits(0.1)[:2] == pytest.approx([49, 23.4**0.5]) and np.isfinite(limits(0.1)[3])
    assert np.isinf(limits(0.3)[3])


def test_what_cannot_be_ranked(mice):
    base = jc.fit(mice, "huggins ~ 1")
    for other, message in [
        (jc.fit(mice, "full ~ b"), "different families"),
        (jc.fit(mice.histories[1:], "huggins ~ b"), "different data"),
        (jc.fit(mice, "huggins ~ b", overdispersion=2), "different overdispersion"),
        (jc.fit(mice, "huggins~1"), "twice"),
        ("huggins ~ b", "results of jaxcap.fit"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            jc.rank([base, other])
    assert jc.rank([base, jc.fit(mice.histories[::-1], "huggins ~ b")]).fits[1] is base


def ratio(data, family, smaller, larger):
    return jc.likelihood_ratio(*(jc.fit(data, f"{family} ~ {terms}") for terms in (smaller, larger)))


def test_nesting_is_judged_by_the_design_and_not_by_the_names(mice):
    assert ratio(mice, "huggins", "trend", "t").df == 4
    assert ratio(mice, "loglinear", "y1 + h", "t + h").df == 4
    for family, smaller, larger in [
        ("huggins", "weight", "t + b"),
        ("huggins", "h", "sex + age + weight + b"),
        ("loglinear", "y1 * y2", "t + h"),
    ]:
        with pytest.raises(jc.InputError, match="not a special case"):
            ratio(mice, family, smaller, larger)
    with pytest.raises(jc.InputError, match="smaller first"):
        ratio(mice, "huggins", "t", "1")


def test_heterogeneity_lies_on_the_edge(mice):
    test = ratio(mice, "huggins", "b", "b + h")
    assert test.p == pytest.approx(chi2.sf(test.statistic, 1) / 2)
    with pytest.raises(jc.InputError, match="not χ²"):
        ratio(mice, "huggins", "1", "h2")
