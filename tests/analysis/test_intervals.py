"""Default intervals where a standard error is missing or misleads. Limits come from SciPy or plain NumPy."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import histories

import jaxcap as jc
from jaxcap.analysis.groups.totals import total_limits
from jaxcap.models.matching import matching

CASES = Path(__file__).parent.parent / "fixtures" / "cases"
DROP = stats.chi2.ppf(0.95, 1) / 2


def profile_upper(loglik, seen):
    """Of a likelihood that is highest at the number seen, or just above."""
    top = -optimize.minimize_scalar(
        lambda n: -loglik(n), bounds=(seen, seen + 5), options={"xatol": 1e-9}
    ).fun
    return optimize.brentq(lambda n: loglik(n) - top + DROP, seen + 0.2, 10 * seen)


def binomial(successes, trials):
    return np.sum(
        special.xlogy(successes, successes / trials)
        + special.xlog1py(trials - successes, -successes / trials)
    )


def ways(size, seen):
    return special.gammaln(size + 1) - special.gammaln(size - seen + 1)


@pytest.mark.parametrize("method", ["removal", "pollock-otto", "auto"])
def test_removals_at_the_boundary_get_the_profile(method):
    upper = profile_upper(lambda n: ways(n, 33) + binomial(33, 3 * n - 63), 33)
    fit = jc.fit(jc.counts(removals=[30, 3, 0]), method)
    assert fit.interval() == pytest.approx((33, upper), abs=1e-3)


@pytest.mark.parametrize("method", ["ee ~ t", "schnabel", "schumacher-eschmeyer"])
def test_the_deer_mice_at_the_boundary_get_the_profile_under_time(mice, method):
    caught = mice.counts @ mice.histories
    upper = profile_upper(lambda n: ways(n, 38) + binomial(caught, n), 38)
    fit = jc.fit(mice, method)
    assert (fit.status, fit.interval_kind) == ("boundary", "profile")
    assert fit.interval() == pytest.approx((38, upper), abs=1e-3)
    assert any("'full ~ t'" in note for note in fit.notes)


@pytest.mark.parametrize("occasions", [3, None])
def test_the_jackknife_with_no_singles_has_an_interval(occasions):
    def loglik(n):
        return ways(n, 6) + (binomial(14, 3 * n) if occasions else -14 * np.log(n))

    fit = jc.fit(jc.counts(frequencies=[0, 4, 2], occasions=occasions), "jackknife")
    assert fit.interval() == pytest.approx((6, profile_upper(loglik, 6)), abs=1e-3)


@pytest.mark.parametrize(
    ("data", "method"),
    [
        *(
            ({"frequencies": [60, 0, 0, 0, 0], "occasions": t}, m)
            for t in (5, None)
            for m in ("jackknife", "chao")
        ),
        ({"removals": [4, 5, 5]}, "removal"),
    ],
)
def test_no_upper_limit_where_the_data_set_none(data, method):
    fit = jc.fit(jc.counts(**data), method)
    lower, upper = fit.interval()
    assert fit.seen <= lower <= fit.abundance and upper == np.inf
    assert "The interval has no upper limit." in fit.notes


@pytest.mark.parametrize("terms", ["1", "t", "b"])
def test_the_fallback_is_the_profile_of_the_full_likelihood(terms):
    random = np.random.default_rng(5)
    for size, p in itertools.product((8, 30, 300), (0.05, 0.1, 0.3, 0.6, 0.9)):
        caught = random.random((size, 4)) < p
        data = jc.Captures(1.0 * caught[caught.any(1)], np.ones(caught.any(1).sum()))
        full = jc.fit(data, f"full ~ {terms}")
        if full.status in ("ok", "boundary", "no-finite-estimate"):
            ours = jc.fit(data, matching(terms, data))
            assert (ours.status, ours.interval()) == (full.status, pytest.approx(full.interval(), rel=1e-5))


def test_a_kind_asked_for_by_name_is_not_widened():
    data = jc.counts(removals=[4, 5, 5])
    assert jc.fit(data, "removal", interval="log").interval() == pytest.approx((16, 3651), abs=0.5)
    assert jc.fit(data, "removal").interval(kind="log") == pytest.approx((16, 3651), abs=0.5)


def test_summary_counts_with_no_standard_error_get_no_interval():
    fit = jc.fit(jc.dataset("hoffman-mice"), "ee ~ b + h")
    assert fit.status == "ok" and np.isnan(fit.interval()).all()


@pytest.mark.parametrize(
    ("a", "n", "r"), [(20, 15, 5), (3, 4, 1), (20, 15, 15), (15, 20, 15), (900, 700, 210)]
)
@pytest.mark.parametrize("replacement", [False, True])
def test_two_samples_have_exact_limits(a, n, r, replacement):
    data = jc.direct_sample(marked=a, caught=n, recaptured=r, replacement=replacement)
    sizes = np.arange(data.seen, 5000)
    law = stats.binom(n, a / sizes) if replacement else stats.hypergeom(sizes, a, n)
    kept = sizes[(law.cdf(r) >= 0.025) & (law.sf(r - 1) >= 0.025)]
    fit = jc.fit(data, "bailey" if replacement else "chapman")
    assert (fit.interval(), fit.interval_kind) == ((kept[0], kept[-1]), "exact")


def test_inverse_sampling_has_exact_limits():
    sizes = np.arange(92, 2000)
    law = stats.nhypergeom(sizes, sizes - 40, 10)
    kept = sizes[(law.cdf(52) >= 0.025) & (law.sf(51) >= 0.025)]
    assert jc.fit(jc.inverse_sample(marked=40, caught=62, recaptured=10), "bailey").interval() == (
        kept[0],
        kept[-1],
    )


def test_chapman_covers_when_recaptures_are_few():
    scenario = {"occasions": 2, "p": 0.1, "grid": {"size": [30, 100, 300]}}
    table = jc.simulate(scenario, "chapman", 400)
    assert (table["coverage"] > 0.95).all() and not table["no_interval"].any()


def test_many_sightings_leave_room_for_the_admissible_estimate():
    data = jc.sightings(540, [0] * 29 + [12])
    paper, recommended = jc.fit(data, "resight"), jc.fit(data, "auto")
    assert paper.abundance == pytest.approx(27.6, abs=0.05) and any("admissible" in x for x in paper.notes)
    assert recommended.abundance == pytest.approx(900 * 12 / 360)
    assert paper.interval()[0] < 25.6 and paper.interval()[1] > 30 + 1.9 * 30 * np.sqrt(0.6 / 360)


@pytest.mark.slow
def test_resight_covers_with_many_sightings():
    scenario = {"size": 20, "marked": 12, "sightings": 800, "grid": {"sightings": [200, 800]}}
    assert (jc.simulate(scenario, "resight", 300)["coverage"] > 0.9).all()


@pytest.mark.parametrize("occasions", [2, 3, 5])
def test_chao_is_a_lower_bound_only_with_its_finite_factor(occasions):
    expected = 10_000 * stats.binom.pmf(np.arange(1, occasions + 1), occasions, 0.2)
    data = jc.Counts(frequencies=expected, occasions=np.float64(occasions))
    plain = jc.fit(data, "chao")
    assert plain.abundance == pytest.approx(10_000 * (1 + 0.8**occasions / (occasions - 1)))
    assert any("chao(finite=true)" in note for note in plain.notes)
    assert jc.fit(data, "chao(finite=true)").abundance == pytest.approx(10_000)


def test_chao_with_its_factor_on_the_hares(reference):
    assert jc.fit(reference / "data" / "hare.csv", "chao(finite=true)").abundance == pytest.approx(
        79.84, abs=0.005
    )


def test_tables_for_people_show_chao_with_its_factor(command):
    arguments = ("richness", "--frequencies", "43,16,8,6,0,2,1", "--occasions", 18)
    rows = [
        line.split()[0] for line in command(*arguments)[1].splitlines() if line.lstrip().startswith("chao")
    ]
    assert rows == ["chao(finite=true)"]
    assert '"method": "chao"' in command(*arguments, "--json")[1]


@pytest.mark.parametrize(
    ("text", "method", "better"),
    [
        ("10x9 01x8 11x2", "huggins ~ t", "chapman"),
        ("100x9 010x5 001x2 110x3", "huggins ~ b", "full ~ t"),
        ("100x29 010x15 001x12 110x13 011x9 101x8", "huggins ~ t + b", "full ~ b"),
        ("100x29 010x15 001x12 110x13 011x9 101x8", "jackknife", "chao(finite=true)"),
        ("100x29 010x15 001x12 110x13 011x9 101x8", "pollock-otto", "full ~ b"),
    ],
)
def test_an_interval_that_may_miss_names_a_better_method(text, method, better):
    (caution,) = jc.fit(histories(text), method).cautions
    assert f"'{better}'" in caution and caution in jc.fit(histories(text), method).notes


def test_sound_data_get_no_caution(mice):
    assert jc.fit(mice, "huggins ~ sex + age + weight + b").notes == ()


def test_the_total_of_ten_sites_holds_their_true_size():
    total = jc.fit_groups(CASES / "ten-sites.csv", "huggins ~ 1", "site").total
    assert (total.abundance, total.se) == pytest.approx((340, 28), abs=0.5)
    assert total.lower < 300 < total.upper


@pytest.mark.parametrize(("groups", "size", "p"), [(4, 30, 0.3), (10, 30, 0.5), (20, 20, 0.2)])
@pytest.mark.slow
def test_totals_of_groups_cover(groups, size, p):
    fits = jc.simulate(
        {"size": size, "occasions": 5, "p": p}, "huggins ~ 1", 1000, per_replicate=True
    ).dropna(subset="abundance")
    picks = np.random.default_rng(1).integers(len(fits), size=(groups, 1000))
    columns = (fits[name].to_numpy()[picks] for name in ("abundance", "se", "lower", "upper", "seen"))
    lower, upper = total_limits(*columns, 1.96)
    assert ((lower <= groups * size) & (groups * size <= upper)).mean() > 0.9


@pytest.mark.parametrize("method", ["auto", "jackknife"])
def test_a_bias_that_groups_share_does_not_average_out(method):
    found = jc.fit_groups(CASES / "ten-sites.csv", method, "site")
    assert found.total.lower <= sum(group.lower for group in found.groups) + 1e-9
    assert found.total.lower < 300 < found.total.upper


def test_each_site_of_a_log_has_its_own_nights():
    data = jc.read(CASES / "by-site-own-nights.csv", covariates=["grid"])
    groups = jc.fit_groups(data, "full ~ 1", "grid")
    assert [group.abundance for group in groups.groups] == pytest.approx([14.52, 11.90], abs=0.005)
    assert "north on 2024-06-10" in " ".join(data.source.notes)
    unnamed = jc.read(pd.read_csv(CASES / "by-site-own-nights.csv").rename(columns={"grid": "team"}))
    assert "north on 2024-06-10" in " ".join(jc.fit_groups(unnamed, "full ~ 1", "team").notes)
    with pytest.raises(jc.InputError, match="different occasions"):
        jc.split_abundance(jc.fit(unnamed, "huggins ~ team"), "team")


def test_a_night_that_luck_can_explain_stays():
    log = pd.DataFrame(
        {"id": list("abacbdded"), "night": [1, 1, 2, 2, 3, 1, 2, 2, 3], "sex": list("fffffmmmm")}
    )
    groups = jc.fit_groups(log.iloc[:-1], "full ~ 1", "sex")
    assert [fit.data.occasions for fit in groups.fits.values()] == [3, 3]


def test_sites_with_their_own_nights_get_no_false_zeros(command):
    out = command("fit", CASES / "by-site-own-nights.csv", "--by", "grid", "-m", "full ~ 1")[1]
    assert "Total by full ~ 1: 26 " in out and "tests fail" not in out


def test_two_samples_are_not_said_to_show_a_trap_response():
    analysis = jc.compare(histories("10x45 01x105 11x15"), "auto")
    tests = {test.name: test for test in analysis.tests}
    assert np.isnan(tests["behaviour"].p) and "cannot show" in tests["behaviour"].meaning
    assert tests["time"].meaning == "The two samples differ in size."
    assert "after first capture" not in str(analysis.recommendation)


def test_rejections_name_their_other_causes():
    peaked = {
        test.name: test for test in jc.check_assumptions(histories("01100x30 00110x30 10000x5 00001x5"))
    }
    assert peaked["closure"].rejected and "trap response" in peaked["closure"].meaning
    assert "peaks in mid-study" in peaked["closure"].meaning
    opening = {
        test.name: test for test in jc.check_assumptions(histories("100x40 110x20 101x20 010x5 001x5"))
    }
    assert opening["behaviour"].rejected and "first occasion" in opening["behaviour"].meaning


def test_the_test_of_unexplained_variation_admits_its_size_on_few_animals():
    test = jc.individual_variation_test(jc.fit(histories("1100x9 0110x9 0011x9"), "huggins ~ 1"))
    assert test.rejected and "too often" in test.meaning


def log_of_passes(**catches):
    rows = [(kind, j + 1) for kind, each in catches.items() for j, n in enumerate(each) for _ in range(n)]
    return pd.DataFrame(rows, columns=["kind", "occasion"]).assign(id=[f"F{i}" for i in range(len(rows))])


def test_a_species_that_runs_out_keeps_its_empty_passes():
    log = log_of_passes(trout=[40, 24, 0, 0], sculpin=[30, 18, 9, 5])
    groups = jc.fit_groups(log, "full ~ b", "kind")
    assert groups.fits["trout"].data.histories.sum(0).tolist() == [40, 24, 0, 0]
    assert any("with no catch, on some occasions: trout on 3, 4" in note for note in groups.notes)


def test_a_rainy_night_stays_for_every_group():
    groups = jc.fit_groups(log_of_passes(f=[20, 0, 20], m=[20, 1, 20]), "full ~ t", "kind")
    assert [fit.data.occasions for fit in groups.fits.values()] == [3, 3]
    assert not any("Taken as" in note for note in groups.notes)


def test_sites_that_share_their_nights_form_a_block():
    log = log_of_passes(a=[9, 5, 0, 0], b=[1, 0, 0, 0], c=[0, 0, 8, 4], d=[0, 0, 7, 3])
    names = [fit.data.names for fit in jc.fit_groups(log, "full ~ b", "kind").fits.values()]
    assert list(map("".join, names)) == ["12", "12", "34", "34"]


def test_a_filter_says_which_occasions_went_with_it():
    log = log_of_passes(trout=[20, 12, 0, 0], sculpin=[30, 18, 9, 5])
    notes = [" ".join(jc.read(log, where=f"kind={kind}").source.notes) for kind in ("trout", "sculpin")]
    assert ["have the occasions 3" in note for note in notes] == [True, False]


@pytest.mark.parametrize("method", ["chao", "jackknife", "auto"])
def test_effort_that_frequencies_cannot_use_changes_no_interval(method):
    plain, with_effort = (
        jc.fit(jc.counts(frequencies=[6, 2, 1, 0], **more), method)
        for more in ({"occasions": 4}, {"effort": [1, 1, 1, 1]})
    )
    assert with_effort.interval() == pytest.approx(plain.interval())


@pytest.mark.parametrize("recaptured", [0, 2])
def test_a_bootstrap_of_two_samples_holds_the_exact_limits(recaptured):
    data = jc.direct_sample(marked=10, caught=10, recaptured=recaptured)
    exact, drawn = (jc.fit(data, "chapman", se=se).interval() for se in ("auto", "bootstrap"))
    assert drawn[0] <= exact[0] and drawn[1] >= exact[1]


def test_overdispersion_counts_towards_widening():
    data = jc.counts(new=[40, 28, 18])
    assert jc.fit(data, "full ~ b", overdispersion=4).interval()[1] == np.inf
    assert jc.fit(data, "removal", overdispersion=4).interval()[1] == np.inf


def test_the_profile_of_the_admissible_estimate():
    """With M surely 12, it is the binomial profile of 12 n / m."""
    fit = jc.fit(jc.sightings(540, [0] * 29 + [12]), "resight(admissible=true)")

    def drop(size):
        return np.diff(stats.binom.logpmf(360, 900, [12 / size, 0.4]))[0] - DROP

    expected = [optimize.brentq(drop, *between) for between in ((20, 30), (30, 40))]
    assert fit.interval(kind="profile") == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "method"),
    [
        ("10x45 01x105 11x15", "chapman"),
        ("100x9 010x8 001x7 110x2", "chao"),
        ("111x20 110x9 011x8", "schnabel"),
    ],
)
def test_a_kind_of_interval_can_be_passed_back(text, method):
    fit = jc.fit(histories(text), method)
    assert fit.interval(0.9, fit.interval_kind) == fit.interval(0.9)
    assert jc.fit(fit.data, method, interval=fit.interval_kind).interval() == fit.interval()


def test_a_saturated_model_is_not_said_to_pass():
    assert np.isnan(jc.individual_variation_test(jc.fit(histories("10x45 01x105 11x15"), "huggins ~ t")).p)
