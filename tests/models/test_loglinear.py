"""Log-linear models, against a Poisson regression on the table written out in full."""

from dataclasses import replace
from math import comb

import jax
import numpy as np
import pytest
from scipy.special import gammaln
from scipy.stats import chi2
from support import every_history, histories

import jaxcap as jc

Y = every_history(5)
K = Y.sum(1)
COUNTS = np.random.default_rng(3).poisson(40 * 0.45**K + 1) * 1.0
LISTS = jc.Captures(Y, COUNTS, occasion_names=("clinic", "Lab A", "police", "y4", "y5"))


def poisson(design, counts, offset=0.0):
    """Coefficients and their covariance, by reweighted least squares."""
    mean = counts + 0.5
    for _ in range(60):
        information = design.T @ (design * mean[:, None])
        beta = np.linalg.solve(information, design.T @ (mean * (np.log(mean) - offset) + counts - mean))
        mean = np.exp(design @ beta + offset)
    return beta, np.linalg.inv(information)


def abundance_and_se(design, counts, offset=0.0):
    beta, covariance = poisson(design, counts, offset)
    unseen = np.exp(beta[0])
    return counts.sum() + unseen, np.sqrt(unseen + unseen**2 * covariance[0, 0])


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("1", [K]),
        ("h", [K, K**2 / 2]),
        ("t + h + clinic:`Lab A`", [*Y.T, Y[:, 0] * Y[:, 1], K**2 / 2]),
        ("Police * y5", [K - Y[:, 2] - Y[:, 4], Y[:, 2], Y[:, 4], Y[:, 2] * Y[:, 4]]),
        ("t + y4:clinic + clinic:y4:y5", [*Y.T, Y[:, 0] * Y[:, 3], Y[:, 0] * Y[:, 3] * Y[:, 4]]),
    ],
)
def test_against_poisson_regression(formula, columns):
    design, fit = np.column_stack([np.ones(31), *columns]), jc.fit(LISTS, f"loglinear ~ {formula}")
    beta, covariance = poisson(design, COUNTS)
    assert (fit.abundance, fit.se) == pytest.approx(abundance_and_se(design, COUNTS), rel=1e-7)
    assert fit.parameters.to_numpy() == pytest.approx(np.c_[beta, np.diag(covariance) ** 0.5][1:], abs=1e-6)


def test_the_likelihood_sums_to_one(x64):
    method = jc.resolve("loglinear ~ t + h + clinic:y4 + y4:y5:police", LISTS)
    prepared, point = method.prepare(LISTS), np.random.default_rng(0).normal(size=8)
    each = jax.jit(jax.vmap(lambda one: method.loglik(point, method.summarise(prepared.with_counts(one)))))
    assert np.exp(each(np.eye(31))).sum() == pytest.approx(1, abs=1e-12)


def test_a_hundred_lists():
    """Every rotation of each history is there, so the lists are alike and the frequencies say it all."""
    repeats = np.array([9, 5, 3, 1, 1])
    table = np.array([np.roll(np.arange(100) < k, j) for k in range(1, 6) for j in range(100)], float)
    fit = jc.fit(jc.Captures(table, np.repeat(repeats, 100) * 1.0), "loglinear ~ t")
    k = np.arange(1, 101)
    offset = np.log([float(comb(100, j)) for j in k[:20]])
    expected = abundance_and_se(np.c_[np.ones(20), k[:20]], np.pad(repeats * 100.0, (0, 15)), offset)
    assert (fit.abundance, fit.se) == pytest.approx(expected, rel=1e-6)


def test_the_profile_interval_is_the_multinomial_one():
    fit = jc.fit(LISTS, "loglinear ~ t + h")
    design, seen = np.column_stack([np.ones(32), np.vstack([np.zeros(6), np.c_[Y, K**2 / 2]])]), COUNTS.sum()

    def profile(size):
        counts = np.append(size - seen, COUNTS)
        cells = design @ poisson(design, counts)[0] - np.log(size)
        return gammaln(size + 1) - gammaln(size - seen + 1) + counts @ cells

    top = max(map(profile, np.linspace(0.9, 1, 200) * fit.abundance))
    drops = [top - profile(size) for size in fit.interval(kind="profile")]
    assert drops == pytest.approx([chi2.ppf(0.95, 1) / 2] * 2, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "formula", "status"),
    [
        ("100x5 010x4 001x6", "t", "no-finite-estimate"),
        ("100x9 010x8 001x7 110x4", "y1 * y2 + y3", "no-finite-estimate"),
        ("100x9 010x8 001x7 101x3 011x2 111", "(y1 + y2 + y3)^2", "no-finite-estimate"),
        ("100x9 010x8 001x7 101x3 011x2 110", "(y1 + y2 + y3)^2", "boundary"),
        ("100x9 010x8 001x7 101x3 011x2 110 111", "y1 * y2 * y3", "not-identifiable"),
        ("11x5 10x4 01x3", "t + h", "not-identifiable"),
        ("100x4", "t", "insufficient-data"),
    ],
)
def test_sparse_overlaps(text, formula, status):
    assert jc.fit(histories(text), f"loglinear ~ {formula}").status == status


def test_an_empty_overlap_or_list_need_cost_no_estimate():
    """Lists 1 and 2 act as one, so this is Petersen's 22 × 12 / 5."""
    fit = jc.fit(histories("1000x9 0100x8 0010x7 1010x3 0110x2"), "loglinear ~ y1 * y2 + y3 * y4")
    assert fit.abundance == pytest.approx(22 * 12 / 5, rel=1e-6)
    assert np.isnan(fit.parameters["estimate"]["y1:y2"])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("clinik + y4", "Did you mean 'clinic'"),
        ("t + b", "use 'huggins'"),
        ("t * h", "cannot be in an interaction"),
        ("0 + t", "needs its intercept"),
        ("exec('1')", "There is no list"),
    ],
)
def test_refusals(formula, message):
    with pytest.raises(jc.InputError, match=message):
        jc.fit(LISTS, f"loglinear ~ {formula}")


def test_a_list_named_like_a_model_term():
    data = replace(LISTS, occasion_names=("h", "a", "c", "d", "e"))
    with pytest.raises(jc.InputError, match="clashes"):
        jc.fit(data, "loglinear ~ t + h")
    fit = jc.fit(data, "loglinear ~ Q('h') + a + c + d + e + term(h)")
    assert fit.abundance == pytest.approx(jc.fit(LISTS, "loglinear ~ t + h").abundance)


@pytest.mark.parametrize(("lists", "formula"), [(200, "t"), (40, ":".join(f"y{j}" for j in range(1, 41)))])
def test_limits(lists, formula):
    with pytest.raises(jc.InputError, match=r"at most 128|the limit is 12"):
        jc.fit(jc.Captures(np.ones((1, lists)), np.ones(1)), f"loglinear ~ {formula}")
