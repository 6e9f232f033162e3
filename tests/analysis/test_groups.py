import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import jaxcap as jc
from jaxcap import fit_groups, split_abundance


@pytest.fixture(scope="module")
def table(deermice_path):
    return pd.read_csv(deermice_path)


def test_separate_fits_are_those_of_each_level_alone(table, mice):
    found = fit_groups(mice, "huggins ~ b", "SEX")
    alone = [jc.fit(table[table["sex"] == sex], "huggins ~ b") for sex in "fm"]
    assert [group.group for group in found.groups] == ["f", "m"]
    assert [group.abundance for group in found.groups] == pytest.approx([fit.abundance for fit in alone])
    assert found.total.se == pytest.approx(np.hypot(*(fit.se for fit in alone)))
    assert 38 <= found.total.lower < found.total.abundance < found.total.upper
    assert list(found.to_frame()["group"]) == ["f", "m", "total"]


def test_a_shared_model_with_nothing_in_common_equals_separate_fits(mice):
    shared = split_abundance(jc.fit(mice, "huggins ~ sex * b"), "sex")
    separate = fit_groups(mice, "huggins ~ b", "sex")
    assert shared.covariance.to_numpy() == pytest.approx(separate.covariance.to_numpy(), rel=1e-5, abs=1e-9)
    assert shared.total.abundance == pytest.approx(separate.total.abundance)


def test_the_covariance_of_a_shared_model_against_hand_derivatives(table, mice):
    fit = jc.fit(mice, "huggins ~ sex + age + weight + b")
    x = np.c_[np.ones(38), table["sex"] == "m", table["age"] == "y", table["weight"], np.zeros(38)]
    x = pd.DataFrame(x, columns=["intercept", "sex[m]", "age[y]", "weight", "b"])[
        fit.parameters.index
    ].to_numpy()
    p = expit(x @ fit.parameters["estimate"].to_numpy())
    seen = 1 - (1 - p) ** 6
    members = np.array([table["sex"] == sex for sex in "fm"], float)
    slopes = members @ (x * (-6 * p * (1 - seen) / seen**2)[:, None])
    expected = slopes @ fit.covariance.to_numpy() @ slopes.T + np.diag(members @ ((1 - seen) / seen**2))

    found = split_abundance(fit, "sex")
    assert [group.abundance for group in found.groups] == pytest.approx(members @ (1 / seen))
    assert found.covariance.to_numpy() == pytest.approx(expected)
    assert (found.total.abundance, found.total.se) == pytest.approx((47.1448, 7.1758), abs=1e-4)


def test_a_model_without_covariates_is_shared_out_in_proportion(mice):
    found = split_abundance(jc.fit(mice, "huggins ~ b", overdispersion=4), "sex")
    assert [group.abundance for group in found.groups] == pytest.approx(
        42.2557 * np.array([17, 21]) / 38, abs=1e-4
    )
    assert found.total.se == pytest.approx(2 * 3.7543, abs=2e-4)


def test_a_failed_group_leaves_no_total_but_spoils_no_other(table):
    once = table[table.iloc[:, :6].sum(axis=1) == 1].assign(sex="unknown")
    found = fit_groups(pd.concat([table, once], ignore_index=True), "huggins ~ 1", "sex")
    assert [group.status for group in found.groups] == ["ok", "ok", "no-finite-estimate"]
    assert np.isnan(found.total.abundance)
    assert "unknown" in found.total.reason


def test_a_group_at_the_boundary_leaves_an_interval_for_the_total(mice):
    found = fit_groups(mice, "full ~ 1", "sex")
    assert "boundary" in [group.status for group in found.groups]
    assert np.isnan(found.total.se)
    assert 38 <= found.total.lower < found.total.upper < 50


def test_refusals(table, mice):
    with pytest.raises(jc.InputError, match="blank in row"):
        fit_groups(table.assign(sex=[None, *table["sex"][1:]]), "huggins ~ 1", "sex")
    with pytest.raises(jc.InputError, match="Did you mean 'sex'"):
        fit_groups(mice, "huggins ~ 1", "sexx")
    with pytest.raises(jc.InputError, match="Only a conditional likelihood"):
        split_abundance(jc.fit(mice, "full ~ b"), "sex")
