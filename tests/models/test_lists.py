"""Choosing a model of overlapping lists, against published values, a linear programme and plain regressions."""

import json
from itertools import permutations

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support import every_history, further

import jaxcap as jc
from jaxcap.models.lists import poisson
from jaxcap.models.lists.analysis import Lists, by_name
from jaxcap.models.lists.terms import Layout, hierarchical

THREE = pd.DataFrame(every_history(3), columns=["clinic", "police", "shelter"]).assign(
    freq=[45, 130, 8, 420, 22, 60, 9]
)


def searched(reference, name, options):
    """With no interval worked out."""
    data = jc.read(reference / f"more/{name}.csv")
    return data.names, Lists(by_name(data), (jc.fit(by_name(data), f"loglinear({options})"),))


def interactions(text, names=None):
    """From our spelling; or, given the names, from the peer's."""
    if names is None:
        return frozenset(frozenset(term.split("*")) for term in text.split(" + ") if term)
    return frozenset(frozenset(names[int(j) - 1] for j in term) for term in text[1:-1].split(",") if term[1:])


@pytest.mark.parametrize("name", ["kosovo", "diabetes", "korea", "artificial3"])
def test_every_candidate(name, reference):
    names, result = searched(reference, name, "select=bic")
    ours = {interactions(row.interactions): (row.abundance, row.bic) for row in result.models.itertuples()}
    theirs = pd.read_csv(reference / f"more/{name}_all_models.csv")
    assert len(ours) == len(theirs)
    for row in theirs.itertuples():
        expected = (row.N, row.BIC if np.isfinite(row.N) else np.nan)
        assert ours[interactions(row.model, names)] == pytest.approx(expected, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("order", [2, 3])
def test_the_models_chosen_by_bic(order, reference):
    for name, theirs in further(reference, f"BIC search, order <= {order}").items():
        _, result = searched(reference, name, f"select=bic, order={order}")
        fit, models = result.fits[-1], result.models
        found = [fit.abundance, fit.details["bic"], len(models), models["bic"].count(), *result.range]
        assert found == pytest.approx(list(theirs.values())[1:], rel=1e-6), name


@pytest.mark.slow
def test_stepwise(reference):
    for name, theirs in further(reference, "stepwise p = 0.02").items():
        assert searched(reference, name, "select=stepwise")[1].fits[0].abundance == pytest.approx(
            theirs["N"]
        ), name


@pytest.mark.slow
def test_kosovo(reference):
    fit = jc.lists(reference / "more/kosovo.csv").recommendation.fit
    assert fit.se == pytest.approx(further(reference, "loglinear [123,14,34]")["kosovo"]["se"], rel=1e-5)
    # Over seeds, each limit has a standard deviation of about 250.
    assert fit.interval() == pytest.approx((6900, 18000), abs=600)


def test_the_numbers_of_hierarchical_models():
    counted = [len(hierarchical(Layout(*own))) for own in [(3, 2), (4, 3), (4, 2), (5, 4), (6, 2)]]
    assert counted == [8, 113, 64, 6893, 2**15]


def by_linear_programme(design, counts):
    """The status, by the test of Fienberg and Rinaldo."""
    empty = design @ counts == 0
    live = ~design[empty].any(0)
    design, counts, cells = design[~empty][:, live], counts[live], live.sum()
    if np.linalg.matrix_rank(design) < len(design):
        return jc.Status.NOT_IDENTIFIABLE
    least = np.column_stack([-np.eye(cells), np.ones(cells)])
    best = linprog(
        [0] * cells + [-1], least, np.zeros(cells), np.pad(design, [(0, 0), (0, 1)]), design @ counts
    )
    return jc.Status.OK if -best.fun > 1e-9 else jc.Status.NO_FINITE_ESTIMATE


def test_existence_on_sparse_tables(x64):
    layout, random = Layout(4, 3), np.random.default_rng(1)
    scale = random.choice([3, 100, 10_000], (12, 15))
    tables = np.ceil(random.random((12, 15)) * scale) * (random.random((12, 15)) < 0.6)
    models, design = hierarchical(layout)[::2], layout.holding(layout.terms)
    ours = jax.jit(poisson.fit_all, static_argnums=0)(layout, models, tables).status
    theirs = [[by_linear_programme(design[model], table) for table in tables] for model in models]
    assert len(np.unique(theirs)) == 3
    np.testing.assert_array_equal(ours, theirs)


def test_the_chosen_model_can_be_fitted_by_name():
    chosen = jc.fit(THREE, "loglinear(select=bic)")
    named = jc.fit(THREE, chosen.notes[0].split("'")[1])
    assert (chosen.abundance, chosen.se) == pytest.approx((named.abundance, named.se))


def test_nothing_depends_on_the_order_of_the_lists(command, tmp_path):
    records = []
    for order in list(permutations(THREE.columns[:3]))[::2]:
        THREE[[*order, "freq"]].to_csv(tmp_path / "lists.csv", index=False)
        records.append(json.loads(command("lists", tmp_path / "lists.csv", "--json")[1]) | {"data": None})
    assert records[0] == records[1] == records[2]
    assert records[0]["fits"][-1]["abundance"] == records[0]["recommendation"]["abundance"]
    rows = np.repeat(every_history(3), THREE["freq"], 0)
    nameless = [jc.lists(x).fits[-1].interval() for x in (rows, rows[:, ::-1])]
    assert nameless[0] == pytest.approx(nameless[1])


def test_fit_points_to_lists_and_tests_no_order(command, tmp_path):
    THREE.to_csv(tmp_path / "lists.csv", index=False)
    shown = " ".join(command("fit", tmp_path / "lists.csv")[1].split())
    assert "`jaxcap lists`" in shown and "huggins ~ b" not in shown
    assert [test.name for test in jc.check_assumptions(THREE) if np.isfinite(test.p)] == [
        "time",
        "heterogeneity",
    ]


def test_lists_that_never_overlap(tmp_path):
    result = jc.lists(THREE[THREE.iloc[:, :3].sum(axis=1) == 1])
    assert (result.fits[-1].status, result.recommendation.trusted) == ("no-finite-estimate", False)
    assert result.fits[-1].interval() == (595, np.inf)
    jc.save_report(result, tmp_path / "none.html")
    assert "overlap too little" in (tmp_path / "none.html").read_text()


@pytest.mark.parametrize(
    ("lists", "method", "message"),
    [
        (7, "loglinear(select=bic)", "more than 40,000 models. Use select=stepwise."),
        (6, "loglinear(select=bic, order=3)", "or order=2"),
        (3, "loglinear(select=bic, order=3)", "at most 2"),
        (3, "loglinear(select=bic) ~ t", "no formula"),
        (11, "loglinear(select=stepwise)", "2 to 10 lists"),
    ],
)
def test_refusals(lists, method, message):
    with pytest.raises(jc.InputError, match=message):
        jc.fit(np.eye(lists), method)


@pytest.mark.parametrize("more", ["", " + A:B"])
def test_covariates_against_glm(more, reference):
    formula = f"loglinear ~ (A + B + C) * fat{more}"
    data = jc.read(reference / "more/prinia_lists.csv", occasion_names="A,B,C")
    fit, theirs = jc.fit(data, formula), further(reference, formula)["prinia_lists"]
    assert (fit.abundance, fit.se) == pytest.approx((theirs["N"], theirs["se"]), rel=1e-6)
    unseen = [group.abundance - group.seen for group in jc.split_abundance(fit, "fat").groups]
    assert unseen == pytest.approx([theirs["f0_fat0"], theirs["f0_fat1"]], rel=1e-6)


def test_with_no_interaction_covariates_are_huggins(mice):
    ours, huggins = jc.compare(mice, ["loglinear ~ t * weight", "huggins ~ t * weight"])
    assert (ours.abundance, ours.se, ours.loglik) == pytest.approx(
        (huggins.abundance, huggins.se, huggins.loglik)
    )
    assert jc.likelihood_ratio(jc.fit(mice, "loglinear ~ t"), ours).df == 6
    with pytest.raises(jc.InputError, match=r"t \* weight"):
        jc.fit(mice, "loglinear ~ t + weight")


def test_dependent_lists_in_a_study():
    scenario = {"size": 3000, "inclusion": [0.3, 0.2, 0.25], "interactions": {"y1:y2": 1.0}}
    methods = ["loglinear ~ t", "loglinear ~ t + y1:y2", "loglinear(select=bic)"]
    independent, true, chosen = jc.simulate(scenario, methods, 100, interval="log").to_dict("records")
    assert true["mean_y1:y2"] == pytest.approx(1, abs=0.04)
    assert independent["bias"] < -300 and chosen["mean"] == pytest.approx(3000, rel=0.02)


@pytest.mark.parametrize("name", ["treatment", "cases", "death"])
def test_no_list_is_dropped_for_its_name(name):
    table = pd.DataFrame(
        {"gp": [1, 1, 0, 0, 1], "lab": [1, 0, 1, 0, 0], name: [0, 1, 1, 1, 0], "sex": [0, 1, 1, 1, 0]}
    )
    with pytest.raises(jc.InputError, match=f"--occasion-names gp,lab,{name};"):
        jc.lists(table)


@pytest.mark.parametrize("missed", [0, 1])
def test_lists_that_miss_almost_nobody(missed):
    table = {"a": [1, 1, 1, 1, 0], "b": [1, 0, 1, 0, 1], "c": [1, 1, 0, 0, 1], "n": [120, 50, 60, 25, missed]}
    advice = jc.lists(jc.read(table), resamples=200).recommendation
    assert advice.trusted and 255 <= advice.fit.abundance <= advice.fit.interval()[1] < 262
