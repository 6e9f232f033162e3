"""Functions of the parameters, and the log-likelihood as a function."""

import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

import jaxcap as jc

Z = stats.norm.ppf(0.975)


def test_the_delta_method_by_hand(mice):
    fit = jc.fit(mice, "huggins ~ weight + b")
    (b, se), odds = fit.parameters.loc["b"], np.exp(fit.parameters.loc["b", "estimate"])
    plain, log = (fit.derive(lambda p: jnp.exp(p["b"]), scale=x).iloc[0].tolist() for x in ("plain", "log"))
    assert plain == pytest.approx([odds, odds * se, odds * (1 - Z * se), odds * (1 + Z * se)])
    assert log[2:] == pytest.approx(np.exp([b - Z * se, b + Z * se]))


def test_a_proportion_has_its_binomial_error(mice):
    table = jc.fit(mice, "huggins ~ b", overdispersion=4).derive(
        lambda p: {"recapture": jax.nn.sigmoid(p["intercept"] + p["b"]), "density": p["abundance"] / 2}
    )
    assert table.index.tolist() == ["recapture", "density"]
    assert table.iloc[0, :2].tolist() == pytest.approx([82 / 134, 2 * np.sqrt(82 * 52 / 134**3)])
    assert table.iloc[1, :2].tolist() == pytest.approx([42.26 / 2, 3.75], abs=0.005)


def test_the_abundance_varies_with_the_parameters():
    """Under Mt, N times an occasion's probability is its catch, whose error is binomial."""
    fit = jc.fit(jc.counts(caught=[3000, 4000, 3500], recaptured=[0, 1200, 2030]), "full ~ t")
    table = fit.derive(lambda p: p["abundance"] * jax.nn.sigmoid(p["intercept"]))
    assert table.iloc[0, :2].tolist() == pytest.approx([3000, np.sqrt(3000 * 0.7)], rel=2e-3)


def test_what_cannot_be_derived(mice):
    with pytest.raises(jc.InputError, match="Did you mean 'intercept'"):
        jc.fit(mice, "huggins ~ b").derive(lambda p: p["Intercept"])
    with pytest.raises(jc.InputError, match="no-finite-estimate"):
        jc.fit(np.eye(3), "huggins ~ 1").derive(lambda p: p["intercept"])
    with pytest.raises(jc.InputError, match="has a likelihood"):
        jc.log_likelihood(jc.fit(mice, "chao"))


def test_the_log_likelihood_away_from_its_maximum(mice, x64):
    loglik = jc.log_likelihood(jc.fit(mice, "huggins ~ weight"))
    working = loglik.maximum + np.array([0.3, -0.2])
    named = loglik.parameters(working)
    p = special.expit(float(named["intercept"]) + float(named["weight"]) * mice.covariates["weight"])
    expected = stats.bernoulli.logpmf(mice.histories, p[:, None]).sum() - np.log(1 - (1 - p) ** 6).sum()
    assert jax.jit(loglik)(working) == pytest.approx(expected)
    np.testing.assert_allclose(
        -jax.jit(jax.hessian(loglik))(loglik.maximum), np.linalg.inv(loglik.covariance), atol=1e-8
    )


@pytest.mark.slow
def test_blackjax_finds_the_exact_posterior(mice):
    sizes, first = np.arange(38, 5000), mice.histories.argmax(1).sum()
    logs = (
        special.gammaln(sizes)
        - special.gammaln(sizes - 37)
        + special.betaln(39, first + 6 * (sizes - 38) + 1)
    )
    drawn = runpy.run_path(str(Path(__file__).parents[2] / "examples/posterior.py"))["sample_abundance"](8000)
    exact = special.softmax(logs).cumsum()
    assert exact[0] == pytest.approx(0.056881523, rel=1e-4)
    assert (drawn[:, None] <= sizes[:40]).mean(0) == pytest.approx(exact[:40], abs=0.025)


@pytest.mark.parametrize("method", ["leslie", "delury"])
def test_the_intercept_of_a_depletion_line(method):
    catch = np.array([77, 60, 57, 40])
    x, y = (catch.cumsum() - catch, catch) if method == "leslie" else (np.arange(4), np.log(catch))
    line, scale = stats.linregress(x, y), jnp.asarray if method == "leslie" else jnp.log
    found = jc.fit(jc.counts(removals=catch), method).derive(lambda p: scale(p["abundance"] * p["q"]))
    assert found.iloc[0, :2].tolist() == pytest.approx([line.intercept, line.intercept_stderr])


def test_zippins_covariance_is_that_of_the_likelihood():
    data = jc.counts(removals=[7700, 4900, 3150, 2000])
    whole = jc.fit(data, "zippin").derive(lambda p: p["abundance"] * p["p"])
    full = jc.fit(data, "full ~ b").derive(lambda p: p["abundance"] / (1 + jnp.exp(-p["intercept"])))
    assert whole["se"].item() == pytest.approx(full["se"].item(), rel=0.01)
