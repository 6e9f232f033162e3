"""Derivatives pass through the solvers that come from jaxopt."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxcap as jc


@pytest.mark.parametrize("solver", [jc.Bisection(0.1, 9), jc.FixedPoint()], ids=repr)
def test_a_likelihood_can_be_differentiated(x64, solver):
    # The maximum is at x = √S, so the estimate is S^1.5, with derivative 1.5 √S.
    method = jc.Likelihood(
        lambda x, data: (data.seen * x - x**3 / 3) / 10, lambda _: 3.0, lambda x, _: x**3, solver=solver
    )

    def abundance(counts):
        return method.fit(jc.Captures(np.eye(2), counts)).abundance

    for mode in (jax.grad, jax.jacfwd):
        assert jax.jit(mode(abundance))(jnp.array([7.0, 9.0])) == pytest.approx([6, 6], rel=1e-8)
