import math

import jax
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, gammaln

import jaxcap as jc
from jaxcap.analysis.assumptions import chi_square_tail
from jaxcap.engine.numerics import elementwise
from jaxcap.engine.numerics.linear import SINGULAR, invert, invert_information
from jaxcap.engine.numerics.special import log_falling_factorial

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("size", [1, 3, 20])
def test_inverses(size):
    rng = np.random.default_rng(size)
    matrix = rng.normal(size=(size, size)) * 10.0 ** rng.integers(-6, 6, size)
    matrix[0, 0] *= size == 1
    assert jax.jit(invert)(matrix)[0] == pytest.approx(np.linalg.inv(matrix), rel=1e-8)
    square = matrix.T @ matrix
    inverse, pivot = jax.jit(invert_information)(square)
    assert inverse == pytest.approx(np.linalg.inv(matrix) @ np.linalg.inv(matrix).T, rel=1e-6)
    assert pivot > SINGULAR


def test_pivots_expose_singular_and_indefinite_matrices():
    tall = np.random.default_rng(0).normal(size=(3, 2))
    assert abs(jax.jit(invert_information)(tall @ tall.T)[1]) < SINGULAR
    assert jax.jit(invert)(tall @ tall.T)[1] < SINGULAR
    inverse, pivot = jax.jit(invert_information)(np.array([[1.0, 2, 0], [2, 1, 1], [0, 1, 3]]))
    assert pivot < 0
    assert (np.linalg.eigvalsh(inverse) > 0).all()


@pytest.mark.parametrize("rest", [-0.9, 0.0, 0.3, 57.0, 1e6, 1e13])
def test_log_falling_factorial(rest):
    exact = math.fsum(math.log(rest + k) for k in range(1, 39))
    assert jax.jit(log_falling_factorial)(rest, 38.0) == pytest.approx(exact, rel=1e-14)


@pytest.mark.parametrize("df", [1, 2, 5, 18, 999])
def test_chi_square_tail(df):
    for statistic in (0.0, 0.3, df, 2.5 * df):
        assert chi_square_tail(statistic, df) == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-9)


def test_intervals_from_a_standard_error(mice):
    fit = jc.fit(mice, "huggins ~ b")
    factor = math.exp(1.644854 * math.sqrt(math.log(1 + (3.7543 / 4.2557) ** 2)))
    assert fit.interval(0.9) == pytest.approx((38 + 4.2557 / factor, 38 + 4.2557 * factor), abs=1e-3)
    assert fit.interval(kind="wald") == pytest.approx((42.2557 - 7.3583, 42.2557 + 7.3583), abs=1e-3)


def test_a_profile_of_a_quantity_that_is_no_parameter():
    # Two Poisson counts, whose means add up to the quantity: its profile is that of their sum.
    data = jc.Captures(np.eye(2), np.array([7.0, 12.0]))
    method = jc.Likelihood(
        lambda x, d: d.counts @ x - jax.numpy.exp(x).sum(),
        lambda d: np.zeros(2),
        lambda x, d: jax.numpy.exp(x).sum(),
        bounded=False,
    )

    def excess(total):
        return 2 * (19 * math.log(19 / total) - 19 + total) - stats.chi2.ppf(0.95, 1)

    limits = brentq(excess, 1, 19), brentq(excess, 19, 99)
    assert jc.fit(data, method).interval(kind="profile") == pytest.approx(limits, rel=1e-6)


def test_the_profile_curve_against_a_direct_search(mice):
    def height(size):
        def loss(p):
            return -(38 * np.log(p) + (6 * size - 134 - 38) * np.log1p(-p))

        best = minimize_scalar(loss, bounds=(0.001, 0.999), options={"xatol": 1e-10})
        return gammaln(size + 1) - gammaln(size - 37) - best.fun

    curve = jc.fit(mice, "full ~ b").profile(9)
    assert len(curve) == 9
    assert list(curve.loglik) == pytest.approx(
        [height(n) - height(40.829547) for n in curve.abundance], abs=1e-5
    )


@pytest.mark.parametrize(
    ("function", "exact", "slope", "points"),
    [
        (elementwise.softplus, lambda x: np.logaddexp(0, x), expit, np.linspace(-700, 700, 14_001)),
        (
            elementwise.complement,
            lambda x: -np.expm1(x),
            lambda x: -np.exp(x),
            -np.geomspace(1e-200, 700, 9999),
        ),
        (elementwise.log_probability, np.log, np.reciprocal, 1 - np.geomspace(1e-16, 0.999, 9999)),
        (elementwise.log_probability, np.log, np.reciprocal, 0.5 ** np.arange(0, 900, 0.5)),
    ],
)
def test_the_series_keep_full_precision(function, exact, slope, points):
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(function)))(points)
    np.testing.assert_allclose(values, exact(points), rtol=2e-15)
    np.testing.assert_allclose(slopes, slope(points), rtol=2e-15)
