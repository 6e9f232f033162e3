"""The three doors, with estimators written as a researcher would, through public names alone."""

import subprocess
import sys
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq
from support import central_difference, every_history

import jaxcap as jc


def seen(logit, data):
    return 1 - jax.nn.sigmoid(-logit) ** data.occasions


def loglik(logit, data):
    captures = data.counts @ data.histories.sum(1)
    return captures * logit - data.seen * (
        data.occasions * jax.nn.softplus(logit) + jnp.log(seen(logit, data))
    )


CONSTANT = jc.Likelihood(
    loglik,
    start=lambda data: 0.0,
    abundance=lambda logit, data: data.seen / seen(logit, data),
    sampling_variance=lambda logit, data: data.seen * (1 - seen(logit, data)) / seen(logit, data) ** 2,
    name="constant",
)
DARROCH = jc.Equations(
    lambda size, s: size * (1 - jnp.prod(1 - s.caught / size)) - s.seen,
    lambda s: s.seen,
    summarise=jc.summarise,
)
LOWER_BOUND = jc.ClosedForm(
    lambda s: s.seen + s.frequencies[0] ** 2 / (2 * s.frequencies[1]), summarise=jc.summarise
)


def test_a_new_likelihood_gets_an_estimate_a_variance_and_a_study(mice):
    fit = jc.fit(mice, CONSTANT)
    assert (fit.abundance, fit.se) == pytest.approx((38.4713, 0.7204), abs=5e-5)
    study = jc.simulate({"size": 300, "occasions": 5, "p": 0.25}, [CONSTANT], replicates=1000, seed=1).iloc[0]
    assert study["mean"] == pytest.approx(300, abs=2.5)
    assert study["mean_se"] == pytest.approx(study["sd"], rel=0.08)
    assert 0.925 < study["coverage"] < 0.975


def test_the_variance_by_counts_is_chaos_for_her_lower_bound(mice):
    ratio = 9 / 6
    variance = 6 * (ratio**4 / 4 + ratio**3 + ratio**2 / 2)
    fit = jc.fit(mice, LOWER_BOUND)
    assert (fit.abundance, fit.se**2) == pytest.approx((44.75, variance))


@pytest.mark.parametrize("solver", [None, jc.LBFGS(), jc.Bisection(38, 1000), jc.FixedPoint()], ids=repr)
def test_every_solver_gives_the_root_and_its_implicit_variance(mice, solver):
    def root(counts):
        caught = counts @ mice.histories
        return brentq(lambda n: n * (1 - np.prod(1 - caught / n)) - counts.sum(), 37, 100, xtol=1e-13)

    slopes = central_difference(root, mice.counts)
    # The fixed-point iteration adds the equation's value, so it needs the opposite sign.
    method = replace(DARROCH, equations=lambda size, summary: -DARROCH.equations(size, summary))
    fit = jc.fit(mice, method, solver=solver)
    assert fit.abundance == pytest.approx(38.4026, abs=5e-5)
    assert fit.se**2 == pytest.approx(np.sum(slopes**2) - slopes.sum() ** 2 / fit.abundance, rel=1e-5)


def test_lbfgs_fits_a_likelihood_and_is_the_fallback(mice):
    assert jc.fit(mice, "huggins ~ b", solver=jc.LBFGS()).se == pytest.approx(3.7543, abs=5e-5)
    fit = jc.fit(mice, replace(CONSTANT, start=lambda data: 4.0, solver=jc.Newton(max_iterations=1)))
    assert fit.abundance == pytest.approx(38.4713, abs=5e-5)
    assert "L-BFGS" in fit.notes[0]


@pytest.mark.parametrize(
    ("method", "status"),
    [
        (replace(DARROCH, solver=jc.Bisection(50, 60)), "not-converged"),
        (jc.Equations(lambda size, data: (size - 50) ** 2 + 1, lambda data: 45.0), "not-converged"),
        (jc.Equations(lambda size, data: 1 / size, lambda data: 45.0), "no-finite-estimate"),
        (replace(CONSTANT, start=lambda data: jnp.nan), "not-converged"),
        (jc.ClosedForm(lambda data: data.seen / 0), "no-finite-estimate"),
        (jc.ClosedForm(lambda data: data.seen - 5), "boundary"),
        (
            jc.Likelihood(
                lambda x, data: loglik(x[0] * x[1], data),
                lambda data: jnp.array([0.5, 2.0]),
                lambda x, data: 40 + x[0] ** 2,
            ),
            "not-identifiable",
        ),
    ],
)
def test_failures_get_a_status(mice, method, status):
    fit = jc.fit(mice, method)
    assert fit.status == status
    assert np.isnan(fit.se)
    assert fit.abundance == 38 if status == "boundary" else np.isnan(fit.abundance)


@pytest.mark.parametrize("method", ["huggins ~ b", DARROCH, LOWER_BOUND])
def test_derivatives_pass_through_a_fit_in_both_modes(x64, method):
    data = jc.Captures(every_history(3), np.array([5.0, 9, 4, 14, 3, 6, 2]))
    door = jc.resolve(method, data)

    @jax.jit
    def figures(counts):
        estimate = door.fit(data.with_counts(counts))
        return jnp.stack([estimate.abundance, estimate.se])

    expected = central_difference(figures, data.counts, 1e-3)
    for mode in (jax.jacfwd, jax.jacrev):
        assert jax.jit(mode(figures))(data.counts) == pytest.approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("method", ["huggins ~ t + b", DARROCH])
def test_a_batch_equals_a_loop_and_failures_leave_their_neighbours_alone(x64, method):
    rows = every_history(4)
    counts = np.random.default_rng(4).poisson(np.linspace(4, 9, 15), (8, 15)).astype(float)
    counts[2], counts[4], counts[6] = 0, 5.0 * (rows.sum(1) == 1), np.nan
    door = jc.resolve(method, jc.Captures(rows, counts[0]))

    def figures(cells):
        estimate = door.fit(jc.Captures(rows, cells))
        return jnp.stack([estimate.abundance, estimate.se, estimate.status])

    batch, single = np.asarray(jax.jit(jax.vmap(figures))(counts)), jax.jit(figures)
    sound = [0, 1, 3, 5, 7]
    assert batch[sound] == pytest.approx(np.array([single(counts[i]) for i in sound]), rel=1e-9)
    assert (batch[sound, 2] <= jc.Status.BOUNDARY).all()
    assert batch[2, 2] == jc.Status.INSUFFICIENT_DATA
    assert (batch[[4, 6], 2] > jc.Status.BOUNDARY).all()
    assert np.isnan(batch[[2, 4, 6], :2]).all()


def test_a_pure_function_refuses_single_precision(mice):
    with pytest.raises(RuntimeError, match="float64"):
        jax.jit(CONSTANT.fit)(mice)


def test_using_jaxcap_changes_no_global_setting_and_shows_no_warning(deermice_path):
    script = f"""
import jax
before = dict(jax.config.values)
import jaxcap as jc
method = jc.Equations(lambda n, data: n - 50, lambda data: 40.0, solver=jc.Bisection(40, 70))
assert round(jc.fit({str(deermice_path)!r}, method).abundance, 6) == 50
assert all(jax.config.values[name] == value for name, value in before.items())
"""
    done = subprocess.run([sys.executable, "-W", "default", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "jaxopt" not in done.stderr.lower()


def test_data_of_ones_own_need_only_the_number_seen():
    class Passes(NamedTuple):
        catches: np.ndarray
        seen: float

    two_pass = jc.ClosedForm(lambda data: data.catches[0] ** 2 / (data.catches[0] - data.catches[1]))
    fit = jc.fit(Passes(np.array([60.0, 20.0]), 80.0), two_pass, se="bootstrap")
    assert fit.abundance == 90
    assert np.isnan(fit.se)
    assert "No standard error" in fit.notes[0]
