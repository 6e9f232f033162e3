"""Cells of a table of histories that may say that an occasion was not sampled.

The same must hold for the animals never seen, so a gap is believed only if it belongs to a whole site or session.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxcap.io.table import words
from jaxcap.io.table.covariates import Covariate
from jaxcap.io.table.table import Table

NOT_SAMPLED = (
    "marks an occasion as not sampled, which can hold only for a whole site or session, not for single animals "
    "as in occupancy data. Add a column that names the site, or --blank-as-zero if it means not caught."
)
#: Gaps that no column explains are a site's if at least this many rows share each pattern of them.
MIN_SHARING = 5


class Gaps(NamedTuple):
    #: Rows by occasions.
    cells: np.ndarray
    #: Raises the error that names the first of them.
    refuse: Callable[[], None]
    #: Whether they all say so, as NA or a dot does. A blank may as well mean not caught.
    stated: bool = True


def believed(
    table: Table,
    gaps: Gaps,
    rows: np.ndarray,
    histories: np.ndarray,
    lost: np.ndarray,
    covariates: dict[str, Covariate],
) -> np.ndarray | None:
    """The occasions on which each of these rows was trapped; None if on all."""
    cells = gaps.cells[rows]
    # After an animal's loss, a gap says nothing of its site.
    gone = lost[:, None] & (histories[:, ::-1].cumsum(1)[:, ::-1] == 0)
    if not (cells & ~gone).any():
        return None
    if table.options.species or (cells.all(0).any() and not gaps.stated):
        gaps.refuse()
    for name, site in _candidates(table, covariates, len(rows)):
        trapped = pd.DataFrame(~cells).groupby(site).transform("any").to_numpy()
        if not (cells & trapped & ~gone).any():
            table.notes.append(_note(cells, name))
            return trapped
    sharing = np.unique(cells[~lost], axis=0, return_counts=True)[1]
    if not gaps.stated or sharing.min(initial=MIN_SHARING) < MIN_SHARING:
        gaps.refuse()
    table.notes.append(_note(cells, "some animals, which were taken to be of another site or session"))
    return ~cells


def _candidates(
    table: Table, covariates: dict[str, Covariate], rows: int
) -> Iterator[tuple[str, np.ndarray]]:
    """Ways to divide the rows that are too coarse to explain just any gaps."""
    single = {name: covariate.values for name, covariate in covariates.items() if covariate.values.ndim == 1}
    by = [name for name in single if words.key(name) in map(words.key, table.options.by)]
    sites = [name for name in single if words.key(name) in words.SITE | words.PERIOD | {"group"}]
    yield "any animal", np.zeros(rows)
    for names in filter(None, [by, sites, *([name] for name in single)]):
        site = (
            pd.DataFrame({name: single[name] for name in names})
            .groupby(names, dropna=False)
            .ngroup()
            .to_numpy()
        )
        if names == by or site.max() + 1 <= rows / (2 if names == sites else MIN_SHARING):
            yield f"some values of {words.quoted(names)}", site


def _note(cells: np.ndarray, whom: str) -> str:
    occasions = np.flatnonzero(cells.any(0)) + 1
    return (
        f"Read occasion{'s' * (len(occasions) > 1)} {words.listing(occasions)} as not sampled for {whom}. "
        "If a gap means not caught, add --blank-as-zero."
    )
