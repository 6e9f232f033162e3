"""Files exactly as their owners saved them, against the counts in their index."""

import numpy as np
import pandas as pd
import pytest

import jaxcap as jc

REFUSED = {"mark/rdsalamander.inp": "not sampled"}


def index(folder):
    return pd.read_csv(folder / "INDEX.csv").itertuples()


def options_for(entry):
    if entry.format != "MARK inp":
        return {}
    if entry.groups > 1:
        return {"groups": list("abc"[: int(entry.groups)])}
    return {"covariates": "sex,length"} if entry.covariates == 2 else {}


def per_group(data):
    name = next((name for name in ("group", "session", "Pond") if name in data.covariates), None)
    return list(pd.Series(data.counts).groupby(data.covariates[name]).sum()) if name else [data.seen]


def test_every_file_gives_its_animals_occasions_and_groups(reference):
    for entry in index(reference / "files"):
        path = reference / "files" / entry.file
        if entry.file in REFUSED:
            for options in ({}, options_for(entry)):
                with pytest.raises(jc.InputError, match=REFUSED[entry.file]):
                    jc.read(path, **options)
            continue
        data = jc.read(path, **options_for(entry))
        assert (data.seen, data.occasions) == (entry.animals, entry.occasions), entry.file
        assert len(per_group(data)) == np.nan_to_num(entry.groups, nan=1), entry.file
        if isinstance(entry.per_group, str):
            assert per_group(data) == [int(number) for number in entry.per_group.split()], entry.file


def test_negative_counts_are_losses(reference):
    data = jc.read(reference / "files/mark/chase.inp", groups="a,b")
    assert data.counts @ data.lost == 72


def test_possums_in_each_session(reference):
    assert per_group(jc.read(reference / "files/secr/OVcapt.txt")) == [223, 206, 148, 162, 154, 135]


def test_every_data_set_gives_its_animals(reference):
    for entry in index(reference / "data"):
        data = jc.read(reference / "data" / f"{entry.name}.csv")
        assert (data.seen, data.occasions or 0) == (entry.n_observed, np.nan_to_num(entry.occasions))


@pytest.mark.parametrize(
    ("name", "file", "groups"),
    [
        ("deermice", "mark/deer-mouse-sex2G-MF.inp", "M,F"),
        ("deermice", "mark/deer-mouse-age-3G-Y-SA-A.inp", 3),
        ("deermice", "bare/CMR deer mouse nogroup_closeTest.inp", None),
        ("edwards_eberhardt", "mark/edwardsandeberhardt.inp", None),
        ("hare", "secr/hareCH6capt.txt", None),
        ("stoat", "secr/stoatcapt.txt", None),
        ("stoat", "long/stoat.xlsx", None),
    ],
)
def test_the_same_animals_give_the_same_estimates(name, file, groups, reference):
    pair = jc.read(reference / "data" / f"{name}.csv"), jc.read(reference / "files" / file, groups=groups)
    assert sorted(pair[0].histories.tolist()) == sorted(pair[1].histories.tolist())
    clean, saved = (jc.fit(data, "huggins ~ 1") for data in pair)
    assert (saved.abundance, saved.se) == pytest.approx((clean.abundance, clean.se), rel=1e-8)
