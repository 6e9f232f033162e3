"""Every value that R packages give: for the deer mice and generated data, and for the public data sets."""

from functools import cache
from pathlib import Path

import pytest
from support import REFERENCE, peer_results

import jaxcap as jc

#: Written by examples/validation/peers.R.
BUNDLED = Path(__file__).parent / "fixtures" / "peers"
read = cache(jc.read)


@cache
def fitted(path, method):
    return jc.fit(read(path), method)


def quantity(path, method, name):
    if method == "test closure":
        return next(test.statistic for test in jc.check_assumptions(read(path)) if test.name == "closure")
    if name.startswith("profile"):
        return fitted(path, method).interval(kind="profile")[name == "profile_upper"]
    return getattr(fitted(path, method), name)


def assert_agrees(path, row):
    ours = quantity(path, row["method"], row["quantity"])
    assert ours == pytest.approx(float(row["value"]), rel=float(row["relative_tolerance"]))


def label(row):
    return f"{row['data']}, {row['method']}, {row['quantity']}" if row else "about 400 values"


@pytest.mark.parametrize("row", peer_results(BUNDLED), ids=label)
def test_agrees_with_peer_on_bundled_data(deermice_path, row):
    assert_agrees(deermice_path if row["data"] == "deermice" else BUNDLED / f"{row['data']}.csv", row)


@pytest.mark.parametrize("row", peer_results(REFERENCE / "data") if REFERENCE else [None], ids=label)
def test_agrees_with_peer_on_public_data(reference, row):
    assert_agrees(reference / "data" / f"{row['data']}.csv", row)
