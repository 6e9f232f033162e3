import numpy as np
import pytest
from scipy import stats
from support import every_history, histories

import jaxcap as jc
from jaxcap.data.assumptions import trap_response


def drawn(size, occasions, first, again, seed=0):
    rng, caught = np.random.default_rng(seed), np.zeros((size, occasions), int)
    for occasion in range(occasions):
        caught[:, occasion] = rng.random(size) < np.where(caught.any(1), again, first)
    return jc.read(caught[caught.any(1)])


def test_the_blend_worked_by_hand(mice):
    # Jackknife of order 2 (secr), corrected Chao, coverage, and S + (t - 1) u_t.
    coverage = jc.fit(mice, "coverage ~ t + h").abundance
    expected = stats.gmean([48.3, 38 + 9 * 8 / (2 * 7), coverage, 38 + 5 * 3], weights=[5, 2, 2, 1])
    fit = jc.fit(mice, "blend")
    assert (fit.method, fit.abundance) == ("blend", pytest.approx(expected))


@pytest.mark.parametrize(
    ("again", "weights"),
    [
        (
            0.3,
            {
                "jackknife(order=2)": 0.5,
                "chao(corrected=true)": 0.2,
                "coverage ~ t + h": 0.2,
                "pollock-otto": 0.1,
            },
        ),
        (0.6, {"pollock-otto": 0.6, "ee ~ b + h": 0.3, "huggins ~ b": 0.1}),
    ],
)
def test_the_variance_has_the_three_terms_of_the_manual(again, weights):
    data, w = drawn(1000, 6, 0.3, again), np.array(list(weights.values()))
    sizes, errors = np.transpose(
        [(part.abundance, part.se) for part in (jc.fit(data, name) for name in weights)]
    )
    size = stats.gmean(sizes, weights=w)
    sampling, disagreement = (size * w @ (errors / sizes)) ** 2, size**2 * w @ np.log(sizes / size) ** 2
    fit = jc.fit(data, "blend")
    assert fit.abundance == pytest.approx(size)
    assert fit.se**2 == pytest.approx(sampling + disagreement + (0.6 * (size - data.seen)) ** 2)


def test_the_response_statistic_is_standardised_exactly():
    # Without a response, all histories with the same number of captures are equally likely.
    rows = every_history(6)
    for captures in range(1, 6):
        scores = [trap_response(jc.Captures(row[None], np.ones(1))) for row in rows[rows.sum(1) == captures]]
        assert (np.mean(scores), np.var(scores)) == pytest.approx((0, 1), abs=1e-12)


@pytest.mark.parametrize(("again", "shown"), [(0.1, True), (0.3, False), (0.6, True)])
def test_a_trap_response_is_found_and_allowed_for(again, shown):
    data = drawn(1000, 6, 0.3, again)
    fit = jc.fit(data, "blend")
    assert fit.details["trap_response"] == shown
    assert fit.interval()[0] < 1000 < fit.interval()[1]
    if shown:
        assert abs(fit.abundance - 1000) < abs(jc.fit(data, "chao").abundance - 1000)


def test_large_sparse_data_are_not_dragged_down_by_the_jackknife():
    fit = jc.fit(drawn(200_000, 4, 0.02, 0.02), "blend")
    assert fit.details["floored"]
    assert fit.abundance == pytest.approx(200_000, rel=0.2)


@pytest.mark.parametrize(
    ("data", "abundance"),
    [
        (lambda: histories("11x5 10x15 01x10"), 55),
        (lambda: jc.dataset("eagles"), 107 * 3 / 7),
        (lambda: jc.counts(removals=[37, 31, 9, 21, 12]), 142.199),
    ],
)
def test_other_data_get_their_own_method(data, abundance):
    assert jc.fit(data(), "blend").abundance == pytest.approx(abundance, abs=5e-4)


def test_a_near_census_is_no_surer_than_the_simplest_model():
    # No animal is caught just once, so every part of the blend equals the number seen.
    data = histories("11000x12 00110x12 10001x12 01011x12 00101x12")
    fit, plain = jc.fit(data, "blend"), jc.fit(data, "huggins ~ t")
    assert fit.abundance > 61
    assert fit.se >= plain.se - 1e-9
    assert fit.interval()[1] > plain.abundance + plain.se
