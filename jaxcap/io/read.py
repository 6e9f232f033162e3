"""Reading field data."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.data.sightings import Sightings
from jaxcap.data.source import Source
from jaxcap.errors import InputError


def read(source: Any, **options: Any) -> Captures | Counts | Sightings:
    """Read a clean wide table from a path, a DataFrame or an array."""
    if isinstance(source, Captures | Counts | Sightings):
        return source
    name = "data"
    if isinstance(source, str | Path):
        if not Path(source).is_file():
            raise InputError(f"{source}: no such file.")
        name, frame = Path(source).name, pd.read_csv(source)
    elif isinstance(source, pd.DataFrame):
        frame = source
    else:
        frame = pd.DataFrame([list(map(float, row)) for row in source]).rename(columns=lambda j: f"y{j + 1}")
    occasions = [c for c in frame if re.fullmatch(r"y\d+", c)]
    frame = frame[frame[occasions].sum(axis=1) > 0]
    counts = frame["freq"].to_numpy(float) if "freq" in frame else np.ones(len(frame))
    covariates, factors = {}, []
    for column in frame.columns.difference([*occasions, "freq"], sort=False):
        if pd.api.types.is_numeric_dtype(frame[column]):
            covariates[column] = frame[column].to_numpy(float)
        else:
            codes, levels = pd.factorize(frame[column], sort=True)
            covariates[column] = np.where(codes < 0, np.nan, codes)
            factors.append((column, tuple(levels)))
    columns = {"occasions": tuple(occasions), "covariates": tuple(covariates)}
    return Captures(
        frame[occasions].to_numpy(float),
        counts,
        covariates,
        factors=tuple(factors),
        occasion_names=tuple(occasions),
        source=Source(name, "wide", columns, lines=np.asarray(frame.index) + 2),
    )
