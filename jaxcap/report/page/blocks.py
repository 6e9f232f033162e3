"""What a page is made of. The template has a macro for each block, under its class's name."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Lead(NamedTuple):
    """The answer, at the top of the page."""

    label: str
    figure: str
    detail: str = ""
    sentences: Sequence[str] = ()
    doubtful: bool = False


class Heading(NamedTuple):
    words: str


class Paragraph(NamedTuple):
    words: str
    #: "small", "warning" or "code".
    look: str = ""


class Items(NamedTuple):
    items: Sequence[str]
    #: "numbered" or "references".
    look: str = ""


class Cell(NamedTuple):
    words: str
    #: Small print after the words, and the numbers of footnotes.
    aside: str = ""
    marks: str = ""
    warning: bool = False


class Table(NamedTuple):
    """With no headers it is a list of facts. A row of one cell is a heading within the table."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    #: l or r for each column.
    align: str


class Finding(NamedTuple):
    question: str
    verdict: str
    meaning: str
    figures: str
    warning: bool


class Plot(NamedTuple):
    """SVG markup: one drawing for half the page's width, or one for all of it and one for a phone."""

    title: str
    caption: str
    drawings: Sequence[str]


class Plots(NamedTuple):
    plots: Sequence[Plot]


class Section(NamedTuple):
    title: str
    blocks: Sequence[Any]


class Page(NamedTuple):
    title: str
    subject: str
    lead: Lead | None
    sections: Sequence[Section]


def section(title: str, *blocks: Any) -> Section:
    """Of the blocks that are not None. The template leaves out a section that has none."""
    return Section(title, [block for block in blocks if block is not None])


def plots(*drawn: Plot | None) -> Plots | None:
    kept = [plot for plot in drawn if plot is not None]
    return Plots(kept) if kept else None
