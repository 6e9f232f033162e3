"""Telling which layout a table has, and handing it to that reader."""

from __future__ import annotations

from typing import TYPE_CHECKING

from jaxcap.errors import InputError
from jaxcap.io.layouts import frequencies, secr, series, studies
from jaxcap.io.layouts.long import occasion_candidates, read_long
from jaxcap.io.layouts.species import read_species_table, record_columns
from jaxcap.io.layouts.wide import binary_columns, occasion_families, read_history_column, read_wide
from jaxcap.io.options import SERIES_ROLES, Options, flag
from jaxcap.io.table import words
from jaxcap.io.table.filters import filtered
from jaxcap.io.table.table import Table, unnamed
from jaxcap.io.table.totals import without_totals

if TYPE_CHECKING:
    from jaxcap.data.protocol import Data

_ROW_PER_ANIMAL = {"wide", "history", "mark"}
_ROW_PER_CAPTURE = {"long", "secr"}
#: The layouts that each option applies to, where that is not all of them.
_APPLIES = {
    **dict.fromkeys(["session", "varying", "id_case", "untagged"], _ROW_PER_CAPTURE),
    **dict.fromkeys(["occasion", "caught"], _ROW_PER_CAPTURE | {"counts"}),
    **dict.fromkeys(SERIES_ROLES, frozenset({"counts"})),
    "occasion_covariates": _ROW_PER_ANIMAL | _ROW_PER_CAPTURE,
    **dict.fromkeys(["occasion_names", "lost", "area"], _ROW_PER_ANIMAL | _ROW_PER_CAPTURE | {"counts"}),
    **dict.fromkeys(
        ["id", "covariates", "factors"], _ROW_PER_ANIMAL | _ROW_PER_CAPTURE | {"counts", "frequencies"}
    ),
    **dict.fromkeys(["history", "pad_histories"], frozenset({"history", "mark"})),
    **dict.fromkeys(["pooled_tail", "unmarked", "times"], frozenset({"frequencies"})),
    "groups": _ROW_PER_ANIMAL,
    "count": _ROW_PER_ANIMAL | {"frequencies", "counts"},
}


def find_layout(table: Table) -> str | None:
    options = table.options
    if options.layout or options.history:
        return options.layout or "history"
    if set(options.column) - {"effort", "lost", "area"}:
        return "frequencies" if "times" in options.column else "counts"
    if secr.looks_like_secr(table):
        return "secr"
    if options.occasion:
        untagged = not (options.id or table.called(words.ID)) and table.has_header
        return "counts" if untagged and _has_totals(table) else "long"
    if not table.has_header:
        return "history" if len(table.columns) == 1 else "wide"
    return _by_names(table)


def _by_names(table: Table) -> str | None:
    is_long = (table.options.id or table.called(words.ID)) and occasion_candidates(table)
    if table.called(words.HISTORY):
        return "history"
    if is_long and table.called(words.OCCASION):
        return "long"
    if studies.pass_columns(table):
        return "counts"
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
    if _has_totals(table):
        return "counts"
    if frequencies.frequency_columns(table) or (
        frequencies.species_column(table) and not binary_columns(table)
    ):
        return "frequencies"
    binary = binary_columns(table)
    return "wide" if len(binary) > 1 or (binary and len(table.columns) == 1) else None


def _has_totals(table: Table) -> bool:
    roles = set(series.series_columns(table))
    return (
        "removals" in roles
        or len(roles & {"caught", "new", "recaptured"}) > 1
        or series.has_row_per_animal(table)
    )


def _ids_repeat(table: Table) -> bool:
    ids = table.get(table.options.id) if table.options.id else table.called(words.ID)[0]
    return len(ids.text.values) < len(table)


def check_options(options: Options, layout: str) -> None:
    for name in (*options.given, *options.column):
        if layout not in _APPLIES.get(name, {layout}):
            given = f"--column {name}" if name in options.column else flag(name)
            raise InputError(
                f"{given} does not apply to the {layout} layout, which these data were taken to have. "
                "Leave it out, or name another layout with --layout."
            )
    if options.species == "columns" and layout != "wide":
        raise InputError(f"--species columns does not apply to the {layout} layout.")


def _advice(table: Table) -> str:
    """For a table of no known layout: what would make it readable."""
    if table.called(words.TIMES - {"k", "j"} | {"capture"}) and not table.called(words.PASS):
        return "If each row says how often one animal was caught, add --column times=COLUMN."
    if not (table.options.id or table.called(words.ID)) and table.called(words.HAUL):
        return "If a column counts each pass's catch, add --column catch=COLUMN."
    return (
        "For a row per capture of a tagged animal, add --id and --occasion. For a row per animal, add "
        "--occasion-names or --history. For a row per occasion, add --column catch=COLUMN or new=COLUMN, "
        "and --column recaptured=COLUMN unless the catch was removed. For a column per pass, add "
        "--column catch=FIRST:LAST."
    )


def _is_species_table(table: Table, layout: str | None) -> bool:
    if not table.options.species or table.options.history:
        return False
    stated = table.options.species == "columns" and not table.options.layout
    return layout == "wide" or stated or (layout is None and len(record_columns(table)) > 1)


def read_table(table: Table) -> Data:
    layout = find_layout(table)
    if of_species := _is_species_table(table, layout):
        layout = "wide"
    if layout is None:
        raise InputError(
            f"The layout is unclear from the columns {words.quoted(table.names, 12)}. {_advice(table)}"
        )
    check_options(table.options, layout)
    if layout == "secr":
        return read_long(filtered(secr.name_columns(table)), layout)
    check_unnamed(table)
    table = filtered(table)
    match layout:
        case "wide":
            return read_species_table(table) if of_species else read_wide(table)
        case "long":
            return read_long(table)
        case "frequencies":
            return frequencies.read_frequencies(table)
        case "counts":
            return _read_counts(table)
    return read_history_column(table)


def _read_counts(table: Table) -> Data:
    passes = studies.pass_columns(table)
    totals = [] if passes else [c for role, c in series.series_columns(table).items() if role != "effort"]
    table = without_totals(table, passes or ([] if series.has_row_per_animal(table) else totals))
    if passes:
        return studies.read_passes(table)
    return studies.read_two_samples(table) if studies.marked_column(table) else series.read_series(table)


def check_unnamed(table: Table) -> None:
    """Only a first column, of row labels, may lack a name: other cells may have been pushed along."""
    for column in unnamed(table) if table.has_header else []:
        if column is not table.columns[0] and column in table.free and table.options.covariates is None:
            table.refuse(
                column,
                ~column.empty(),
                "has no column name above it. Name the column, "
                "or look for an unquoted comma earlier in the row.",
            )
