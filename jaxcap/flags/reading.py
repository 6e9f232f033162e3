"""The flags that say how to read a file, shared by every command that takes one."""

import inspect
from typing import Annotated, Any, get_args, get_type_hints

import typer

from jaxcap.flags.groups import flag_group
from jaxcap.io.options import ReadOptions, flag

PANELS = {
    "What the columns are (needed only where a message asks)": "layout column id occasion session caught history "
    "count groups covariates factors occasion_names occasion_covariates species ignore",
    "How the file was saved": "sheet header_row delimiter decimal encoding date_order",
}
OTHERS = "Which rows, and what their cells mean"


def _parameter(name: str, hint: Any) -> inspect.Parameter:
    kind, placeholder, text = get_args(hint)
    if kind not in (bool, int, int | None):
        kind = list[str] if text.endswith("Repeatable.") else str
    panel = next((title for title, names in PANELS.items() if name in names.split()), OTHERS)
    option = typer.Option(
        flag(name), metavar=placeholder, help=text, rich_help_panel=panel, show_default=False
    )
    annotation: Any = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


# A command that can take groups has its own --by.
_HINTS = {
    name: hint for name, hint in get_type_hints(ReadOptions, include_extras=True).items() if name != "by"
}
with_reading = flag_group("reading", [_parameter(name, hint) for name, hint in _HINTS.items()], dict)
