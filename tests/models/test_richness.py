"""Species richness, against SpadeR, iNEXT and vegan, and against enumeration."""

import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import further

import jaxcap as jc
from jaxcap.models.richness.rarefaction import bootstrap_assemblage

COUNTS = [5, 3, 2, 1, 1, 1]
PEERS = {
    **dict.fromkeys(["Chao1", "Chao2"], "chao(finite=true)"),
    **dict.fromkeys(["Chao1-bc", "Chao2-bc"], "chao(finite=true, corrected=true)"),
    **dict.fromkeys(["iChao1", "iChao2"], "ichao"),
    "ACE": "ace",
    "ICE": "ice",
}


@pytest.fixture(scope="module")
def public(reference):
    found = {
        f"{name}:{member.source.name}": member
        for name in ("spider", "ant")
        for member in jc.read_species(reference / f"more/{name}.csv").members
    }
    trees = reference / "more/bci.csv"
    return found | {
        "bci:plot 1": jc.read_species(trees, by="plot").members[0],
        "bci:pooled": jc.read_species(trees, samples="pooled"),
        "bci:incidence": jc.read_species(trees),
    }


@pytest.mark.parametrize("peer", PEERS)
def test_spader(peer, reference, public):
    for name, theirs in further(reference, peer).items():
        fit = jc.fit(public[name], PEERS[peer], interval="log")
        assert fit.abundance == pytest.approx(theirs["N"], rel=1e-6), name
        if fit.status == "ok":
            assert fit.se == pytest.approx(theirs["se_by_counts"], rel=1e-5), name
        if fit.status == "ok" and "lower" in theirs and "-bc" not in peer:
            assert fit.interval() == pytest.approx((theirs["lower"], theirs["upper"]), rel=1e-4), name


def by_size(values, letter):
    found = {name: re.fullmatch(rf"{letter}\(m=(\d+)\)", name) for name in values}
    return {int(match[1]): values[name] for name, match in found.items() if match}


def test_inext(reference, public):
    names = {
        "curve q = 0": "richness",
        "curve q = 1": "shannon",
        "curve q = 2": "simpson",
        "coverage": "coverage",
    }
    peers = {column: further(reference, peer) for peer, column in names.items()}
    for name, data in public.items():
        theirs = {column: by_size(values[name], "[CD]") for column, values in peers.items()}
        table = jc.rarefy(data, list(theirs["richness"]), orders=(1, 2), resamples=0)
        for column, values in theirs.items():
            assert table[column].tolist() == pytest.approx(list(values.values()), rel=1e-6), (name, column)
        limit = jc.rarefy(data, [1e15] * 5, orders=(1, 2), resamples=0)[
            ["richness", "shannon", "simpson"]
        ].iloc[0]
        assert limit.tolist() == pytest.approx(list(further(reference, "asymptote")[name].values()), rel=1e-6)


@pytest.mark.parametrize("coverage", [0.9, 0.95])
def test_inext_at_a_coverage(coverage, reference, public):
    for name, theirs in further(reference, f"at coverage {coverage}").items():
        table = jc.rarefy(public[name], coverage=coverage, orders=(1, 2), resamples=0)
        ours = table[["size", "richness", "shannon", "simpson"]].iloc[0].tolist()
        # The peer finds the size by a loose search.
        assert ours == pytest.approx(list(theirs.values()), rel=1e-4), name


def test_the_bootstrap_of_inext(reference, public):
    spiders = pd.read_csv(reference / "more/spider.csv").query("assemblage == 'Girdled'")["count"].to_numpy()
    chances, theirs = bootstrap_assemblage(spiders, spiders.sum()), further(reference, "bootstrap assemblage")
    assert [len(chances), chances.max(), chances.min()] == pytest.approx(
        list(theirs["spider:Girdled"].values())
    )
    errors = by_size(further(reference, "curve q = 0")["spider:Girdled"], "bootstrap_se")
    assert jc.rarefy(spiders, list(errors), resamples=2000)["se"].tolist() == pytest.approx(
        [*errors.values()], 0.1
    )


def test_vegan_on_fifty_plots(reference):
    plots = jc.read_species(reference / "more/bci.csv", samples="separate")
    theirs = pd.read_csv(reference / "more/bci_by_plot_vegan.csv")
    ours = (
        jc.richness(plots, ["chao(corrected=true)", "ace"]).estimates["abundance"].to_numpy().reshape(-1, 2)
    )
    np.testing.assert_allclose(ours, theirs[["S.chao1", "S.ACE"]], rtol=1e-9)
    np.testing.assert_allclose(
        jc.rarefy(plots, 340, resamples=0)["richness"], theirs["rarefied_340"], rtol=1e-9
    )


def test_rarefaction_is_the_mean_over_every_subsample():
    individuals = np.repeat(range(6), COUNTS)
    table = jc.rarefy(COUNTS, [1, 4, 9, 13], orders=1, resamples=0)
    for row in table.itertuples():
        counts = np.array([np.bincount(x, minlength=6) for x in combinations(individuals, int(row.size))])
        assert row.richness == pytest.approx((counts > 0).sum(1).mean())
        assert row.shannon == pytest.approx(np.exp(stats.entropy(counts, axis=1).mean()))
    assert table["kind"].tolist() == ["rarefied"] * 3 + ["observed"]


def test_counts_of_any_size():
    counts = np.array([4e11, 3e6, 900, 2, 1, 1])
    table = jc.rarefy(counts, [1e5, 1e11], resamples=0)
    missed = [(1 - size / counts.sum()) ** counts for size in table["size"]]
    assert table["richness"].tolist() == pytest.approx(6 - np.sum(missed, 1), rel=1e-5)
    assert jc.fit(jc.read_species(counts), "chao(finite=true)").abundance == pytest.approx(8)


def test_equal_coverage_is_the_least_at_twice_the_sample():
    table = pd.DataFrame({"assemblage": list("aaaaaabbb"), "species": range(9), "count": [*COUNTS, 9, 2, 1]})
    equal = jc.rarefy(table, coverage="equal", resamples=0)
    assert equal["size"][0] == pytest.approx(26) and np.ptp(equal["coverage"]) < 1e-9


def test_many_give_what_each_gives_alone():
    random = np.random.default_rng(5)
    counts = random.negative_binomial(0.5, 0.08, (300, 40))
    counts[7] = 0
    table = pd.DataFrame(counts).add_prefix("sp").assign(plot=range(300))
    many = jc.richness(jc.read_species(table, by="plot")).estimates.set_index(["assemblage", "method"])
    assert set(many.loc["7", "status"]) == {"insufficient-data"}
    for place in (0, 299):
        for method, row in many.loc[str(place)].iterrows():
            alone = jc.fit(jc.read_species(counts[place]), method, interval="log")
            assert [row.abundance, row.se, row.lower, row.upper] == pytest.approx(
                [alone.abundance, alone.se, *alone.interval()]
            )


LONG = "species,plot,count\noak,a,3\nash,a,1\noak,b,2\nelm,b,1\nelm,c,0\nOak,c,1\n"
WIDE = "plot,oak,ash,elm\na,3,1,0\nb,2,0,1\nc,1,0,0\n"
TALL = "species,a,b,c\noak,3,2,1\nash,1,,\nelm,,1,\n"
EACH = "species,plot\n" + "oak,a\n" * 3 + "ash,a\noak,b\noak,b\nelm,b\noak,c\n"


@pytest.mark.parametrize("content", [LONG, WIDE, TALL, EACH])
@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        ("incidence", [([1, 1, 3], 3)]),
        ("pooled", [([1, 1, 6], None)]),
        ("separate", [([1, 3], None), ([1, 2], None), ([1], None)]),
    ],
)
def test_every_shape_of_the_same_records(content, samples, expected, tmp_path):
    (tmp_path / "a.csv").write_text(content)
    data = jc.read_species(tmp_path / "a.csv", samples=samples)
    found = [
        (np.repeat(np.arange(len(x.frequencies)) + 1, x.frequencies.astype(int)).tolist(), x.occasions)
        for x in getattr(data, "members", [data])
    ]
    assert found == expected


@pytest.mark.parametrize(
    "content",
    [
        "41\n17\n9\n2\n2\n1\n1\n1\n",
        "41,17,9,2,2,1,1,1,0\n",
        "41 17 9 2 2 1 1 1",
        "n\n41\n17\n9\n2\n2\n1\n1\n1\n",
    ],
)
def test_bare_counts(content, command, tmp_path):
    (tmp_path / "a.txt").write_text(content)
    record = json.loads(command("richness", tmp_path / "a.txt", "-m", "chao", "--json")[1])
    assert (record["data"]["animals"], record["fits"][0]["abundance"]) == (8, 10.25)


def test_the_report_has_the_curves_and_warns_of_deleted_singletons(command, tmp_path):
    (tmp_path / "a.csv").write_text("otu,reads\na,310000\nb,5200\nc,2\nd,7\n")
    assert "Sequencing" in command("richness", tmp_path / "a.csv", "--report", tmp_path / "a.html")[1]
    assert "Species by coverage" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.fit(jc.read_species(COUNTS), "ice"), "need 'ace'"),
        (lambda: jc.fit(jc.dataset("rabbits"), "ace"), "need 'ice'"),
        (lambda: jc.rarefy(jc.counts(frequencies=[3, 2], tail=4)), "pooled tail"),
        (lambda: jc.read_species({"sp1": [2, 0], "sp2": [None, 3]}, samples="pooled"), "--blank-as-zero"),
        (lambda: jc.rarefy(COUNTS, 0), "each size"),
        (lambda: jc.rarefy(COUNTS, coverage=95), "between 0 and 1"),
        (lambda: jc.rarefy([2.5, 1]), "whole number"),
        (lambda: jc.read_species(COUNTS, occasions=4), "only 4"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(jc.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("content", "samples", "expected"),
    [
        ("plot,species,present\n1,a,1\n1,b,0\n2,a,yes\n2,b,1\n", None, [1, 1]),
        ("plot,species,cover\n1,a,0.5\n1,b,0\n2,a,12\n2,b,3\n", None, [1, 1]),
        ("plot,species,quantity\n1,a,2\n1,b,1\n2,a,1\n", "pooled", [1, 0, 1]),
        ("plot,genus,species\n1,Quercus,alba\n2,Quercus,Alba.\n2,Salix,alba\n", None, [1, 1]),
        ('"","x"\n"oak",3\n"ash",1\n', None, [1, 0, 1]),
        ("oak,ash,elm,total\n3,1,1,5\n", None, [2, 0, 1]),
        ("plot,species,cover\n1,a,r\n2,a,2a\n2,b,+\n", None, [1, 1]),
        ("plot,species,count\n1,a,2\n1,Total,2\n2,a,1\n2,b,4\n2,Total,5\n", None, [1, 1]),
        ("genus,species,plot1,plot2\nCarex,sp.,1,1\nPoa,sp.,0,1\n", None, [1, 1]),
    ],
)
def test_other_names_for_the_amount(content, samples, expected, tmp_path):
    (tmp_path / "a.csv").write_text(content)
    found = jc.summarise(jc.read_species(tmp_path / "a.csv", samples=samples)).frequencies
    assert np.trim_zeros(found, "b").tolist() == expected


@pytest.mark.parametrize(
    ("content", "answer", "seen"),
    [
        ("plot,species,dens\n1,a,2\n1,b,0\n2,a,1\n2,b,0\n", {"count": "dens"}, 1),
        ("plot,sp1,sp2,oak\nA,1,0,0\nB,1,2,3\n", {"occasion_names": "sp1:oak", "species": "columns"}, 3),
        ("species,plot1,plot2,plot2b\noak,1,2,0\nash,0,0,3\n", {"occasion_names": "plot1:plot2b"}, 2),
    ],
)
def test_no_column_of_records_is_dropped_unasked(content, answer, seen, tmp_path):
    (path := tmp_path / "a.csv").write_text(content)
    flag, value = next(iter(answer.items()))
    with pytest.raises(jc.InputError, match=f"--{flag.replace('_', '-')} {value}"):
        jc.read_species(path)
    assert jc.read_species(path, **answer).seen == seen


def test_a_wide_table_loses_no_digit_at_the_terminal(command, tmp_path):
    rows = (f"{name},sp{j},{1 + j % 23}\n" for name in ("UpperMeadowNorth", "Lower") for j in range(1234))
    (tmp_path / "a.csv").write_text("assemblage,species,count\n" + "".join(rows))
    size = sum(1 + j % 23 for j in range(1234))
    assert re.search(rf"UpperMeadowNorth +{size:,} +1,234 ", command("richness", tmp_path / "a.csv")[1])
