"""Random data come back unchanged through every writer and reader."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import jaxcap as jc
from jaxcap.io.files.text import PREVIEW_LINES

LEVELS = ["a", "B c", "é", "=1+1", "x,y", 'say "no"', "a;b", "*/", "中", "@me", "#5"]


@st.composite
def tables(draw):
    """Some are longer than the preview, and so take the bulk parser."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows, occasions = draw(st.sampled_from([2, 3, 17, PREVIEW_LINES + 20])), draw(st.integers(2, 12))
    histories = (random.random((rows, occasions)) < 0.4) * 1
    histories[np.arange(rows), random.integers(occasions, size=rows)] = 1
    table = pd.DataFrame(histories, columns=[f"y{j + 1}" for j in range(occasions)])
    levels = draw(st.lists(st.sampled_from(LEVELS), min_size=2, max_size=2, unique=True))
    return table.assign(
        group=np.resize(levels, rows),
        mass=random.normal(0, 50, rows).round(draw(st.integers(0, 6))),
        freq=random.integers(1, 4, rows),
    )


def expected(table):
    rows = zip(table.filter(regex="^y").to_numpy().tolist(), table.group, table.mass, table.freq, strict=True)
    return Counter(
        (tuple(history), group, mass) for history, group, mass, count in rows for _ in range(count)
    )


def animals(data, group="group"):
    names = np.array(data.levels[group])[data.covariates[group].astype(int)]
    rows = zip(data.histories.tolist(), names, data.covariates["mass"], data.counts, strict=True)
    return Counter(
        (tuple(history), name, mass) for history, name, mass, count in rows for _ in range(int(count))
    )


def as_long(table):
    each = table.loc[table.index.repeat(table.freq)].reset_index(drop=True)
    animal, occasion = np.nonzero(each.filter(regex="^y").to_numpy())
    rows = {
        "session": each.group.to_numpy()[animal],
        "id": animal,
        "occasion": occasion + 1,
        "detector": "A1",
    }
    return pd.DataFrame(rows | {"mass": each.mass.to_numpy()[animal]})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("round-trips")


@given(table=tables(), suffixes=st.permutations(["csv", "inp"]))
def test_our_writers(table, suffixes, folder):
    data = jc.read(table)
    for suffix in suffixes:
        jc.write(data, folder / f"out.{suffix}")
        data = jc.read(folder / f"out.{suffix}")
        assert animals(data) == expected(table)


@given(
    table=tables(),
    sep=st.sampled_from(",;\t| "),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
    strings=st.booleans(),
)
def test_delimited_text(table, sep, encoding, strings, folder):
    saved = table
    if strings:
        columns = table.filter(regex="^y")
        saved = table.drop(columns=list(columns)).assign(ch=columns.astype(str).sum(axis=1))
    saved.to_csv(
        folder / "in.txt", index=False, sep=sep, decimal="," if sep == ";" else ".", encoding=encoding
    )
    assert animals(jc.read(folder / "in.txt")) == expected(table)


@given(table=tables(), secr=st.booleans())
def test_a_row_for_each_capture(table, secr, folder):
    if secr:
        table = table.replace("#5", "5")  # In a capture file, # always starts a comment.
    as_long(table).iloc[:, :: 1 if secr else -1].to_csv(
        folder / "in.txt", index=False, header=not secr, sep=" " if secr else ","
    )
    data = jc.read(folder / "in.txt", covariates="mass", occasions=table.shape[1] - 3)
    assert animals(data, "session") == expected(table)


@given(table=tables().filter(lambda table: len(table) < 20), suffix=st.sampled_from(["xlsx", "ods"]))
def test_workbooks(table, suffix, folder):
    table = table.replace("=1+1", "sum")
    table.to_excel(str(folder / f"in.{suffix}"), index=False)
    assert animals(jc.read(folder / f"in.{suffix}")) == expected(table)


@pytest.mark.parametrize("suffix", ["csv", "inp"])
def test_covariates_of_occasions(suffix, folder):
    changing = {"rain": [0.5, 4, 2], "mass": [[1, 2, 3], [4, 5, 6.5]]}
    jc.write(jc.read(["101", "011"], occasion_covariates=changing), folder / f"out.{suffix}")
    data = jc.read(folder / f"out.{suffix}")
    assert {name: x.tolist() for name, x in (data.occasion_covariates | data.covariates).items()} == changing
