"""Printing a result."""

from collections.abc import Callable
from typing import Any


def show(result: Any, render: Callable[[Any], Any], *, as_json: bool) -> None:
    """Print `result.to_dict()` as JSON, or what `render(result)` draws."""
    if as_json:
        from jaxcap.report.records import to_json

        print(to_json(result.to_dict()))
    else:
        from jaxcap.report.terminal import console

        console().print(render(result))
