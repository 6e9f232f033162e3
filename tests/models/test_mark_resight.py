"""The mark-resight models, against Program MARK's printed fits and against plain calculations."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats
from support import further

import jaxcap as jc


@pytest.fixture(scope="module")
def book(reference):
    folder = reference / "more"
    return {
        "pne_two_groups": jc.read_sightings(
            folder / "pne_two_groups.csv", totals=folder / "pne_two_groups_totals.csv"
        ),
        "lne_individual": jc.read_sightings(folder / "lne_individual.csv", totals=folder / "lne_totals.csv"),
        "lne_totals": jc.read_sightings(folder / "lne_totals.csv"),
    }


def assert_as_printed(groups, expected):
    for number, group in enumerate(groups, 1):
        theirs = [expected[f"{name}{number}"] for name in ("N", "se_N", "lower", "upper")]
        assert group[3:7] == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("PNE alpha(.) sigma=0 U(g)", "poisson-lognormal(sigma=0)"),
        ("PNE alpha(.) sigma(.) U(g) marginal truncation", "poisson-lognormal"),
        ("LNE p(.) sigma(.) N(t)", "logit-normal"),
        ("LNE p(.) sigma=0 N(t)", "logit-normal(sigma=0)"),
        ("LNE p(.) sigma(.) N(t) symmetric covariance", "logit-normal(symmetric=true)"),
        ("LNE batch marks p(.) N(t)", "logit-normal"),
    ],
)
def test_shared_models_of_the_book(theirs, ours, reference, book):
    ((name, expected),) = further(reference, theirs).items()
    groups = jc.fit_groups(book[name], ours, shared=True)
    assert_as_printed(groups.groups, expected)
    assert groups.shared.loglik == pytest.approx(expected["loglik"], abs=1e-5)
    sigma = expected.get("sigma", expected.get("sigma1"))
    assert groups.shared.parameters["estimate"].get("sigma", 0) == pytest.approx(sigma, abs=1e-5)


def test_a_group_with_known_marks_on_its_own(reference, book):
    expected = further(reference, "PNE alpha(g) sigma(g) U(g)")["pne_two_groups"]
    assert_as_printed(jc.fit_groups(book["pne_two_groups"], "poisson-lognormal").groups[:1], expected)


def test_the_taxis(reference):
    bowden, poisson = jc.compare(reference / "more/taxi_resight.csv", ["bowden", "poisson-lognormal"])
    theirs = further(reference, "Bowden")["taxi_resight"]
    assert [bowden.abundance, bowden.se, *bowden.interval()] == pytest.approx(list(theirs.values()))
    theirs = further(reference, "PNE known marks")["taxi_resight"]
    assert [poisson.abundance, poisson.se] == pytest.approx([theirs["N"], theirs["se"]], rel=1e-4)


def test_bowdens_formulae_over_every_sample_of_marks():
    """The mean and variance are those of drawing 8 of these 16 animals, to the order of the approximation."""
    times = np.array([1, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 6, 6, 7, 8, 9])
    samples = np.array(list(itertools.combinations(times, 8)))
    tallies, weights = np.unique(
        [np.bincount(x, minlength=10)[1:] for x in samples], axis=0, return_counts=True
    )
    fits = [jc.fit(jc.sightings(times.sum() - x @ np.arange(1, 10), x, 8), "bowden") for x in tallies]
    sizes, errors = np.array([(fit.abundance, fit.se) for fit in fits]).T
    plain = (times.sum() / samples.mean(1)).mean()
    assert abs(np.average(sizes, weights=weights) - 16) < abs(plain - 16) / 4
    spread = np.average((sizes - 16) ** 2, weights=weights)
    assert np.average(errors**2, weights=weights) == pytest.approx(spread, rel=0.2)


def test_unknown_marks_against_quadrature():
    frequencies, unmarked, unread = np.array([12, 8, 5, 3, 0, 1, 0, 0, 1]), 420, 6

    def parts(point):
        level, sigma, log_size = point
        cells = integrate.quad_vec(
            lambda z: stats.poisson.pmf(np.arange(10), np.exp(level + sigma * z)) * stats.norm.pdf(z), -9, 9
        )[0]
        marks, rate, size = 30 / (1 - cells[0]), np.exp(level + sigma**2 / 2), np.exp(log_size)
        mean = rate + unread / marks
        spread = np.sqrt(size * (mean + rate**2 * np.expm1(sigma**2)))
        total = stats.norm.logpdf(unmarked, size * mean, spread) - special.log_ndtr(size * mean / spread)
        return -frequencies @ np.log(cells[1:] / (1 - cells[0])) - total, size + marks

    best = optimize.minimize(lambda point: parts(point)[0], [0.3, 0.6, 5.4])
    fit = jc.fit(jc.sightings(unmarked, frequencies, unidentified=unread), "poisson-lognormal")
    assert (-fit.loglik, fit.abundance) == pytest.approx(parts(best.x), rel=1e-4)


def test_a_probability_for_each_survey_is_its_share_of_the_marks():
    data = jc.sightings(300, known_marks=40, surveys=[10, 20, 30])
    fit = jc.fit(data, "logit-normal ~ t")
    first, *later = fit.parameters["estimate"].iloc[:3]
    assert special.expit([first, *np.add(first, later)]) == pytest.approx([0.25, 0.5, 0.75], abs=0.01)
    assert fit.abundance == pytest.approx(40 + 300 / 1.5, rel=0.005)


@pytest.mark.parametrize("method", ["poisson-lognormal", "logit-normal", "bowden"])
@pytest.mark.slow
def test_the_bootstrap_agrees_and_no_sightings_give_no_estimate(method):
    data = jc.sightings(700, [14, 15, 10, 7, 3, 1], known_marks=60, surveys=6)
    assert jc.fit(data, method, se="bootstrap").se == pytest.approx(jc.fit(data, method).se, rel=0.2)
    assert jc.fit(jc.sightings(70, [0], known_marks=9, surveys=6), method).status == "insufficient-data"


@pytest.mark.parametrize("method", ["poisson-lognormal", "logit-normal"])
@pytest.mark.slow
def test_a_fit_test_sees_two_kinds_of_animal(method):
    data = jc.sightings(900, [1, 0, 0, 0, 30, 4, 0, 0], known_marks=80, surveys=8)
    assert jc.goodness_of_fit(jc.fit(data, method), 100).p < 0.02


def test_no_repeats_set_no_limit_to_unknown_marks():
    assert jc.fit(jc.sightings(50, [9]), "poisson-lognormal").status == "no-finite-estimate"


@pytest.mark.parametrize(
    ("flags", "method"),
    [
        ("--frequencies 8,9,6,3,1", "resight(admissible=true)"),
        ("--frequencies 30,6,3,2,1,1,2,0,1,1,1", "poisson-lognormal"),
        ("--frequencies 8,9,6,3,1 --known-marks 31 --unidentified 4", "poisson-lognormal"),
        ("--frequencies 8,9,6,3,1 --known-marks 31 --surveys 5", "logit-normal"),
        ("--frequencies 8,9,6,3,1 --known-marks 31 --unidentified 20", "bowden"),
        ("--frequencies 0,0,6 --known-marks 12 --surveys 3", "bowden"),
    ],
)
def test_the_command_recommends_one(flags, method, command, tmp_path):
    record = json.loads(
        command("resight", "--unmarked", 400, *flags.split(), "--json", "--report", tmp_path / "a.html")[1]
    )
    assert (record["fits"][0]["method"], record["recommendation"]["method"]) == ("resight", method)


AT_ANY_TIME = """/* Two sessions. */
0301 2;
+002 1;
-0.. 1;
Unmarked Seen Group=1;
40 30;
Marked Unidentified Group=1;
2 0;
Known Marks Group=1;
3 0;
"""
ON_SURVEYS = """101.. 2;
00011 1;
...10 1;
Unmarked Seen Group=1;
40 30;
Marked Unidentified Group=1;
0 1 0 0 0;
"""


def described(data):
    known = None if data.known_marks is None else int(data.known_marks)
    return int(data.unmarked), np.trim_zeros(data.frequencies, "b").tolist(), known, data.unread


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (AT_ANY_TIME, [(40, [0, 0, 2], 3, 2), (30, [2, 1], None, 0)]),
        (ON_SURVEYS, [(40, [0, 2], 3, 1), (30, [1, 1], 2, 0)]),
    ],
)
def test_the_input_of_mark(text, expected, tmp_path):
    (tmp_path / "a.inp").write_text(text)
    assert list(map(described, jc.read(tmp_path / "a.inp").members)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AT_ANY_TIME.replace("3 0;", "3;"), "Known Marks Group=1"),
        (AT_ANY_TIME.replace("+002 1;", "+002 1"), "semicolon"),
        (ON_SURVEYS.replace(".", "0"), "--surveys"),
        (ON_SURVEYS + "Marked Superpopulation Group=1;\n3 3;", "open populations"),
    ],
)
def test_faulty_input_of_mark(text, message, tmp_path):
    (tmp_path / "a.inp").write_text(text)
    with pytest.raises(jc.InputError, match=message):
        jc.read(tmp_path / "a.inp")


def test_a_row_for_each_marked_animal():
    table = pd.DataFrame({"tag": list("abcd"), "sightings": [3, 0, 1, 1]})
    assert described(jc.read_sightings(table, unmarked=40)) == (40, [2, 0, 1], 4, 0)
    assert described(jc.read_sightings(table.query("sightings > 0"), unmarked=40))[2] is None
    assert described(jc.read(table.assign(unmarked=[40, None, None, None]))) == (40, [2, 0, 1], 4, 0)
    with pytest.raises(jc.InputError, match="--by"):
        jc.read(table.assign(unmarked=[40, 40, 9, 9]))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("collar,day,sightings\na,1,2\na,2,1\nb,1,0\nc,1,1\nd,2,1\nd,1,0\n", {"unmarked": 40}),
        ("collar,day,sightings,unmarked\na,1,2,25\na,2,1,15\nb,1,0,25\nc,1,1,25\nd,2,1,15\n", {}),
        (
            "collar,date,sightings,unmarked\na,2024-01-01,3,40\nb,2024-01-02,0,40\nc,2024-01-03,1,40\nd,2024-01-03,1,40\n",
            {},
        ),
        ("collar,cam1,cam2\na,2,1\nb,,\nc,1,\nd,,1\n", {"unmarked": 40, "blank_as_zero": True}),
        ("collar,cam1,cam2\na,2,1\nb,0,0\nc,1,0\nd,0,1\n", {"unmarked": 40}),
        ("s1,s2,s3,freq\n1,1,1,1\n0,0,0,1\n0,1,0,2\n", {"unmarked": 40, "count": "freq"}),
    ],
)
def test_every_shape_of_the_same_sightings(content, options, tmp_path):
    (tmp_path / "a.csv").write_text(content)
    assert described(jc.read_sightings(tmp_path / "a.csv", **options)) == (40, [2, 0, 1], 4, 0)


@pytest.mark.parametrize(
    "content",
    [
        "marked_seen1,marked_seen2,unmarked1,unmarked2,marks1,marks2\n10,12,50,61,30,30\n",
        "survey,marked_seen,unmarked,known_marks\n1,10,50,30\n2,12,61,30\n",
    ],
)
def test_the_marks_of_several_surveys_are_the_same_marks(content, tmp_path):
    (tmp_path / "a.csv").write_text(content)
    data = jc.read_sightings(tmp_path / "a.csv")
    assert (data.unmarked, data.known_marks, data.surveys.tolist()) == (111, 30, [10, 12])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("survey,marked_seen,unmarked,marks\n1,10,50,30\n2,,61,30\n", "remove that survey's row"),
        ("number,sightings\n11,2\n12,1\n13,4\n", "--id number"),
        ("collar,period,sightings,unmarked\na,1,1,40\na,2,2,40\n", "--by"),
        ("s1,s2,freq,unmarked\n1,1,5,40\n0,1,2,40\n", "--count freq"),
        ("collar,sightings,unmarked\na,1,40\na,2,40\n", "appears twice"),
        ("collar,sightings\na,1\nb,2\nunmarked,40\n", "is no marked animal"),
        ("collar,day,sightings,unmarked\na,1,2,40\na,2,1,40\nb,1,0,40\n", "just one row"),
        ("survey,marked_seen,unmarked,marks\n1,10,50,30\n2,12,61,28\n", "differs between surveys"),
        ("herd,date,marked_seen,unmarked,marks\na,2024-01-01,10,50,30\nb,2024-01-02,12,61,30\n", "--by herd"),
    ],
)
def test_sightings_with_two_readings(content, message, tmp_path):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(jc.InputError, match=message):
        jc.read_sightings(tmp_path / "a.csv")


def test_nothing_in_the_table_of_totals_is_dropped_unsaid():
    marks = pd.DataFrame({"herd": list("aabb"), "collar": list("wxyz"), "sightings": [3, 0, 1, 1]})
    totals = pd.DataFrame(
        {"herd": list("bcaa"), "day": [1, 1, 1, 2], "unmarked": [9, 7, 20, 30], "cover": [5, 6, 8, 8]}
    )
    data = jc.read_sightings(marks, totals=totals)
    assert ([x.unmarked for x in data.members], data.covariates["cover"].tolist()) == ([50, 9], [8, 5])
    assert all(word in " ".join(data.source.notes) for word in ("'cover'", "Left out 'c'"))
    first = jc.read_sightings(marks.assign(day=1), totals=totals, where="day=1")
    assert [x.unmarked for x in first.members] == [20, 9]


def test_many_unread_marks_leave_an_estimate_and_a_caution():
    fit = jc.fit(jc.sightings(510, [3, 7, 8, 6, 3, 1], 30, 20, 6), "logit-normal")
    # The 30 marks were seen 86 + 20 times.
    assert fit.abundance == pytest.approx(30 + 510 * 30 / 106, rel=0.01)
    assert "could not be read" in fit.cautions[0]


def test_auto_allows_for_uneven_sightings():
    data = jc.sightings(400, [30, 6, 3, 2, 1, 1, 2, 0, 1, 1, 1])
    assert jc.fit(data, "auto").abundance == jc.fit(data, "poisson-lognormal").abundance


@pytest.mark.slow
def test_heterogeneity_in_a_plan_costs_sightings():
    plans = [
        jc.design(
            300, marked=60, known_marks=True, heterogeneity=x, precision=0.13, method="bowden", most=1000
        )
        for x in (0, 0.8)
    ]
    assert plans[1].effort > 1.5 * plans[0].effort
