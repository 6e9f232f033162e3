"""Zippin, Carle-Strub, Leslie, DeLury and the textbook limits of Schnabel."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import betaln, gammaln
from support import further, peer_results

import jaxcap as jc


def removals(*catches, effort=None):
    return jc.counts(removals=catches, effort=effort)


@pytest.mark.parametrize("catches", [(77, 50, 37), (45, 11, 18, 8), (12, 5), (9, 0, 1), (300, 280, 250)])
@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (6, 4)])
def test_carle_strub_maximises_its_marginal_likelihood(catches, alpha, beta):
    k, total = len(catches), sum(catches)
    sizes = np.arange(total, 40 * total)
    misses = k * sizes - np.dot(catches, np.arange(k)[::-1]) - total
    height = gammaln(sizes + 1) - gammaln(sizes - total + 1) + betaln(total + alpha, misses + beta)
    assert (
        jc.fit(removals(*catches), f"carle-strub(alpha={alpha}, beta={beta})").abundance
        == sizes[height.argmax()]
    )


@pytest.mark.parametrize("method", ["carle-strub", "zippin", "leslie", "delury"])
def test_rising_catches_get_a_status(method):
    fit = jc.fit(removals(100, 75, 240), method)
    assert (fit.status, np.isnan([fit.abundance, fit.se]).all()) == ("no-finite-estimate", True)
    assert jc.fit(removals(0, 0, 0), method).status == "insufficient-data"


def test_a_first_pass_that_took_all_has_an_interval_and_no_error():
    fit = jc.fit(removals(7, 0, 0), "carle-strub")
    assert (fit.status, fit.abundance, np.isnan(fit.se), fit.interval()[0]) == ("boundary", 7, True, 7)


def test_leslie_is_the_least_squares_line():
    catch, effort = np.array([4.82, 3.95, 2.61, 2.07]), np.array([2.0, 2.1, 1.9, 2.0])
    line = stats.linregress(catch.cumsum() - catch, catch / effort)
    fit = jc.fit(removals(*catch, effort=effort))
    assert fit.abundance == pytest.approx(-line.intercept / line.slope)
    assert fit.parameters.loc["q"].tolist() == pytest.approx([-line.slope, line.stderr])
    assert fit.interval()[1] == pytest.approx(fit.abundance + stats.t.ppf(0.975, 2) * fit.se)
    with pytest.raises(jc.NotApplicableError, match="leslie or delury"):
        jc.fit(removals(*catch), "full ~ 1")


def test_what_a_regression_cannot_say():
    assert jc.fit(removals(30, 10), "leslie").status == "insufficient-data"
    assert "logarithm" in jc.fit(removals(30, 10, 0), "delury").reason
    perfect = jc.fit(removals(80, 40, 20), "leslie")
    assert (perfect.abundance, np.isnan(perfect.se), perfect.interval()) == (
        pytest.approx(160),
        True,
        (140, np.inf),
    )
    # The slope is not clearly below 0.
    assert jc.fit(removals(50, 30, 45, 25), "leslie").interval()[1] == np.inf


@pytest.mark.parametrize("method", ["carle-strub", "zippin", "leslie", "delury(ricker=true)"])
def test_a_kernel_gives_what_the_host_does(method, mice, x64):
    alone = jc.fit(mice, method)
    traced = jax.jit(jc.resolve(method, mice).fit)(mice)
    assert (traced.abundance, traced.se) == pytest.approx((alone.abundance, alone.se), nan_ok=True)


def series(reference, name):
    file, _, case = name.partition(":")
    if file in ("removal_cases", "darter"):
        return jc.read(reference / "more/removal_cases.csv", where={"case": case or file})
    return jc.read(reference / f"more/{file}.csv")


def computed(reference, method):
    rows = [
        row
        for row in peer_results(reference / "more")
        if row["method"] == method and "FSA 0" in row["source"]
    ]
    table = pd.DataFrame(rows).assign(value=lambda own: pd.to_numeric(own["value"], errors="coerce"))
    return {
        name: dict(zip(own["quantity"], own["value"], strict=True)) for name, own in table.groupby("dataset")
    }


@pytest.mark.parametrize(("peer", "method"), [("CarleStrub", "carle-strub"), ("Zippin", "zippin")])
def test_whole_estimates_against_fsa(reference, peer, method):
    fits = {}
    for file in ("removal_cases", "simonson_lyons", "jones_stockwell", "schnute_trout"):
        groups = jc.fit_groups(reference / f"more/{file}.csv", method, "case" if "cases" in file else "site")
        fits |= {f"{file}:{name}": fit for name, fit in groups.fits.items()}
    expected, failed = computed(reference, peer), set()
    assert len(expected) > 120
    for name, row in expected.items():
        fit = fits[name]
        if np.isnan(fit.abundance):
            failed.add(name)
            continue
        assert fit.abundance == row["N"], name
        if np.isfinite(row.get("se", np.nan)):
            assert fit.details["large_sample_se"] == pytest.approx(row["se"], rel=1e-6), name
        if fit.status == "ok" and "lower" in row:
            assert fit.interval(kind="wald") == pytest.approx((row["lower"], row["upper"]), rel=1e-6), name
            assert fit.parameters.loc["p"].tolist() == pytest.approx([row["p"], row["se_p"]], rel=1e-6), name
    hopeless = {name for name, row in expected.items() if not row["N"] > 1} | {"removal_cases:rising"}
    assert failed <= hopeless


@pytest.mark.parametrize("peer", ["Leslie", "Leslie Ricker", "DeLury", "DeLury Ricker"])
def test_depletion_against_fsa(reference, peer):
    for name, row in further(reference, peer).items():
        fit = jc.fit(series(reference, name), peer.lower().replace(" ricker", "(ricker=true)"))
        assert (fit.abundance, fit.se) == pytest.approx((row["N"], row["se"]), rel=1e-6)
        assert fit.parameters.loc["q"].tolist() == pytest.approx([row["q"], row["se_q"]], rel=1e-6)
        assert fit.interval(kind="wald") == pytest.approx((row["lower"], row["upper"]), rel=1e-6)
        assert fit.interval() == pytest.approx((max(row["lower"], fit.seen), row["upper"]), rel=1e-6)


@pytest.mark.parametrize(
    ("peer", "method", "prefix"),
    [
        ("Schnabel Chapman-modified", "schnabel(chapman=true, limits=poisson)", "Poisson_"),
        ("Schnabel Chapman-modified", "schnabel(chapman=true, limits=normal)", "normal_"),
        ("Schnabel Chapman-modified", "schnabel(chapman=true)", "normal_"),
        ("Schnabel", "schnabel(limits=poisson)", "Poisson_"),
        ("Schnabel", "schnabel(limits=normal)", "normal_"),
        ("Schumacher-Eschmeyer", "schumacher-eschmeyer(limits=normal)", ""),
    ],
)
def test_schnabel_against_fsa(reference, peer, method, prefix):
    row, fit = further(reference, peer)["pike_ny"], jc.fit(reference / "data/pike_ny.csv", method)
    assert fit.abundance == pytest.approx(row["N"], rel=1e-6)
    assert fit.interval() == pytest.approx(
        (max(row[prefix + "lower"], fit.seen), row[prefix + "upper"]), rel=1e-6
    )


def test_chapmans_schnabel_has_poisson_limits_on_few_recaptures():
    fit = jc.fit(jc.counts(caught=[30, 40, 50], recaptured=[0, 4, 10]), "schnabel(chapman=true)")
    product = 40 * 30 + 50 * 66
    limits = stats.chi2.ppf([0.975, 0.025], [30, 28]) / 2
    assert (fit.abundance, *fit.interval()) == pytest.approx([product / 15, *(product / (limits + 1))])
    none = jc.fit(jc.counts(caught=[30, 40], recaptured=[0, 0]), "schnabel(chapman=true)")
    assert (none.abundance, none.interval()[1]) == (1200, np.inf)


def test_two_samples_by_lake_against_fsa(reference):
    path = reference / "more/petersen_cases.csv"
    exact = further(reference, "exact hypergeometric (test inversion)")
    for peer in ("Petersen", "Chapman", "Bailey"):
        rows = further(reference, peer)
        for group in jc.fit_groups(path, peer.lower()).groups:
            name = f"petersen_cases:{group.group}"
            assert (group.abundance, group.se) == pytest.approx((rows[name]["N"], rows[name]["se"]), rel=1e-6)
            assert (group.lower, group.upper) == (exact[name]["lower"], exact[name]["upper"])
