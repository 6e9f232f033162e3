"""From a result to a saved page."""

from collections.abc import Iterable
from datetime import date
from os import PathLike
from os.path import expanduser
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import jax
import pandas as pd

from jaxcap.analysis.assumptions import check_assumptions
from jaxcap.analysis.compare import Analysis
from jaxcap.analysis.result import Fit
from jaxcap.errors import InputError
from jaxcap.io.saving import refuse_overwriting, save_text
from jaxcap.models.resight import page as resight
from jaxcap.models.resight.analysis import Resighting
from jaxcap.report.page import fits, study
from jaxcap.report.page import planning as design
from jaxcap.report.page.blocks import Page, Section
from jaxcap.report.terminal import text
from jaxcap.simulation.planning import Design
from jaxcap.version import __version__

Location = str | PathLike[str]


def save_report(result: Any, path: Location, *, title: str | None = None) -> None:
    """Save the result of `compare`, `fit`, `resight`, `simulate` or `design` as one HTML page, with plots.

    `path` must end in .html or .htm. `title` replaces the page's heading.
    """
    check_target(path)
    page = page_of(result)
    save_page(page if title is None else page._replace(title=title), path)


def check_target(
    path: Location, source: Location | None = None, outputs: Iterable[Location | None] = ()
) -> None:
    """Refuse a path that cannot be written, or is meant for something else. Call it before the work."""
    if source is not None:
        refuse_overwriting(source, path)
    try:
        target = _resolved(path)
        special = target.exists() and not target.is_file()
        TemporaryFile(dir=target.parent).close()
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}.") from None
    # So no data file can be replaced, even through a link.
    if special or target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write {path}: a report is a web page. Name a file that ends in .html.")
    if target in [_resolved(other) for other in outputs if other is not None]:
        raise InputError(f"{path} is named for the report and for another output. Give each its own file.")


def _resolved(path: Location) -> Path:
    return Path(expanduser(path)).resolve()  # noqa: PTH111


def page_of(result: Any) -> Page:
    match result:
        case Fit():
            return fits.page(Analysis(result.data, (result,), tuple(check_assumptions(result.data))))
        case Analysis():
            return fits.page(result)
        case Resighting():
            return resight.page(result)
        case Design():
            return design.page(result)
        case pd.DataFrame():
            return study.page(result)
    raise InputError(
        f"A report needs the result of compare, fit, resight, simulate or design, not a {type(result).__name__}."
    )


def save_page(page: Page, path: Location, command: str = "", appendix: Iterable[Section] = ()) -> None:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made = f"Made on {date.today():%Y-%m-%d} by jaxcap {__version__}, with JAX {jax.__version__}"
    template = templates.get_template("report.html")
    save_text(path, template.render(page=page, appendix=list(appendix), made=made, command=command))


def _printable(value: Any) -> Any:
    """Control codes and undecodable bytes are spelled out, as on the terminal. Markup is left alone."""
    if not isinstance(value, str) or hasattr(value, "__html__"):
        return value
    return "\n".join(text(line).plain for line in value.split("\n"))
