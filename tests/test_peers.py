"""Every value that VGAM, secr, Rcapture and FSA give for the public data sets."""

from functools import cache

import pytest
from support import peer_results

import jaxcap as jc

ROWS = peer_results()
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


@pytest.mark.parametrize(
    "row", ROWS, ids=[f"{row['data']}, {row['method']}, {row['quantity']}" for row in ROWS]
)
def test_agrees_with_peer(reference, row):
    ours = quantity(reference / "data" / f"{row['data']}.csv", row["method"], row["quantity"])
    assert ours == pytest.approx(float(row["value"]), rel=float(row["relative_tolerance"]))
