"""Summary counts typed in from a paper or a field sheet."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxcap.data.source import Source
from jaxcap.errors import InputError

if TYPE_CHECKING:
    from jaxcap.data.counts import Counts
    from jaxcap.engine.numerics.arrays import Array

#: Past this, a float64 no longer holds every whole number.
MAX_COUNT = 2.0**53


def counts(
    *,
    caught: Any = None,
    new: Any = None,
    recaptured: Any = None,
    released: Any = None,
    effort: Any = None,
    removals: Any = None,
    frequencies: Any = None,
    tail: Any = None,
    occasions: Any = None,
) -> Counts:
    """Summary counts of a study, checked against each other.

    Give any two of `caught`, `new` and `recaptured`; or `removals`; or `frequencies`, alone or beside those.

    Args:
        caught: per occasion, the animals caught (n).
        new: per occasion, those not caught before (u).
        recaptured: per occasion, those already marked (m).
        released: per occasion, those put back, if some were not.
        effort: per pass of a removal study, the effort, if it varied.
        removals: per pass of a removal study, the animals taken, or their weight.
        frequencies: the animals caught exactly 1, 2, ... times.
        tail: the number caught more often than that.
        occasions: their number, where it is known and nothing else gives it.

    Returns:
        `Counts`, ready for `fit`.

    Example:
        >>> rabbits = jc.counts(frequencies=[43, 16, 8, 6, 0, 2, 1], occasions=18)
        >>> round(jc.fit(rabbits, "chao").abundance, 2)
        133.78
    """
    if removals is not None and any(x is not None for x in (caught, new, recaptured, released)):
        raise InputError("Give removals alone or with effort: removed animals are never caught again.")
    given = {"caught": caught, "new": new, "recaptured": recaptured, "released": released}
    series = _series(given | {"removals": removals, "effort": effort})
    n, u = _caught_and_new(series)
    f = None if frequencies is None else checked_numbers("frequencies", frequencies)
    if u is None and f is None:
        raise InputError(
            "These counts do not give the number of different animals. "
            "Give new or recaptured beside caught, or give removals or frequencies."
        )
    pooled = None if tail is None else checked_number("tail", tail)
    if pooled is not None and f is None:
        raise InputError("A tail continues the frequencies, so give frequencies too.")
    from jaxcap.data.counts import WEIGHTS, Counts

    data = Counts(
        caught=n,
        new=u,
        released=series.get("released"),
        effort=series.get("effort"),
        frequencies=f,
        tail=pooled if pooled else None,
        occasions=_occasions(series, occasions),
        source=Source(name="counts", layout=WEIGHTS if u is not None and (u % 1).any() else _layout(n, u)),
    )
    _check_series(data)
    _check_frequencies(data)
    return data


def _layout(caught: Any, new: Any) -> str:
    if caught is not None:
        return "counts"
    return "frequencies" if new is None else "removals"


def checked_numbers(name: str, values: Any, *, whole: bool = True, zero: bool = False) -> np.ndarray:
    try:
        numbers = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers, such as [12, 7, 3]; got {values!r:.60}.") from None
    if numbers.ndim != 1 or not numbers.size:
        raise InputError(f"{name} must be a flat list of one or more numbers.")
    good = (numbers >= 0) & (numbers <= MAX_COUNT)
    good &= (numbers == np.floor(numbers)) if whole else (numbers > 0) | zero
    if not good.all():
        first = int(np.argmin(good))
        kind = "whole numbers, 0 or more" if whole else "numbers, 0 or more" if zero else "numbers above 0"
        raise InputError(f"{name} must hold {kind}, but value {first + 1} is {numbers[first]:g}.")
    return numbers


def checked_number(name: str, value: Any) -> np.ndarray:
    try:
        (number,) = checked_numbers(name, value)
    except ValueError:
        raise InputError(f"{name} must be one whole number, 0 or more; got {value!r:.60}.") from None
    return np.asarray(number)


def _series(given: dict[str, Any]) -> dict[str, np.ndarray]:
    series = {
        name: checked_numbers(name, x, whole=name not in ("effort", "removals"), zero=name == "removals")
        for name, x in given.items()
        if x is not None
    }
    if len({x.size for x in series.values()}) > 1:
        sizes = ", ".join(f"{name} has {x.size}" for name, x in series.items())
        raise InputError(f"Counts need one value for each occasion, but {sizes}.")
    return series


def _caught_and_new(series: dict[str, np.ndarray]) -> tuple[Any, Any]:
    n, u, m = series.get("caught"), series.get("new", series.get("removals")), series.get("recaptured")
    if m is None:
        return n, u
    if n is None and u is None:
        raise InputError("Give caught or new beside recaptured.")
    n = u + m if n is None else n
    _require(m <= n, "more animals were recaptured than caught")
    u = n - m if u is None else u
    _require(n == u + m, "caught is not the sum of new and recaptured")
    return n, u


def _occasions(series: dict[str, np.ndarray], stated: Any) -> Any:
    known = next((np.asarray(float(x.size)) for x in series.values()), None)
    if stated is None:
        return known
    number = checked_number("occasions", stated)
    if number < 1:
        raise InputError("occasions must be at least 1.")
    if known is not None and number != known:
        raise InputError(f"occasions is {number:g}, but the counts cover {known:g} occasions.")
    return number


def _require(holds: Array, otherwise: str) -> None:
    if not holds.all():
        raise InputError(f"On occasion {np.argmin(holds) + 1}, {otherwise}.")


def _check_series(data: Counts) -> None:
    if data.released is not None and (data.caught is None or data.new is None):
        raise InputError("released needs two of caught, new and recaptured beside it.")
    if data.caught is None:
        return
    if data.new is None:
        _require(data.caught <= data.seen, "more animals were caught than the frequencies hold")
        return
    _require(data.new <= data.caught, "more animals were new than caught")
    recaptured = data.caught - data.new
    gained = data.new
    if data.released is not None:
        _require(data.released <= data.caught, "more animals were released than caught")
        gained = data.released - recaptured
    _require(recaptured <= gained.cumsum() - gained, "more animals were recaptured than had been marked")


def _check_frequencies(data: Counts) -> None:
    f = data.frequencies
    if f is None:
        return
    tail = 0.0 if data.tail is None else float(data.tail)
    most = f.size + 1 if tail else np.flatnonzero(f).max(initial=-1) + 1
    if data.occasions is not None and most > data.occasions:
        raise InputError(
            f"The frequencies have animals caught {most} times, in only {data.occasions:g} occasions."
        )
    if data.new is not None and f.sum() + tail != data.new.sum():
        raise InputError(
            f"The frequencies hold {f.sum() + tail:.0f} animals, "
            f"but the new animals sum to {data.new.sum():.0f}."
        )
    captures = f @ np.arange(1.0, f.size + 1) + tail * (f.size + 1)
    if data.caught is not None and (captures > data.caught.sum() if tail else captures != data.caught.sum()):
        raise InputError(
            f"The frequencies hold {'at least ' if tail else ''}{captures:.0f} captures, "
            f"but caught sums to {data.caught.sum():.0f}."
        )
