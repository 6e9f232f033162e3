"""Generalised removal, Pollock and Otto's jackknife, Schnabel's estimator and Chao's bound."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import histories

import jaxcap as jc

HOFFMAN = jc.dataset("hoffman-mice")


def test_removal_of_hoffmans_mice():
    fit = jc.fit(HOFFMAN, "removal")
    assert fit.abundance == pytest.approx(142.199, abs=5e-4)
    # The paper prints an asymptotic standard error; ours is from the observed information, checked below.
    assert fit.se == pytest.approx(16.4, rel=0.01)
    assert fit.interval(0.9) == pytest.approx((124, 181), abs=1)
    assert fit.details["p_values"][:3] == pytest.approx([0.0265, 0.0101, 0.0171], abs=5e-5)
    assert "No removal model fits" in fit.notes[0]


def test_removal_reports_the_trap_response():
    # Σ m / Σ M over S / Σ (N − M). Table 1 of Chao et al. has 2.38, as if p were rounded to 0.26.
    phi = 173 / 280 / (110 / (5 * 142.199 - 280))
    assert jc.fit(HOFFMAN, "removal").details["phi"] == pytest.approx(phi, abs=5e-5)
    later = jc.fit(jc.counts(caught=[100, 70, 45, 42, 39], new=[100, 20, 15, 12, 9]), "removal")
    assert later.details["phi"] == pytest.approx(140 / 502 / (56 / (4 * later.abundance - 502)))
    assert np.isnan(jc.fit(jc.counts(removals=[37, 31, 9, 21, 12]), "removal").details["phi"])


def test_removal_moves_on_from_a_model_that_does_not_fit():
    u = np.array([100, 20, 15, 12, 9])

    def deviance(size):
        at_risk = size - (u.cumsum() - u)
        p = np.append(u[0] / size, [u[1:].sum() / at_risk[1:].sum()] * 4)
        ways = special.gammaln(size + 1) - special.gammaln(size - u.sum() + 1)
        return -ways - u @ np.log(p) - (at_risk - u) @ np.log1p(-p)

    size = optimize.minimize_scalar(deviance, bounds=(156, 1000), options={"xatol": 1e-8}).x
    p = u[1:].sum() / (size - u.cumsum()[:-1]).sum()
    fitted = (size - 100) * p * (1 - p) ** np.arange(4)
    curvature = (deviance(size + 0.05) - 2 * deviance(size) + deviance(size - 0.05)) / 0.05**2
    fit = jc.fit(jc.counts(removals=u), "removal")
    assert fit.details["constant_from"] == 2
    assert (fit.abundance, fit.se) == pytest.approx((size, curvature**-0.5), rel=1e-5)
    assert fit.details["p_values"][1] == pytest.approx(
        stats.chi2.sf(((u[1:] - fitted) ** 2 / fitted).sum(), 2)
    )


@pytest.mark.parametrize(
    ("removals", "status"), [([5, 6, 7, 8, 9], "no-finite-estimate"), ([10, 0, 0, 0, 0], "boundary")]
)
@pytest.mark.parametrize("method", ["removal", "ee ~ b"])
def test_removals_without_an_interior_estimate(removals, status, method):
    assert jc.fit(jc.counts(removals=removals), method).status == status


def test_pollock_and_otto():
    fit = jc.fit(HOFFMAN, "pollock-otto")
    assert (fit.abundance, fit.se**2) == pytest.approx((158, 5 * 4 * 12))


def test_schnabel_below_the_number_seen_is_a_boundary(mice):
    fit = jc.fit(mice, "schnabel")
    assert (fit.status, fit.abundance) == ("boundary", 38)


def test_schnabel_counts_only_marks_that_were_released():
    data = jc.counts(caught=[30, 40, 50], recaptured=[0, 4, 10], released=[25, 38, 50])
    assert jc.fit(data, "schnabel").abundance == pytest.approx((40 * 25 + 50 * 59) / 14)
    expected = (40 * 25**2 + 50 * 59**2) / (4 * 25 + 10 * 59)
    assert jc.fit(data, "schumacher-eschmeyer").abundance == pytest.approx(expected)


def test_schnabel_variance_is_petersens_for_two_samples():
    fit = jc.fit(histories("10x40 01x30 11x20"), "schnabel")
    assert (fit.abundance, fit.se**2) == pytest.approx((150, 60 * 50 * 40 * 30 / 20**3))


def test_chao_and_its_published_variance():
    ratio, rabbits = 43 / 16, jc.dataset("rabbits")
    fit = jc.fit(rabbits, "chao")
    assert fit.abundance == pytest.approx(76 + 43**2 / 32)
    assert fit.se**2 == pytest.approx(16 * (ratio**4 / 4 + ratio**3 + ratio**2 / 2))
    assert jc.fit(rabbits, "chao(corrected=true)").abundance == pytest.approx(76 + 43 * 42 / 34)
