"""Latent classes and logit-normal heterogeneity."""

import jax
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, gammaln
from scipy.stats import chi2
from support import every_history, histories
from validation import likelihoods

import jaxcap as jc

EVEN = "100000x6 010000x6 001100x7 000011x7 101010x2 010101x2"


def from_frequencies(frequencies, occasions):
    return histories(" ".join(f"{'1' * k:0<{occasions}}x{f}" for k, f in enumerate(frequencies, 1) if f))


def normal_chances(mean, sigma, occasions):
    """Of one history with each number of captures, on an even grid."""
    grid, k = likelihoods.normal(sigma), np.arange(occasions + 1)[:, None]
    logits = mean + grid["offsets"]
    return expit(logits) ** k * expit(-logits) ** (occasions - k) @ grid["shares"]


def highest(function, start):
    found = minimize(
        lambda x: -function(x), start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-11}
    )
    return found.x, -found.fun


@pytest.mark.parametrize("formula", ["t + b + h", "x * b + h2", "x + trend + h3"])
def test_the_conditional_likelihood_sums_to_one(x64, formula):
    data = jc.Captures(np.tile(every_history(4), (2, 1)), np.ones(30), {"x": np.repeat([0.3, 2.0], 15)})
    method = jc.resolve(f"huggins ~ {formula}", data)
    prepared, random = method.prepare(data), np.random.default_rng(0)
    shapes = jax.eval_shape(lambda: method.start(method.summarise(prepared)))
    point = {name: random.normal(size=x.shape[1:]) for name, x in shapes.items()}
    each = jax.jit(jax.vmap(lambda one: method.loglik(point, method.summarise(prepared.with_counts(one)))))
    assert np.exp(each(np.eye(30))).reshape(2, 15).sum(1) == pytest.approx([1, 1], abs=1e-12)


@pytest.mark.parametrize(
    "case", [case for case in likelihoods.CASES if case.method != "full ~ h3"], ids=lambda case: case.method
)
def test_a_large_study_recovers_the_truth(case):
    size = 10**6
    fit = jc.fit(case.draw(np.random.default_rng(2), size), case.method)
    assert fit.status == "ok"
    assert abs(fit.abundance - size) < 4 * fit.se < 0.02 * size
    for name, true in case.truth.items():
        estimate, se = fit.parameters.loc[name]
        assert abs(estimate - true) < 4 * se < 0.1


def test_logit_normal_against_a_plain_integral(mice):
    frequencies = jc.summarise(mice).frequencies

    def loglik(point):
        chances = normal_chances(*point, 6)
        return frequencies @ np.log(chances[1:] / (1 - chances[0]))

    point, top = highest(loglik, [0.0, 1.0])
    fit = jc.fit(mice, "huggins ~ h")
    assert (fit.loglik, fit.abundance) == pytest.approx(
        (top, 38 / (1 - normal_chances(*point, 6)[0])), rel=1e-6
    )
    assert list(fit.parameters["estimate"]) == pytest.approx(point, abs=1e-5)
    assert fit.predict()["capture"][0] == pytest.approx(expit(point[0]), abs=1e-5)
    assert any("Link" in note for note in fit.notes)


def test_sigma_of_zero_gives_the_plain_model_with_a_wider_profile():
    data = histories(EVEN)
    latent, plain = jc.fit(data, "full ~ h"), jc.fit(data, "full ~ 1")
    assert (latent.abundance, latent.se, latent.loglik) == pytest.approx(
        (plain.abundance, plain.se, plain.loglik)
    )
    assert any("Sigma is 0" in note for note in latent.notes)

    upper, frequencies = latent.interval()[1], jc.summarise(data).frequencies

    def loglik(point):
        chances = np.log(normal_chances(*point, 6))
        return (
            gammaln(upper + 1) - gammaln(upper - 29) + frequencies @ chances[1:] + (upper - 30) * chances[0]
        )

    assert latent.loglik - highest(loglik, [-1.0, 1.0])[1] == pytest.approx(chi2.ppf(0.95, 1) / 2, abs=1e-5)
    assert upper >= plain.interval()[1]


def test_the_profile_leaves_sigma_of_zero_when_that_fits_better():
    data = from_frequencies([13, 5, 1], 6)
    latent, plain = jc.fit(data, "full ~ h"), jc.fit(data, "full ~ 1")
    assert latent.abundance == pytest.approx(plain.abundance)
    assert latent.interval()[1] > 1.2 * plain.interval()[1]


@pytest.mark.parametrize("family", ["huggins", "full"])
@pytest.mark.parametrize(
    ("data", "status", "reason"),
    [
        (histories(EVEN), "not-identifiable", "collapsed"),
        (from_frequencies([60, 1, 4, 9, 8, 4], 6), "no-finite-estimate", "uncatchable"),
        (from_frequencies([20], 6), "no-finite-estimate", "uncatchable"),
        (from_frequencies([40, 9, 12], 3), "not-identifiable", "too few occasions"),
    ],
)
def test_a_mixture_says_why_it_has_no_estimate(family, data, status, reason):
    if family == "full" and status == "no-finite-estimate" and data.seen > 20:
        data = data.with_counts(data.counts * 10)
    fit = jc.fit(data, f"{family} ~ h2")
    assert (fit.status, reason in fit.reason) == (status, True)
    assert np.isnan(fit.abundance)


def test_a_class_that_is_always_caught_costs_no_estimate():
    """Its animals tell nothing of the rest, which follow the plain model."""
    fit = jc.fit(from_frequencies([12, 14, 4, 0, 0, 5], 6), "huggins ~ h2")
    assert fit.abundance == pytest.approx(jc.fit(histories(EVEN), "huggins ~ 1").abundance + 5, rel=2e-3)


def test_coarse_quadrature_is_a_status(mice):
    fit = jc.fit(mice, "huggins(points=7) ~ h")
    assert (fit.status, "points" in fit.reason) == ("not-converged", True)


def test_frequencies_are_enough_for_the_rabbits_mixture():
    rabbits = jc.counts(frequencies=[43, 16, 8, 6, 0, 2, 1], occasions=18)
    assert jc.fit(rabbits, "full ~ h2").abundance == pytest.approx(135.477, abs=5e-3)


def test_random_restarts_find_nothing_higher(mice):
    status, gain = likelihoods.gain_from_restarts(mice, "huggins ~ b + h2", 20, 6)
    assert status == "ok"
    assert abs(gain) < 1e-6


def test_too_large_a_model_is_refused_before_any_work():
    data = jc.Captures(np.ones((20_000, 30)), np.ones(20_000), {"x": np.arange(20_000.0)})
    with pytest.raises(jc.InputError, match="the limit is"):
        jc.fit(data, "huggins ~ x + t + h")
