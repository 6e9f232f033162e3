"""A likelihood by rows is the same likelihood."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxcap as jc

pytestmark = pytest.mark.usefixtures("x64")


def data_of(rows, columns):
    rng = np.random.default_rng(rows)
    x = rng.normal(size=(rows, columns - 2))
    caught = rng.random((rows, 4)) < 1 / (1 + np.exp(-0.4 * x[:, :1]))
    return jc.Captures(caught * 1.0, caught.any(1) * 1.0, {"x": x})


def design(data):
    ones = jnp.ones((len(data.counts), 1))
    return jnp.hstack([ones, data.covariates["x"], ones])


def constraints(data):
    size = design(data).shape[1]
    return np.stack([np.arange(size) < size - 1, np.arange(size) > 0])


def term(predictors, row):
    """Its two predictors meet, so the Hessian has a cross term."""
    (first, second), (times, count, occasions) = predictors, row
    return count * (times * first - occasions * jax.nn.softplus(first) - (second - first / 2 - 1) ** 2)


def values(data):
    return data.histories.sum(1), data.counts, 4.0


def plain_sum(beta, data):
    return term([design(data) @ (beta * c) for c in constraints(data)], values(data)).sum()


def method_of(loglik):
    return jc.Likelihood(
        loglik,
        lambda data: jnp.zeros(design(data).shape[1]),
        lambda beta, data: data.seen * (1 + jnp.exp(beta[:2].sum())),
    )


@pytest.mark.parametrize(("rows", "columns"), [(60, 3), (60, 11), (5000, 3)])
def test_it_fits_as_the_plain_sum_does(rows, columns):
    data = data_of(rows, columns)
    by_rows = method_of(jc.RowSum(term, design, values, constraints))
    expected = jax.jit(method_of(plain_sum).fit)(data)
    for found in (jax.jit(by_rows.fit)(data), jc.fit(data, by_rows).fitted.estimate):
        assert (found.status, found.information.dtype) == (jc.Status.OK, np.float64)
        assert float(found.loglik) == pytest.approx(float(expected.loglik), rel=1e-12)
        np.testing.assert_allclose(found.solution, expected.solution, atol=1e-6)
        np.testing.assert_allclose(
            found.information, -jax.hessian(plain_sum)(found.solution, data), rtol=1e-10, atol=1e-9
        )


def test_a_held_coefficient_stays_at_its_start_and_the_fit_has_a_derivative():
    data, free = data_of(60, 3), lambda _: np.array([True, False, True])
    methods = [
        replace(method_of(loglik), free=free)
        for loglik in (jc.RowSum(term, design, values, constraints), plain_sum)
    ]
    found, expected = (
        jax.jit(jax.grad(lambda counts, method=method: method.fit(data.with_counts(counts)).se))(data.counts)
        for method in methods
    )
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-9)
    assert jc.fit(data, methods[0]).fitted.estimate.solution[1] == 0


def test_a_design_of_the_wrong_shape_is_refused():
    with pytest.raises(jc.InputError, match="rows by coefficients"):
        jc.fit(data_of(60, 3), method_of(jc.RowSum(term, lambda data: design(data).T, values, constraints)))
