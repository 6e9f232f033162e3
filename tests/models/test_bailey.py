"""Bailey (1952). Expected values are the paper's equations as printed, or independent calculations."""

from math import comb, log

import jax
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from support import histories

import jaxcap as jc
from jaxcap.models.bailey.data import DirectSample, InverseSample
from jaxcap.models.bailey.read import (
    direct_sample,
    inverse_sample,
    jackson_negative,
    jackson_positive,
    triple_catch,
)
from jaxcap.runtime.kernels import run

ML = "bailey(adjusted=false)"


def direct(a, n, r):
    return direct_sample(marked=a, caught=n, recaptured=r)


def negative(recaptured=(30, 25), released=(200, 300), days=(3, 6), caught=250):
    return jackson_negative(released=released, days=days, caught=caught, recaptured=recaptured)


def positive(recaptured=(40, 30), caught=(200, 250), days=(3, 6)):
    return jackson_positive(marked=300, caught=caught, recaptured=recaptured, days=days)


def triple(n21=40, n31=30, n32=35):
    counts = {"recaptured_second": n21, "recaptured_third": [n31, n32]}
    return triple_catch(released=[300, 200], caught=[250, 280], intervals=[2, 3], **counts)


def figures(fit, parameter=None):
    """An estimate and its variance."""
    estimate, se = (fit.abundance, fit.se) if parameter is None else fit.parameters.loc[parameter]
    return estimate, se**2


def fit_all(method, batch):
    door = jc.resolve(method, batch)
    return run(lambda data: jax.vmap(door.fit)(data), (), batch, once=True)


TWO_SAMPLES = {
    "direct": lambda: direct(20, 15, 5),
    "histories": lambda: histories("10x15 11x5 01x10"),
    "counts": lambda: jc.counts(caught=[20, 15], recaptured=[0, 5]),
    "losses": lambda: jc.counts(caught=[23, 15], recaptured=[0, 5], released=[20, 15]),
}


@pytest.mark.parametrize("form", TWO_SAMPLES)
@pytest.mark.parametrize(
    ("method", "expected"),
    [("bailey", (53.333, 253.968)), ("chapman", (55, 200)), ("petersen", (60, 480)), (ML, (60, 480))],
)
def test_two_samples_in_every_form(form, method, expected):
    fit = jc.fit(TWO_SAMPLES[form](), method)
    assert figures(fit) == approx(expected, abs=5e-4)
    y = 5 / (20 * 15)
    assert figures(fit, "reciprocal") == approx((y, y * (1 - 20 * y) / (20 * 15)))
    assert any("not put back" in note for note in fit.notes) == (form == "losses")


@pytest.mark.parametrize("method", ["bailey", "chapman", "petersen"])
def test_degenerate_histories(method):
    statuses = [jc.fit(histories(text), method).status for text in ("10x9", "01x9", "10", "11")]
    assert statuses == ["insufficient-data"] * 3 + ["boundary"]


def test_pure_fit_ignores_row_order_and_padding(x64):
    rows = np.array([[0.0, 1, 0], [1, 1, 0], [1, 1, 0], [1, 0, 0], [0, 0, 0]])
    data = jc.Captures(rows, np.array([10.0, 2, 3, 15, 0]), sampled=np.array([1.0, 1, 0]))
    door = jc.resolve("petersen", data)
    size, slopes = run(
        jax.value_and_grad(lambda w: door.fit(data.with_counts(w)).abundance), (), data.counts, once=True
    )
    # N = a n / r, and an animal caught twice adds to all three.
    assert size == approx(60) and slopes[:4] == approx([20 / 5, -5, -5, 15 / 5], rel=1e-5)


def test_large_samples_do_not_overflow():
    as_counts = jc.counts(caught=np.int32([60_000, 60_000]), recaptured=np.int32([0, 3000]))
    as_histories = jc.Captures(np.array([[1.0, 0], [1, 1], [0, 1]]), np.array([57_000.0, 3000, 57_000]))
    for data in (direct(60_000, 60_000, 3000), as_counts, as_histories):
        assert jc.fit(data, "bailey").abundance == approx(1_199_620.13, abs=0.005)
        assert jc.fit(data, "petersen").abundance == approx(1_200_000, abs=0.005)


def test_exact_bias_of_direct_sampling(x64):
    r = np.arange(101.0)
    fits = fit_all("bailey", DirectSample(0 * r + 100, 0 * r + 100, r, replacement=True))
    chance = stats.binom.pmf(r, 100, 0.1)
    assert 1 - chance @ fits.abundance / 1000 == approx(2.39e-5, abs=5e-8)
    assert chance @ fits.parameters["reciprocal"] == approx(1 / 1000)


def test_inverse_sampling_is_exact(x64):
    x, a, m = 40, 12, 4
    caught = np.arange(m, x - a + m + 1)
    chance = np.array([comb(n - 1, m - 1) * comb(x - n, a - m) / comb(x, a) for n in caught])
    estimates = fit_all("bailey", InverseSample(0.0 * caught + a, 1.0 * caught, 0.0 * caught + m)).abundance
    assert chance @ estimates == approx(x)
    # This many captures give an estimate of 38, so the variance is that of a population of 38.
    fit = jc.fit(inverse_sample(marked=a, caught=12, recaptured=m), "bailey")
    assert figures(fit) == approx((38, stats.nhypergeom(38, 38 - a, m).var() * ((a + 1) / m) ** 2))


def test_inverse_likelihood_peaks_where_the_exact_one_does():
    fit = jc.fit(inverse_sample(marked=40, caught=63, recaptured=11), ML)
    sizes = np.arange(100, 500)
    assert fit.abundance == approx(sizes[stats.nhypergeom.pmf(52, sizes, sizes - 40, 11).argmax()], abs=0.5)


def test_negative_method_on_three_occasions():
    (a1, a2), (r1, r2), n, p = (200, 300), (30, 25), 250, 3
    best, adjusted = jc.fit(negative(), ML), jc.fit(negative(), "bailey")
    x = n * a1**2 * r2 / (a2 * r1**2)
    assert figures(best) == approx((x, x**2 * (4 / r1 + 1 / r2 - 1 / n)))
    x = (n + 1) * a1**2 * r2 / (a2 * (r1 + 1) * (r1 + 2))
    square = a1**4 * (n + 1) * (n + 2) * r2 * (r2 - 1) / (a2**2 * (r1 + 1) * (r1 + 2) * (r1 + 3) * (r1 + 4))
    assert figures(adjusted) == approx((x, x**2 - square))
    nu, spread = (a1 * r2 / (a2 * r1)) ** (1 / p), (1 / r1 + 1 / r2) / p**2
    for fit in (best, adjusted):
        assert figures(fit, "survival") == approx((nu, nu**2 * spread))
        assert figures(fit, "death_rate") == approx((-log(nu), spread))


def test_negative_method_in_general():
    a, r, j, n = np.array([120, 300, 90, 200]), np.array([5, 41, 0, 17]), np.array([7, 1, 9, 4]), 400
    nu = optimize.brentq(lambda nu: a * (j - j @ r / r.sum()) @ nu**j, 0.1, 2)
    f, f1, f2 = (a * j**k @ nu**j for k in range(3))
    x = n * f / r.sum()
    fit = jc.fit(negative(r, a, j, n), "bailey")
    assert figures(fit) == approx((x, x**2 / n * (x * f2 / (f * f2 - f1**2) - 1)))
    assert figures(fit, "survival") == approx((nu, nu**2 * x * f / (n * (f * f2 - f1**2))))
    assert "maximum-likelihood" in fit.notes[0]


def test_positive_method_on_three_occasions():
    a, (n1, n2), (r1, r2), p = 300, (200, 250), (40, 30), 3
    best, adjusted = jc.fit(positive(), ML), jc.fit(positive(), "bailey")
    x = a * n1**2 * r2 / (n2 * r1**2)
    assert figures(best) == approx((x, x**2 * (4 / r1 + 1 / r2 - 4 / n1 - 1 / n2)))
    x = a * (n1 + 1) * (n1 + 2) * r2 / (n2 * (r1 + 1) * (r1 + 2))
    square = a**2 * comb(n1 + 4, 4) / comb(r1 + 4, 4) * r2 * (r2 - 1) / (n2 * (n2 - 1))
    assert figures(adjusted) == approx((x, x**2 - square))
    rho = (r1 * n2 / (r2 * n1)) ** (1 / p)
    for fit in (best, adjusted):
        assert figures(fit, "birth_factor") == approx(
            (rho, (rho / p) ** 2 * (1 / r1 + 1 / r2 - 1 / n1 - 1 / n2))
        )


@pytest.mark.parametrize(
    ("n", "r", "j"), [([200, 250], [40, 30], [1, 5]), ([90, 150, 60], [20, 21, 4], [1, 2, 3])]
)
def test_positive_method_in_general(n, r, j):
    def deviance(point):
        return -stats.binom.logpmf(r, n, 300 * np.exp(-point[0] - point[1] * np.array(j))).sum()

    best = optimize.minimize(deviance, [7, 0.1], method="Nelder-Mead", tol=1e-10).x
    fit = jc.fit(positive(r, n, j), "bailey")
    assert (log(fit.abundance), fit.parameters.estimate["birth_rate"]) == approx(tuple(best), abs=1e-6)
    assert "maximum-likelihood" in fit.notes[0]


def test_triple_catch_with_unequal_intervals():
    (s1, s2), (n2, n3), (n21, n31, n32), (t1, t2) = (300, 200), (250, 280), (40, 30, 35), (2, 3)
    best, adjusted = jc.fit(triple(), ML), jc.fit(triple(), "bailey")
    x = s2 * n2 * n31 / (n21 * n32)
    assert figures(best) == approx((x, x**2 * (1 / n21 + 1 / n32 + 1 / n31 - 1 / n2)))
    x = s2 * (n2 + 1) * n31 / ((n21 + 1) * (n32 + 1))
    square = s2**2 * (n2 + 1) * (n2 + 2) * n31 * (n31 - 1) / ((n21 + 1) * (n21 + 2) * (n32 + 1) * (n32 + 2))
    assert figures(adjusted) == approx((x, x**2 - square))
    rho, nu = (n21 * n3 / (n2 * n31)) ** (1 / t2), (s2 * n31 / (s1 * n32)) ** (1 / t1)
    for fit in (best, adjusted):
        assert figures(fit, "birth_factor") == approx(
            (rho, (rho / t2) ** 2 * (1 / n21 + 1 / n31 - 1 / n2 - 1 / n3))
        )
        assert figures(fit, "survival") == approx((nu, (nu / t1) ** 2 * (1 / n32 + 1 / n31)))


def test_the_unit_of_time_changes_only_the_rate():
    in_days, in_seconds = (jc.fit(negative(days=[3 * unit, 7 * unit]), ML) for unit in (1, 86_400))
    assert figures(in_seconds) == approx(figures(in_days))
    assert in_seconds.parameters.estimate["death_rate"] * 86_400 == approx(
        in_days.parameters.estimate["death_rate"]
    )


@pytest.mark.parametrize(
    ("data", "adjusted", "best"),
    [
        (direct(20, 15, 0), "ok", "no-finite-estimate"),
        (direct(20, 15, 15), "boundary", "boundary"),
        (direct(10, 15, 10), "boundary", "boundary"),
        (direct(20, 0, 0), "insufficient-data", "insufficient-data"),
        (inverse_sample(marked=20, caught=5, recaptured=5), "boundary", "boundary"),
        (negative([0, 0]), "no-finite-estimate", "no-finite-estimate"),
        (negative([9, 0]), "insufficient-data", "insufficient-data"),
        (negative([0, 9]), "ok", "no-finite-estimate"),
        (negative([100, 5]), "boundary", "boundary"),
        (negative([50, 200]), "ok", "insufficient-data"),
        (positive([9, 0]), "insufficient-data", "insufficient-data"),
        (positive([0, 9]), "ok", "no-finite-estimate"),
        (triple(n31=0), "insufficient-data", "insufficient-data"),
        (triple(n32=0), "ok", "no-finite-estimate"),
    ],
)
def test_sparse_and_extreme_data_get_a_status(data, adjusted, best):
    for method, status in (("bailey", adjusted), (ML, best)):
        fit = jc.fit(data, method)
        assert fit.status == status
        assert fit.abundance >= data.seen if status in ("ok", "boundary") else np.isnan(fit.abundance)
        assert bool(fit.reason) == (status != "ok")
    if (adjusted, best) == ("ok", "no-finite-estimate"):
        assert "do not rely on it" in jc.fit(data, "bailey").notes[0]


def test_a_negative_rate_is_pointed_out():
    assert any("death rate is below 0" in note for note in jc.fit(negative([10, 40]), "bailey").notes)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: direct(20, 15, 16), r"recaptured \(16\) than caught \(15\)"),
        (lambda: direct(4, 15, 5), "replacement"),
        (lambda: direct(20.5, 15, 5), "marked must be one whole number"),
        (lambda: inverse_sample(marked=20, caught=15, recaptured=0), "at least 1"),
        (lambda: negative([30, 25, 1]), "one value for each day"),
        (lambda: negative(days=[2, 2]), "same day twice"),
        (lambda: negative(days=[0, 1]), "above 0"),
        (lambda: negative([150, 150]), r"\(300\) than caught"),
        (lambda: positive([5], [50], [1]), "two or more days"),
        (lambda: positive([0, 5], [0, 50]), "caught cannot be 0"),
        (lambda: triple(n32=201), "released on day 2"),
        (lambda: jc.fit(histories("110 011"), "chapman"), "two occasions, not 3"),
        (lambda: jc.fit(triple(), "petersen"), "needs two samples"),
        (lambda: jc.fit(triple(), "bailey ~ t"), "takes no formula"),
        (
            lambda: jc.fit(direct_sample(marked=4, caught=9, recaptured=5, replacement=True), "chapman"),
            "without",
        ),
    ],
)
def test_bad_input_is_refused(attempt, words):
    with pytest.raises(jc.InputError, match=words):
        attempt()
