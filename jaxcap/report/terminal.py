"""The pieces of terminal output. Text is never read as markup, nor passed on as control codes."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

WIDEST = 100


def console(**options: Any) -> Console:
    made = Console(markup=False, highlight=False, emoji=False, **options)
    made.width = min(made.width, WIDEST)
    return made


def text(words: str, style: str = "") -> Text:
    return Text("".join(c if c.isprintable() else repr(c)[1:-1] for c in words), style=style)


def heading(words: str) -> Text:
    return text(words, "bold")


def table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]], align: str = "") -> Table:
    """`align` has l or r for each column; the default is the first left and the rest right.

    Left columns wrap when space is short, so that no number is ever cut.
    """
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, side in zip(headers, align or "l" + "r" * (len(headers) - 1), strict=True):
        made.add_column(
            text(header), justify="left" if side == "l" else "right", no_wrap=side != "l", overflow="fold"
        )
    for row in rows:
        made.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    return made


def bullets(items: Iterable[str], marks: Iterable[str] | None = None) -> Table | None:
    """A list with hanging indents; None if it is empty."""
    listed = list(items)
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for mark, item in zip(marks or "-" * len(listed), listed, strict=True):
        grid.add_row(text(mark), text(item))
    return grid if listed else None


def together(*parts: RenderableType | None) -> Group:
    return Group(*(part for part in parts if part is not None))


def sections(*parts: RenderableType | None) -> Group:
    """Parts with a blank line between them."""
    spaced = [line for part in parts if part is not None for line in (Text(), part)]
    return Group(*spaced[1:])
