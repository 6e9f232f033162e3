"""Burnham and Overton (1979): the estimators and the tests of assumptions."""

from dataclasses import replace
from fractions import Fraction
from math import comb, factorial

import jax
import numpy as np
import pytest
from scipy import stats
from support import every_history, histories

import jaxcap as jc
from jaxcap.data import assumptions as assumptions, rows
from jaxcap.models.jackknife.estimator import coefficients

RABBITS, INSECTS, HOFFMAN = map(jc.dataset, ("rabbits", "insects", "hoffman-mice"))


def frequencies(*listed, occasions=None):
    """Of the rabbits' length, to share their kernel."""
    return jc.counts(frequencies=[*listed, *[0] * 7][:7], occasions=occasions)


@pytest.mark.parametrize(
    ("data", "estimates", "statistics", "interpolated", "order"),
    [
        (RABBITS, [116.611, 141.448, 158.482, 170.281, 176.447], [4.053, 2.071, 1.071, 0.417], 142.252, 3),
        (INSECTS, [174, 204, 225, 242, 259], [3.772, 1.784, 0.928, 0.576], 194.134, 2),
        (HOFFMAN, [137.2, 148.6, 155.933, 159.875, 159.875], [2.920, 2.258, 2.128, np.nan], 156.001, 4),
    ],
)
def test_orders_tests_and_choice(data, estimates, statistics, interpolated, order):
    fit = jc.fit(data, "jackknife")
    assert fit.details["estimates"] == pytest.approx(estimates, abs=5e-4)
    assert fit.details["statistics"] == pytest.approx(statistics, abs=5e-4, nan_ok=True)
    assert (fit.abundance, fit.details["order"]) == pytest.approx((interpolated, order), abs=5e-4)
    selected = jc.fit(data, "jackknife(interpolate=false)")
    assert selected.abundance == pytest.approx(estimates[order - 1], abs=5e-4)
    fixed = [jc.fit(data, f"jackknife(order={k})").abundance for k in range(1, 6)]
    assert fixed == pytest.approx(estimates, abs=5e-4)


def test_published_interpolated_coefficients():
    # The paper's c = 0.0476 comes from rounded P values; unrounded it is 0.0472.
    assert jc.fit(RABBITS, "jackknife").details["coefficients"] == pytest.approx(
        [2.873, 0.0907, 1.033, 1, 1], abs=1e-3
    )


@pytest.mark.parametrize(("significance", "order"), [(0.01, 2), (0.1, 3), (0.3, 4)])
def test_selection_at_another_level(significance, order):
    estimates, p = [116.611, 141.448, 158.482, 170.281], 2 * stats.norm.sf([4.053, 2.071, 1.071, 0.417])
    fit = jc.fit(RABBITS, f"jackknife(significance={significance})")
    assert fit.details["order"] == order
    assert fit.abundance == pytest.approx(np.interp(significance, p, estimates), abs=0.02)
    with pytest.raises(jc.InputError, match="fixed order"):
        jc.fit(RABBITS, f"jackknife(order=2, significance={significance})")


def test_published_standard_errors():
    rabbits, insects = jc.fit(RABBITS, "jackknife"), jc.fit(INSECTS, "jackknife")
    assert (rabbits.se, insects.se) == pytest.approx((15.174, 14.791), abs=5e-4)
    assert rabbits.details["standard_errors"][:4] == pytest.approx([8.9, 14.9, 21.9, 31.1], abs=0.05)
    assert insects.details["standard_errors"] == pytest.approx([10.0, 17.3, 27.2, 42.7, 68.1], abs=0.05)
    assert insects.interval(kind="wald") == pytest.approx((165, 223), abs=0.5)


def test_autodiff_variance_is_the_papers_for_a_fixed_order():
    for order in range(1, 6):
        method = jc.resolve(f"jackknife(order={order})", RABBITS)
        automatic = jc.fit(RABBITS, replace(method, variance=None))
        assert automatic.se == pytest.approx(jc.fit(RABBITS, method).se, rel=1e-12)


@pytest.mark.parametrize("t", [2, 3, 4, 5, 6, 18, 1000, 10**7])
def test_table_1_is_the_generalised_jackknife(t):
    def exact(k, i):
        terms = ((-1) ** j * comb(k, j) * (t - j) ** k * comb(j, i) for j in range(k + 1))
        return -float(Fraction(sum(terms), factorial(k) * comb(t, i)))

    orders = range(1, min(t, 5) + 1)
    expected = np.array([[exact(k, i) for i in orders] for k in orders])
    assert coefficients(float(t))[: len(orders), : len(orders)] == pytest.approx(expected, abs=1e-12)


def test_order_3_when_every_test_rejects():
    fit = jc.fit(frequencies(500, 20, 5, 1, occasions=18), "jackknife")
    assert max(fit.details["p_values"]) < 0.05
    assert fit.abundance == pytest.approx(fit.details["estimates"][2])
    assert "order 3 was used" in fit.notes[0]


def test_order_1_when_the_choice_is_below_the_number_seen():
    fit = jc.fit(frequencies(2, 30, 20, 10, occasions=10), "jackknife")
    assert (fit.abundance, fit.details["order"]) == pytest.approx((62 + 0.9 * 2, 1))
    assert "order 1 was used" in fit.notes[0]


def test_orders_stop_at_the_occasions_and_at_a_pooled_tail():
    three = frequencies(20, 8, 3, occasions=3)
    pooled = jc.counts(frequencies=[50, 20], tail=54)
    assert np.isnan(jc.fit(three, "jackknife").details["estimates"]).tolist() == [0, 0, 0, 1, 1]
    assert jc.fit(pooled, "jackknife(order=2)").abundance == pytest.approx(204)
    assert jc.fit(three, "jackknife(order=4)").status == "insufficient-data"
    assert jc.fit(pooled, "jackknife(order=3)").status == "insufficient-data"


def test_time_variation_of_the_rabbits(reference):
    found = assumptions.time_variation(jc.read(reference / "data" / "edwards_eberhardt.csv"))
    assert found == pytest.approx((55.50, 17), abs=0.005)


def test_time_variation_from_counts(mice):
    summary = jc.summarise(mice)
    counts = jc.counts(caught=summary.caught, frequencies=summary.frequencies)
    assert assumptions.time_variation(counts) == assumptions.time_variation(mice)
    assert np.isnan(assumptions.time_variation(RABBITS).value)


TESTS = [assumptions.time_variation, assumptions.closure, assumptions.heterogeneity]


@pytest.mark.parametrize("test", TESTS)
def test_assumption_tests_ignore_padding_and_compile(test, mice, x64):
    padded = rows.pad(rows.aggregate(mice), occasions=True).bare()
    assert np.array(jax.jit(test)(padded)) == pytest.approx(np.array(test(mice)), nan_ok=True)


@pytest.mark.parametrize("test", TESTS)
def test_assumption_tests_are_nan_without_information(test):
    assert np.isnan(test(histories("111x4")).value)


def simulated(test, chance, response=1.0):
    """The statistic in 600 studies of animals with these chances of capture."""
    random, values = np.random.default_rng(1979), []
    cells = every_history(chance.shape[1])
    for _ in range(600):
        code = np.zeros(len(chance), int)
        for column in chance.T:
            code = 2 * code + (random.random(len(code)) < column * np.where(code > 0, response, 1.0))
        values.append(test(jc.Captures(cells, 1.0 * np.bincount(code, minlength=len(cells) + 1)[1:])).value)
    return np.array(values)


UNEQUAL = np.linspace(0.1, 0.7, 150)[:, None] * np.ones(6)
BY_TIME = np.ones((150, 1)) * np.array([0.2, 0.5, 0.3, 0.4, 0.2, 0.5])


def test_null_distributions():
    # Each limit is about 3.5 Monte Carlo errors.
    assert simulated(assumptions.time_variation, UNEQUAL).mean() == pytest.approx(5, abs=0.45)
    for z in simulated(assumptions.closure, UNEQUAL), simulated(assumptions.heterogeneity, BY_TIME, 1.6):
        assert z.mean() == pytest.approx(0, abs=0.15)
        assert z.std() == pytest.approx(1, abs=0.1)


def test_heterogeneity_is_detected():
    assert (simulated(assumptions.heterogeneity, UNEQUAL) > 1.645).mean() > 0.8
