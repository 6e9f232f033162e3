"""Splines, blank covariates, and estimates that a few animals carry."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline, CubicSpline
from support import further

import jaxcap as jc


@pytest.fixture(scope="module")
def voles():
    random = np.random.default_rng(4)
    mass = random.normal(size=400).round(2)
    caught = random.random((400, 5)) < 1 / (1 + np.exp(0.6 - 0.5 * mass + 0.2 * mass**2))[:, None]
    return pd.DataFrame(caught * 1).add_prefix("y").assign(mass=mass)[caught.any(1)]


def test_the_prinias(reference):
    formula = "huggins ~ ns(length, df = 3) + fat"
    fit, theirs = jc.fit(reference / "more/prinia.csv", formula), further(reference, formula)["prinia"]
    assert [fit.abundance, fit.se, fit.loglik] == pytest.approx(
        [theirs[x] for x in ("N", "se", "loglik")], 1e-5
    )
    fit = jc.fit(reference / "more/prinia_blanks.csv", "huggins(blanks=weight) ~ fat + length")
    theirs = further(reference, "inverse probability weights ~ fat + length")["prinia_blanks"]
    assert fit.abundance == pytest.approx(theirs["N"], rel=1e-6)


@pytest.mark.parametrize("kind", ["ns", "bs"])
def test_a_spline_spans_what_scipys_does(kind, voles):
    if kind == "ns":
        columns = CubicSpline(np.quantile(voles.mass, np.linspace(0, 1, 5)), np.eye(5), bc_type="natural")
    else:
        columns = BSpline(np.repeat(np.quantile(voles.mass, [0, 0.5, 1]), [4, 1, 4]), np.eye(5), 3)
    by_hand = voles.assign(**dict(zip("pqrs", columns(voles.mass).T[1:], strict=True)))
    fit, other = jc.fit(voles, f"huggins ~ {kind}(mass, 4)"), jc.fit(by_hand, "huggins ~ p + q + r + s")
    assert [fit.abundance, fit.se, fit.loglik] == pytest.approx([other.abundance, other.se, other.loglik])
    # Prediction keeps the knots of the data.
    new = np.array([-1.0, 0.3])
    theirs = other.predict(dict(zip("pqrs", columns(new).T[1:], strict=True)))
    assert fit.predict({"mass": new})["capture"].tolist() == pytest.approx(theirs["capture"].tolist())


def test_weights_for_blanks_are_those_of_repeating_the_complete(voles):
    once = voles.filter(like="y").sum(axis=1) == 1
    blank = pd.concat([voles, voles[once].assign(mass=np.nan)])
    with pytest.raises(jc.InputError, match="blanks=weight"):
        jc.fit(blank, "huggins ~ mass")
    fit = jc.fit(blank, "huggins(blanks=weight) ~ mass")
    repeated = jc.fit(pd.concat([voles, voles[once]]), "huggins ~ mass")
    assert fit.abundance == pytest.approx(repeated.abundance)
    assert fit.se > repeated.se
    assert jc.fit(blank, fit.method, se="bootstrap").se == pytest.approx(fit.se, rel=0.2)


def test_a_numbered_category_matches_stand_ins_too(voles):
    rows = np.arange(len(voles))
    blank = voles.assign(
        site=rows % 3, mass=voles.mass.where((rows % 6 > 0) | (voles.filter(like="y").sum(axis=1) > 1))
    )
    numbered = jc.fit(blank, "huggins(blanks=weight) ~ mass + C(site)")
    named = jc.fit(jc.read(blank, factors="site"), "huggins(blanks=weight) ~ mass + site")
    assert numbered.abundance == pytest.approx(named.abundance)


def test_blanks_with_no_one_to_stand_in_are_refused(voles):
    blank = voles.assign(mass=voles.mass.where(voles.filter(like="y").sum(axis=1) != 4))
    with pytest.raises(jc.InputError, match="no complete animal"):
        jc.fit(blank, "huggins(blanks=weight) ~ mass")


def test_a_few_animals_that_carry_the_estimate_are_named(voles):
    assert not jc.fit(voles, "huggins ~ mass").cautions
    odd = pd.concat([voles, pd.DataFrame([[1, 0, 0, 0, 0, -18.0]], columns=voles.columns)])
    assert any("Three of those seen stand for" in note for note in jc.fit(odd, "huggins ~ mass").cautions)
