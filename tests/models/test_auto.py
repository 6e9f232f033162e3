import numpy as np
import pytest
from scipy import stats
from support import every_history, histories

import jaxcap as jc
from jaxcap.models.trap_response import trap_response


def drawn(size, occasions, first, again, seed=0):
    rng, caught = np.random.default_rng(seed), np.zeros((size, occasions), int)
    for occasion in range(occasions):
        caught[:, occasion] = rng.random(size) < np.where(caught.any(1), again, first)
    return jc.read(caught[caught.any(1)])


def test_the_blend_worked_by_hand(mice):
    # Jackknife of order 2 (secr), corrected Chao, coverage, and S + (t - 1) u_t.
    coverage = jc.fit(mice, "coverage ~ t + h").abundance
    expected = stats.gmean([48.3, 38 + 9 * 8 / (2 * 7), coverage, 38 + 5 * 3], weights=[5, 2, 2, 1])
    fit = jc.fit(mice)
    assert (fit.method, fit.abundance) == ("auto", pytest.approx(expected))
    assert fit.se > 0.6 * (expected - 38)


def test_the_response_statistic_is_standardised_exactly():
    # Without a response, all histories with the same number of captures are equally likely.
    rows = every_history(6)
    for captures in range(1, 6):
        scores = [trap_response(jc.Captures(row[None], np.ones(1))) for row in rows[rows.sum(1) == captures]]
        assert (np.mean(scores), np.var(scores)) == pytest.approx((0, 1), abs=1e-12)


@pytest.mark.parametrize(("again", "shown"), [(0.1, True), (0.3, False), (0.6, True)])
def test_a_trap_response_is_found_and_allowed_for(again, shown):
    data = drawn(1000, 6, 0.3, again)
    fit = jc.fit(data)
    assert fit.details["trap_response"] == shown
    assert fit.interval()[0] < 1000 < fit.interval()[1]
    if shown:
        assert abs(fit.abundance - 1000) < abs(jc.fit(data, "chao").abundance - 1000)


def test_large_sparse_data_are_not_dragged_down_by_the_jackknife():
    analysis = jc.compare(drawn(200_000, 4, 0.02, 0.02), ["auto"])
    assert analysis[0].details["floored"]
    assert analysis[0].abundance == pytest.approx(200_000, rel=0.2)
    assert not analysis.recommendation.trusted
    assert "disagree too much" in str(analysis.recommendation)


def test_no_recaptures_no_recommendation():
    advice = jc.compare(histories("100x5 010x4 001x6"), ["auto"]).recommendation
    assert (advice.fit.status, advice.trusted) == ("no-finite-estimate", False)
    assert "15, is a lower limit" in str(advice)


@pytest.mark.parametrize(
    ("data", "abundance"),
    [
        (lambda: histories("11x5 10x15 01x10"), 55),
        (lambda: jc.dataset("eagles"), 39.637),
        (lambda: jc.counts(removals=[37, 31, 9, 21, 12]), 142.199),
    ],
)
def test_other_data_get_their_own_method(data, abundance):
    assert jc.fit(data()).abundance == pytest.approx(abundance, abs=5e-4)


def test_a_near_census_is_no_surer_than_the_simplest_model():
    # No animal is caught just once, so every part of the blend equals the number seen.
    data = histories("11000x12 00110x12 10001x12 01011x12 00101x12")
    fit, plain = jc.fit(data), jc.fit(data, "huggins ~ t")
    assert fit.abundance > 61
    assert fit.se >= plain.se - 1e-9
    assert fit.interval()[1] > plain.abundance + plain.se


@pytest.mark.parametrize(
    ("counts", "doubt"),
    [
        ({"removals": [200, 20, 90]}, "do not decline"),
        ({"caught": [10, 8, 9], "recaptured": [0, 1, 4]}, "Too few animals were recaptured (5)"),
    ],
)
def test_poor_counts_are_not_trusted(counts, doubt):
    advice = jc.compare(jc.counts(**counts), ["auto"]).recommendation
    assert not advice.trusted
    assert doubt in str(advice)
