"""The `--report` flag."""

import shlex
import sys
from pathlib import Path
from typing import Any


def check_report(path: Path | None, source: Path | None = None, *outputs: Path | None) -> None:
    """Before the work: refuse a report that could not be written, or would replace another file named."""
    if path is not None:
        from jaxcap.report.page.saving import check_target

        check_target(path, source, outputs)


def write_report(result: Any, path: Path | None, study: str = "") -> None:
    """`study` is the text of a study file, to be quoted at the end."""
    if path is not None:
        from jaxcap.report.page.blocks import Paragraph, section
        from jaxcap.report.page.saving import page_of, save_page

        quoted = [section("The study file", Paragraph(study.expandtabs(4).strip(), "code"))] if study else []
        save_page(page_of(result), path, shlex.join(["jaxcap", *sys.argv[1:]]), quoted)
