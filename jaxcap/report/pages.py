"""From any result to its report, on the terminal or as a web page."""

from typing import Any

import pandas as pd

from jaxcap.analysis.assumptions import check_assumptions
from jaxcap.analysis.compare import Analysis
from jaxcap.analysis.groups.results import Groups
from jaxcap.analysis.result import Fit
from jaxcap.errors import InputError
from jaxcap.io.saving import Location, check_outputs
from jaxcap.report import fits, groups, planning, study
from jaxcap.report.blocks import Page, section
from jaxcap.report.html import save_page
from jaxcap.report.terminal import print_page
from jaxcap.simulation.planning import Design


def show(result: Any) -> None:
    """Print a result as the command line does.

    Args:
        result: the result of `compare`, `fit`, `fit_groups`, `resight`, `simulate` or `design`.

    Example:
        >>> jc.show(jc.fit(jc.dataset("rabbits"), "chao"))  # doctest: +ELLIPSIS
        rabbits: 76 animals, 18 occasions
        ...
        Estimate by chao: 134 ...
    """
    print_page(page_of(result))


def save_report(result: Any, path: Location, *, title: str | None = None) -> None:
    """Save a result as one web page, with its plots.

    Args:
        result: the result of `compare`, `fit`, `fit_groups`, `resight`, `simulate` or `design`.
        path: the file to write. It must end in .html or .htm.
        title: replaces the page's heading.

    Example:
        >>> jc.save_report(jc.fit(jc.dataset("rabbits"), "chao"), "rabbits.html", title="Penned rabbits")
    """
    check_outputs(report=path)
    page = page_of(result)
    save_page(page if title is None else page._replace(title=title), path)


def page_of(result: Any) -> Page:
    """A family's own kind of result makes its own page."""
    match result:
        case Fit():
            return fits.page(Analysis(result.data, (result,), tuple(check_assumptions(result.data))))
        case Analysis():
            return fits.page(result)
        case Groups():
            sections = [section("Groups", groups.figure(result), *groups.table(result))]
            return Page(fits.TITLE, f"{len(result.groups):,} groups", groups.lead([result]), sections)
        case Design():
            return planning.page(result)
        case pd.DataFrame():
            return study.page(result)
    if hasattr(result, "page"):
        return result.page()
    raise InputError(
        f"A report needs the result of compare, fit, resight, simulate or design, not a {type(result).__name__}."
    )
