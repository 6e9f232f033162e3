"""Arnason, Schwarz and Gerrard (1991). The figures of their Table 2 were recomputed to more digits."""

import jax
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import jaxcap as jc
from jaxcap.models.resight.analysis import resight
from jaxcap.models.resight.estimator import RESIGHT, Totals
from jaxcap.models.resight.frequencies import frequency_test
from jaxcap.models.resight.rule import sighting_rule
from jaxcap.runtime.kernels import run

EAGLES = jc.sightings(100, [0, 2, 1])
HYPOTHETICAL = jc.sightings(79, [2, 3, 3, 1])
BADGERS = jc.sightings(39, [2, 1, 1, 0, 3, 2, 2, 0, 1, 0, 1])


def loglik(data, size, marks):
    share, m = marks / size, data.marked
    ways = special.gammaln(marks + 1) - special.gammaln(marks - data.seen + 1)
    return special.xlogy(m, share) + special.xlogy(data.unmarked, 1 - share) + ways - m * np.log(marks)


@pytest.mark.parametrize(
    ("data", "marked", "size", "least"),
    [
        (EAGLES, (2.5931, 0.6531, 2.032, 5.849), (39.637, 17.590, 18.467, 110.714), 45.86),
        (HYPOTHETICAL, (9.5989, 1.3705, 8.129, 14.176), (45.709, 11.009, 29.485, 76.394), None),
        (BADGERS, (12.3521, 0.3407, 12.021, 13.452), (19.436, 1.521, 16.737, 22.750), 20.46),
    ],
)
def test_table_2(data, marked, size, least):
    result = resight(data, cut=0.15)
    assert result.marked[:2] == approx(marked[:2], abs=5e-5)
    assert result.marked[2:] == approx(marked[2:], abs=5e-4)
    # The paper's quantile is 1.96 exactly.
    limits = result.fit.interval(level=2 * stats.norm.cdf(1.96) - 1)
    assert (result.abundance, result.se, *limits) == approx(size, abs=5e-4)
    assert result.inadmissible == (least is not None)
    assert result.admissible_abundance == approx(least or size[0], abs=5e-3)


@pytest.mark.parametrize("data", [EAGLES, HYPOTHETICAL, BADGERS])
def test_autodiff_variances_are_the_papers(data):
    result = resight(data)
    size, marks = result.abundance, result.marked.estimate
    a, c = data.unmarked / (size - marks) ** 2, data.total / size**2
    b = (1 / (marks - np.arange(data.seen)) ** 2).sum()
    d = a * b - c * (a + b)
    assert (result.se**2, result.marked.se**2) == approx(((a + b) / d, (a - c) / d))
    assert (result.covariance, result.to_dict()["covariance"]) == approx((a / d, a / d))


@pytest.mark.parametrize(
    "data",
    [EAGLES, BADGERS, jc.sightings(0, [3, 4, 2]), jc.sightings(5, [0] * 60 + [3]), jc.sightings(20, [1, 1])],
)
def test_profile_limits_lie_on_the_cut(data):
    result = resight(data)
    floor = result.fit.loglik - stats.chi2.ppf(0.95, 1) / 2
    for marks in result.marked[2:]:
        assert loglik(data, marks * data.total / data.marked, marks) == approx(floor, abs=1e-5)
    for size in result.abundance_profile[2:]:
        search = {"bounds": (data.seen - 1, size), "options": {"xatol": 1e-10}}
        best = optimize.minimize_scalar(lambda marks, size=size: -loglik(data, size, marks), **search)
        assert -best.fun == approx(floor, abs=1e-4)


def test_the_three_uninformative_cases():
    none, one, once = (resight(jc.sightings(30, f)) for f in ([0], [0, 0, 1], [5]))
    assert [x.status for x in (none, one, once)] == ["insufficient-data"] * 2 + ["no-finite-estimate"]
    for result, words in ((none, "No marked animal was sighted."), (one, "Only one"), (once, "twice")):
        assert words in result.fit.reason
        assert np.isnan([result.abundance, result.se, result.marked.estimate, *result.fit.interval()]).all()
        assert result.fit.reason in repr(result) and result.fit.reason in result._repr_html_()
        with pytest.raises(jc.InputError, match="no maximum"):
            result.joint_likelihood()
    assert (one.admissible_marked.estimate, one.admissible_abundance) == (1, 11)
    assert np.isnan([none.admissible_abundance, once.admissible_abundance]).all()


def test_survival_and_the_cap():
    assert resight(EAGLES, released=50, cut=0.15).survival == approx(
        (0.06, np.nan, 0.06, 5.849 / 50), abs=1e-5, nan_ok=True
    )
    assert resight(HYPOTHETICAL, released=20).survival[:3] == approx(
        (9.5989 / 20, 1.3705 / 20, 9 / 20), abs=1e-5
    )
    capped = resight(HYPOTHETICAL, released=9)
    assert capped.inadmissible and capped.survival.estimate == capped.survival.upper == 1
    assert (capped.abundance, capped.admissible_abundance) == approx((45.709, 900 / 21), abs=5e-4)


def test_a_tie_is_admissible():
    tie = resight(jc.sightings(47, [1, 1]), released=2)
    assert tie.marked.estimate == approx(2) and not tie.inadmissible


def test_known_marks_give_petersen():
    petersen, adjusted = resight(BADGERS, known_marked=15).known_marked
    assert (petersen.abundance, petersen.se**2) == approx((15 * 107 / 68, 15**2 * 107 * 39 / 68**3))
    assert adjusted.abundance == approx(23.5, abs=0.05)


@pytest.mark.parametrize(
    ("data", "classes", "rate", "statistic", "df", "p"),
    [
        (EAGLES, [1, 3], 2.0255, 0.028, 0, np.nan),
        (HYPOTHETICAL, [1, 2, 3, 4], 2.0255, 1.056, 2, 0.59),
        (BADGERS, [1, 3, 5, 6, 7, 8], 5.2020, 4.580, 4, 0.33),
    ],
)
def test_fit_with_the_papers_pooling(data, classes, rate, statistic, df, p):
    test = frequency_test(data, classes)
    assert (test.rate, test.statistic, test.df) == approx((rate, statistic, df), abs=5e-4)
    assert test.p == approx(p, abs=5e-3, nan_ok=True)
    assert (sum(test.observed), sum(test.expected)) == approx((data.seen, data.seen))


@pytest.mark.parametrize("classes", [[1, 3, 5, 6, 7, 8], [1, 4, 5, 7]], ids=["paper", "an empty class"])
def test_g_form_of_the_fit_test(classes):
    test = frequency_test(BADGERS, classes).to_dict()
    peer = stats.power_divergence(test["observed"], test["expected"], ddof=1, lambda_="log-likelihood")
    assert (test["g_statistic"], test["g_p"]) == approx(tuple(peer))


def test_default_pooling_holds_its_level_and_has_power():
    random = np.random.default_rng(1)

    def rejected(rates):
        tests = (frequency_test(jc.sightings(0, np.bincount(times)[1:])) for times in random.poisson(rates))
        return np.mean([test.rejected for test in tests])

    assert 0.02 < rejected(np.full((1000, 40), 3.0)) < 0.08
    assert rejected(random.exponential(3.0, (100, 40))) > 0.5


def test_likelihood_grids():
    result = resight(HYPOTHETICAL)
    top = loglik(HYPOTHETICAL, 45.709, 9.5989)
    for table, rows in ((result.joint_likelihood(), 101**2), (result.marked_likelihood(), 101)):
        inside = table[table.marked < table.abundance]
        expected = np.exp(loglik(HYPOTHETICAL, inside.abundance, inside.marked) - top)
        assert len(table) == rows and inside.relative_likelihood.to_numpy() == approx(expected, abs=1e-6)
        assert table.relative_likelihood.max() == approx(1, abs=0.01)
        assert table.relative_likelihood.iloc[[0, -1]].max() < 0.02


@pytest.mark.parametrize(("size", "marked"), [(50, 6), (50, 12), (100, 5.5), (1000, 300)])
def test_fewest_sightings_by_search(size, marked):
    n = np.arange(1, 10 * size)
    m, seen = n * marked / size, marked * (1 - np.exp(-n / size))
    first = np.argmax((seen > 5) & (m > 2 * seen))
    rule = sighting_rule(size, marked)
    assert rule.fewest_sightings == n[first] and rule.acceptable
    assert (rule.expected_marked_sightings, rule.expected_marked_seen) == approx((m[first], seen[first]))
    assert not sighting_rule(size, marked, n[first] - 1).acceptable


def test_five_marks_never_meet_the_rule():
    assert sighting_rule(50, 5).fewest_sightings is None and not sighting_rule(50, 5, 10_000).acceptable


def test_first_row_of_table_1_by_enumeration(x64):
    """n = 50, N = 50, M = 3. The paper has 900 runs, and counts ties as inadmissible."""
    m, seen = np.array([(m, k) for m in range(20) for k in range(min(m, 1), min(m, 3) + 1)]).T
    occupancy = special.perm(3, seen) * special.stirling2(m, seen) / 3.0**m
    chance = stats.binom.pmf(m, 50, 3 / 50) * occupancy
    fits = run(lambda x: jax.vmap(RESIGHT.fit)(x), (), Totals(0.0 * m + 50, 1.0 * m, 1.0 * seen), once=True)
    found, good = fits.details, fits.status == 0
    assert (good == ~(found["none_seen_twice"] | found["one_marked_seen"])).all()
    assert (chance @ found["none_seen_twice"], chance @ found["one_marked_seen"]) == approx(
        (0.372, 0.118), abs=0.025
    )
    given = chance[good] / chance[good].sum()
    # M < m′ just when m/m′ exceeds 1 + 1/2 + ... + 1/m′.
    assert (found["inadmissible"] == ((seen == 2) & (m > 3)) | ((seen == 3) & (m > 5))).all()
    with_ties = found["inadmissible"] | ((m == 3) & (seen == 2))
    assert given @ with_ties[good] == approx(0.732, abs=3 * 0.015)
    assert given @ fits.abundance[good] == approx(30.2, abs=3 * 13.8 / 30)
    assert (given @ found["marked_seen"][good], given @ found["marked_sightings"][good]) == approx(
        (2.4, 4.3), abs=0.15
    )


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: resight(BADGERS, released=12), "13 marked animals sighted"),
        (lambda: resight(BADGERS, released=14, known_marked=15), "cannot exceed"),
        (lambda: resight(BADGERS, classes=[2, 4]), "rise from 1"),
        (lambda: resight(BADGERS, classes=[1, 2, 5000]), "expects no animal"),
        (lambda: resight(BADGERS, cut=15), "relative likelihood"),
        (lambda: resight(jc.counts(frequencies=[3, 2])), "needs sightings"),
        (lambda: jc.fit(jc.counts(frequencies=[3, 2]), "resight"), "needs sightings"),
        (lambda: sighting_rule(10, 12), "more marked"),
    ],
)
def test_bad_input_is_refused(attempt, words):
    with pytest.raises(jc.InputError, match=words):
        attempt()
