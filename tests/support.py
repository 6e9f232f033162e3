"""Helpers that several test files share."""

import csv
import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd

import jaxcap as jc

#: The folder of public data sets and peers' results, which may not be redistributed; None if it is not named.
REFERENCE = Path(named).resolve() if (named := os.environ.get("JAXCAP_REFERENCE")) else None


def histories(text):
    """Captures from text such as "110x2 101": each history, and how often it occurs."""
    words = [word.partition("x") for word in text.split()]
    return jc.read(
        np.array([list(map(int, history)) for history, _, times in words for _ in range(int(times or 1))])
    )


def every_history(occasions):
    """All histories with at least one capture."""
    return np.array(list(itertools.product([0.0, 1.0], repeat=occasions))[1:])


def peer_results(folder):
    """The rows of a folder's table of what other programs give."""
    with (folder / "expected.csv").open() as file:
        return list(csv.DictReader(file))


def central_difference(function, point, step=1e-5):
    """The Jacobian, with the axis of `point` last."""
    slopes = [
        (np.asarray(function(point + d)) - np.asarray(function(point - d))) for d in step * np.eye(len(point))
    ]
    return np.stack(slopes, -1) / (2 * step)


def further(reference, method):
    """The values of the further methods' peers: for each data set, quantity to value. NaN where there is none."""
    found = {}
    for row in peer_results(reference / "more"):
        if row["method"] == method:
            value = pd.to_numeric(row["value"], errors="coerce")
            found.setdefault(row["dataset"], {}).setdefault(row["quantity"], value)
    assert found, method
    return found
