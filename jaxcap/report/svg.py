"""Plots as SVG that can sit inside a page."""

import re
import warnings
from collections.abc import Callable, Iterator
from io import StringIO
from typing import Any
from xml.etree import ElementTree

from jaxcap.errors import NotApplicableError
from jaxcap.report.blocks import Figure
from jaxcap.report.plots.style import GREY

#: Inches, at which text is its natural size: the page's column, and a phone or half the column.
WIDE, NARROW = 8.3, 3.9
SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "jaxcap",
    "font.size": 9.5,
    "axes.edgecolor": GREY,
    **dict.fromkeys(("xtick.color", "ytick.color"), GREY),
    **dict.fromkeys(("xtick.labelcolor", "ytick.labelcolor", "axes.labelcolor", "text.color"), "#1d2731"),
}


def drawings(figure: Figure, numbers: Iterator[int]) -> list[str]:
    """One for half the page's width, or one for all of it and one for a phone; none if the plot does not apply.

    `numbers` gives each drawing of a page ids of its own.
    """
    try:
        svgs = [_svg(figure.draw, width) for width in ([WIDE, NARROW] if figure.wide else [NARROW])]
    except NotApplicableError:
        return []
    return [_inline(svg, f"plot{next(numbers)}-", figure.title) for svg in svgs]


def _svg(plot: Callable[..., Any], width: float) -> str:
    import matplotlib.style

    from jaxcap.report.plots.standalone import figure_of, new_axes

    svg = StringIO()
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        # The browser sets the text, in fonts that have the letters which matplotlib's lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure_of(plot(ax=new_axes(width))).savefig(svg, format="svg")
    return svg.getvalue()


def _inline(svg: str, prefix: str, title: str) -> str:
    root = ElementTree.fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        names = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        element.attrib = {name: _prefixed(name, value, prefix) for name, value in names.items()}
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": title}
    return re.sub(r"\s*\n\s*", " ", ElementTree.tostring(root, encoding="unicode"))


def _prefixed(name: str, value: str, prefix: str) -> str:
    if name == "id":
        return prefix + value
    if name == "d":
        return re.sub(r"(\.\d\d)\d+", r"\1", value)  # a hundredth of a point is precise enough
    return value.replace("#", f"#{prefix}") if name == "href" else value.replace("url(#", f"url(#{prefix}")
