"""The flags that say how to read a file, shared by every command that takes one."""

import inspect
from typing import Annotated, Any

import typer

from jaxcap.flags.groups import flag_group

PANEL = "Reading the file (needed only where a message asks)"

#: Keyword of `jaxcap.read`, type, placeholder and help.
_FLAGS: tuple[tuple[str, Any, str | None, str], ...] = (
    ("layout", str, "NAME", "wide, history, long, mark, secr, frequencies or counts."),
    ("id", str, "COLUMN", "The animal's id."),
    ("occasion", str, "COLUMN", "Long table: the occasion's number or date."),
    ("session", str, "COLUMN", "Long table: separate studies, read as groups."),
    ("caught", str, "COLUMN", "Long table: whether the row is a capture."),
    ("history", str, "COLUMN", "Histories such as 010011."),
    ("count", str, "COLUMN", "The number of animals in each row."),
    (
        "column",
        list[str],
        "ROLE=COLUMN",
        "A column's role: pass, catch, effort, new, recaptured, released, lost, marked or times. Repeatable.",
    ),
    ("ignore", str, "X,Y", "Columns to leave out."),
    ("untagged", str, "A,B", "Long table: ids that mean no tag, such as 0,NA. Any other text is a tag."),
    ("species", str, "WHERE", "Whether a table's species are its 'rows' or its 'columns'."),
    ("groups", str, "A,B", "Names of a MARK file's groups, or a table's count columns."),
    ("covariates", str, "X,Y", "Columns to keep, or names for a MARK or secr file's last columns."),
    ("factors", str, "X,Y", "Covariates that are categories, even if numbered."),
    (
        "occasion_names",
        str,
        "A,B",
        "The occasions in order: columns (or FIRST:LAST), or a long table's values.",
    ),
    ("occasions", int, "N", "The number of occasions, where the file does not show it."),
    (
        "occasion_covariates",
        list[str],
        "SPEC",
        "rain=0,4,1 or rain=FIRST:LAST, a long table's column, or a file with a row per occasion. "
        "Repeatable.",
    ),
    (
        "varying",
        str,
        "RULE",
        "If an animal's covariate varies: first, last or mean; or weight=mean,age=first.",
    ),
    ("where", list[str], "CONDITION", "Read only these rows: sex=f, 'sex!=m' or 'weight>=15'. Repeatable."),
    ("pad_histories", bool, None, "Put back leading zeros that a spreadsheet dropped."),
    ("blank_as_zero", bool, None, "A blank occasion means not caught."),
    ("pooled_tail", bool, None, "The last frequency means 'that often or more'."),
    ("unmarked", int, "N", "Sightings of unmarked animals, beside frequencies of marked ones."),
    ("id_case", str, "RULE", "Whether ids a1 and A1 are the 'same' or 'different'."),
    ("date_order", str, "ORDER", "dmy, mdy or ymd."),
    ("sheet", str, "NAME", "A workbook's sheet, by name or number."),
    ("header_row", int, "N", "The row of column names; 0 if there is none."),
    ("delimiter", str, "TEXT", "One character, 'tab' or 'space'."),
    ("decimal", str, "MARK", "'point' or 'comma'."),
    ("encoding", str, "NAME", "Such as cp1252 or shift_jis."),
)


def _parameter(name: str, kind: Any, placeholder: str | None, text: str) -> inspect.Parameter:
    flag = "--" + name.replace("_", "-")
    option = typer.Option(flag, metavar=placeholder, help=text, rich_help_panel=PANEL, show_default=False)
    annotation: Any = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


with_reading = flag_group("reading", [_parameter(*flag) for flag in _FLAGS], dict)
