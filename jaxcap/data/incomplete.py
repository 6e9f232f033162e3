"""Histories with losses on capture or unsampled occasions, for methods that do not model them."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

from jaxcap.data import rows
from jaxcap.data.captures import Captures
from jaxcap.errors import NotApplicableError

SET_ASIDE = "The {:,.0f} lost on capture were set aside, and then added to the estimate and its limits."
IN_COMMON = (
    "Only the {} occasions on which every site or session was trapped were used. No figure is put below "
    "the {:,.0f} seen on any."
)


class Completed(NamedTuple):
    data: Any
    #: The animals that were set aside.
    lost: float = 0.0
    notes: tuple[str, ...] = ()
    #: The animals seen, where some were seen only on occasions that were left out.
    least: float = 0.0


def completed(data: Any, allowed: Collection[str], name: str) -> Completed:
    """The data, less whatever a method that models only the fields in `allowed` would misread."""
    if not isinstance(data, Captures) or all(field in allowed for field in data.incomplete):
        return Completed(data)
    if data.effort is not None:
        raise NotApplicableError(f"'{name}' assumes equal effort. Use 'removal' or 'full ~ 1'.")
    lost, notes = 0.0, []
    counts = data.counts
    if data.lost is not None:
        lost, counts = float(counts @ data.lost), counts * (1 - data.lost)
        notes.append(SET_ASIDE.format(lost))
    whole = replace(data, counts=counts, lost=None, trapped=None, stratum=None)
    if data.trapped is not None:
        common = data.trapped[data.counts > 0].min(0) > 0
        # A method that reads first captures would take an animal marked on another occasion for a new one.
        if allowed or common.sum() < 2:
            raise NotApplicableError(
                f"'{name}' needs every animal to be at risk on the same occasions. Fit each site or session on "
                "its own with --by, or use huggins or full."
            )
        whole = rows.select_occasions(whole, common)
        whole = whole.with_counts(counts * whole.histories.any(1))
        notes.append(IN_COMMON.format(common.sum(), data.seen))
    return Completed(whole, lost, tuple(notes), 0.0 if data.trapped is None else float(data.seen))
