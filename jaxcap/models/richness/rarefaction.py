"""Tables of rarefaction and extrapolation for any number of assemblages, with bootstrap limits."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Literal

import jax
import numpy as np
import pandas as pd

from jaxcap.data.populations import Populations
from jaxcap.data.rows import round_up
from jaxcap.engine.numerics.arrays import Array
from jaxcap.engine.uncertainty.intervals import critical_value
from jaxcap.errors import InputError
from jaxcap.io.read import Readable
from jaxcap.models.richness.curves import Request, Sample, curves
from jaxcap.models.richness.data import species_counts
from jaxcap.models.richness.read import read_species
from jaxcap.runtime.kernels import kernel
from jaxcap.runtime.precision import in_float64
from jaxcap.simulation.scenarios import checks

POINTS, RESAMPLES = 40, 50
MAX_POINTS, MAX_RESAMPLES = 1000, 10_000
#: More unseen species than this would change no resample that matters.
MAX_UNSEEN = 100_000
BATCH, HUGE = 32, 1e6
DIVERSITIES = {1: "shannon", 2: "simpson"}
KINDS = np.array(["rarefied", "observed", "extrapolated", "far extrapolated"])


def _sample(counts: Array, size: float) -> Sample:
    times, species = np.unique(counts[counts > 0], return_counts=True)
    return Sample(times * 1.0, species * 1.0, np.array(float(size)))


def bootstrap_assemblage(counts: Array, size: float) -> Array:
    """Each species' probability: those seen are shrunk, and those unseen share what is left (Chao et al. 2014)."""
    sample = _sample(counts, size)
    shares, missing = counts / size, min(int(np.ceil(sample.unseen)), MAX_UNSEEN)
    if not missing:
        return shares
    left, slack = sample.frequency(1) * np.exp(sample.log_decay) / size, shares * (1 - shares) ** size
    return np.append(np.maximum(shares - left * slack / slack.sum(), 0.0), np.full(missing, left / missing))


def _with_resamples(
    counts: Array, units: float | None, resamples: int, random: np.random.Generator
) -> Iterator[Sample]:
    size = float(counts.sum()) if units is None else units
    yield _sample(counts, size)
    chances = bootstrap_assemblage(counts, size) if resamples and len(counts) else np.zeros(0)
    for _ in range(resamples):
        of_individuals = units is None and len(counts)
        drawn = (
            random.multinomial(int(size), chances / chances.sum())
            if of_individuals
            else random.binomial(int(size), chances)
        )
        yield _sample(drawn, size)


def _together(request: Request, samples: Sample, points: Array) -> Array:
    return jax.vmap(lambda sample, own: curves(request, sample, own))(samples, points)


@in_float64
def _evaluate(request: Request, samples: Iterator[Sample], points: Array) -> Array:
    """`points` has a row for each sample."""
    found, kernels = [], {}
    for start in range(0, len(points), BATCH):
        batch = list(islice(samples, BATCH))
        width = 1 << (round_up(max(len(sample.times) for sample in batch), 32) - 1).bit_length()
        padded = Sample(np.ones((BATCH, width)), np.zeros((BATCH, width)), np.ones(BATCH))
        for row, (times, species, size) in enumerate(batch):
            padded.times[row, : len(times)], padded.species[row, : len(times)] = times, species  # type: ignore[index]
            padded.size[row] = size  # type: ignore[index]
        arrays = padded, np.resize(points[start : start + BATCH], (BATCH, points.shape[1]))
        if width not in kernels:
            kernels[width] = kernel(_together, (request,), arrays, "batches")
        found.append(kernels[width](*jax.tree.leaves(arrays)))
    return np.concatenate(found)[: len(points)]


def _default_sizes(sizes: Array) -> Array:
    """From 1 to twice the sample, which is among them. They are closest where the curve is steepest."""
    steps = np.append(np.linspace(0, 1, POINTS // 2) ** 2, np.linspace(1, 2, POINTS // 2 + 1)[1:])
    return np.maximum(np.round(sizes[:, None] * steps[None, :]), 1.0)


def rarefy(
    data: Readable,
    sizes: float | Sequence[float] | None = None,
    *,
    coverage: float | Sequence[float] | Literal["equal"] | None = None,
    orders: int | Sequence[int] = 0,
    resamples: int = RESAMPLES,
    level: float = 0.95,
    seed: int = 0,
) -> pd.DataFrame:
    """The species to be expected in a smaller or larger sample.

    Args:
        data: one assemblage or several, or anything that `read_species` takes, such as a list of counts.
        sizes: numbers of individuals, or of sampling units for incidence data. By default, up to twice the sample.
        coverage: in place of sizes, the shares of all individuals that belong to the species sampled. "equal" is
            the highest that every assemblage reaches at twice its size.
        orders: 1 adds the exponential of Shannon's entropy, and 2 the inverse of Simpson's index.
        resamples: the data sets drawn for the limits. With 0 there are none.
        level: the confidence level.
        seed: fixes the random draws.

    Returns:
        A table with `size`, `richness`, `se`, `lower`, `upper`, `coverage` and `kind`. Coverage, and any `shannon`
        or `simpson`, have limits too. For several assemblages, the first column names each.

    Example:
        >>> jc.rarefy([3, 1], sizes=2)["richness"].round(3).item()  # Half of all pairs hold both species.
        1.5
    """
    data = read_species(data)
    members = data.members if isinstance(data, Populations) else (data,)
    counts = [species_counts(member) for member in members]
    units = [None if member.occasions is None else float(member.occasions) for member in members]
    observed = np.array([own.sum() if n is None else n for own, n in zip(counts, units, strict=True)])
    wanted = tuple(sorted({checks.whole("each order", x, 0, 2) for x in _listed(orders)} - {0}))
    resamples = checks.whole("resamples", resamples, 0, MAX_RESAMPLES)
    z = critical_value(checks.fraction("level", level, 0.95))
    random = np.random.default_rng(checks.whole("seed", seed, 0, 2**63 - 1))

    def evaluate(request: Request, points: Array, resamples: int) -> Array:
        samples = (
            x for own in zip(counts, units, strict=True) for x in _with_resamples(*own, resamples, random)
        )
        found = _evaluate(request, samples, points.repeat(resamples + 1, 0))
        return found.reshape(len(members), resamples + 1, *found.shape[1:])

    huge, present = bool(observed.max() > HUGE), np.array([len(own) > 0 for own in counts])
    if isinstance(coverage, str):
        checks.choice("coverage", coverage, ("equal",))
        reached = evaluate(Request((), False, True, huge), 2 * observed[:, None], 0)[present, 0, 2]
        coverage = min(float(reached.min(initial=1.0)), 1 - 1e-12)
    points = _points(sizes, coverage, observed)
    whole = coverage is None and not (points % 1).any()
    found = evaluate(Request(wanted, coverage is not None, whole, huge), points, resamples)
    table = _table(np.where(present[:, None, None, None], found, np.nan), wanted, observed, z)
    if isinstance(data, Populations):
        table.insert(0, "assemblage", np.repeat([member.source.name for member in members], points.shape[1]))
    repeated = (np.diff(points, prepend=0) == 0).ravel() & (sizes is None)
    return table[~repeated].reset_index(drop=True)


def _listed(given: Any) -> list[Any]:
    return list(given) if checks.is_list(given) or isinstance(given, pd.Series) else [given]


def _points(sizes: Any, coverage: Any, observed: Array) -> Array:
    if sizes is not None and coverage is not None:
        raise InputError("Give sizes or coverage, not both.")
    if sizes is None and coverage is None:
        return _default_sizes(observed)
    if coverage is None:
        points = [checks.number("each size", size, 1, 1e15) for size in _listed(sizes)]
    else:
        points = [checks.fraction("each coverage", share, 0.95) for share in _listed(coverage)]
    checks.whole("the number of points", len(points), 1, MAX_POINTS)
    return np.tile(points, (len(observed), 1))


def _table(found: Array, orders: tuple[int, ...], observed: Array, z: float) -> pd.DataFrame:
    """`found` is assemblages by samples by quantities by points. Each assemblage's own sample comes first."""
    values, drawn = found[:, 0], np.ma.masked_invalid(found[:, 1:])
    errors = drawn.std(1, ddof=1).filled(np.nan) if drawn.shape[1] > 1 else np.full_like(values, np.nan)
    ratio = values[:, 0] / np.maximum(observed, 1)[:, None]
    columns = {"size": values[:, 0]}
    for place, name in enumerate(["richness", "coverage", *map(DIVERSITIES.get, orders)], 1):
        value, se, prefix = values[:, place], errors[:, place], "" if place == 1 else f"{name}_"
        lower, upper = (
            np.clip(value + sign * z * se, 0, 1 if name == "coverage" else None) for sign in (-1, 1)
        )
        columns |= {str(name): value, f"{prefix}se": se, f"{prefix}lower": lower, f"{prefix}upper": upper}
    columns["kind"] = KINDS[(ratio >= 1) * 1 + (ratio > 1) + (ratio > 2 + 1e-6)]
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()})
