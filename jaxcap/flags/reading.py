"""The flags that say how to read a file, shared by every command that takes one."""

import inspect
from typing import Annotated, Any, get_args, get_type_hints

import typer

from jaxcap.flags.groups import flag_group
from jaxcap.io.options import ReadOptions, flag

PANEL = "Reading the file (needed only where a message asks)"


def _parameter(name: str, hint: Any) -> inspect.Parameter:
    kind, placeholder, text = get_args(hint)
    if kind not in (bool, int, int | None):
        kind = list[str] if text.endswith("Repeatable.") else str
    option = typer.Option(
        flag(name), metavar=placeholder, help=text, rich_help_panel=PANEL, show_default=False
    )
    annotation: Any = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


_HINTS = get_type_hints(ReadOptions, include_extras=True)
with_reading = flag_group("reading", [_parameter(name, hint) for name, hint in _HINTS.items()], dict)
