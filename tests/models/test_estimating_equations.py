"""Chao, Yip, Lee and Chu (2001): the seven models, sample coverage, and the helper for equation (1.1)."""

import re
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from models import plain_iteration
from support import every_history

import jaxcap as jc
from jaxcap.data import rows
from jaxcap.engine.solvers.continuation import Continuation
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


def paper_symbols(data):
    n, u, f, singles = (x[:, 0] for x in plain_iteration.statistics(data.histories, data.counts[None]))
    return n, u, n - u, u.cumsum() - u, f, singles


@pytest.mark.parametrize("terms", ["t", "b", "h", "t + b", "t + h", "b + h", "t + b + h"])
def test_reported_quantities_satisfy_the_papers_equations(terms):
    random = np.random.default_rng(0)
    caught = random.random((200, 6)) < random.beta(3, 7, (200, 1))
    data = jc.read(1 * caught[caught.any(1)])
    fit, (n, u, m, marked, _, singles) = jc.fit(data, f"ee ~ {terms}"), paper_symbols(data)
    found, size = fit.to_dict()["details"], fit.abundance
    phi, cv = figures(fit).get("phi", 1.0), figures(fit).get("cv", 0.0)
    assert ("occasion_probabilities" in found, "coverage" in found) == ("t" in terms, "h" in terms)
    alpha = np.array(found.get("occasion_probabilities", [found["probability"]] * 6))
    star, covered = (
        np.array(found.get("weighted_marked", marked)),
        np.array(found.get("coverage", marked / size)),
    )
    assert found["probability"] == pytest.approx(alpha.mean())

    # §2.4.
    if "h" in terms:
        assert covered == pytest.approx(1 - (singles / n.cumsum() if terms == "h" else u / (u + m / phi)))
        catches = u + m / phi if "t" in terms else np.ones(6)
        unmarked = catches.cumsum() / catches * u if "b" in terms else singles
        assert star == pytest.approx(marked + plain_iteration.before(unmarked[:, None])[:, 0] * cv**2)
    # (2.7a); t + b + h solves (2.9) instead, which is the same only if M* = N C.
    new = (u - (size - star) * alpha) / (1 - (1 + cv**2) * alpha)
    if terms != "t + b + h":
        assert (new / (1 - covered)).sum() == pytest.approx(0, abs=1e-6)
    # (2.7c), or its sum over occasions. Its solution (2.7c′) has N C for M*.
    star = size * covered if "b" in terms else star
    residuals = sum(
        (count - pool * p) / (1 - (1 + cv**2) * p)
        for count, pool, p in [(u, size - star, alpha), (m, star, phi * alpha)]
    )
    assert (residuals if "t" in terms else residuals.sum()) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("letters", ["h", "th", "bh", "tbh"])
def test_iterated_cv_is_the_limit_of_remark_3(mice, letters):
    statistics = plain_iteration.statistics(mice.histories, mice.counts[None])
    n, u, _, marked, f, singles = paper_symbols(mice)
    size, phi = np.array([42.0]), np.ones(1)
    for _ in range(3000):
        if letters == "h":
            squared_cv = max(size * 6 * (np.arange(1, 7) * np.arange(6) @ f) / (5 * n.sum() ** 2) - 1, 0)
            star, w = marked + np.append(0, singles[:-1]) * squared_cv, n.cumsum() / singles
            size = np.array([w @ (u / (n.mean() / size) + star) / w.sum()])
        else:
            new_size, new_phi, _ = plain_iteration.one_round(letters, size, phi, size, *statistics)
            size, phi = (size + new_size) / 2, (phi + new_phi) / 2
    fit = jc.fit(mice, f"ee(iterate_cv=true) ~ {'+'.join(letters)}")
    assert fit.abundance == pytest.approx(size[0], rel=1e-8)
    assert fit.se > 0


def like_animals(occasions):
    """The expected counts for 1,000 animals with p = 0.3."""
    every = every_history(occasions)
    return jc.Captures(every, 1000 * 0.3 ** every.sum(1) * 0.7 ** (occasions - every.sum(1)))


@pytest.mark.parametrize("method", ["ee ~ h", "ee ~ t + h", "coverage ~ t + h", "coverage(form=1)"])
def test_false_heterogeneity_on_few_occasions_gets_a_note(method):
    two, few, many = (jc.fit(like_animals(t), method) for t in (2, 3, 8))
    assert few.abundance > 1100 and many.abundance < 1050 and many.notes == many.cautions
    assert "'chapman'" in two.notes[0]
    for better in re.findall("'(.*?)'", few.notes[0]):
        fit = jc.fit(like_animals(3), better)
        assert abs(fit.abundance - 1000) < few.abundance - 1000 and fit.notes == fit.cautions
    assert jc.fit(like_animals(3), "ee(iterate_cv=true) ~ t + h").abundance == pytest.approx(1000, rel=1e-6)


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
