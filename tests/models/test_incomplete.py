"""Losses on capture, unsampled occasions, and one model for several populations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit, gammaln
from support import further

import jaxcap as jc

NIGHTS = {"a": [1, 1, 1, 1, 1], "b": [1, 1, 0, 1, 0], "c": [0, 1, 1, 1, 1]}
COLUMNS = [f"y{j}" for j in range(1, 6)]


@pytest.fixture(scope="module")
def season():
    """Three grids with their own nights, on which a tenth of the captures end in death."""
    random, rows = np.random.default_rng(5), []
    for site, trapped in NIGHTS.items():
        for weight in random.normal(size=70):
            history, dead = np.zeros(5), 0
            for j in np.flatnonzero(trapped):
                history[j] = not dead and random.random() < expit(-0.8 + 0.4 * weight + 0.5 * history.any())
                dead = dead or int(history[j] and random.random() < 0.1)
            if history.any():
                rows.append([site, weight, *np.where(trapped, history, np.nan), dead])
    return pd.DataFrame(rows, columns=["site", "weight", *COLUMNS, "dead"])


def by_hand(table, beta):
    """Each animal's log-likelihood and chance of being missed, an occasion at a time."""
    logs, missed = [], []
    for row in table.itertuples():
        y = np.array([getattr(row, name) for name in COLUMNS])
        first = beta[0] + (beta[2] * row.weight if len(beta) > 2 else 0)
        end = np.flatnonzero(y == 1)[-1] if row.dead else 4
        p = [expit(first + beta[1] * (y[:j] == 1).any()) for j in range(5)]
        logs.append(sum(np.log(p[j] if y[j] else 1 - p[j]) for j in range(end + 1) if not np.isnan(y[j])))
        missed.append((1 - expit(first)) ** np.isfinite(y).sum())
    return np.array(logs), np.array(missed)


def test_huggins_against_the_likelihood_by_hand(season):
    def loss(beta):
        logs, missed = by_hand(season, beta)
        return -(logs - np.log1p(-missed)).sum()

    best = minimize(loss, [-1, 0.5, 0.3], method="BFGS")
    sizes = pd.Series(1 / (1 - by_hand(season, best.x)[1])).groupby(season["site"]).sum()
    groups = jc.fit_groups(season, "huggins ~ b + weight", "site", shared=True)
    assert groups.shared.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert [group.abundance for group in groups.groups] == pytest.approx(sizes.tolist(), rel=1e-4)


def test_the_joint_likelihood_against_a_search_over_every_size(season):
    seen = season.groupby("site").size().to_numpy()
    first = np.unique(season["site"], return_index=True)[1]

    def loss(point):
        logs, missed = by_hand(season, point[:2])
        unseen = point[2:]
        return -(
            logs.sum()
            + (gammaln(seen + unseen + 1) - gammaln(unseen + 1) + unseen * np.log(missed[first])).sum()
        )

    groups = jc.fit_groups(season, "full ~ b", "site", shared=True)
    fit, sizes = groups.shared, np.array([group.abundance for group in groups.groups])
    point, steps = (
        np.append(fit.parameters["estimate"], sizes - seen),
        np.diag([1e-3, 1e-3, 0.02, 0.02, 0.02]),
    )
    assert fit.loglik == pytest.approx(-loss(point))
    assert all(loss(point + side * step) > loss(point) for step in steps for side in (-1, 1))
    hessian = [
        [
            (loss(point + u + v) - loss(point + u - v) - loss(point - u + v) + loss(point - u - v))
            / (4 * u.sum() * v.sum())
            for u in steps
        ]
        for v in steps
    ]
    covariance = np.linalg.inv(hessian)[2:, 2:]
    assert groups.covariance.to_numpy() == pytest.approx(covariance, rel=1e-3)
    assert (groups.total.se, fit.parameter_count) == (pytest.approx(covariance.sum() ** 0.5, rel=1e-3), 5)


def test_a_joint_model_with_nothing_in_common_equals_separate_fits(season):
    shared = jc.compare(season, ["full ~ site"], by="site").groups[0]
    separate = jc.fit_groups(season, "full ~ 1", "site")
    assert shared.shared is not None
    assert shared.to_frame()[["abundance", "se"]].to_numpy() == pytest.approx(
        separate.to_frame()[["abundance", "se"]].to_numpy(), rel=1e-5
    )
    with pytest.raises(jc.InputError, match="differs within a group"):
        jc.fit_groups(season, "full ~ weight", "site", shared=True)


def test_losses_in_histories_equal_those_in_totals(season):
    grid = season[season["site"] == "a"]
    data = jc.read(grid)
    last = 4 - grid[COLUMNS].to_numpy()[:, ::-1].argmax(1)
    summary = jc.summarise(data)
    released = summary.caught - np.bincount(last, grid["dead"], 5)
    totals = jc.counts(caught=summary.caught, new=summary.new, released=released)
    for method in ("full ~ t", "full ~ b", "schnabel", "removal"):
        assert jc.fit(data, method).abundance == pytest.approx(jc.fit(totals, method).abundance)
    assert jc.fit(data, "full ~ t").abundance < jc.fit(grid.drop(columns="dead"), "full ~ t").abundance - 0.5


def test_other_methods_set_the_dead_aside_and_say_so(season):
    grid = season[season["site"] == "a"]
    dead = grid["dead"].sum()
    fit, living = jc.fit(grid, "jackknife"), jc.fit(grid[grid["dead"] == 0], "jackknife")
    assert (fit.abundance, *fit.interval()) == pytest.approx(
        np.array([living.abundance, *living.interval()]) + dead
    )
    assert (fit.se, fit.seen) == (pytest.approx(living.se), len(grid))
    assert f"The {dead} lost on capture were set aside" in " ".join(fit.notes)


def test_other_methods_keep_to_common_occasions_or_refuse(season, x64):
    living = season[season["dead"] == 0]
    fit = jc.fit(living, "chao")
    assert fit.abundance == pytest.approx(jc.fit(living[["y2", "y4"]], "chao").abundance)
    assert "Only the 2 occasions" in " ".join(fit.notes)
    with pytest.raises(jc.NotApplicableError, match="--by"):
        jc.fit(living, "pollock-otto")
    data = jc.read(season)
    with pytest.raises(jc.NotApplicableError, match="no account"):
        jc.resolve("chao", data).fit(data)


def test_auto_reads_masks_that_hide_nothing_as_plain_histories(mice):
    plain = jc.fit(mice)
    masked = jc.fit(replace(mice, lost=mice.histories[:, -1], trapped=np.ones((38, 6)), stratum=np.zeros(38)))
    assert (masked.abundance, *masked.interval()) == pytest.approx(
        (plain.abundance, *plain.interval()), rel=1e-6
    )


def test_auto_takes_neither_deaths_nor_shut_grids_for_shyness():
    random = np.random.default_rng(1)
    trapped = np.repeat(list(NIGHTS.values()), 3000, axis=0)
    caught = (random.random(trapped.shape) < 0.3) * trapped
    fatal = caught * (random.random(trapped.shape) < 0.2)
    table = pd.DataFrame(np.where(trapped, caught * (fatal.cumsum(1) - fatal == 0), np.nan), columns=COLUMNS)
    table = table.assign(site=np.repeat(list(NIGHTS), 3000), dead=fatal.any(1))[caught.any(1)]
    fit = jc.fit(table, "auto(covariates=false)")
    assert fit.interval()[0] < 9000 < fit.interval()[1] < 1.15 * fit.interval()[0]
    assert max(fit.details["response_probability"], fit.details["time_probability"]) < 0.2


@pytest.mark.parametrize("effort", [None, [[1, 2, 1], [3, 1, 2], [2, 2, 1]]])
def test_shared_removals_against_the_likelihood_by_hand(effort):
    catches = np.array([[52, 41, 9], [33, 5, np.nan], [0, 0, 0]])
    table = pd.DataFrame(catches, columns=["pass1", "pass2", "pass3"]).assign(site=list("abc"))
    if effort:
        table[["effort1", "effort2", "effort3"]] = effort

    def chances(x):
        p = np.isfinite(catches) * (expit(x) if effort is None else 1 - np.exp(-np.exp(x) * np.array(effort)))
        return p * np.cumprod(1 - p, axis=1) / (1 - p)

    def loss(x):
        own = chances(x[0])
        return -(catches * np.log(own / own.sum(1, keepdims=True), where=own > 0, out=own * 0))[
            catches > 0
        ].sum()

    seen = chances(minimize(loss, [0.0], method="Nelder-Mead", tol=1e-10).x[0]).sum(1)
    groups = jc.fit_groups(table, shared=True).groups
    assert [group.abundance for group in groups] == pytest.approx(np.nansum(catches, 1) / seen)
    assert (groups[2].lower, groups[2].upper) == pytest.approx((0, np.log(0.025) / np.log(1 - seen[2])))


def test_removal_of_several_sites_ignores_recaptures(season):
    first = season.copy()
    first[COLUMNS] = first[COLUMNS] * (first[COLUMNS].fillna(0).cumsum(axis=1) <= 1) * 1.0
    removal = jc.fit_groups(season, "removal", "site", shared=True).total
    response = jc.fit_groups(first.assign(dead=1), "huggins ~ 1", "site", shared=True).total
    assert removal[3:5] == pytest.approx(response[3:5])


@pytest.mark.parametrize("family", ["huggins", "full"])
def test_against_a_separate_implementation(reference, family):
    possums = reference / "more/possum_sessions.csv"
    for term in "1tb":
        row = further(reference, f"{family} ~ {term} with losses")["possum_sessions:50"]
        fit = jc.fit(jc.read(possums, where="session=50"), f"{family} ~ {term}")
        assert (fit.abundance, fit.se, fit.loglik) == pytest.approx(
            (row["N"], row["se"], row["loglik"]), rel=1e-5
        )
    for name, how in (("possum_sessions", ""), ("ovenbird_sessions", "unsampled occasion; ")):
        row = further(reference, f"{family} ~ 1 shared; N per session; {how}with losses")[name]
        groups = jc.fit_groups(reference / f"more/{name}.csv", f"{family} ~ 1", "session", shared=True)
        assert groups.shared.loglik == pytest.approx(row["loglik"], rel=1e-6)
        for group in (*groups.groups, groups.total):
            assert (group.abundance, group.se) == pytest.approx(
                (row[f"N_{group.group}"], row[f"se_{group.group}"]), rel=1e-5
            )


def test_no_figure_is_below_the_animals_seen_on_other_nights():
    table = pd.DataFrame(
        {
            "site": list("aaab"),
            "y1": [1, 0, 0, None],
            "y2": [0, 1, 1, 1],
            "y3": [0, 1, 0, 1],
            "n": [40, 30, 2, 30],
        }
    )
    fit = jc.fit(jc.read(pd.concat([table, table[3:].assign(y2=0, n=2)])), "chao")
    assert (fit.seen, fit.abundance, fit.interval()[0]) == (104, 104, 104)
