"""The manual as a site. The walk-throughs are run as it is built, and show what they then print and draw."""

import re
import sys
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import jaxcap

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))

project, release, copyright = "jaxcap", jaxcap.__version__, "2026, the jaxcap developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
exclude_patterns = ["_build"]
html_theme, html_title = "furo", "jaxcap"
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role, napoleon_use_ivar = "literal", True
autodoc_typehints, autodoc_member_order, autodoc_inherit_docstrings = "none", "bysource", False
lexers["csv"] = TextLexer()


def execute(_: Any, name: str, source: list[str]) -> None:
    from runner import run_page

    if name.startswith("walk-"):
        (pictures := HERE / "_build" / "pictures").mkdir(parents=True, exist_ok=True)
        source[0] = run_page(source[0], pictures).replace("](images/walk-", "](_build/pictures/walk-")


def join_names(*arguments: Any) -> None:
    """Sphinx takes "lower, upper:" for a type and a name, and would look the first up."""
    lines = arguments[-1]
    lines[:] = [
        re.sub(r"^:ivar (\w+(?:, \w+)+):", lambda names: f":ivar {names[1].replace(' ', '')}:", x)
        for x in lines
    ]


def without_type(_: Any, kind: str, *rest: Any) -> None:
    """Likewise, napoleon takes what comes before a colon for a property's type."""
    if kind == "property":
        rest[-1][:] = [line.replace(": ", " – ") for line in rest[-1]]


def skip(_: Any, kind: str, name: str, member: Any, *__: Any) -> bool | None:
    """A class's own text describes its fields. Its other members are listed even if their names say all."""
    if kind == "class" and not name.startswith("_"):
        return not isinstance(member, property | cached_property | FunctionType)
    return None


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", skip)
    app.connect("autodoc-process-docstring", without_type, priority=100)
    app.connect("autodoc-process-docstring", join_names, priority=900)
    app.connect("source-read", execute)
