"""Dates as people write them, without guessing between 01/02 and 02/01."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from jaxcap.errors import InputError
from jaxcap.io.table.cells import Column
from jaxcap.io.table.words import quoted

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
_TIME = re.compile(r"[ t]\d{1,2}:\d\d[\d:.]*( ?[ap]m)?( ?z| utc| ?[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
#: A leap year, for dates that give none.
_NO_YEAR = 1904
#: Spreadsheets count days from this one. Between these counts lie the years 1927 to 2091.
_DAY_ZERO, _SERIALS = date(1899, 12, 30), (10_000, 70_000)


def position_in(names: Sequence[str], word: str) -> int | None:
    """The number of a month or weekday, from its name or an abbreviation."""
    return next((i for i, name in enumerate(names, 1) if len(word) > 2 and name.startswith(word)), None)


def without_time(text: str) -> str:
    return _TIME.sub("", text)


def from_serials(column: Column, numbers: np.ndarray) -> Column:
    """The column as dates if it holds a spreadsheet's day numbers, and otherwise as it is."""
    known = np.isfinite(numbers)
    if not (known.any() and _SERIALS[0] < numbers[known].min() and numbers[known].max() < _SERIALS[1]):
        return column
    texts = column.text.values.copy()
    codes, rows = np.unique(column.text.codes[known], return_index=True)
    texts[codes] = [str(_DAY_ZERO + timedelta(int(number))) for number in numbers[known][rows]]
    return Column(column.name, texts, column.text.codes).text


def readings(text: str) -> dict[str, date]:
    """The day that a text stands for, under each order of day, month and year that makes sense of it."""
    if len(text) > 40:
        return {}
    # R puts an X before a column name that starts with a digit.
    text = without_time(text).lower().removeprefix("x")
    compact = _COMPACT.fullmatch(text)
    parts = list(compact.groups()) if compact else re.findall(r"[0-9]+|[^\W\d_]+", text)
    parts = [p for p in parts if p not in ("st", "nd", "rd", "th") and not position_in(WEEKDAYS, p)]
    named = any(position_in(MONTHS, part) for part in parts)
    if not (len(parts) == 3 or (len(parts) == 2 and (named or "/" in text))):
        return {}
    days = {order: _day(parts, order) for order in ("dmy", "mdy", "ymd")}
    found = {order: day for order, day in days.items() if day}
    if found and (named or len(parts[0]) == 4):
        # A month's name or a leading year leaves no doubt, whatever the other rows use.
        return dict.fromkeys(days, next(iter(found.values())))
    return found


def _day(parts: list[str], order: str) -> date | None:
    field = dict(zip(order if len(parts) == 3 else order.replace("y", ""), parts, strict=True))
    year = field.get("y", str(_NO_YEAR))
    try:
        month = position_in(MONTHS, field["m"]) or int(field["m"])
        century = {2: 2000 if int(year) < 69 else 1900, 4: 0}[len(year)]
        return date(century + int(year), month, int(field["d"]))
    except (ValueError, KeyError, OverflowError):
        return None


def possible_days(texts: Sequence[str], order: str | None) -> list[list[date]]:
    """The days under each order that fits every text. A two-digit year comes first only as a last resort."""
    each = [readings(text) for text in texts]
    fits = [o for o in ([order] if order else ["dmy", "mdy", "ymd"]) if all(o in found for found in each)]
    if "/" in texts[0] or "." in texts[0]:
        fits = fits[:-1] if len(fits) > 1 and fits[-1] == "ymd" else fits
    return [[found[o] for found in each] for o in fits]


def lacks_year(days: Sequence[date]) -> bool:
    return any(day.year == _NO_YEAR for day in days)


def ranks(texts: Sequence[str], order: str | None) -> np.ndarray:
    """Each date's place among the different days, from 0."""
    choices = possible_days(texts, order)
    if not choices:
        raise InputError(
            f"The dates {quoted(texts)} do not all fit {'the order ' + order if order else 'one order'} "
            "of day, month and year. Write them as 2024-05-29."
        )
    places = [np.unique([day.toordinal() for day in days], return_inverse=True)[1] for days in choices]
    if any((other != places[0]).any() for other in places[1:]):
        raise InputError(
            f"The order of the dates {quoted(texts)} depends on whether the day or the month comes first. "
            "Add --date-order dmy, mdy or ymd."
        )
    if all(lacks_year(days) and (max(days) - min(days)).days > 183 for days in choices):
        raise InputError(
            f"The dates {quoted(texts)} lack a year and may run over New Year. "
            "Add the year, or list them in order with --occasion-names."
        )
    return places[0]


def in_order(texts: Sequence[str], order: str | None) -> bool:
    """Whether the dates, read in some one way, already run forwards. Those with no year may pass New Year."""
    for days in possible_days(texts, order):
        steps = np.diff([day.toordinal() for day in days])
        if lacks_year(days):
            steps = np.where(steps < -183, steps + 366, steps)
        if (steps >= 0).all():
            return True
    return False
