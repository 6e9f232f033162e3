"""Telling which layout a table has, and handing it to that reader."""

from __future__ import annotations

from typing import TYPE_CHECKING

from jaxcap.errors import InputError
from jaxcap.io import secr, words
from jaxcap.io.long import occasion_candidates, read_long
from jaxcap.io.options import Options, flag
from jaxcap.io.table import Table, filtered, unnamed
from jaxcap.io.tallies import frequency_columns, read_frequencies, read_series, series_columns, species_column
from jaxcap.io.wide import binary_columns, occasion_families, read_history_column, read_wide

if TYPE_CHECKING:
    from jaxcap.data.captures import Captures
    from jaxcap.data.counts import Counts
    from jaxcap.data.sightings import Sightings

    Data = Captures | Counts | Sightings

_ROW_PER_ANIMAL = {"wide", "history", "mark"}
_ROW_PER_CAPTURE = {"long", "secr"}
#: The layouts that each option applies to, where that is not all of them.
_APPLIES = {
    **dict.fromkeys(["occasion", "session", "caught", "varying", "id_case"], _ROW_PER_CAPTURE),
    **dict.fromkeys(
        ["id", "covariates", "factors", "occasion_names", "occasion_covariates"],
        _ROW_PER_ANIMAL | _ROW_PER_CAPTURE,
    ),
    **dict.fromkeys(["history", "pad_histories"], frozenset({"history", "mark"})),
    **dict.fromkeys(["pooled_tail", "unmarked"], frozenset({"frequencies"})),
    "groups": _ROW_PER_ANIMAL,
    "count": _ROW_PER_ANIMAL | {"frequencies"},
}


def find_layout(table: Table) -> str | None:
    options = table.options
    if options.layout or options.history:
        return options.layout or "history"
    if secr.looks_like_secr(table):
        return "secr"
    if options.occasion:
        return "long"
    if not table.has_header:
        return "history" if len(table.columns) == 1 else "wide"
    return _by_names(table)


def _by_names(table: Table) -> str | None:
    is_long = (table.options.id or table.called(words.ID)) and occasion_candidates(table)
    if table.called(words.HISTORY):
        return "history"
    if is_long and table.called(words.OCCASION):
        return "long"
    if runs := occasion_families(table):
        # Beside an id and a date, 0/1 columns such as tag1 and tag2 may well describe the capture.
        plain = any(not shared.endswith("#") or shared[:-1] in words.NUMBERED for shared in runs)
        return (
            "wide" if plain or not is_long or table.options.occasion_names or not _ids_repeat(table) else None
        )
    if table.options.occasion_names:
        return "long" if is_long and not table.find(table.options.occasion_names[0].split(":")[0]) else "wide"
    if is_long:
        return "long"
    series = set(series_columns(table))
    if "removals" in series or len(series & {"caught", "new", "recaptured"}) > 1:
        return "counts"
    if frequency_columns(table) or (species_column(table) and not binary_columns(table)):
        return "frequencies"
    return "wide" if binary_columns(table) else None


def _ids_repeat(table: Table) -> bool:
    ids = table.get(table.options.id) if table.options.id else table.called(words.ID)[0]
    return len(ids.text.values) < len(table)


def check_options(options: Options, layout: str) -> None:
    for name in options.given:
        if layout not in _APPLIES.get(name, {layout}):
            raise InputError(
                f"{flag(name)} does not apply to the {layout} layout, which these data were taken to have. "
                "Leave it out, or name another layout with --layout."
            )


def read_table(table: Table) -> Data:
    layout = find_layout(table)
    if layout is None:
        raise InputError(
            f"The layout is unclear from the columns {words.quoted(table.names, 12)}. For a row per capture, "
            "add "
            "--id and --occasion. For a row per animal, add --occasion-names or --history. For counts, "
            "add --layout."
        )
    check_options(table.options, layout)
    if layout == "secr":
        return read_long(filtered(secr.name_columns(table)), layout)
    _check_unnamed(table)
    table = filtered(table)
    match layout:
        case "wide":
            return read_wide(table)
        case "long":
            return read_long(table)
        case "frequencies":
            return read_frequencies(table)
        case "counts":
            return read_series(table)
    return read_history_column(table)


def _check_unnamed(table: Table) -> None:
    """Only a first column, of row labels, may lack a name: other cells may have been pushed along."""
    for column in unnamed(table) if table.has_header else []:
        if column is not table.columns[0] and column in table.free and table.options.covariates is None:
            table.refuse(
                column,
                ~column.empty(),
                "has no column name above it. Name the column, "
                "or look for an unquoted comma earlier in the row.",
            )
