import jax
import numpy as np
import pytest
from scipy.stats import binom, chi2, chisquare
from support import histories
from validation import likelihoods

import jaxcap as jc
from jaxcap.models.redrawing import Animals

EVERY = likelihoods.all_histories(6)[1:]


def mixture_cells(estimates):
    first = estimates["intercept"] + np.array([estimates.get(f"t[{j}]", 0) for j in range(1, 7)])
    share = estimates["share[2]"]
    return likelihoods.logit_cells(6, first, estimates["b"], (0, estimates["h2[2]"]), (1 - share, share))


def list_cells(estimates):
    return likelihoods.list_cells(estimates.to_numpy()[:6], estimates["y1:y2"], estimates["h"])


@pytest.mark.parametrize(
    ("method", "cells"),
    [
        ("huggins ~ t + b + h2", mixture_cells),
        ("loglinear ~ t + y1:y2 + h", list_cells),
    ],
)
def test_expected_counts_and_draws_against_the_full_table(x64, method, cells):
    truth = likelihoods.logit_cells(6, likelihoods.TIME[:6] - 1, 0.4, (0, 2), (0.6, 0.4))
    fit = jc.fit(likelihoods.histories_from(truth, np.random.default_rng(0), 3000), method)
    chances = cells(fit.parameters["estimate"])[1:]
    chances /= chances.sum()
    solution, prepared = fit.fitted.estimate.solution, fit.fitted.prepared

    @jax.jit
    def both(solution, prepared):
        drawn = fit.fitted.method.draw(
            jax.random.key(0), solution, Animals(prepared, fit.data, np.zeros(50_000, int))
        )
        return fit.fitted.method.expected(solution, prepared), drawn.histories

    expected, drawn = jax.device_get(both(solution, prepared))
    table = jc.Captures(EVERY, fit.seen * chances)
    wanted = jc.summarise(table)._asdict() | {"overlaps": np.triu(EVERY.T * table.counts @ EVERY)}
    for name, values in expected.items():
        assert values == pytest.approx(wanted[name])
    counted = np.bincount((drawn @ 2 ** np.arange(5, -1, -1)).astype(int), minlength=64)
    assert counted[0] == 0
    assert chisquare(counted[1:], 50_000 * chances).pvalue > 0.001


def test_frequencies_under_m0_are_binomial(mice):
    fit = jc.fit(mice, "huggins ~ 1")
    table = jc.expected_frequencies(fit)
    assert list(table["observed"]) == [9, 6, 7, 6, 6, 4]
    assert table["expected"].to_numpy() == pytest.approx(
        binom.pmf(range(1, 7), 6, 120 / 6 / 38.4713) * 38.4713, rel=1e-4
    )


def test_a_large_removal_study_has_the_chi_square_distribution():
    """Five passes, less their total and one parameter, leave 3 degrees of freedom."""
    test = jc.goodness_of_fit(jc.fit(jc.counts(removals=[400, 215, 160, 80, 55]), "full ~ 1"), 1000, seed=1)
    assert test.expected == pytest.approx(3, abs=4 * (6 / 1000) ** 0.5)
    assert test.p == pytest.approx(chi2.sf(test.statistic, 3), abs=0.04)
    assert test.overdispersion == pytest.approx(test.statistic / test.expected)
    assert test.failed_resamples == 0


def test_unmodelled_heterogeneity_and_trap_response_are_found(mice):
    test = jc.goodness_of_fit(jc.fit(mice, "huggins ~ weight"), 199)
    assert test.p < 0.02
    assert test.overdispersion > 2


def test_what_cannot_be_tested(mice):
    for fit, message in [
        (jc.fit(histories("11x5 10x4 01x3"), "huggins ~ t"), "parameter for every count"),
        (jc.fit(histories("100x5 010x4 001x6"), "huggins ~ 1"), "no fitted values"),
        (jc.fit(mice, "chao"), "needs a model of histories"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            jc.goodness_of_fit(fit)
    with pytest.raises(jc.InputError, match="resamples"):
        jc.goodness_of_fit(jc.fit(mice, "huggins ~ 1"), 0)
