"""Batches of groups give what each gives alone."""

import json

import numpy as np
import pandas as pd
import pytest

import jaxcap as jc
from jaxcap.engine import host

PASSES = ["pass1", "pass2", "pass3"]


@pytest.fixture(scope="module")
def sites():
    random = np.random.default_rng(2)
    catches = [random.multinomial(size, [0.45, 0.25, 0.13, 0.17])[:3] for size in random.integers(5, 200, 70)]
    table = pd.DataFrame([*catches, [0, 0, 0], [9, 20, 41], [7, 0, 0]], columns=PASSES)
    return table.assign(site=[f"s{j}" for j in range(73)], area=np.linspace(50, 400, 73))


def assert_as_alone(groups, method, places):
    for place in places:
        group = groups.groups[place]
        alone = jc.fit(groups.fits[group.group].data, method)
        assert group.status == alone.status
        assert group[3:7] == pytest.approx(
            (alone.abundance, alone.se, *alone.interval()), rel=1e-5, nan_ok=True
        )


@pytest.mark.parametrize("method", ["auto", "carle-strub", "leslie", "full ~ 1"])
def test_removals(sites, method, monkeypatch):
    batches, together = [], host._in_batches
    monkeypatch.setattr(
        host, "_in_batches", lambda *given: batches.append(len(given[-1])) or together(*given)
    )
    groups = jc.fit_groups(sites, method)
    assert batches[0] == 73
    assert [group.status for group in groups.groups[70:72]] == ["insufficient-data", "no-finite-estimate"]
    assert_as_alone(groups, method, [*range(8), 65, 70, 71, 72])


@pytest.mark.parametrize("method", ["huggins ~ 1", "auto"])
def test_histories(method):
    random = np.random.default_rng(3)
    caught = random.random((30 * 40, 4)) < 0.3
    table = pd.DataFrame(caught * 1, columns=["y1", "y2", "y3", "y4"])
    table = table.assign(grid=np.arange(1200) // 80, year=2020 + np.arange(1200) % 2)[caught.any(1)]
    groups = jc.fit_groups(table, method, ["grid", "year"])
    assert (len(groups.groups), groups.groups[3].group, groups.column) == (30, "1 / 2021", "grid,year")
    assert groups.groups[3].seen == len(table.query("grid == 1 and year == 2021"))
    assert_as_alone(groups, method, [0, 3, 29])


def test_json_and_csv_have_every_group(sites, command, tmp_path):
    sites.to_csv(tmp_path / "sites.csv", index=False)
    code, out, _ = command(
        "fit", tmp_path / "sites.csv", "-m", "carle-strub", "--json", "--csv", tmp_path / "out.csv"
    )
    (groups,), saved = json.loads(out)["groups"], pd.read_csv(tmp_path / "out.csv")
    assert (code, [group["labels"]["site"] for group in groups["groups"]]) == (0, sites["site"].tolist())
    assert saved["site"].tolist() == sites["site"].tolist()
    assert saved["density"].to_numpy() == pytest.approx(saved["abundance"] / sites["area"], nan_ok=True)
    assert (saved.loc[71, "status"], groups["groups"][71]["abundance"]) == ("no-finite-estimate", None)
    assert groups["total"]["abundance"] is None


def test_a_method_that_suits_only_some_groups():
    table = pd.DataFrame(
        {"site": list("aabbb"), "caught": [30, 20, 30, 20, 25], "recaptured": [0, 8, 0, 8, 9]}
    )
    first, second = jc.fit_groups(table, "chapman", "site").groups
    assert (first.abundance, second.status) == (pytest.approx(31 * 21 / 9 - 1), "insufficient-data")
    assert "two occasions, not 3" in second.reason
    with pytest.raises(jc.InputError, match="needs individual capture histories"):
        jc.fit_groups(table, "huggins ~ 1", "site")
    with pytest.raises(jc.InputError, match="fit_groups"):
        jc.fit(jc.read(table, by="site"), "schnabel")


def test_the_covariance_of_very_many_groups_is_not_kept(sites):
    many = pd.concat([sites] * 3, ignore_index=True).assign(site=range(219))
    groups = jc.fit_groups(many, shared=True)
    assert (groups.covariance, groups.to_dict()["covariance"], len(groups.groups)) == (None, None, 219)
    assert sum(group.abundance for group in groups.groups) == pytest.approx(groups.total.abundance)


def test_plots(sites):
    ranked = jc.plot_groups(jc.fit_groups(sites, "carle-strub"))
    assert ranked.get_ylabel().startswith("Density") and len(ranked.lines[1].get_xdata()) == 71
    years = sites[PASSES][:6].assign(year=[2001, 2002, 2004] * 2, site=list("aaabbb"))
    groups = jc.fit_groups(years, "carle-strub")
    first, _ = jc.plot_groups(groups).lines
    assert first.get_xdata() == pytest.approx([2001, 2002, 2004], abs=0.1)
    assert list(first.get_ydata()) == [group.abundance for group in groups.groups[:3]]
