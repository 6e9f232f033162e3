"""Huggins (1991) on Reid's deer mice, and the cases that break such fits."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import expit
from support import central_difference, every_history, histories

import jaxcap as jc

MODELS = {
    0: ("1", 1, 157.2722, 38.4713, 0.7204),
    1: ("b", 2, 150.4342, 42.2557, 3.7543),
    2: ("t", 6, 152.4205, 38.4026, 0.6635),
    3: ("t + b", 7, 148.1781, 46.4813, 12.7810),
    4: ("sex + age + weight", 4, 144.8738, 39.8507, 1.7174),
    5: ("sex + age + weight + b", 5, 139.5443, 47.1448, 7.1758),
    6: ("sex + age + weight + b + t", 10, 137.3304, 47.1349, 9.3304),
}


def model(mice, number):
    return jc.fit(mice, f"huggins ~ {MODELS[number][0]}")


@pytest.fixture
def table(deermice_path):
    return pd.read_csv(deermice_path)


@pytest.mark.parametrize("number", MODELS)
def test_the_seven_models(mice, number):
    _, parameters, loss, abundance, se = MODELS[number]
    fit = model(mice, number)
    assert (fit.status, fit.parameter_count) == ("ok", parameters)
    assert (-fit.loglik, fit.abundance, fit.se) == pytest.approx((loss, abundance, se), abs=5e-5)
    assert fit.aic == pytest.approx(2 * loss + 2 * parameters, abs=1e-4)
    assert fit.aicc - fit.aic == pytest.approx(2 * parameters * (parameters + 1) / (38 * 6 - parameters - 1))


def test_coefficients_of_model_5(mice):
    fit = jc.fit(mice, "huggins ~ sex + C(age, reference='y') + weight + b")
    assert list(fit.parameters.index) == ["intercept", "sex[m]", "age[a]", "weight", "b"]
    assert list(fit.parameters.estimate) == pytest.approx(
        [-2.9071, 0.9163, -1.8845, 0.1592, 1.1760], abs=5e-5
    )
    assert list(fit.parameters.se) == pytest.approx([0.8728, 0.3541, 0.6336, 0.0628, 0.4047], abs=5e-5)
    assert np.sqrt(np.diag(np.linalg.inv(fit.information))) == pytest.approx(fit.parameters.se.to_numpy())


@pytest.mark.parametrize(
    ("smaller", "larger", "statistic", "df"),
    [
        (0, 1, 13.68, 1),
        (0, 2, 9.70, 5),
        (0, 4, 24.80, 3),
        (1, 5, 21.78, 3),
        (1, 3, 4.51, 5),
        (4, 5, 10.66, 1),
        (5, 6, 4.43, 5),
    ],
)
def test_table_2(mice, smaller, larger, statistic, df):
    test = jc.likelihood_ratio(model(mice, smaller), model(mice, larger))
    assert (test.statistic, test.df) == pytest.approx((statistic, df), abs=5e-3)


def test_table_3(mice):
    animals = {"sex": ["f", "f", "m", "m"], "age": ["y", "a", "y", "a"], "weight": [9.89, 20.5, 12.53, 18.5]}
    predicted = model(mice, 5).predict(animals)
    # The paper prints two decimals, worked from its rounded coefficients.
    assert list(predicted.capture) == pytest.approx([0.21, 0.18, 0.50, 0.28], abs=0.005)
    assert list(predicted.recapture) == pytest.approx([0.46, 0.41, 0.76, 0.56], abs=0.006)


def test_a_predicted_interval_is_normal_on_the_logit_scale(mice):
    # Under `b` the 82 recaptures in 134 chances are a plain binomial.
    row = model(mice, 1).predict().iloc[0]
    expected = expit(np.log(82 / 52) + np.array([0, -1, 1]) * 1.959964 * np.sqrt(1 / 82 + 1 / 52))
    assert [row.recapture, row.recapture_lower, row.recapture_upper] == pytest.approx(expected)


@pytest.mark.parametrize(("number", "statistic"), [(0, 3.128), (1, 2.441), (5, 1.440)])
def test_score_test_for_individual_variation(mice, number, statistic):
    assert jc.individual_variation_test(model(mice, number)).statistic == pytest.approx(statistic, abs=5e-4)


def with_every_kind_of_covariate(mice):
    rng = np.random.default_rng(0)
    return replace(
        mice,
        covariates={**mice.covariates, "distance": rng.normal(5, 2, (38, 6))},
        occasion_covariates={"rain": np.array([3.0, 0, 7, 1, 2, 9])},
    )


def test_every_kind_of_term_against_a_plain_loop(mice):
    data = with_every_kind_of_covariate(mice)
    male, weight, distance = (data.covariates[name] for name in ("sex", "weight", "distance"))
    rain, caught = data.occasion_covariates["rain"], data.histories

    def chance(beta, i, j, b):
        row = [1, rain[j], distance[i, j], b, np.log(weight[i]), male[i] * rain[j], weight[i] * b]
        return expit(np.dot(row, beta))

    def seen(beta, i):
        return 1 - np.prod([1 - chance(beta, i, j, 0) for j in range(6)])

    def loglik(beta):
        p = np.array([[chance(beta, i, j, caught[i, :j].any()) for j in range(6)] for i in range(38)])
        return np.log(np.where(caught, p, 1 - p)).sum() - sum(np.log(seen(beta, i)) for i in range(38))

    fit = jc.fit(data, "huggins ~ rain + distance + b + log(weight) + sex:rain + weight:b")
    beta = fit.parameters.estimate.to_numpy()
    assert fit.loglik == pytest.approx(loglik(beta), abs=1e-9)
    assert central_difference(loglik, beta, 1e-6) == pytest.approx(0, abs=1e-5)
    assert fit.abundance == pytest.approx(sum(1 / seen(beta, i) for i in range(38)))


@pytest.mark.parametrize("formula", ["1", "t + b", "weight * b + rain", "t * weight + distance:b"])
def test_the_likelihood_sums_to_one(x64, formula):
    rows = every_history(4)
    covariates = {"weight": np.full(15, 0.7), "distance": np.tile([0.1, -1, 2, 0.5], (15, 1))}
    data = jc.Captures(rows, np.ones(15), covariates, {"rain": np.array([1.0, 0, 3, 2])})
    method = jc.resolve(f"huggins ~ {formula}", data)
    design = method.prepare(replace(data, covariates={**covariates, "weight": np.linspace(0, 1, 15)})).extra
    # One animal's design for every row, so that the rows differ in their history alone.
    prepared = method.prepare(data)._replace(extra=design._replace(animal=design.animal[..., :1]))
    point = np.random.default_rng(1).normal(size=len(design.free))
    each = jax.jit(
        jax.vmap(lambda counts: method.loglik(point, method.summarise(prepared.with_counts(counts))))
    )
    assert np.exp(each(np.eye(15))).sum() == pytest.approx(1, abs=1e-12)


def test_derivatives_agree_with_finite_differences(x64, mice):
    method = jc.resolve("huggins ~ sex * b + weight + t", mice)
    inputs = method.summarise(method.prepare(mice))
    point = np.random.default_rng(2).normal(0, 0.5, 10)
    value = jax.jit(lambda x: method.loglik(x, inputs))
    gradient = jax.jit(jax.grad(value))
    assert gradient(point) == pytest.approx(central_difference(value, point), abs=1e-6)
    assert jax.jit(jax.hessian(value))(point) == pytest.approx(central_difference(gradient, point), abs=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(1000, 0), (1e-6, 0), (1, 2e7)])
def test_units_do_not_matter(table, scale, shift):
    fit = jc.fit(table.assign(weight=table.weight * scale + shift), "huggins ~ sex + age + weight + b")
    assert (fit.abundance, fit.se) == pytest.approx((47.1448, 7.1758), abs=5e-5)
    assert fit.parameters.estimate["weight"] * scale == pytest.approx(0.1592, abs=5e-5)


@pytest.mark.parametrize("position", [0, 3, 6])
def test_an_empty_occasion_costs_no_estimate_under_t(mice, position):
    data = replace(mice, histories=np.insert(mice.histories, position, 0, axis=1), occasion_names=())
    fit = jc.fit(data, "huggins ~ t + sex + age + weight + b")
    assert (fit.abundance, fit.se, fit.parameter_count) == pytest.approx((47.1349, 9.3304, 10), abs=5e-5)
    assert len(fit.parameters) == 10
    assert "no captures" in " ".join(fit.notes)


@pytest.mark.parametrize(
    ("data", "formula", "status"),
    [
        ("110x2 101 010x4 011x2 001x9", "b", "no-finite-estimate"),
        ("100x5 010x4 001x6", "1", "no-finite-estimate"),
        ("100x5 010x4 001x6", "t", "no-finite-estimate"),
        ("11x3 10x4 01x5", "t + b", "not-identifiable"),
        ("100x4", "t", "insufficient-data"),
    ],
)
def test_a_failed_fit_shows_no_number(data, formula, status):
    fit = jc.fit(histories(data), f"huggins ~ {formula}")
    assert fit.status == status
    assert np.isnan([fit.abundance, fit.se, fit.loglik, *fit.interval()]).all()
    assert fit.parameters.empty
    assert fit.reason


def test_confounded_terms_are_named(mice, table):
    crossed = jc.fit(mice, "huggins ~ t * b")
    assert crossed.status == "not-identifiable"
    assert "t:b" in crossed.reason
    twins = jc.fit(table.assign(mass=table.weight), "huggins ~ sex + weight + mass")
    assert twins.status == "not-identifiable"
    assert twins.reason.endswith("weight, mass.")


def test_a_boundary_has_no_standard_error_but_a_profile_interval():
    fit = jc.fit(histories("111x8 110 101"), "huggins ~ t")
    assert (fit.status, fit.abundance, fit.interval_kind) == ("boundary", 10, "profile")
    assert np.isnan(fit.se)
    assert 10 == fit.interval()[0] < fit.interval()[1] < 11


def test_no_recaptures_leave_the_removal_estimate_sound():
    removals = np.array([30, 15, 6])
    fit = jc.fit(histories("100x30 010x15 001x6"), "huggins ~ b")

    def loss(missed):
        return -removals @ np.log(missed ** np.arange(3) * (1 - missed) / (1 - missed**3))

    best = minimize_scalar(loss, bounds=(0.01, 0.99), options={"xatol": 1e-10}).x
    assert (fit.status, fit.abundance) == ("ok", pytest.approx(51 / (1 - best**3), rel=1e-6))
    assert np.isnan(fit.parameters.estimate["b"])
    assert np.isfinite(fit.parameters.se["intercept"])
    assert "No finite estimate of b" in " ".join(fit.notes)


def test_a_hundred_occasions():
    caught = np.random.default_rng(3).random((30, 100)) < 0.02
    caught = caught[caught.any(1)]
    fit = jc.fit(caught.astype(int), "huggins ~ t")
    # Darroch's equation for this model.
    assert 1 - len(caught) / fit.abundance == pytest.approx(
        np.prod(1 - caught.sum(0) / fit.abundance), rel=1e-6
    )


def test_occasions_marked_as_unsampled_do_not_count(mice):
    longer = jc.Captures(
        np.pad(mice.histories, [(0, 0), (0, 2)]), mice.counts, sampled=np.repeat([1.0, 0.0], [6, 2])
    )
    assert jc.fit(longer, "huggins ~ 1").abundance == pytest.approx(38.4713, abs=5e-5)
