"""What each plot draws, read back from its axes."""

import subprocess
import sys
from dataclasses import replace
from math import comb, inf, log, nan

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import expit, gammaln
from support import histories

import jaxcap as jc
from jaxcap import Group, Groups


def words(ax):
    return [text.get_text() for text in ax.texts if text.get_text()]


def marked(ax, marker):
    return np.concatenate([line.get_xdata() for line in ax.lines if line.get_marker() == marker])


def groups_of(*rows):
    *groups, total = (Group(name, 10, status, size, nan, *limits) for name, status, size, *limits in rows)
    return Groups("chao", "site", 0.95, tuple(groups), total, pd.DataFrame(), {})


def test_estimates_are_drawn_on_the_axes_given(weighed):
    ax = Figure((5, 4)).add_subplot()
    assert jc.plot_estimates(weighed, ax=ax) is ax
    assert marked(ax, "o") == pytest.approx([47.1448], abs=1e-4)
    assert weighed.interval() in [tuple(line.get_xdata()) for line in ax.lines]
    assert tuple(ax.figure.get_size_inches()) == (5, 4)


def test_wild_and_failed_estimates_are_written_out_and_flatten_nothing():
    ax = jc.plot_estimates(
        groups_of(
            *[(name, "ok", 50, 40, 70) for name in "abcd"],
            ("huge interval", "ok", 60, 40, 90_000),
            ("huge estimate", "ok", 5000, 900, 30_000),
            ("unbounded", "ok", 55, 40, inf),
            ("failed", "not-identifiable", nan, nan, nan),
            ("total", "no-finite-estimate", nan, 65, inf),
        )
    )
    assert 70 < ax.get_xlim()[1] < 150
    assert words(ax) == [
        *("to 90,000", "to 30,000", "N = 5,000", "no limit"),
        *("not identifiable", "over 65", "no finite estimate"),
    ]
    assert marked(ax, "o").tolist() == [50, 50, 50, 50, 60, 55]


def test_an_estimate_that_merely_disagrees_stays_on_the_axis():
    ax = jc.plot_estimates(
        groups_of(("a", "ok", 62, 60, 67), ("b", "ok", 90, 70, 147), ("c", "ok", 61, 60, 64))
    )
    assert ax.get_xlim()[1] > 147


def test_captures_stack_recaptures_on_new_animals(mice):
    new, again = jc.plot_captures(mice).containers
    assert [bar.get_height() for bar in new] == [15, 8, 6, 3, 3, 3]
    assert [bar.get_y() + bar.get_height() for bar in again] == [15, 20, 16, 19, 25, 25]


def test_fitted_frequencies_of_constant_catchability_are_truncated_binomial(mice):
    fit = jc.fit(mice, "huggins ~ 1")
    ax, p = jc.plot_frequencies(fit), expit(fit.parameters["estimate"].iloc[0])
    expected = [38 * comb(6, k) * p**k * (1 - p) ** (6 - k) / (1 - (1 - p) ** 6) for k in range(1, 7)]
    assert [bar.get_height() for bar in ax.containers[0]] == [9, 6, 7, 6, 6, 4]
    assert ax.lines[0].get_ydata() == pytest.approx(expected)


def test_a_pooled_tail_is_a_bar_that_says_so():
    ax = jc.plot_frequencies(jc.fit(jc.dataset("insects"), "chao"))
    assert (ax.containers[0][-1].get_height(), ax.get_xticklabels()[0].get_text()) == (32, "6+")


@pytest.mark.parametrize("overdispersion", [1, 2])
def test_a_skewed_profile_follows_the_closed_form(overdispersion):
    data = histories("100000x6 001000x6 000001x6 110000")
    ax = jc.plot_profile(jc.fit(data, "full ~ 1", overdispersion=overdispersion))
    sizes, heights = ax.lines[0].get_data()
    p = 20 / (6 * sizes)
    exact = gammaln(sizes + 1) - gammaln(sizes - 18) + 20 * np.log(p) + (6 * sizes - 20) * np.log1p(-p)
    assert heights == pytest.approx(exact - exact.max(), abs=2e-3)
    assert ax.lines[1].get_ydata()[0] == pytest.approx(-1.9207 * overdispersion, abs=1e-3)
    assert ax.get_xscale() == "log"


def test_capture_probability_holds_the_others_at_typical_values(weighed):
    ax, beta = jc.plot_capture_probability(weighed, "weight"), weighed.parameters["estimate"]
    weight = ax.lines[0].get_xdata()
    logit = beta["intercept"] + beta["sex[m]"] + beta["age[y]"] + beta["weight"] * weight
    assert ax.get_xlabel() == "weight\n(at sex = m, age = y)"
    assert ax.lines[0].get_ydata() == pytest.approx(expit(logit))
    assert ax.lines[1].get_ydata() == pytest.approx(expit(logit + beta["b"]))


def test_capture_probability_by_occasion_and_on_one_occasion(mice):
    fit = jc.fit(mice, "huggins ~ t + sex")
    by_time, by_sex = (jc.plot_capture_probability(fit, name) for name in ("t", "sex"))
    occasion = int(by_sex.get_xlabel().rstrip(")")[-1])
    assert [text.get_text() for text in by_sex.get_xticklabels()] == ["f", "m"]
    assert by_sex.lines[0].get_ydata()[1] == pytest.approx(by_time.lines[0].get_ydata()[occasion - 1])


def test_capture_probability_against_an_occasion_covariate(mice):
    rain = np.array([0.0, 4, 1, 0, 9, 2])
    fit = jc.fit(replace(mice, occasion_covariates={"rain": rain}), "huggins ~ rain")
    (intercept, slope), (across, up) = (
        fit.parameters["estimate"],
        jc.plot_capture_probability(fit).lines[0].get_data(),
    )
    assert (across.tolist(), up) == (rain.tolist(), pytest.approx(expit(intercept + slope * rain)))


def test_the_outlined_contour_reaches_the_profile_limits(sighted):
    outline = np.vstack(
        [path.vertices for path in jc.plot_joint_likelihood(sighted).collections[1].get_paths()]
    )
    limits = np.array([sighted.abundance_profile[2:], sighted.marked[2:]]).T
    assert np.array([outline.min(0), outline.max(0)]) == pytest.approx(limits, rel=5e-3)
    assert jc.plot_profile(sighted).lines[1].get_ydata()[0] == log(sighted.cut)


@pytest.mark.parametrize(("scenarios", "labels"), [(1, 3), (200, 2)])
def test_a_study_shows_every_result_with_its_error_in_one_page_of_height(study_of, scenarios, labels):
    bias, coverage = jc.plot_bias(study_of(scenarios)), jc.plot_coverage(study_of(scenarios))
    assert marked(bias, "o").tolist() == [-0.05, 0.15] * scenarios
    assert bias.collections[-1].get_segments()[0][:, 0] == pytest.approx([-0.06, -0.04])
    assert coverage.collections[-1].get_segments()[0][:, 0] == pytest.approx([0.87, 0.93])
    assert len(bias.get_yticks()) == labels
    assert bias.figure.get_figheight() < 9


def test_a_study_owns_up_to_failures_and_wild_bias(study_of):
    ax = jc.plot_bias(study_of(2, bias=[nan, 4, 2, 1e5], failed=[400, 0, 80, 0]))
    assert words(ax) == ["100% failed", "20% failed", "+50,000%"]
    assert ax.get_xlim()[1] < 0.1


def test_the_wrong_input_is_refused_with_a_message(weighed, mice):
    for plot, arguments, message in [
        (jc.plot_estimates, [mice], "needs a fit"),
        (jc.plot_profile, [weighed], "no profile"),
        (jc.plot_capture_probability, [weighed, "wieght"], "weight"),
        (jc.plot_joint_likelihood, [weighed], "jaxcap.resight"),
        (jc.plot_captures, [jc.dataset("rabbits")], "no counts by occasion"),
        (jc.plot_bias, [weighed.to_frame()], "jaxcap.simulate"),
        (jc.plot_design, [weighed], "jaxcap.design"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            plot(*arguments)


def test_plots_show_in_a_notebook_and_leave_matplotlib_as_it_was(study_of, tmp_path):
    study_of(1).to_csv(tmp_path / "study.csv")
    script = """
import sys, jaxcap, pandas
jaxcap.save_report
assert not {"matplotlib", "jinja2"} & set(sys.modules)
import matplotlib
before, table = dict(dict.items(matplotlib.rcParams)), pandas.read_csv("study.csv")
assert jaxcap.plot_bias(table)._repr_png_()[1:4] == b"PNG"
jaxcap.save_report(table, "study.html")
assert dict(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
