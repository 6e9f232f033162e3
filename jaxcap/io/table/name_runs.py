"""Runs of names that differ only in a number or a date, such as y1, y2 or Day 1, Day 2."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io.table import dates, words
from jaxcap.io.table.cells import Column

DATES = "dates"
CALENDAR = "calendar"
_NUMBER = re.compile(r"([0-9]{1,15})(?:st|nd|rd|th)?")
#: One occasion's column of a covariate, as `write` names it: rain[3].
INDEXED = re.compile(r"(.+)\[([0-9]{1,4})\]")


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def numbers_in(name: str) -> tuple[int, ...]:
    return tuple(int(digits) for digits in _NUMBER.findall(_plain(name)))


def stem(name: str) -> str | None:
    """What a name shares with the rest of its family, if it can have one."""
    if dates.readings(name):
        return DATES
    if dates.position_in(dates.WEEKDAYS + dates.MONTHS, words.key(name)):
        return CALENDAR
    if not numbers_in(name) or INDEXED.fullmatch(name):
        return None
    return words.key(_NUMBER.sub("", _plain(name))) + "#"


def families(names: Sequence[str]) -> dict[str, list[int]]:
    """The positions of the names in each family of two or more."""
    found = defaultdict(list)
    for position, name in enumerate(names):
        if shared := stem(name):
            found[shared].append(position)
    return {shared: positions for shared, positions in found.items() if len(positions) > 1}


def runs_of(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """The columns of each family."""
    return {shared: [columns[j] for j in run] for shared, run in families([c.name for c in columns]).items()}


def time_order(names: Sequence[str], date_order: str | None) -> list[int]:
    """The positions of a family's names, earliest first."""
    as_written = list(range(len(names)))
    kind = stem(names[0])
    if kind == CALENDAR or (kind == DATES and dates.in_order(names, date_order)):
        return as_written
    if kind == DATES:
        return np.argsort(dates.ranks(names, date_order), kind="stable").tolist()
    numbers = [numbers_in(name) for name in names]
    order = sorted(as_written, key=numbers.__getitem__)
    steps = [numbers[later][0] - numbers[earlier][0] for earlier, later in pairwise(order)]
    # Day 30, Day 31, Day 1 must not be sorted; y1, y10, y2 must.
    if len(set(numbers)) == len(names) and (order in (as_written, as_written[::-1]) or set(steps) == {1}):
        return order
    raise InputError(
        f"The order of the occasions {words.quoted(names)} is unclear. "
        "List them in order with --occasion-names."
    )
