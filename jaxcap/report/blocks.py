"""What a report is made of. The terminal and the web page render the same blocks."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple


class Lead(NamedTuple):
    """The answer."""

    label: str
    figure: str
    detail: str = ""
    sentences: Sequence[str] = ()
    doubtful: bool = False
    #: Whether a terminal shows it before the sections.
    first: bool = False


class Heading(NamedTuple):
    words: str


class Paragraph(NamedTuple):
    words: str
    look: Literal["", "small", "warning", "code"] = ""


class Items(NamedTuple):
    items: Sequence[str]
    look: Literal["", "numbered", "references"] = ""


class Cell(NamedTuple):
    words: str
    #: Small print after the words, for which a terminal has no room.
    aside: str = ""
    warning: bool = False


class Table(NamedTuple):
    """With no headers it is a list of facts."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    #: l or r for each column. Those not given are l for the first, and r for the rest.
    align: str = "l"


class Verdict(NamedTuple):
    """A test of one assumption."""

    name: str
    question: str
    statistic: str
    p: str
    meaning: str
    rejected: bool


class Verdicts(NamedTuple):
    rows: Sequence[Verdict]


class Figure(NamedTuple):
    """A plot for the report. It is drawn only for the web page.

    Attributes:
        title: its heading.
        caption: the sentence below it.
        draw: draws it on the Matplotlib axes that it is given as `ax`.
        wide: whether it takes the whole width of the page.

    Example:
        >>> figure = jc.Figure("Catch", "Animals on each night.", lambda ax: ax.plot([15, 20, 16]))
        >>> method = jc.ClosedForm(lambda data: 2 * data.seen, figures=lambda fit: [figure])
    """

    title: str
    caption: str
    draw: Callable[..., Any]
    wide: bool = False


class Section(NamedTuple):
    title: str
    blocks: Sequence[Any]


class Page(NamedTuple):
    title: str
    subject: str
    lead: Lead | None
    sections: Sequence[Section]


def section(title: str, *blocks: Any) -> Section:
    """Of the blocks that hold something."""
    return Section(
        title, [block for block in blocks if block and (block.rows if isinstance(block, Table) else block[0])]
    )


def facts(found: dict[str, str]) -> Table:
    return Table([], [fact for fact in found.items() if fact[1]], "ll")


def references(cited: Iterable[str]) -> Section:
    return section("References", Items(sorted(set(cited)), "references"))


def printable(words: str) -> str:
    """Control codes and undecodable bytes are spelled out."""
    return words if words.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in words)
