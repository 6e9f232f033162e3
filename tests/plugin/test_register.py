"""A researcher's own data and model get all that the built-in ones do, through public names alone."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from plugin import register
from plugin.register import GEOMETRIC, POISSON, Register
from scipy import optimize, stats

import jaxcap as jc

# Two towns, with people listed once to five times.
FREQUENCIES = np.array([[150.0, 90, 36, 11, 3], [110, 50, 15, 4, 1]])
DATA = Register(np.tile(np.arange(1, 6), 2), FREQUENCIES.ravel(), {"town": np.repeat([0.0, 1.0], 5)})


def by_hand(frequencies):
    """The zero-truncated Poisson estimate, its standard error and its mean."""
    seen, total = frequencies.sum(), frequencies @ np.arange(1, 6)
    mean = optimize.brentq(lambda x: x / -np.expm1(-x) - total / seen, 0.01, 10, xtol=1e-14)
    size = seen / -np.expm1(-mean)
    return size, np.sqrt(size / (np.exp(mean) - mean - 1)), mean


SIZE, SE, MEAN = by_hand(FREQUENCIES.sum(0))


def test_it_is_short_and_uses_public_names():
    lines = Path(register.__file__).read_text().splitlines()
    assert len(lines) < 80
    assert [line for line in lines if "import" in line and "jaxcap" in line] == ["import jaxcap as jc"]


def test_it_is_fitted_with_a_standard_error():
    fit = jc.fit(DATA, POISSON)
    assert (fit.abundance, fit.se) == pytest.approx((SIZE, SE), rel=1e-8)


def test_it_is_bootstrapped():
    fit = jc.fit(DATA, POISSON, se="bootstrap", resamples=1000)
    assert fit.failed_resamples == 0 and fit.se == pytest.approx(SE, rel=0.1)


def test_it_is_ranked_against_a_rival():
    ranking = jc.rank(jc.compare(DATA))
    loglik = FREQUENCIES.sum(0) @ (stats.poisson.logpmf(np.arange(1, 6), MEAN) - np.log(-np.expm1(-MEAN)))
    assert [fit.method for fit in ranking.fits] == ["poisson", "geometric"]
    assert ranking.fits[0].aicc == pytest.approx(-2 * loglik + 2 + 4 / (470 - 2))
    assert jc.average(ranking.fits).abundance == pytest.approx(SIZE, rel=0.01)


def test_it_is_split_by_group():
    separate = jc.fit_groups(DATA, POISSON, "town")
    assert [group.abundance for group in separate.groups] == pytest.approx(
        [by_hand(x)[0] for x in FREQUENCIES]
    )
    shared = jc.split_abundance(jc.fit(DATA, POISSON), "town")
    assert [group.abundance for group in shared.groups] == pytest.approx(SIZE * FREQUENCIES.sum(1) / 470)
    assert shared.total.se == pytest.approx(SE)


def test_it_is_tested_for_fit():
    good, bad = (jc.goodness_of_fit(jc.fit(DATA, method), resamples=200) for method in (POISSON, GEOMETRIC))
    assert good.p > 0.5 and bad.p < 0.02
    expected = jc.expected_frequencies(jc.fit(DATA, POISSON))["expected"]
    assert list(expected[:5]) == pytest.approx(SIZE * stats.poisson.pmf(np.arange(1, 6), MEAN))


def test_it_is_simulated():
    scenario = {"size": 300, "generator": register.population, "parameters": {"mean": 1.2}}
    (row,) = jc.simulate(scenario, POISSON, 400).itertuples()
    assert abs(row.bias) < 5 and row.coverage > 0.9 and row.mean_se == pytest.approx(row.sd, rel=0.15)


def test_it_is_shown_in_the_terminal_and_the_report(capsys, tmp_path):
    def figures(fit):
        yield jc.Figure("Our own plot", "", lambda ax: ax.plot([fit.seen, fit.abundance])[0].axes)

    analysis = jc.compare(DATA, [GEOMETRIC, replace(POISSON, figures=figures)])
    jc.show(analysis)
    jc.save_report(analysis, tmp_path / "page.html")
    printed, page = capsys.readouterr().out, (tmp_path / "page.html").read_text("utf-8")
    for part in ("470 animals", f"{SIZE:.4f}", "Ranking", "Caught this often"):
        assert part in printed and part in page
    assert all(
        part in page
        for part in ('aria-label="Capture frequencies"', "Our own plot", "A reference of our own.")
    )


def test_its_predictions_and_tests_are_asked_for():
    method = replace(
        POISSON,
        predict=lambda fit, covariates, level: np.exp(fit.parameters["estimate"]),
        tests=lambda fit: [jc.Check("ones", 1.0, 1.0, 0.3, fit.method, remark="No extra ones.")],
    )
    analysis = jc.compare(DATA, method)
    assert analysis[0].predict().item() == pytest.approx(MEAN)
    assert [test.meaning for test in analysis.tests] == ["No extra ones."]


def test_a_likelihood_named_like_a_built_in_one_is_not_taken_for_it():
    analysis = jc.compare(DATA, [replace(POISSON, name="huggins"), replace(GEOMETRIC, name="auto")])
    assert analysis.recommendation is None and analysis.tests == ()
    assert analysis["huggins"].abundance == pytest.approx(SIZE)


def test_conditional_and_full_likelihoods_are_not_ranked_together():
    fits = [jc.fit(DATA, method) for method in (POISSON, replace(GEOMETRIC, sampling_variance=None))]
    with pytest.raises(jc.InputError, match="different families"):
        jc.rank(fits)


def test_data_of_an_unknown_kind_are_not_taken_for_baileys():
    with pytest.raises(jc.InputError, match="No method is recommended for a Register"):
        jc.fit(DATA)


def test_a_renamed_method_keeps_its_formula(mice):
    fit = jc.fit(mice, replace(jc.resolve("huggins ~ b", mice), name="Mb"))
    # Under Mb, the recapture probability is the share of the marked that were caught.
    summary = jc.summarise(mice)
    assert fit.predict()["recapture"].item() == pytest.approx(summary.recaptured.sum() / summary.marked.sum())


def test_arrays_may_be_named_source_and_occasions():
    class Visits(NamedTuple):
        seen: float
        source: np.ndarray
        occasions: np.ndarray

    doubled = jc.ClosedForm(lambda data: 2 * data.seen)
    record = jc.compare(Visits(9.0, np.ones(3), np.arange(3.0)), doubled).to_dict()
    assert (record["fits"][0]["abundance"], record["data"]["occasions"]) == (18, None)
