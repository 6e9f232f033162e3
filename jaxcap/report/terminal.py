"""Blocks on the terminal. Text is never read as markup, nor passed on as control codes."""

from collections.abc import Iterator
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.segment import Segment, Segments
from rich.table import Table as Grid
from rich.text import Text

from jaxcap.report.blocks import Cell, Heading, Items, Lead, Page, Paragraph, Table, Verdicts, printable

MAX_WIDTH = 100
#: Rich takes a millisecond a row to lay out a table.
MAX_GRID_ROWS = 100
STYLES = {"small": "dim", "warning": "yellow"}


def print_page(page: Page, begun: Page | None = None) -> None:
    """The answer comes last, beside the prompt, unless it is `first`. What was `begun` is not repeated."""
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, MAX_WIDTH)
    if begun is None:
        console.print(_text(page.subject, "bold"))
    if page.lead and page.lead.first:
        console.print("", *_lead(page.lead, set()), sep="\n")
    said: set[str] = set()
    for title, blocks in page.sections:
        if begun and title in dict(begun.sections):
            continue
        for place, block in enumerate(blocks):
            if (shown := _render(block, console.width)) is not None:
                follows = place > 0 and isinstance(blocks[place - 1], Heading | Paragraph)
                joined = isinstance(block, Items) or (
                    follows and not isinstance(block, Heading) and not getattr(block, "headers", "")
                )
                console.print(*([] if joined else [""]), shown, sep="\n", crop=False)
                said |= set(getattr(block, "items", ()))
    if page.lead and not page.lead.first:
        console.print("", *_lead(page.lead, said), sep="\n")


def _text(words: str | Cell, style: str = "") -> Text:
    if isinstance(words, Cell):
        return _text(words.words, "yellow" if words.warning else "")
    return Text(printable(words), style=style)


def _lead(lead: Lead, said: set[str]) -> Iterator[Text]:
    figure = "" if lead.figure == "None" and lead.label.startswith("No ") else f": {lead.figure}"
    answer = lead.label + figure + (f" ({lead.detail})" if lead.detail else "")
    yield _text(answer, "bold yellow" if lead.doubtful else "bold")
    if sentences := [sentence for sentence in lead.sentences if sentence not in said]:
        yield _text(" ".join(sentences))


def _render(block: Any, width: int) -> RenderableType | None:
    match block:
        case Heading():
            return _text(block.words, "bold")
        case Paragraph() if block.look != "code":
            return _text(block.words, STYLES.get(block.look, ""))
        case Items() if block.look != "references":
            marks = map(str, range(1, len(block.items) + 1)) if block.look else "-" * len(block.items)
            return _grid(Table([], list(zip(marks, block.items, strict=True)), "rl"))
        case Verdicts():
            rows = [(x.name, x.statistic, x.p, Cell(x.meaning, warning=x.rejected)) for x in block.rows]
            return _grid(Table(["Test", "Statistic", "p", "Meaning"], rows, "lrrl"))
        case Table() if len(block.rows) > MAX_GRID_ROWS or _least_width(block) > width:
            return _plain(block)
        case Table():
            return _grid(block)
    return None


def _wraps(table: Table, place: int) -> bool:
    return table.align[place : place + 1] == "l" and any(" " in _text(row[place]).plain for row in table.rows)


def _least_width(table: Table) -> int:
    """In any less, Rich would cut the ends off numbers."""
    widths = []
    for place, column in enumerate(zip(*filter(None, [table.headers]), *table.rows, strict=True)):
        texts = [_text(cell).plain for cell in column]
        widths.append(max(map(cell_len, " ".join(texts).split() if _wraps(table, place) else texts)))
    return sum(widths) + 2 * (len(widths) - 1)


def _plain(table: Table) -> Segments:
    """Aligned, and never wrapped."""
    columns = []
    for place, column in enumerate(zip(*filter(None, [table.headers]), *table.rows, strict=True)):
        cells = [printable(cell if isinstance(cell, str) else cell.words) for cell in column]
        pad = str.ljust if table.align[place : place + 1] == "l" else str.rjust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return Segments([Segment("  ".join(row).rstrip() + "\n") for row in zip(*columns, strict=True)])


def _grid(table: Table) -> Grid:
    """Only the columns of words wrap when space is short, so that no number is ever cut."""
    headed = bool(table.headers)
    grid = Grid(
        box=box.SIMPLE_HEAD if headed else None,
        show_header=headed,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for place in range(len(table.rows[0]) if table.rows else 0):
        left, wraps = table.align[place : place + 1] == "l", _wraps(table, place)
        header = _text(table.headers[place] if headed else "")
        grid.add_column(header, justify="left" if left else "right", no_wrap=not wraps, overflow="fold")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    return grid
