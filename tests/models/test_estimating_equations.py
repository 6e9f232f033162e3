"""Chao, Yip, Lee and Chu (2001): the seven models, sample coverage, and the helper for equation (1.1)."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from models import plain_iteration

import jaxcap as jc
from jaxcap.data import rows
from jaxcap.engine.continuation import Continuation
from jaxcap.errors import NotApplicableError

HOFFMAN = jc.dataset("hoffman-mice")


def figures(fit):
    return {"N": fit.abundance, **fit.parameters["estimate"]}


@pytest.mark.parametrize(
    ("terms", "hoffman", "reid"),
    [
        ("t", {"N": 111.424}, {"N": 38}),
        ("b", {"N": 139.928, "phi": 2.357}, {"N": 41.924}),
        ("t + b", {"N": 151.952, "phi": 2.865}, {"N": 47.063, "phi": 2.822}),
        ("h", None, {"N": 40.180, "cv": 0.503}),
        ("t + h", None, {"N": 40.302, "cv": 0.512}),
        ("b + h", {"N": 125.450, "phi": 1.435, "cv": 0.448}, {"N": 43.382, "phi": 1.683, "cv": 0.396}),
        ("t + b + h", {"N": 123.456, "phi": 1.027, "cv": 0.521}, {"N": 44.204, "phi": 1.903, "cv": 0.356}),
    ],
)
def test_both_sets_of_mice(mice, terms, hoffman, reid):
    fit = jc.fit(mice, f"ee ~ {terms}")
    assert {name: figures(fit)[name] for name in reid} == pytest.approx(reid, abs=5e-4)
    assert fit.status == "boundary" if terms == "t" else fit.se > 0
    if hoffman is None:
        with pytest.raises(NotApplicableError, match="histories"):
            jc.fit(HOFFMAN, f"ee ~ {terms}")
    else:
        fit = jc.fit(HOFFMAN, f"ee ~ {terms}")
        assert figures(fit) == pytest.approx(hoffman, abs=5e-4)
        assert "needs individual capture histories" in fit.notes[0] if "h" in terms else fit.se > 0


def test_sample_coverage_of_hoffmans_mice():
    found = [jc.fit(HOFFMAN, f"coverage{form} ~ t + h").abundance for form in ("(form=1)", "(form=2)", "")]
    assert found == pytest.approx([135.71, 128.64, 132.09], abs=5e-3)
    # Form 1 has the same γ as the estimating equations.
    found = [figures(jc.fit(HOFFMAN, f"coverage(form=1) ~ {terms}"))["cv"] for terms in ("h", "t + h")]
    assert found == pytest.approx([0.514, 0.526], abs=5e-4)


def test_coverage_with_unlimited_occasions():
    covered = 1 - 43 / 142
    squared_cv = 76 / covered * 254 / 142**2 - 1
    fit = jc.fit(jc.counts(frequencies=[43, 16, 8, 6, 0, 2, 1]), "coverage")
    assert fit.abundance == pytest.approx((76 + 43 * squared_cv) / covered)


def test_b_needs_only_removals():
    fit = jc.fit(jc.counts(removals=HOFFMAN.new), "ee ~ b")
    assert figures(fit) == pytest.approx({"N": 139.928}, abs=5e-4)
    assert fit.se > 0


@pytest.mark.parametrize(("terms", "published"), [("h", 2.14), ("t + h", 2.20)])
def test_bootstrap_of_reids_mice(mice, terms, published):
    fit = jc.fit(mice, f"ee ~ {terms}", se="bootstrap", resamples=2000, seed=1)
    assert fit.se == pytest.approx(published, rel=0.15)
    assert (fit.failed_resamples > 0) == (terms == "t + h")


@pytest.mark.parametrize("letters", ["th", "bh", "tb", "tbh"])
def test_solver_keeps_to_the_root_of_plain_iteration(mice, letters):
    data = rows.aggregate(mice)
    resamples = 1.0 * np.random.default_rng(2001).multinomial(44, np.append(data.counts, 6) / 44, 250)[:, :-1]
    plain, _ = plain_iteration.limit(letters, data.histories, resamples, rounds=800)
    method = f"ee ~ {'+'.join(letters)}"
    ours = np.array([jc.fit(data.with_counts(counts), method).abundance for counts in resamples])
    both = np.isfinite(plain) & np.isfinite(ours)
    assert ours[both] == pytest.approx(plain[both], rel=1e-6)
    assert both.sum() >= 0.99 * np.isfinite(plain).sum() > 100
    assert np.isnan(ours).sum() <= np.isnan(plain).sum()


@pytest.mark.parametrize(("start", "limit"), [(1.99, 1.0), (2.01, 3.0), (0.2, 1.0), (4.0, 3.0)])
def test_continuation_shuns_a_root_that_repels(x64, start, limit):
    found = Continuation().root(lambda x: -0.01 * (x - 1) * (x - 2) * (x - 3), jnp.array([start]))
    assert found.converged
    assert found.point[0] == pytest.approx(limit, abs=1e-10)


def test_sandwiches_match_the_sampling_spread():
    random, size = np.random.default_rng(7), 2000
    for method, chances, phi in [
        ("schnabel", [0.2, 0.3, 0.1, 0.3, 0.2], 1.0),
        ("schumacher-eschmeyer", [0.2, 0.3, 0.1, 0.3, 0.2], 1.0),
        ("ee ~ t", [0.2, 0.3, 0.1, 0.3, 0.2], 1.0),
        ("ee ~ b", [0.3] * 5, 1.5),
        ("ee ~ t + b", [0.3, 0.4, 0.3, 0.45, 0.35], 1.5),
    ]:
        fits = []
        for _ in range(300):
            new, again = [], []
            for chance in chances:
                again.append(random.binomial(sum(new), phi * chance))
                new.append(random.binomial(size - sum(new), chance))
            # Frequencies are not read, but give the shape of Hoffman's counts, whose kernels exist.
            data = replace(jc.counts(new=new, recaptured=again), frequencies=HOFFMAN.frequencies)
            fit = jc.fit(data, method)
            fits.append((fit.abundance, fit.se))
        estimates, errors = np.transpose(fits)
        # The Monte Carlo error of a standard deviation of 300 is 4%.
        assert errors.mean() == pytest.approx(estimates.std(), rel=0.13), method


def binomial(successes, trials, chance):
    return successes, trials * chance, trials * chance * (1 - chance)


def moments_t(theta, s):
    return [binomial(s.new, theta["N"] - s.marked, theta["p"]), binomial(s.recaptured, s.marked, theta["p"])]


def moments_b(theta, s):
    return [
        binomial(s.new, theta["N"] - s.marked, theta["p"]),
        binomial(s.recaptured, s.marked, theta["phi"] * theta["p"]),
    ]


def moments_b_correlated(theta, s):
    """The same model, told as (u, n) with their covariance."""
    (u, mean_u, var_u), (m, mean_m, var_m) = moments_b(theta, s)
    covariance = jnp.array([[var_u, var_u], [var_u, var_u + var_m]]).transpose(2, 0, 1)
    return jnp.stack([u, u + m], 1), jnp.stack([mean_u, mean_u + mean_m], 1), covariance


@pytest.mark.parametrize(
    ("moments", "start", "built_in"),
    [
        (moments_t, {"N": 115.0, "p": np.full(5, 0.5)}, "ee ~ t"),
        (moments_b, {"N": 130.0, "p": 0.3, "phi": 2.0}, "ee ~ b"),
        (moments_b_correlated, {"N": 130.0, "p": 0.3, "phi": 2.0}, "ee ~ b"),
    ],
)
def test_helper_gives_the_built_in_models(moments, start, built_in):
    equations, meat = jc.optimal_equations(moments)
    method = jc.Equations(equations, lambda _: start, lambda x, _: x["N"], meat=meat, summarise=jc.summarise)
    ours, expected = jc.fit(HOFFMAN, method), jc.fit(HOFFMAN, built_in)
    assert ours.abundance == pytest.approx(expected.abundance, rel=1e-9)
    # The built-in meat has α_k eliminated, which changes it by terms of the order of the residuals.
    assert ours.se == pytest.approx(expected.se, rel=1e-6 if built_in == "ee ~ b" else 0.05)


def test_helper_meat_is_the_information(x64):
    equations, meat = jc.optimal_equations(lambda p, y: binomial(y, 10.0, p))
    observed = np.array([2.0, 5.0, 5.0])
    assert jax.jit(equations)(0.4, observed)[0] == pytest.approx(0, abs=1e-12)
    assert jax.jit(meat)(0.4, observed)[0, 0] == pytest.approx(30 / (0.4 * 0.6))
    assert np.isnan(jax.jit(equations)(1.2, observed)).all()


@pytest.mark.parametrize("returned", [(1.0, 1.0), [], (np.ones(3), np.ones(2), 1.0)])
def test_helper_explains_bad_moments(returned):
    with pytest.raises(jc.InputError, match="moments"):
        jc.optimal_equations(lambda *_: returned).equations(1.0, None)
