"""The small data sets that the methods' papers print."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import resources
from typing import Literal, overload

from jaxcap.data.captures import Captures
from jaxcap.data.counts import Counts
from jaxcap.errors import InputError, suggest
from jaxcap.io.counts import counts
from jaxcap.io.read import read
from jaxcap.models.resight.data import Sightings, sightings


def _deermice() -> Captures:
    with resources.as_file(resources.files("jaxcap.io") / "deermice.csv") as path:
        return read(path)


#: For each name: how to make it, and whose it is.
_DATASETS: dict[str, tuple[Callable[[], Captures | Counts | Sightings], str]] = {
    "deermice": (_deermice, "Deer mice trapped by V. Reid, from Appendix 1 of Huggins (1991)."),
    "hoffman-mice": (
        partial(
            counts, caught=[37, 54, 58, 65, 69], new=[37, 31, 9, 21, 12], frequencies=[34, 20, 28, 15, 13]
        ),
        "Deer mice trapped by S. Hoffman (Otis et al. 1978), as summarised by Chao et al. (2001).",
    ),
    "rabbits": (
        partial(counts, frequencies=[43, 16, 8, 6, 0, 2, 1], occasions=18),
        "A pen of 135 cottontail rabbits (Edwards and Eberhardt 1967), from Burnham and Overton (1979).",
    ),
    "insects": (
        partial(counts, frequencies=[50, 20, 11, 6, 5], tail=32),
        "Species of field insects (Menhinick 1964), from Burnham and Overton (1979).",
    ),
    "eagles": (
        partial(sightings, 100, [0, 2, 1]),
        "Bald eagles on Besnard Lake (Gerrard et al. 1990), from Arnason, Schwarz and Gerrard (1991).",
    ),
    "badgers": (
        partial(sightings, 39, [2, 1, 1, 0, 3, 2, 2, 0, 1, 0, 1]),
        "Badgers in Wyoming (Minta and Mangel 1989), from Arnason, Schwarz and Gerrard (1991).",
    ),
    "hypothetical-sightings": (
        partial(sightings, 79, [2, 3, 3, 1]),
        "Simulated sightings of 50 animals, 12 of them marked, from Arnason, Schwarz and Gerrard (1991).",
    ),
}


@overload
def dataset(name: Literal["deermice"]) -> Captures: ...
@overload
def dataset(name: Literal["hoffman-mice", "rabbits", "insects"]) -> Counts: ...
@overload
def dataset(name: Literal["eagles", "badgers", "hypothetical-sightings"]) -> Sightings: ...
def dataset(name: str) -> Captures | Counts | Sightings:
    """A published data set, with its credit in `source.notes`.

    Args:
        name: "deermice" (histories); "hoffman-mice", "rabbits" or "insects" (summary counts); "eagles",
            "badgers" or "hypothetical-sightings" (sightings).

    Returns:
        `Captures`, `Counts` or `Sightings`, ready for `fit`.

    Example:
        >>> int(jc.dataset("deermice").seen)
        38
    """
    if not isinstance(name, str) or name not in _DATASETS:
        raise InputError(f"There is no data set '{name}'. {suggest(str(name), _DATASETS)}")
    make, credit = _DATASETS[name]
    data = make()
    return replace(data, source=replace(data.source, name=name, notes=(credit, *data.source.notes)))
