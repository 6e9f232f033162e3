"""Blocks as one web page, which has no scripts and fetches nothing."""

from collections.abc import Iterator
from datetime import date
from itertools import count, groupby
from typing import Any, NamedTuple

import jax

from jaxcap.io.saving import Location, save_text
from jaxcap.report.blocks import Figure, Page, Section, printable
from jaxcap.report.svg import drawings
from jaxcap.version import __version__


class Plots(NamedTuple):
    """Neighbouring figures, each with its SVG markup. The template has a macro for each class of block."""

    plots: list[tuple[Figure, list[str]]]


def save_page(page: Page, path: Location, command: str = "") -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader(__package__)
    templates = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    numbers = count(1)
    page = page._replace(
        sections=[Section(title, list(_drawn(blocks, numbers))) for title, blocks in page.sections]
    )
    made = f"Made on {date.today():%Y-%m-%d} by jaxcap {__version__}, with JAX {jax.__version__}"
    save_text(path, templates.get_template("report.html").render(page=page, made=made, command=command))


def _drawn(blocks: Any, numbers: Iterator[int]) -> Iterator[Any]:
    for are_figures, run in groupby(blocks, lambda block: isinstance(block, Figure)):
        if not are_figures:
            yield from run
        elif plots := [(figure, svgs) for figure in run if (svgs := drawings(figure, numbers))]:
            yield Plots(plots)


def _printable(value: Any) -> Any:
    """Markup is left alone."""
    is_text = isinstance(value, str) and not hasattr(value, "__html__")
    return "\n".join(map(printable, value.split("\n"))) if is_text else value
