"""The terminal's tables and sentences as blocks, so that the page and the terminal cannot disagree."""

from collections.abc import Iterator
from typing import Any

from rich.console import Group
from rich.table import Table as Grid
from rich.text import Text

from jaxcap.report.page.blocks import Cell, Heading, Items, Paragraph, Table


def transcribe(*parts: Any) -> Iterator[Any]:
    for part in parts:
        if isinstance(part, Group):
            yield from transcribe(*part.renderables)
        elif isinstance(part, Grid) and part.row_count:
            yield _table(part)
        elif isinstance(part, Text) and part.plain:
            bold = "bold" in str(part.style)
            yield Heading(part.plain) if bold else Paragraph(part.plain, "warning" * _warns(part))


def _warns(cell: Any) -> bool:
    return "yellow" in str(getattr(cell, "style", ""))


def _table(grid: Grid) -> Table | Items:
    columns = [[Cell(str(cell), warning=_warns(cell)) for cell in column.cells] for column in grid.columns]
    if not grid.show_header and {cell.words for cell in columns[0]} == {"-"}:
        return Items([cell.words for cell in columns[1]])
    headers = [str(column.header) for column in grid.columns] if grid.show_header else []
    return Table(headers, list(zip(*columns, strict=True)), "".join(x.justify[0] for x in grid.columns))
