"""The full likelihood, against Otis's closed forms maximised by SciPy."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import gammaln, xlogy
from scipy.stats import binom, chi2
from support import histories
from validation import likelihoods

import jaxcap as jc

HOFFMAN = {"caught": [37, 54, 58, 65, 69], "new": [37, 31, 9, 21, 12]}


def binomial_maximum(taken, chances):
    return (xlogy(taken, taken / chances) + xlogy(chances - taken, 1 - taken / chances)).sum()


def profile_mt(size, caught, seen):
    return gammaln(size + 1) - gammaln(size - seen + 1) + binomial_maximum(np.array(caught), size)


def profile_removal(size, new):
    seen, chances = np.sum(new), np.sum(size - np.cumsum(new) + new)
    return gammaln(size + 1) - gammaln(size - seen + 1) + binomial_maximum(seen, chances)


def peak(profile, seen):
    return minimize_scalar(lambda n: -profile(n), bounds=(seen, 20 * seen), options={"xatol": 1e-8}).x


def limit(profile, top, low, high):
    return brentq(lambda n: top - profile(n) - chi2.ppf(0.95, 1) / 2, low, high)


@pytest.mark.parametrize("formula", ["t + b", "trend + b + h2", "b + h"])
def test_the_likelihood_sums_to_one_over_every_study_of_two_animals(x64, formula):
    """The likelihood leaves out the factor 1/Π n_y!, which is ½ when both animals have one history."""
    every = likelihoods.all_histories(4)
    pairs = np.array([np.bincount([i, j], minlength=16)[1:] for i in range(16) for j in range(i + 1)], float)
    data = jc.Captures(every[1:], np.ones(15))
    method = jc.resolve(f"full ~ {formula}", data)
    prepared, random = method.prepare(data), np.random.default_rng(0)
    shapes = jax.eval_shape(lambda: method.start(method.summarise(prepared)))
    point = {name: random.normal(size=x.shape[method.restarts :]) for name, x in shapes.items()}

    def loglik(counts):
        unseen = jax.numpy.log(2 - counts.sum())
        return method.loglik(point | {"unseen": unseen}, method.summarise(prepared.with_counts(counts)))

    chances = np.exp(jax.jit(jax.vmap(loglik))(pairs)) / np.where(pairs.max(1) == 2, 2, 1)
    assert chances.sum() == pytest.approx(1, abs=1e-10)


def test_mt_with_its_profile_interval():
    fit = jc.fit(histories("1010x4 1000x5 0010x3 0011x2"), "full ~ t")

    def profile(size):
        return profile_mt(size, [9, 9, 2], 14)

    best = peak(profile, 14)
    assert (fit.model, fit.interval_kind) == ("Mt", "profile")
    assert (fit.abundance, fit.loglik) == pytest.approx((best, profile(best)), rel=1e-6)
    assert fit.interval() == pytest.approx((14, limit(profile, profile(best), best, 100)), rel=1e-6)
    assert "Occasions with no captures were left out." in fit.notes


@pytest.mark.parametrize("method", ["full ~ 1", "huggins ~ 1"])
def test_nearly_all_caught_every_time(method):
    fit = jc.fit(histories("111x8 110 101"), method)
    assert fit.interval(kind="profile") == pytest.approx((10, 10.40), abs=0.005)
    if fit.family == "full":
        assert (fit.status, fit.abundance) == ("boundary", 10)
        assert np.isnan(fit.se)


def test_all_caught_every_time():
    def profile(size):
        return profile_mt(size, [4, 4, 4], 4)

    fit = jc.fit(histories("111x4"), "full ~ t")
    assert fit.interval() == pytest.approx((4, limit(profile, profile(4.0), 4.0, 9.0)), rel=1e-5)


def test_rising_first_captures_leave_only_a_lower_limit():
    fit = jc.fit(histories("110x2 101 010x4 011x2 001x9"), "full ~ b")

    def profile(size):
        return profile_removal(size, np.array([3, 6, 9]))

    assert fit.status == "no-finite-estimate"
    assert np.isnan(fit.abundance)
    assert fit.interval() == pytest.approx((limit(profile, profile(1e7), 18, 1000), np.inf), rel=1e-4)


def test_no_recaptures():
    data = histories("100x5 010x4 001x6")
    assert [jc.fit(data, f"full ~ {terms}").status for terms in "1t"] == ["no-finite-estimate"] * 2
    assert jc.fit(data, "full ~ b").abundance == pytest.approx(106.6, abs=0.05)


@pytest.mark.parametrize(
    ("text", "formula", "status"),
    [
        ("111x3 110x4 101 011x2 100x5 010x3 001x2", "t * b", "not-identifiable"),
        ("11x5 10x4 01x3", "t + b", "not-identifiable"),
        ("100x4", "t", "insufficient-data"),
    ],
)
def test_a_model_that_any_size_fits_is_not_reported_as_a_boundary(text, formula, status):
    fit = jc.fit(histories(text), f"full ~ {formula}")
    assert fit.status == status
    assert np.isnan(fit.abundance)


def test_hoffmans_mice_from_counts():
    data = jc.counts(**HOFFMAN)
    assert jc.fit(data, "full ~ b").abundance == pytest.approx(142.199, abs=5e-4)
    expected = peak(lambda size: profile_mt(size, HOFFMAN["caught"], 110), 110)
    assert jc.fit(data, "full ~ t").abundance == pytest.approx(expected, rel=1e-6)


def test_counts_give_what_their_histories_give(mice):
    five = jc.read(mice.histories[:, :5])
    summary = jc.summarise(five)
    one, other = (
        jc.fit(x, "full ~ t + b") for x in (five, jc.counts(caught=summary.caught, new=summary.new))
    )
    assert (other.abundance, other.se, other.loglik) == pytest.approx((one.abundance, one.se, one.loglik))


def test_animals_lost_on_capture_have_no_more_chances():
    fit = jc.fit(jc.counts(caught=[30, 28, 25], new=[30, 20, 12], released=[20, 25, 25]), "full ~ 1")

    def profile(size):
        return gammaln(size + 1) - gammaln(size - 61) + binomial_maximum(np.array(83), 3 * size - 10 - 13)

    assert fit.abundance == pytest.approx(peak(profile, 62), rel=1e-6)


@pytest.mark.parametrize("formula", ["1", "b"])
def test_removals(formula):
    new = np.array([260, 141, 97, 50, 33])
    fit = jc.fit(jc.counts(removals=new), f"full ~ {formula}")
    assert fit.abundance == pytest.approx(peak(lambda size: profile_removal(size, new), 581), rel=1e-6)
    assert list(fit.parameters.index) == ["intercept"]


def test_removals_with_effort():
    new, effort = np.array([90, 110, 31, 22, 8]), np.array([1000.0, 2000, 1000, 1500, 500])

    def loss(point):
        size, p = 261 + np.exp(point[0]), -np.expm1(-np.exp(point[1]) * effort)
        left = size - new.cumsum()
        return -(gammaln(size + 1) - gammaln(size - 260) + new @ np.log(p) + left @ np.log1p(-p))

    best = minimize(loss, [3, -8], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}).x
    fit = jc.fit(jc.counts(removals=new, effort=effort), "full ~ 1")
    assert fit.abundance == pytest.approx(261 + np.exp(best[0]), rel=1e-6)
    assert fit.parameters["estimate"]["intercept"] == pytest.approx(best[1], rel=1e-6)


def test_a_covariate_of_occasions(mice):
    """With two levels it has a closed form: one probability for the wet occasions, one for the dry."""
    wet = np.array([1.0, 1, 0, 0, 1, 0])
    data = replace(jc.read(mice.histories[12:]), occasion_covariates={"wet": wet})
    caught = data.counts @ data.histories

    def profile(size):
        sums = np.array([caught @ wet, caught @ (1 - wet)])
        return gammaln(size + 1) - gammaln(size - 25) + binomial_maximum(sums, 3 * size)

    assert jc.fit(data, "full ~ wet").abundance == pytest.approx(peak(profile, 26), rel=1e-6)


@pytest.mark.parametrize(
    ("given", "method", "message"),
    [
        (None, "full ~ weight + b", "Use 'huggins ~ weight"),
        (None, "full(points=50) ~ h2", "which the formula lacks"),
        (None, "full(points=1) ~ h", "points must be"),
        ({"removals": [9, 5, 2]}, "full ~ t", "any population fits"),
        (HOFFMAN, "full ~ h2", "capture frequencies"),
        (HOFFMAN, "full ~ t + h", "individual capture histories"),
        ({"frequencies": [9, 5, 2]}, "full ~ 1", "number of occasions"),
        ({"frequencies": [9, 5, 2], "occasions": 6, "tail": 2}, "full ~ 1", "no pooled tail"),
    ],
)
def test_refusals(mice, given, method, message):
    with pytest.raises(jc.InputError, match=message):
        jc.fit(mice if given is None else jc.counts(**given), method)


def test_profile_intervals_cover():
    """The bounds are the central 99.9% of what a true 95% gives."""
    failed, bias, covered = likelihoods.coverage(likelihoods.CASES[2], 200)
    assert failed == 0
    assert abs(bias) < 0.01
    assert binom.ppf(0.0005, 200, 0.95) <= 200 * covered <= binom.ppf(0.9995, 200, 0.95)


def test_time_and_response_cannot_be_told_apart_without_recaptures():
    assert jc.fit(histories("100x5 010x4 001x6"), "full ~ t + b").status == "not-identifiable"


@pytest.mark.parametrize("occasions", [3, 6, 16])
def test_the_upper_limit_when_every_animal_was_always_caught(occasions):
    def excess(unseen):
        size = 10 + unseen
        height = (
            gammaln(size + 1)
            - gammaln(unseen + 1)
            + occasions * (10 * np.log(10 / size) + unseen * np.log(unseen / size))
        )
        return gammaln(11) - height - 1.920729

    upper = jc.fit(np.ones((10, occasions), int), "full ~ 1").interval()[1]
    assert upper - 10 == pytest.approx(brentq(excess, 1e-9, 5), rel=1e-4)


def test_a_lower_limit_at_the_number_seen_that_only_just_holds():
    assert jc.fit(jc.counts(removals=[6, 8, 4, 5, 2]), "full ~ 1").interval() == (25, np.inf)
